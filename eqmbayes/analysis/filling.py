"""Filled values and forecasts. A forecast is a gap after the end."""

from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.analysis import mixture
from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.limits import Bounds, too_long
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.marginals import stacked
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.runner import warn
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import MOST_NUMBERS
from eqmbayes.support.progress import task
from eqmbayes.support.types import Bools, Floats

# Draws are thinned to at most this many, and further if there are very many gaps.
_MOST_DRAWS, _LEAST_DRAWS, _MOST_CELLS = 1000, 50, 10_000_000


def evenly(count: int, wanted: int) -> Any:
    """`wanted` positions spread over `count` draws, repeating them if there are too few."""
    return np.arange(wanted) * count // wanted


def fill(
    problem: Problem, thetas: Floats, prob: float, first: int = 0, bounds: Bounds | None = None
) -> dict[str, Floats]:
    """The median, sd and interval of every value from row `first` on, mixed over `thetas`."""
    table = problem.series.data.values
    wanted = problem.series.missing >= first * table[0].size
    count = min(max(_MOST_CELLS // max(wanted.sum(), 1), _LEAST_DRAWS), _MOST_DRAWS, len(thetas))
    if count * wanted.sum() > MOST_NUMBERS:
        raise InputError(
            f"Over a posterior the limit is {MOST_NUMBERS // count:,} values to fill or forecast, "
            f"not {wanted.sum():,}. Use a point method."
        )
    chosen = thetas[evenly(len(thetas), count)]
    gaps = stacked([problem.conditional(theta).marginals()[wanted] for theta in chosen])

    series, where = problem.series, problem.series.missing[wanted]
    is_bounded = bounds is not None and not bounds.are_open

    def in_user_units(standardised: Floats) -> Floats:
        values = series.restored(standardised, where)
        return values if bounds is None else bounds.clip(values, where % series.width)

    columns = {"value": table.copy(), "sd": np.zeros(table.shape)}
    if series.exponent is None and not is_bounded:
        columns["sd"].flat[where] = series.scale_at(where) * mixture.sd(gaps)
    else:
        columns["sd"].flat[where] = mixture.sd_by_quadrature(
            lambda node: in_user_units(gaps.at(node)), in_user_units(gaps.mean.mean(axis=0))
        )
    for name, level in (("value", 0.5), ("lower", (1 - prob) / 2), ("upper", (1 + prob) / 2)):
        quantile = in_user_units(mixture.quantile(gaps, level))
        columns.setdefault(name, table.copy()).flat[where] = quantile
    return {name: column[first:] for name, column in columns.items()}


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
    rows[:, where] = bounds.clip(series.restored(gaps, where), where % series.width)
    return rows.reshape(count, *series.data.values.shape)


def as_frame(columns: dict[Any, Any], index: pd.Index, data: Observations) -> pd.DataFrame:
    """One column a quantity; with several series, one for each quantity and series."""
    if not data.series_names:
        return pd.DataFrame(columns, index=index)
    names = pd.Index(data.series_names, name="series")
    return pd.concat({k: pd.DataFrame(v, index, names) for k, v in columns.items()}, axis=1)


def draws_frame(draws: Floats, index: pd.Index, data: Observations) -> pd.DataFrame:
    """One column a draw; with several series, one for each draw and series."""
    frame = as_frame(dict(enumerate(draws)), index, data)
    return frame.rename_axis(columns=["draw", *frame.columns.names[1:]])


def left_empty(data: Observations, longest: float) -> Bools:
    """The gaps that are over `longest` steps, or at which a regressor is missing too."""
    cells = too_long(data, longest)
    if data.exog is None:
        return cells
    rows = np.flatnonzero(np.isnan(data.exog).any(axis=1) & data.gap.any(axis=1))
    if len(rows):
        warn(
            f"{len(rows)} of the gaps stay empty because a regressor is missing there too, "
            f"first in {data.row_label(rows[0])}."
        )
        cells[rows] = True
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


def _future_problem(contents: Contents, extended: Observations) -> Problem:
    problem = problem_of(contents.usable_model(), extended)
    for text in problem.checks.clock_changes(contents.fitted_length):
        warn(text)
    return problem


def forecast(
    contents: Contents, label: str, extended: Observations, prob: float, bounds: Bounds
) -> pd.DataFrame:
    """The gaps with which `extended` follows the result's data."""
    problem, first = _future_problem(contents, extended), len(contents.data.index)
    with task("Forecasting"):
        columns = fill(problem, contents.thetas(label, problem), prob, first, bounds)
    return as_frame(columns, extended.index[first:], extended)


def forecast_draws(
    contents: Contents,
    label: str,
    extended: Observations,
    count: int,
    rng: np.random.Generator,
    bounds: Bounds,
) -> pd.DataFrame:
    problem, first = _future_problem(contents, extended), len(contents.data.index)
    draws = joint_draws(problem, contents.thetas(label, problem), count, rng, bounds)
    return draws_frame(draws[:, first:], extended.index[first:], extended)
