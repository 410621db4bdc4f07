"""Differences of a series with gaps."""

import numpy as np

from eqmbayes.support.types import Floats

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
    steps = differenced(values, differencing)
    steps = steps[~np.isnan(steps)]
    if len(steps) < 3 and len(differencing):
        steps = differenced(interpolated(values), differencing)
    if len(steps) < 2 or not (size := np.abs(steps).max()):
        return 0.0
    # Dividing first keeps the squares from overflowing or vanishing.
    sd = float(size * (steps / size).std(ddof=1))
    return sd if sd > 1e-14 * np.fmax.reduce(np.abs(values)) else 0.0


def step_sd(values: Floats) -> float:
    """That of the random walk through a series' observed values."""
    times = np.flatnonzero(~np.isnan(values))
    steps = np.diff(values[times]) / np.sqrt(np.diff(times))
    size = np.abs(steps).max(initial=0.0)
    return float(size * np.sqrt(np.mean((steps / size) ** 2))) if size else 0.0
