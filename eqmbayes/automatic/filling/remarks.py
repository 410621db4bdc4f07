"""What was chosen and how far to trust it, in words and as a row for each column."""

import calendar
from collections.abc import Iterator

import numpy as np
import pandas as pd

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.analysis.scoring import score_table
from eqmbayes.automatic.filling.ensemble.choice import CHOSEN
from eqmbayes.automatic.filling.ensemble.untested import TESTED_REACH
from eqmbayes.automatic.filling.kinds import Kind
from eqmbayes.automatic.filling.models.candidates import REGRESSION
from eqmbayes.automatic.filling.outcome import Outcome
from eqmbayes.automatic.filling.recognition import looks_like_an_angle
from eqmbayes.series.messages import counted, listed
from eqmbayes.views.fragments import series_text

_FEW_HIDDEN, _MOST_KINDS = 100, 6
_PROMISES = {
    "count": "the fills are whole numbers",
    "limited": "draws rest there about as often as the readings do, and never pass it",
    "cumulative": "the fills never fall, and lie between the readings on either side",
    "angle": "an interval runs clockwise from lower to upper, which may be through north",
}
# By a part of the date: the days in its cycle, and how the times that lack values are named.
_CYCLES = {"hour": (1, "in the hours"), "day_of_week": (7, "on"), "month": (365, "in")}
_SLOT_NAMES = {"day_of_week": list(calendar.day_name), "month": list(calendar.month_name)}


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
            "kind": outcome.kinds[k].name if k in outcome.columns else "",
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
    order = ["kind", "filled", "leader", "others", "error", "ratio", "coverage", "n", "message"]
    table = pd.DataFrame(rows, labels if isinstance(labels, pd.Index) else [labels], order)
    if outcome.intake.sides.any():
        table.insert(2, "censored", (outcome.filled & (outcome.intake.sides != 0)).sum(axis=0))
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
        *outcome.grid_remarks,
        *_choice(outcome, scores),
        *_trust(outcome, scores),
        *_never_observed(outcome),
        *_kinds(outcome),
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
    if REGRESSION.name in scores.index and np.isfinite(
        ratio := scores.loc[REGRESSION.name, "ratio"]
    ):
        yield f"Regression on the neighbours had {ratio:.2f} times the error of straight lines."
    longest = run_lengths(outcome.filled & outcome.cleaned.gap).max(axis=0, initial=0)
    k = max(outcome.columns, key=lambda k: longest[k] / max(outcome.columns[k].longest_hidden, 1))
    if longest[k] > TESTED_REACH * (checked := outcome.columns[k].longest_hidden) > 0:
        yield (
            f"A gap in {outcome.cleaned.names[k]!r} has {longest[k]:,} steps, but only gaps of up "
            f"to {checked:,} could be checked. max_gap leaves long gaps empty."
        )


def _never_observed(outcome: Outcome) -> Iterator[str]:
    """Of the first column that has some: the hours, weekdays or months that are always filled."""
    times = outcome.intake.times
    times = times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
    if not isinstance(times, pd.DatetimeIndex):
        return
    filled, seen = outcome.filled, ~outcome.cleaned.gap
    for part, (days, words) in _CYCLES.items():
        if (times[-1] - times[0]).days < 2 * days:
            continue
        slots = np.asarray(getattr(times, part))
        unseen = {k: np.setdiff1d(slots[filled[:, k]], slots[seen[:, k]]) for k in outcome.columns}
        if columns := [k for k, own in unseen.items() if len(own)]:
            names = _SLOT_NAMES.get(part)
            own = ", ".join(names[x] if names else str(x) for x in unseen[columns[0]])
            others = listed(outcome.cleaned.names[k] for k in columns[1:])
            yield (
                f"{outcome.cleaned.names[columns[0]]!r} is never observed {words} {own}, so the "
                "fills there are unchecked and may be far off. Give those values if you know them."
            ) + (f" There are such times in {others} too." if columns[1:] else "")


def _described(kind: Kind) -> str:
    if kind.name == "limited" and kind.limits:
        return f"limited, at {' and '.join(f'{x:g}' for x in kind.limits)}"
    return {"count": "counts", "angle": "degrees"}.get(kind.name, kind.name)


def _kinds(outcome: Outcome) -> Iterator[str]:
    names, table = outcome.intake.data.names, outcome.cleaned.table
    kinds = {k: outcome.kinds[k] for k in outcome.columns}
    alike: dict[tuple[str, str], list[str]] = {}
    for k, kind in kinds.items():
        if kind.name != "real" and not outcome.settings.response:
            alike.setdefault((_described(kind), _PROMISES[kind.name]), []).append(names[k])
    for (what, promise), own in list(alike.items())[:_MOST_KINDS]:
        yield f"Took {listed(own, 4)} as {what}: {promise}."
    if len(names) == 1 and kinds[0].name == "real":
        yield f"Took {names[0]!r} as real."
    meters = [k for k, kind in kinds.items() if kind.is_cumulative]
    if reset := [names[k] for k in meters if (np.diff(pd.Series(table[:, k]).dropna()) < 0).any()]:
        yield (
            f"The readings of {listed(reset)} do fall. Each fall was taken for a reset. A gap "
            "that holds one keeps the last reading, and the truth there is unknown."
        )
    doubted = (k for k in kinds if outcome.has_automatic_kind[k])
    if angles := [names[k] for k in doubted if looks_like_an_angle(table[:, k])]:
        yield (
            f"The values of {listed(angles)} leap like an angle in degrees. If that is what they "
            'are, pass kind="angle" (--kind), so that 359 is next to 1.'
        )
    if any(kind.name in ("count", "limited") for kind in kinds.values()):
        yield (
            "Each value is a median, and medians do not add up. For a total use mean, and for its "
            "uncertainty draws()."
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
    is_automatic = outcome.has_automatic_bounds
    amounts = [k for k in outcome.columns if not outcome.kinds[k].wraps]
    if floored := [names[k] for k in amounts if is_automatic[k] and lower[k] == 0]:
        which = "the series is" if len(names) == 1 else f"{listed(floored, 4)}, which are"
        which = f"{listed(floored)}, which is" if len(floored) == 1 < len(names) else which
        start = "Nothing goes below zero, as" if len(names) == 1 else "Nothing goes below zero in"
        yield f"{start} {which} never negative."
    bounded: dict[str, list[str]] = {}
    for k in (k for k in outcome.columns if not is_automatic[k]):
        sides = {"below": lower[k], "above": upper[k]}
        if limits := [f"{side} {x:g}" for side, x in sides.items() if np.isfinite(x)]:
            bounded.setdefault(" or ".join(limits), []).append(names[k])
    for text, own in bounded.items():
        which = "" if len(own) == len(outcome.columns) else f" of {listed(own, 4)}"
        yield f"No filled value{which} goes {text}."
    if outcome.spared:
        k, count = next(iter(outcome.spared.items()))
        yield (
            f"Replaced no outlier in {listed(names[k] for k in outcome.spared)}. The {count:,} "
            f"values of {names[k]!r} that look wild are too much of it to be mistakes."
        )
    if count := int(outcome.wild.sum()):
        yield f"Replaced {counted(count, 'outlier')}."
    sizes = {"exposure", "trials"} & set(outcome.cleaned.details.given)
    lack = "regressor, exposure or number of trials" if sizes else "regressor"
    if count := int((outcome.empty & ~outcome.observed).sum()):
        yield f"Left {counted(count, 'value')} empty, for the gap's length or a missing {lack}."
