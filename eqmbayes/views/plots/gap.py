"""Each point estimate's gap to the MLE: the total, the part due to sigma, and the prediction."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from eqmbayes.analysis.comparison import summary
from eqmbayes.analysis.comparison.tree import stored_layout
from eqmbayes.errors import InputError
from eqmbayes.families.interface.hints import LARGE
from eqmbayes.views.plots import canvas, subject
from eqmbayes.views.plots.style import MUTED

# By column of the summary: the name in the key, the opacity of the bar and its hatching.
_BARS = {
    "gap": ("total", 0.9, ""),
    "gap_scale": ("due to sigma", 0.2, "/////"),
    "gap_predicted": ("predicted from the score", 0.0, ""),
}
_LINEAR_UP_TO, _BAR = 0.1, 0.26


def _bar_style(column: str, colour: str) -> dict[str, Any]:
    _, opacity, hatch = _BARS[column]
    return {"facecolor": to_rgba(colour, opacity), "edgecolor": colour, "hatch": hatch, "lw": 0.8}


def draw(result: subject.ResultLike, *, methods: Any = None) -> canvas.Picture:
    """Three bars a method, beside the gaps that half a standard error and a whole one make."""
    tree, styles = result._outline, subject.styles(result._outline)
    table = summary.figures(tree).reindex(columns=list(_BARS)).replace([np.inf, -np.inf], np.nan)
    table = table.drop(index=["mle", summary.posterior_label(tree)], errors="ignore")
    if len(table):
        table = table.loc[subject.chosen("methods", methods, table.index)]
    table = table.dropna(axis="columns", how="all")
    if table.empty:
        raise InputError("No estimate in this result has a likelihood gap to show. Use compare.")
    count = table.shape[1]
    figure = canvas.new_figure(tree, 0.8 + len(table) * (0.2 * count + 0.15))
    axes = figure.add_subplot(xlabel=f"gap to the MLE (nats, logarithmic above {_LINEAR_UP_TO})")
    axes.set_xscale("symlog", linthresh=_LINEAR_UP_TO, linscale=0.7)
    thickness = _BAR * len(_BARS) / count
    for row, (label, gaps) in enumerate(table.iterrows()):
        for place, (column, gap) in enumerate(gaps.items()):
            y = row + (place - (count - 1) / 2) * thickness
            if known := not np.isnan(gap):
                looks = _bar_style(column, styles[label]["color"])
                axes.barh(y, gap, 0.84 * thickness, label=f"{label} {column}", **looks)
            text = ("0" if abs(gap) < 5e-7 else f"{gap:.3g}") if known else "not available"
            canvas.annotate(axes, text, (max(gap, 0) if known else 0, y), 4, fontsize=8)
        beside = axes.get_yaxis_transform()
        axes.plot(-0.017, row, transform=beside, clip_on=False, **canvas.marker(styles[label]))
    # Like the verdict, this spreads the gap of a large model over its parameters.
    size = stored_layout(tree).size
    one_error = size / 2 if size > LARGE else 0.5
    for z, text in ((0.5, "½ s.e."), (1.0, "1 s.e.")):
        at = z**2 * one_error
        axes.axvline(at, color=MUTED, linestyle=":", linewidth=0.9, zorder=0)
        axes.text(at, 1.01, text, transform=axes.get_xaxis_transform(), ha="center", size=8)
    axes.set_xlim(1.5 * min(table.min().min(), 0), 2.5 * max(table.max().max(), one_error))
    axes.set_ylim(len(table) - 0.45, -0.55)
    axes.set_yticks(range(len(table)), [canvas.wrapped(label, 1.6) for label in table.index])
    axes.tick_params(axis="y", length=0, pad=19)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_locator(NullLocator())
    key = {_BARS[column][0]: Patch(**_bar_style(column, MUTED)) for column in table}
    note = "A gap of z²/2 nats puts an estimate about z standard errors from the MLE."
    if size > LARGE:
        note = f"The lines mark the gaps of such errors in each of the {size:,} parameters."
    return canvas.add_footer(figure, [note], key)
