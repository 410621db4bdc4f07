"""Filled values and forecasts. A forecast is a gap after the end."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.limits import Bounds, too_long
from eqmbayes.errors import InputError
from eqmbayes.families.base import Problem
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


def _quantile(means: Floats, sds: Floats, level: float) -> Floats:
    """For each column, a quantile of the equal mixture of the normal distributions in its rows."""
    from scipy.special import ndtr, ndtri

    own = means + sds * ndtri(level)
    if len(means) == 1 or not means.size:
        return own[0]
    from scipy.optimize.elementwise import find_root

    def excess(x: Floats, column: Any) -> Floats:
        return ndtr((x - means[:, column]) / sds[:, column]).mean(axis=0) - level

    margin = 1e-3 * sds.max(axis=0)
    bracket = own.min(axis=0) - margin, own.max(axis=0) + margin
    return find_root(excess, bracket, args=(np.arange(own.shape[1]),), tolerances={"fatol": 1e-9}).x


def sd_by_quadrature(at_node: Callable[[float], Floats], centre: Floats) -> Floats:
    """For each column, the sd of the equal mixture of its rows, which are functions of a standard
    normal. `centre` is near their mean."""
    moments, unit = np.zeros((3, len(centre))), np.abs(centre).max(initial=0.0)
    unit = unit if 0 < unit < np.inf else 1.0  # keeps the squares within range
    for node, weight in zip(*np.polynomial.hermite_e.hermegauss(32), strict=True):
        with np.errstate(invalid="ignore"):
            values = (at_node(node) - centre) / unit
        # A negative exponent sends the far tail to infinity; leave that part out.
        finite = np.isfinite(values)
        values = np.where(finite, values, 0.0)
        moments += weight * np.array([finite, values, values**2]).mean(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = moments[2] / moments[0] - (moments[1] / moments[0]) ** 2
    return np.where(moments[0] > 0, unit * np.sqrt(np.maximum(variance, 0.0)), np.inf)


def _normal_mixture_sd(means: Floats, sds: Floats) -> Floats:
    unit = sds[0]  # keeps the squares within range
    return unit * np.sqrt((means / unit).var(axis=0) + ((sds / unit) ** 2).mean(axis=0))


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
    means, sds = np.empty((2, count, wanted.sum()))
    for i, theta in enumerate(thetas[evenly(len(thetas), count)]):
        gaps = problem.conditional(theta)
        means[i], sds[i] = gaps.mean[wanted], np.sqrt(np.maximum(gaps.variance()[wanted], 1e-24))

    series, where = problem.series, problem.series.missing[wanted]
    is_bounded = bounds is not None and not bounds.are_open

    def in_user_units(standardised: Floats) -> Floats:
        values = series.restored(standardised, where)
        return values if bounds is None else bounds.clip(values, where % series.width)

    columns = {"value": table.copy(), "sd": np.zeros(table.shape)}
    if series.exponent is None and not is_bounded:
        columns["sd"].flat[where] = series.scale_at(where) * _normal_mixture_sd(means, sds)
    else:
        columns["sd"].flat[where] = sd_by_quadrature(
            lambda node: in_user_units(means + node * sds), in_user_units(means.mean(axis=0))
        )
    for name, level in (("value", 0.5), ("lower", (1 - prob) / 2), ("upper", (1 + prob) / 2)):
        quantile = in_user_units(_quantile(means, sds, level))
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
    rows = np.flatnonzero(np.isnan(data.exog).any(axis=1) & np.isnan(data.table).any(axis=1))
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
    return as_frame(columns | {"observed": ~np.isnan(data.values)}, data.index, data)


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
    problem = contents.usable_model()._problem(extended)
    for text in problem.doubts.shifted_seasons(contents.fitted_length):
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
