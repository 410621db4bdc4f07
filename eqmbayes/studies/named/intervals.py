"""Summaries over the repeats, with 95% intervals. Each skips NaN and says how many it used."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from eqmbayes.support.types import Floats

_LEVEL = 0.95
STATISTICS = ["value", "lower", "upper", "count"]


def _labelled(*parts: xr.DataArray) -> xr.DataArray:
    return xr.concat(parts, "statistic", coords="minimal").assign_coords(statistic=STATISTICS)


def mean(values: xr.DataArray) -> xr.DataArray:
    """With Student's interval."""
    count, centre = values.count("repeat"), values.mean("repeat")
    freedom = (count - 1).where(count > 1)
    error = (((values - centre) ** 2).sum("repeat") / freedom / count) ** 0.5
    margin = error * xr.apply_ufunc(stats.t.ppf, (1 + _LEVEL) / 2, freedom)
    return _labelled(centre, centre - margin, centre + margin, count)


def ratio(top: xr.DataArray, bottom: xr.DataArray) -> xr.DataArray:
    """The ratio of the totals of paired values, with the delta method's interval."""
    paired = top.notnull() & bottom.notnull()
    top, bottom = top.where(paired), bottom.where(paired)
    scale = bottom.mean("repeat")
    value = top.mean("repeat") / scale.where(scale != 0)
    return mean(value + (top - value * bottom) / scale)


def _each_setting(values: xr.DataArray, summarise: Callable[[Floats], Any]) -> xr.DataArray:
    """`summarise` takes one setting's known repeats, and gives the value and its interval."""

    def of_one(row: Floats) -> Floats:
        known = row[~np.isnan(row)]
        return np.array([*(summarise(known) if len(known) else [np.nan] * 3), len(known)])

    found = xr.apply_ufunc(
        of_one,
        values.astype(float),
        input_core_dims=[["repeat"]],
        output_core_dims=[["statistic"]],
        vectorize=True,
    )
    return found.assign_coords(statistic=STATISTICS)


def share(events: xr.DataArray) -> xr.DataArray:
    """The share of ones among zeros and ones, with Wilson's interval."""

    def wilson(row: Floats) -> tuple[float, float, float]:
        test = stats.binomtest(int(row.sum()), len(row))
        return test.statistic, *test.proportion_ci(_LEVEL, method="wilson")

    return _each_setting(events, wilson)


def median(values: xr.DataArray) -> xr.DataArray:
    """With the interval between order statistics, which takes at least six values."""
    return _each_setting(
        values, lambda row: (np.median(row), *stats.quantile_test(row).confidence_interval(_LEVEL))
    )


def exact(values: xr.DataArray, count: int | xr.DataArray) -> xr.DataArray:
    """A figure that has no interval, such as a count or a p-value."""
    return _labelled(values, values * np.nan, values * np.nan, xr.zeros_like(values) + count)


def mapped(summary: xr.DataArray, rising: Callable[[xr.DataArray], xr.DataArray]) -> xr.DataArray:
    """A function that never falls, applied to the value and the ends of its interval."""
    return summary.where(summary["statistic"] == "count", rising(summary))


def side_by_side(dim: str, summaries: dict[str, xr.DataArray]) -> xr.DataArray:
    joined = xr.concat(list(summaries.values()), dim, join="outer", coords="minimal")
    return joined.assign_coords({dim: list(summaries)})
