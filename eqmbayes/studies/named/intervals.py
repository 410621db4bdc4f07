"""Summaries over the repeats, with 95% intervals. Each skips NaN and says how many it used."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import stats

from eqmbayes.support.types import Floats

_UPPER = 0.975
STATISTICS = ["value", "lower", "upper", "count"]


def _labelled(*parts: xr.DataArray) -> xr.DataArray:
    return xr.concat(parts, "statistic", coords="minimal").assign_coords(statistic=STATISTICS)


def mean(values: xr.DataArray) -> xr.DataArray:
    """With Student's interval."""
    count, centre = values.count("repeat"), values.mean("repeat")
    freedom = (count - 1).where(count > 1)
    error = (((values - centre) ** 2).sum("repeat") / freedom / count) ** 0.5
    margin = error * xr.apply_ufunc(stats.t.ppf, _UPPER, freedom)
    return _labelled(centre, centre - margin, centre + margin, count)


def ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    """The ratio of the totals of paired values, with the delta method's interval."""
    paired = top.notnull() & bottom.notnull()
    top, bottom = top.where(paired), bottom.where(paired)
    scale = bottom.mean("repeat")
    value = top.mean("repeat") / scale.where(scale != 0)
    return mean(value + (top - value * bottom) / scale)


def share(events: xr.DataArray) -> xr.DataArray:
    """The share of ones among zeros and ones, with Wilson's interval."""
    count, value = events.count("repeat"), events.mean("repeat")
    weight = float(stats.norm.ppf(_UPPER)) ** 2 / count
    margin = (weight * value * (1 - value) + weight**2 / 4) ** 0.5
    lower, upper = ((value + weight / 2 + side * margin) / (1 + weight) for side in (-1, 1))
    return _labelled(value, lower, upper, count)


def median(values: xr.DataArray) -> xr.DataArray:
    """With the interval between order statistics, which takes at least six values."""

    def of_one(row: Floats) -> Floats:
        row = np.sort(row[~np.isnan(row)])
        if not len(row):
            return np.array([np.nan, np.nan, np.nan, 0])
        rank = int(stats.binom.ppf(1 - _UPPER, len(row), 0.5))
        ends = (row[rank - 1], row[-rank]) if rank else (np.nan, np.nan)
        return np.array([np.median(row), *ends, len(row)])

    found = xr.apply_ufunc(
        of_one,
        values,
        input_core_dims=[["repeat"]],
        output_core_dims=[["statistic"]],
        vectorize=True,
    )
    return found.assign_coords(statistic=STATISTICS)


def exact(values: xr.DataArray, count: int | xr.DataArray) -> xr.DataArray:
    """A figure that has no interval, such as a count or a p-value."""
    return _labelled(values, values * np.nan, values * np.nan, xr.zeros_like(values) + count)


def mapped(summary: xr.DataArray, rising: Callable[[xr.DataArray], xr.DataArray]) -> xr.DataArray:
    """A function that never falls, applied to the value and the ends of its interval."""
    return summary.where(summary["statistic"] == "count", rising(summary))


def side_by_side(dim: str, summaries: dict[str, xr.DataArray]) -> xr.DataArray:
    joined = xr.concat(list(summaries.values()), dim, join="outer", coords="minimal")
    return joined.assign_coords({dim: list(summaries)})
