"""Differences of a series with gaps."""

import numpy as np

from eqmbayes.support.types import Bools, Floats

NO_DIFFERENCING = np.empty(0)


def differencing_polynomial(d: int, seasonal_d: int, period: int) -> Floats:
    """``(1 - B)^d (1 - B^period)^seasonal_d`` as AR coefficients."""
    polynomial = np.ones(1)
    for lag in [1] * d + [period] * seasonal_d:
        polynomial = np.convolve(polynomial, np.r_[1.0, np.zeros(lag - 1), -1.0])
    return -polynomial[1:]


def differenced(values: Floats, differencing: Floats) -> Floats:
    """The differences along the last axis, NaN only where a value that they use is."""
    k = len(differencing)
    if not k:
        return values
    result = values[..., k:]
    for lag in np.flatnonzero(differencing) + 1:
        result = result - differencing[lag - 1] * values[..., k - lag : values.shape[-1] - lag]
    return result


def interpolated(values: Floats) -> Floats:
    """Gaps filled by straight lines, and by the nearest value at the ends."""
    seen = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), seen, values[seen])


def sd_of_differences(values: Floats, differencing: Floats) -> float:
    """The standard deviation of the differenced values that can be formed; zero if they agree."""
    return float(sds_of_differences(values[None], ~np.isnan(values), differencing)[0])


def sds_of_differences(rows: Floats, seen: Bools, differencing: Floats) -> Floats:
    """`sd_of_differences` for each of several rows that are `seen` at the same times."""
    formed = ~np.isnan(differenced(np.where(seen, 0.0, np.nan), differencing))
    steps = differenced(rows, differencing).compress(formed, axis=1)
    if steps.shape[1] < 3 and len(differencing):
        filled = [interpolated(np.where(seen, row, np.nan)) for row in rows]
        steps = differenced(np.reshape(filled, rows.shape), differencing)
    if steps.shape[1] < 2:
        return np.zeros(len(rows))
    # Dividing first keeps the squares from overflowing or vanishing.
    sizes = np.abs(steps).max(axis=1)
    sds = sizes * (steps / np.where(sizes, sizes, 1.0)[:, None]).std(axis=1, ddof=1)
    return np.where(sds > 1e-14 * np.abs(rows.compress(seen, axis=1)).max(axis=1), sds, 0.0)


def step_sd(values: Floats, places: Floats | None = None) -> float:
    """That of the random walk through a series' observed values, which are at those `places`."""
    rows = np.flatnonzero(~np.isnan(values))
    apart = np.diff(rows if places is None else places[rows])
    steps = np.diff(values[rows])[apart > 0] / np.sqrt(apart[apart > 0])
    size = np.abs(steps).max(initial=0.0)
    return float(size * np.sqrt(np.mean((steps / size) ** 2))) if size else 0.0
