"""Filled values and forecasts. A forecast is a gap after the end."""

from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.errors import InputError
from eqmbayes.families.base import Problem
from eqmbayes.families.transform import restored
from eqmbayes.methods.runner import warn
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import MOST_NUMBERS
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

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


def _mixture_sd(means: Floats, sds: Floats, exponent: float | None) -> Floats:
    """The mixture's standard deviation in the user's units, by Gauss-Hermite quadrature."""
    if exponent is None:
        unit = sds[0]  # keeps the squares within range
        return unit * np.sqrt((means / unit).var(axis=0) + ((sds / unit) ** 2).mean(axis=0))
    centre, moments = restored(means.mean(axis=0), exponent), np.zeros((3, means.shape[1]))
    for node, weight in zip(*np.polynomial.hermite_e.hermegauss(32), strict=True):
        with np.errstate(invalid="ignore"):
            values = restored(means + node * sds, exponent) - centre
        # A negative exponent sends the far tail to infinity; leave that part out.
        finite = np.isfinite(values)
        values = np.where(finite, values, 0.0)
        moments += weight * np.array([finite, values, values**2]).mean(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = moments[2] / moments[0] - (moments[1] / moments[0]) ** 2
    return np.where(moments[0] > 0, np.sqrt(np.maximum(variance, 0.0)), np.inf)


def fill(problem: Problem, thetas: Floats, prob: float, first: int = 0) -> dict[str, Floats]:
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
    columns = {"value": table.copy(), "sd": np.zeros(table.shape)}
    columns["sd"].flat[where] = _mixture_sd(
        series.transformed(means, where), series.scale_at(where) * sds, series.exponent
    )
    for name, level in (("value", 0.5), ("lower", (1 - prob) / 2), ("upper", (1 + prob) / 2)):
        quantile = series.restored(_quantile(means, sds, level), where)
        columns.setdefault(name, table.copy()).flat[where] = quantile
    return {name: column[first:] for name, column in columns.items()}


def joint_draws(problem: Problem, thetas: Floats, count: int, rng: np.random.Generator) -> Floats:
    """`count` complete series in the user's units, each under its own row of `thetas`."""
    if len(thetas) == 1:
        gaps = problem.conditional(thetas[0]).draw(rng, count)
    else:
        chosen = rng.permutation(len(thetas))[evenly(len(thetas), count)]
        gaps = np.vstack([problem.conditional(thetas[i]).draw(rng, 1) for i in chosen])
    series = np.tile(problem.series.data.values.ravel(), (count, 1))
    series[:, problem.series.missing] = problem.series.restored(gaps, problem.series.missing)
    return series.reshape(count, *problem.series.data.values.shape)


def as_frame(columns: dict[Any, Any], index: pd.Index, data: Observations) -> pd.DataFrame:
    """One column a quantity; with several series, one for each quantity and series."""
    if not data.series_names:
        return pd.DataFrame(columns, index=index)
    names = pd.Index(data.series_names, name="series")
    return pd.concat({k: pd.DataFrame(v, index, names) for k, v in columns.items()}, axis=1)


def _unknown_rows(data: Observations) -> Any:
    """The gaps that cannot be filled because a regressor is missing too."""
    rows: Any = np.flatnonzero(np.isnan(data.exog).any(axis=1)) if data.exog is not None else []
    if len(rows):
        warn(
            f"{len(rows)} of the gaps stay empty because a regressor is missing there too, "
            f"first in {data.row_label(rows[0])}."
        )
    return rows


def impute(contents: Contents, label: str, prob: float) -> pd.DataFrame:
    data = contents.data
    with task("Filling the gaps"):
        columns = fill(contents.problem, contents.thetas(label), prob)
    unknown = _unknown_rows(data)
    for column in columns.values():
        column[unknown] = np.nan
    return as_frame(columns | {"observed": ~np.isnan(data.values)}, data.index, data)


def imputations(
    contents: Contents, label: str, count: int, rng: np.random.Generator
) -> pd.DataFrame:
    data = contents.data
    series = joint_draws(contents.problem, contents.thetas(label), count, rng)
    series[:, _unknown_rows(data)] = np.nan
    frame = as_frame(dict(enumerate(series)), data.index, data)
    return frame.rename_axis(columns=["draw", *frame.columns.names[1:]])


def forecast(contents: Contents, label: str, extended: Observations, prob: float) -> pd.DataFrame:
    """The gaps with which `extended` follows the result's data."""
    problem, first = contents.usable_model()._problem(extended), len(contents.data.index)
    for text in problem.doubts.shifted_seasons(contents.fitted_length):
        warn(text)
    with task("Forecasting"):
        columns = fill(problem, contents.thetas(label, problem), prob, first)
    return as_frame(columns, extended.index[first:], extended)
