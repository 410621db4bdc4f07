"""What was chosen and how far to trust it, in words and as a row for each column."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.analysis.scoring import score_table
from eqmbayes.automatic.filling.ensemble.choice import CHOSEN
from eqmbayes.automatic.filling.outcome import Outcome
from eqmbayes.series.messages import counted, listed
from eqmbayes.views.fragments import series_text

_FEW_HIDDEN = 100


def heading(outcome: Outcome) -> str:
    filled = outcome.filled
    return (
        f"{series_text(list(outcome.intake.data.names))}: filled {filled.sum():,} of "
        f"{filled.size:,} values ({filled.mean():.0%})"
    )


def by_column(outcome: Outcome) -> pd.DataFrame:
    rows, filled = [], outcome.filled.sum(axis=0)
    for k in range(len(filled)):
        row = {
            "filled": filled[k],
            "leader": "",
            "others": 0,
            "message": outcome.failures.get(k, ""),
        }
        if (column := outcome.columns.get(k)) is not None:
            row |= {"leader": column.leader, "others": len(column.modelled) - 1}
            row["message"] = column.why_lines
            if column.scores:
                row |= score_table(column.scores, "candidate").loc[CHOSEN].to_dict()
        rows.append(row)
    labels = outcome.intake.labels
    order = ["filled", "leader", "others", "error", "ratio", "coverage", "n", "message"]
    table = pd.DataFrame(rows, labels if isinstance(labels, pd.Index) else [labels], order)
    if outcome.intake.sides.any():
        table.insert(1, "censored", (outcome.filled & (outcome.intake.sides != 0)).sum(axis=0))
    return table.fillna({"n": 0}).astype({"n": int})


def warning_texts(outcome: Outcome) -> list[str]:
    """What deserves a warning."""
    names, texts = outcome.intake.data.names, []
    if outcome.failures:
        k, reason = next(iter(outcome.failures.items()))
        first = f" For {names[k]!r}:" if len(outcome.failures) > 1 else ""
        left = listed(names[k] for k in outcome.failures)
        texts.append(f"Could not fill {left}.{first} {reason}")
    filled = outcome.filled.any(axis=0)
    if lines := {k: x.why_lines for k, x in outcome.columns.items() if x.why_lines and filled[k]}:
        texts.append(
            f"Filled {listed(names[k] for k in lines)} by straight lines, as no model could be "
            f"tried. {next(iter(lines.values()))}"
        )
    return texts


def remarks(outcome: Outcome, scores: pd.DataFrame) -> list[str]:
    return [
        *_choice(outcome, scores),
        *_trust(outcome, scores),
        *_readings(outcome),
        *_options(outcome),
    ]


def _choice(outcome: Outcome, scores: pd.DataFrame) -> Iterator[str]:
    if len({column.leader for column in outcome.columns.values()}) > 1:
        return  # the table of the columns says it better
    weights = scores["weight"].dropna().sort_values(ascending=False, kind="stable")
    weights = weights[weights > 0]
    if len(weights) == 1:
        yield f"Chosen: {weights.index[0]}."
    elif len(weights):
        others = counted(len(weights) - 1, "other candidate")
        yield f"Chosen: {weights.index[0]} (weight {weights.iloc[0]:.0%}), averaged with {others}."


def _trust(outcome: Outcome, scores: pd.DataFrame) -> Iterator[str]:
    chosen = scores.loc[CHOSEN]
    if not chosen["n"]:
        yield "No value could be hidden, so the fill and its intervals are unchecked."
        return
    ratio = f"{chosen['ratio']:.2f} times that of straight lines"
    if len(outcome.columns) > 1:
        error = ratio
    else:
        error = f"{chosen['error']:.4g}" + (f", {ratio}" if np.isfinite(chosen["ratio"]) else "")
    rough = " So few give only a rough guide." if chosen["n"] < _FEW_HIDDEN else ""
    yield (
        f"On {counted(chosen['n'], 'hidden value')} the mean error was {error}, and the "
        f"{100 * outcome.settings.prob:g}% intervals held {chosen['coverage']:.0%}.{rough}"
    )
    longest = run_lengths(outcome.filled & outcome.cleaned.gap).max(axis=0, initial=0)
    k = max(outcome.columns, key=lambda k: longest[k] / max(outcome.columns[k].longest_hidden, 1))
    if longest[k] > 2 * (checked := outcome.columns[k].longest_hidden) > 0:
        yield (
            f"A gap in {outcome.cleaned.names[k]!r} has {longest[k]:,} steps, but only gaps of up "
            f"to {checked:,} could be checked. max_gap leaves long gaps empty."
        )


def _readings(outcome: Outcome) -> Iterator[str]:
    if response := outcome.settings.response:
        yield f"The values are {response.__name__} counts, and the fills are whole numbers."
    sides = outcome.intake.sides[outcome.filled]
    counts = {"under": (sides < 0).sum(), "over": (sides > 0).sum()}
    if parts := [f"{count:,} at or {side} a limit" for side, count in counts.items() if count]:
        yield (
            f"Censored values were filled on the known side: {' and '.join(parts)}. How far beyond "
            "a limit they lie rests on the model, as the scores take such values for the limit."
        )


def _options(outcome: Outcome) -> Iterator[str]:
    names, (lower, upper) = outcome.intake.data.names, outcome.bounds
    floored = [names[k] for k in outcome.columns if lower[k] == 0]
    if outcome.has_automatic_bounds and floored and not outcome.settings.response:
        which = "the series is" if len(names) == 1 else f"{listed(floored, 4)}, which are"
        which = f"{listed(floored)}, which is" if len(floored) == 1 < len(names) else which
        start = "Nothing goes below zero, as" if len(names) == 1 else "Nothing goes below zero in"
        yield f"{start} {which} never negative."
    elif not outcome.bounds.are_open and not outcome.has_automatic_bounds:
        sides = {"below": lower[0], "above": upper[0]}
        limits = [f"{side} {limit:g}" for side, limit in sides.items() if np.isfinite(limit)]
        yield f"No filled value goes {' or '.join(limits)}."
    if count := int(outcome.wild.sum()):
        yield f"Replaced {counted(count, 'outlier')}."
    sizes = {"exposure", "trials"} & set(outcome.cleaned.details.given)
    lack = "regressor, exposure or number of trials" if sizes else "regressor"
    if count := int((outcome.empty & ~outcome.observed).sum()):
        yield f"Left {counted(count, 'value')} empty, for the gap's length or a missing {lack}."
