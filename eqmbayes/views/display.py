"""A result as text and as HTML."""

import json
import math
import textwrap
from html import escape

import numpy as np
import pandas as pd
import xarray as xr

from eqmbayes.analysis.comparison import summary
from eqmbayes.analysis.comparison.tree import APPROXIMATE, stored_layout
from eqmbayes.families.catalogue import described_model
from eqmbayes.families.responses.counts import CountModel
from eqmbayes.files.storage import restore_observations
from eqmbayes.series.messages import counted
from eqmbayes.views.fragments import html_block, series_text, terminal_width

# A model with more parameters than this shows only the first few of each long block.
_MOST_ROWS, _ROWS_A_BLOCK = 40, 4
_ROWS = {
    "loglik": ("log-likelihood", "{:.3f}"),
    "gap": ("gap to the MLE", "{:.3f}"),
    "posterior_level": ("posterior level", "{:.0%}"),
    "iterations": ("iterations", "{:.0f}"),
    "seconds": ("seconds", "{:.3f}"),
}


def _shown_entries(tree: xr.DataTree) -> list[str | int]:
    """The labels of the entries to show and, where a block is cut short, the number left out."""
    layout = stored_layout(tree)
    labels, shown = layout.labels(), list[str | int]()
    for where in layout.slices.values():
        block = labels[where]
        if layout.size > _MOST_ROWS and len(block) > 2 * _ROWS_A_BLOCK:
            shown += [*block[:_ROWS_A_BLOCK], len(block) - _ROWS_A_BLOCK]
        else:
            shown += block
    return shown


def heading(tree: xr.DataTree) -> str:
    whole, fitted = restore_observations(tree), int(tree.attrs["fitted_length"])
    data, rows = whole.first(fitted), "steps" if whole.is_on_grid else "times"
    name = series_text(list(data.series_names)) if data.series_names else data.name
    size = f"{fitted:,} {rows}"
    if data.units is not None:
        size = f"{counted(len(data.units), 'unit')}, {size} in all"
    added, censored = len(whole.index) - fitted, data.censored
    later = f"; {added:,} {rows} appended since" if added else ""
    limits = f", {censored.sum():,} censored ({censored.mean():.0%})" if censored.any() else ""
    return (
        f"{tree.attrs['model_text']} on {name}: {size}, "
        f"{data.gap.sum():,} missing ({data.gap.mean():.0%}){limits}{later}"
    )


def _interpretation(tree: xr.DataTree) -> str:
    """For a model whose parameters people cannot read, what the MLE's, or the last ones, mean."""
    model, estimates = described_model(json.loads(tree.attrs["model"])), summary.values(tree)[0]
    if model is None or not model._is_continuous or (estimates := estimates.dropna()).empty:
        return ""
    label = "mle" if "mle" in estimates.index else estimates.index[-1]
    unit = " days" if tree["observed_data"]["time"].dtype.kind in "Mm" else ""
    text = model._interpretation(stored_layout(tree).unpack(estimates.loc[label].to_numpy()), unit)
    is_own_scale = model._exponent is None and not isinstance(model, CountModel)
    return text and f"By {label}, the {'' if is_own_scale else 'transformed '}series has {text}."


def _row_format(estimates: pd.Series, errors: pd.Series) -> str:
    """One format for a row: four digits, or as many more as it takes to see the uncertainty."""
    size = estimates.abs().max()
    if not size > 0:
        return "{:.3f}"
    fine = errors[errors > 0].min()
    last = math.floor(math.log10(size)) - 3
    if fine > 0:
        last = min(max(last, math.floor(math.log10(fine)) - 2), math.floor(math.log10(fine)) - 1)
    # An estimate on a boundary at zero is written to the digits of its error.
    if (size > 1e-4 or fine > 1e-4) and size < 1e12 and last > -10:
        return f"{{:.{max(-last, 0)}f}}"
    return f"{{:.{min(max(math.floor(math.log10(size)) - last, 1), 12)}e}}"


def cells(tree: xr.DataTree) -> pd.DataFrame:
    """The table as strings, with one column a method."""
    (estimates, errors), figures = summary.values(tree), summary.figures(tree)
    rows = []
    for name in _shown_entries(tree):
        if isinstance(name, int):
            rows.append(pd.Series(name=f"... and {name:,} more", dtype=object))
            continue
        form = _row_format(estimates[name], errors[name])
        row = estimates[name].dropna().map(form.format).astype(object)
        for label, error in errors[name].dropna().items():
            row[label] += f" ± {form.format(error)}"
        rows.append(row.rename(name))
    rows += [
        figures[name].dropna().map(form.format).rename(title)
        for name, (title, form) in _ROWS.items()
        if name in figures
    ]
    return pd.DataFrame(rows).reindex(columns=estimates.index).fillna("").rename_axis(columns=None)


def _legend(tree: xr.DataTree) -> str:
    meanings = [
        text
        for group, text in (("standard_errors", "standard error"), ("posterior", "posterior sd"))
        if group in tree.children and np.isfinite(summary.flat(tree, group)).any()
    ]
    parts = [f"± is the {' or '.join(meanings)}."] if meanings else []
    if "posterior" in tree.children and "estimates" in tree.children:
        parts.append("The posterior level is the smallest credible region that holds the estimate.")
    if tree.attrs.get("likelihood") == APPROXIMATE:
        parts.append(f"The likelihood is {APPROXIMATE}.")
    if any(isinstance(entry, int) for entry in _shown_entries(tree)):
        parts.append("params() and summary() hold every parameter, and so does --json.")
    return " ".join(parts)


def _warning_lines(tree: xr.DataTree) -> list[str]:
    found = json.loads(tree.attrs["warnings"])
    return [f"Warning, {label}: {text}" for label, texts in found.items() for text in texts]


def as_text(tree: xr.DataTree, *, warnings: bool = True) -> str:
    width = terminal_width()
    table = cells(tree)
    padded = table.map(lambda cell: f" {cell}").to_string(line_width=width)
    notes = [
        _legend(tree),
        _interpretation(tree),
        summary.verdict(tree),
        *(_warning_lines(tree) if warnings else []),
    ]
    wrapped = [textwrap.fill(note, min(width, 100)) for note in notes if note]
    body = "\n".join(line.rstrip() for line in padded.splitlines())
    return "\n\n".join([heading(tree), body, *wrapped])


def as_html(tree: xr.DataTree) -> str:
    parts = [cells(tree).to_html(border=0)]
    parts += [f'<p style="opacity:.75;font-size:90%">{escape(_legend(tree))}</p>']
    parts += [
        f"<p>{escape(text)}</p>" for text in (_interpretation(tree), summary.verdict(tree)) if text
    ]
    return html_block(heading(tree), parts, _warning_lines(tree))
