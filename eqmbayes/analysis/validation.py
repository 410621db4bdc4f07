"""A result's methods, scored on values that they were not shown."""

from operator import itemgetter

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.filling import fill
from eqmbayes.analysis.hiding import hidden_masks, outages
from eqmbayes.analysis.scoring import (
    STRAIGHT_LINES,
    Guesses,
    joined,
    score_table,
    scores_of,
    straight_lines,
)
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.base import Estimate, Run
from eqmbayes.methods.runner import start_run, warn
from eqmbayes.series.details import Details
from eqmbayes.series.observations import Observations
from eqmbayes.support.progress import task
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Bools, Floats, Ints

_NO_SCORES = {"error": np.nan, "rmse": np.nan, "coverage": np.nan, "n": 0}


def _refitted(contents: Contents, label: str, run: Run) -> Floats:
    """Rows of `theta` from the run's data alone, unless the parameters were given."""
    if label in contents.given:
        return contents.thetas(label, run.problem)
    outcome = contents.estimator(label)._run(run)
    thetas = outcome.theta if isinstance(outcome, Estimate) else outcome.thetas
    return thetas.reshape(-1, run.problem.parameters.layout.size)


def _guesses(
    problem: Problem,
    thetas: Floats,
    prob: float,
    limits: Details,
    rows: Bools | slice = slice(None),
) -> Guesses:
    """The readings in these `rows`, as they would be recorded under `limits`."""
    columns, limits = fill(problem, thetas, prob, rows), limits.each(lambda table: table[rows])
    parts = (columns[name] for name in Guesses._fields)
    return Guesses(*(limits.clipped(x.reshape(len(x), -1)).reshape(x.shape) for x in parts))


def validate(
    contents: Contents, labels: list[str], prob: float, repeats: int, seed: int
) -> pd.DataFrame:
    """Hide values as the real gaps fall, fit each method to the rest, and score its fills."""
    data, model = contents.data, contents.usable_model()
    for label in labels:
        contents.thetas(label)
    # Censored readings are hidden like the others, or only the high values would be scored.
    limits = data.details.throughout(data.table)
    masks = hidden_masks(data.gap, outages(data.gap), repeats, stream(seed, "hiding"))
    if data.units is not None:  # each keeps its first reading, for straight lines and for its level
        read = np.flatnonzero(~data.gap)
        for mask in masks:
            mask[read[np.minimum(np.searchsorted(read, data.unit_starts[:-1]), len(read) - 1)]] = (
                False
            )
    if not all(mask.any() for mask in masks):
        raise InputError("The series has too few observed values to hide any.")

    found: dict[str, list[Guesses]] = {label: [] for label in [*labels, STRAIGHT_LINES]}
    failures: dict[str, str] = {}
    with task("Validating", repeats) as show:
        for repeat, mask in enumerate(masks, 1):
            blind = data.without(mask)
            problem = problem_of(model, blind)
            run = Run(problem, seed) if contents.given else start_run(problem, seed)
            for label in [label for label in labels if label not in failures]:
                try:
                    guesses = _guesses(problem, _refitted(contents, label, run), prob, limits)
                except (InputError, np.linalg.LinAlgError) as error:
                    if len(labels) == 1:
                        raise
                    failures[label] = str(error)
                else:
                    found[label].append(Guesses(*(x.reshape(mask.shape)[mask] for x in guesses)))
            lines = straight_lines(blind.table, prob, data.places)
            found[STRAIGHT_LINES].append(Guesses(*(x[mask] for x in lines)))
            show(repeat)

    for label, reason in failures.items():
        warn(f"{label} has no scores, as it failed with values hidden. {reason}")
    truth = np.concatenate([data.table[mask] for mask in masks])
    rows = {
        label: _NO_SCORES if label in failures else scores_of(truth, joined(parts))
        for label, parts in found.items()
    }
    scores = score_table(rows, "estimator")
    if len(contents.rows) > 1:
        from eqmbayes.analysis.comparison.summary import figures

        scores.insert(0, "gap", figures(contents.outline())["gap"])
    return scores


def _positions(data: Observations) -> Ints:
    """The number of each row in its unit, where every unit's last reading has the same one."""
    starts, rows = data.unit_starts, np.arange(len(data.index))
    ends = np.maximum.reduceat(np.where(data.gap.all(axis=1), -1, rows), starts[:-1])
    ends = np.maximum(ends, starts[:-1] - 1)
    return rows - np.repeat(ends, np.diff(starts)) + (ends - starts[:-1]).max()


def _origins(end: int, steps: int, count: int) -> list[int]:
    """The numbers of known rows: `steps` apart back from the `end`, within the last half."""
    last, earliest = end - steps, (end + 1) // 2
    if last - earliest + 1 < count:
        raise InputError(
            f"A backtest stays within the last half of the series, which has {end - earliest:,} "
            f"steps. That is too few for {count:,} origins and {steps:,} steps ahead of the last."
        )
    apart = min(steps, (last - earliest) // max(count - 1, 1))
    return [last - k * apart for k in reversed(range(count))]


def backtest(
    contents: Contents, label: str, steps: int, count: int, refit: bool, prob: float, seed: int
) -> pd.DataFrame:
    """Forecast from several origins in the past, and score each horizon."""
    data, model = contents.data, contents.usable_model()
    positions, limits = _positions(data), data.details.throughout(data.table)
    origins = _origins(int(positions[~data.gap.all(axis=1)].max()) + 1, steps, count)
    horizons, truths, found = [], [], []
    with task("Backtesting", count) as show:
        for origin in origins:
            earlier = (positions < origin) & ~data.gap.all(axis=1)
            has_begun = np.logical_or.reduceat(earlier, data.unit_starts[:-1])
            kept = (positions < origin + steps) & np.repeat(has_begun, np.diff(data.unit_starts))
            known, ahead = data.taken(kept), positions[kept] >= origin
            problem = problem_of(model, known.without(ahead[:, None] | known.gap))
            thetas = contents.thetas(label, problem)
            if refit:
                run = start_run(problem_of(model, known.taken(~ahead)), seed)
                rows = run.problem.parameters.units.to_user(_refitted(contents, label, run))
                thetas = problem.parameters.units.from_user(rows)
            found.append(_guesses(problem, thetas, prob, limits.each(itemgetter(kept)), ahead))
            horizons.append(positions[kept][ahead] - origin + 1)
            truths.append(known.values[ahead])
            show(len(found))

    truth, guesses, scores = np.concatenate(truths), joined(found), {}
    for horizon in range(1, steps + 1):
        rows = np.concatenate(horizons) == horizon
        seen = ~np.isnan(truth[rows])
        at_horizon = Guesses(*(part[rows][seen] for part in guesses))
        scores[horizon] = scores_of(truth[rows][seen], at_horizon) if seen.any() else _NO_SCORES
    table = pd.DataFrame.from_dict(scores, orient="index").rename_axis("horizon")
    if data.units is None:
        table.attrs["origins"] = [str(data.index[origin - 1]) for origin in origins]
    return table
