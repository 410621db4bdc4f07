"""Filled values and forecasts. A forecast is a gap after the end."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.analysis import mixture
from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.limits import Bounds, too_long
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.marginals import Marginals, stacked
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.runner import warn
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import MOST_NUMBERS
from eqmbayes.support.progress import task
from eqmbayes.support.types import Bools, Floats, Ints

# Draws are thinned to at most this many, and further if there are very many gaps.
_MOST_DRAWS, _LEAST_DRAWS, _MOST_CELLS = 1000, 50, 10_000_000
# A count's quantile takes a search, and quadrature at each of its steps.
_COST_OF_A_COUNT = 500


def evenly(count: int, wanted: int) -> Any:
    """`wanted` positions spread over `count` draws, repeating them if there are too few."""
    return np.arange(wanted) * count // wanted


def over_draws(at: Callable[[Floats], Marginals], thetas: Floats) -> Marginals:
    """Those `at` each of as many `thetas` as are affordable, along a leading axis."""
    first = at(thetas[0])
    cells = len(first.mean)
    affordable = _MOST_CELLS // max(cells * (_COST_OF_A_COUNT if first.is_whole else 1), 1)
    count = min(max(affordable, _LEAST_DRAWS), _MOST_DRAWS, len(thetas))
    if count * cells > MOST_NUMBERS:
        raise InputError(
            f"Over a posterior the limit is {MOST_NUMBERS // count:,} values to fill or forecast, "
            f"not {cells:,}. Use a point method."
        )
    return stacked([first, *map(at, thetas[evenly(len(thetas), count)[1:]])])


def fill(
    problem: Problem,
    thetas: Floats,
    prob: float,
    rows: Bools | slice = slice(None),
    bounds: Bounds | None = None,
    behind: bool = False,
) -> dict[str, Floats]:
    """The median, sd and interval of every value in `rows`, mixed over `thetas`.

    The values are the readings or, with `behind`, the series behind them.
    """
    series = problem.latent if behind else problem.series
    table, in_rows = series.data.values, np.zeros(len(series.table), dtype=bool)
    in_rows[rows] = True
    wanted = in_rows[series.missing // series.width]

    def at(theta: Floats) -> Marginals:
        conditional = problem.conditional(theta)
        return (conditional.smoothed() if behind else conditional.marginals())[wanted]

    gaps, where = over_draws(at, thetas), series.missing[wanted]
    is_bounded = bounds is not None and not bounds.are_open

    def in_user_units(standardised: Floats) -> Floats:
        return _restored(series, standardised, where, bounds)

    columns = {"value": table.copy(), "sd": np.zeros(table.shape)}
    if series.is_linear and not is_bounded:
        columns["sd"].flat[where] = series.scale_at(where) * mixture.sd(gaps)
    else:
        columns["sd"].flat[where] = mixture.sd_by_quadrature(
            lambda node: in_user_units(gaps.at(node)), in_user_units(gaps.mean.mean(axis=0))
        )
    for name, level in (("value", 0.5), ("lower", (1 - prob) / 2), ("upper", (1 + prob) / 2)):
        quantile = in_user_units(mixture.quantile(gaps, level))
        columns.setdefault(name, table.copy()).flat[where] = quantile
    return {name: column[rows] for name, column in columns.items()}


def _restored(series: Standardised, values: Floats, where: Ints, bounds: Bounds | None) -> Floats:
    """In the user's units, within the bounds and, before those, on the known side of any limit."""
    values = series.restored(values, where)
    if bounds is not None:
        inside = (
            Bounds(np.ceil(bounds.lower), np.floor(bounds.upper)) if series.is_whole else bounds
        )
        values = inside.clip(values, where % series.width)
    return series.data.within_limits(values, where)


def joint_draws(
    problem: Problem, thetas: Floats, count: int, rng: np.random.Generator, bounds: Bounds
) -> Floats:
    """`count` complete series in the user's units, each under its own row of `thetas`."""
    if len(thetas) == 1:
        gaps = problem.conditional(thetas[0]).draw(rng, count)
    else:
        chosen = rng.permutation(len(thetas))[evenly(len(thetas), count)]
        gaps = np.vstack([problem.conditional(thetas[i]).draw(rng, 1) for i in chosen])
    series, where = problem.series, problem.series.missing
    rows = np.tile(series.data.values.ravel(), (count, 1))
    rows[:, where] = _restored(series, gaps, where, bounds)
    return rows.reshape(count, *series.data.values.shape)


def as_frame(columns: dict[Any, Any], index: pd.Index, data: Observations) -> pd.DataFrame:
    """One column a quantity; with several series, one for each quantity and series."""
    if not data.series_names:
        return data.as_given(pd.DataFrame(columns, index=index))
    names = pd.Index(data.series_names, name="series")
    return pd.concat({k: pd.DataFrame(v, index, names) for k, v in columns.items()}, axis=1)


def draws_frame(draws: Floats, index: pd.Index, data: Observations) -> pd.DataFrame:
    """One column a draw; with several series, one for each draw and series."""
    frame = as_frame(dict(enumerate(draws)), index, data)
    return frame.rename_axis(columns=["draw", *frame.columns.names[1:]])


def _lacking(data: Observations, cells: Bools, subject: str) -> Bools:
    """The gaps among `cells`, shaped like the data, with a warning that `subject` is missing."""
    cells = cells & data.gap
    if len(rows := np.flatnonzero(cells.any(axis=1))):
        warn(
            f"{len(rows)} of the gaps stay empty because {subject} is missing there too, "
            f"first in {data.row_label(rows[0])}."
        )
    return cells.reshape(data.values.shape)


def without_regressors(data: Observations) -> Bools:
    unknown = False if data.exog is None else np.isnan(data.exog).any(axis=1, keepdims=True)
    return _lacking(data, np.asarray(unknown), "a regressor")


def _too_long(data: Observations, longest: float) -> Bools:
    """No gap runs on from one unit into the next."""
    if len(borders := data.unit_starts[1:-1]) == 0:
        return too_long(data, longest)
    apart = np.insert(data.values, borders, 0.0)
    cells = too_long(Observations(apart, pd.RangeIndex(len(apart))), longest)
    return np.delete(cells, borders + np.arange(len(borders)))


def left_empty(data: Observations, longest: float) -> Bools:
    """The gaps that are over `longest` steps, or at which a regressor or a size is missing too."""
    cells = _too_long(data, longest) | without_regressors(data)
    for sizes, subject in (
        (data.details.exposure, "the exposure"),
        (data.details.trials, "trials"),
    ):
        if sizes is not None:
            cells |= _lacking(data, np.isnan(sizes), subject)
    return cells


def impute(
    contents: Contents, label: str, prob: float, bounds: Bounds, longest: float
) -> pd.DataFrame:
    data = contents.data
    with task("Filling the gaps"):
        columns = fill(contents.problem, contents.thetas(label), prob, bounds=bounds)
    empty = left_empty(data, longest)
    for column in columns.values():
        column[empty] = np.nan
    return as_frame(columns | {"observed": data.exact.reshape(data.values.shape)}, data.index, data)


def imputations(
    contents: Contents,
    label: str,
    count: int,
    rng: np.random.Generator,
    bounds: Bounds,
    longest: float,
) -> pd.DataFrame:
    data = contents.data
    draws = joint_draws(contents.problem, contents.thetas(label), count, rng, bounds)
    draws[:, left_empty(data, longest)] = np.nan
    return draws_frame(draws, data.index, data)


def future_problem(contents: Contents, extended: Observations) -> Problem:
    problem = problem_of(contents.usable_model(), extended)
    for text in problem.checks.clock_changes(contents.fitted_length):
        warn(text)
    return problem


def _added(extended: Observations, contents: Contents) -> Bools:
    return extended.row_numbers >= len(contents.data.index)


def _as_slice(rows: Bools) -> Bools | slice:
    """Where they are the last ones, as a slice keeps the step of an index."""
    return slice(first, None) if rows[(first := int(rows.argmax())) :].all() else rows


def forecast(
    contents: Contents, label: str, extended: Observations, prob: float, bounds: Bounds
) -> pd.DataFrame:
    """The gaps with which `extended` follows the result's data."""
    problem, new = future_problem(contents, extended), _added(extended, contents)
    with task("Forecasting"):
        columns = fill(problem, contents.thetas(label, problem), prob, new, bounds)
    return as_frame(columns, extended.index[_as_slice(new)], extended)


def forecast_draws(
    contents: Contents,
    label: str,
    extended: Observations,
    count: int,
    rng: np.random.Generator,
    bounds: Bounds,
) -> pd.DataFrame:
    problem, new = future_problem(contents, extended), _added(extended, contents)
    draws = joint_draws(problem, contents.thetas(label, problem), count, rng, bounds)
    return draws_frame(draws[:, new], extended.index[_as_slice(new)], extended)
