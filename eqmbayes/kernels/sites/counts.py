"""The probability of a count, or of all the counts beyond a limit, given the link η.

Each function returns a log-probability and its derivatives for η and for the dispersion. They take
``m = exp(η)`` as well, which a caller on an even grid gets by multiplying.
"""

from typing import NamedTuple

import numpy as np

from eqmbayes.kernels.compiling.kernel import INT, MATRIX, VECTOR, borrowing, kernel
from eqmbayes.kernels.sites.tables import (
    BINOMIAL,
    CONSTANT,
    NEGATIVE_BINOMIAL,
    OFFSET,
    OWN,
    POISSON,
    READING,
    SCALE,
    SIDE,
    TRIALS,
)
from eqmbayes.support.types import Floats

# From here Stirling's series, as far as it is written below, is good to rounding.
_STIRLING = 16.0


class Count(NamedTuple):
    """Its log-probability is ``constant + value η - weight log(1 + rate m)``.

    For a Poisson count the last term is just m.
    """

    kind: int
    value: float
    side: float
    weight: float
    rate: float
    constant: float
    #: The derivative of `constant` for the dispersion.
    constant_slope: float


@borrowing
def _stirling_rest(x: float) -> tuple[float, float]:
    """What Stirling's formula leaves of ``log Γ(x)``, and its derivative."""
    u = 1.0 / (x * x)
    value = (1 / 12 - u * (1 / 360 - u * (1 / 1260 - u * (1 / 1680 - u / 1188)))) / x
    return value, -u * (1 / 12 - u * (1 / 120 - u * (1 / 252 - u * (1 / 240 - u / 132))))


@borrowing
def _log_rising(k: float, count: float) -> tuple[float, float]:
    """``log[Γ(k + count) / (Γ(k) k^count)]`` and its derivative for k, precise at any k."""
    product, slope, x = 1.0, 0.0, k
    while count > 0.0 and x < _STIRLING:
        product *= x / k
        slope += 1.0 / x - 1.0 / k
        x, count = x + 1.0, count - 1.0
    growth = np.log1p(count / x)
    (low, low_slope), (high, high_slope) = _stirling_rest(x), _stirling_rest(x + count)
    value = count * np.log(x / k) + (x + count - 0.5) * growth - count + (high - low)
    slope += growth - count / k + 0.5 * count / (x * (x + count)) + (high_slope - low_slope)
    return np.log(product) + value, slope


@borrowing
def count_of(readings: Floats, i: int, kind: int, dispersion: float) -> Count:
    value, side, constant = readings[i, READING], readings[i, SIDE], readings[i, CONSTANT]
    if kind != NEGATIVE_BINOMIAL:
        return Count(kind, value, side, readings[i, TRIALS], 1.0, constant, 0.0)
    rising, slope = _log_rising(dispersion, value)
    return Count(kind, value, side, value + dispersion, 1.0 / dispersion, constant + rising, slope)


@borrowing
def pull_of(count: Count, m: float) -> tuple[float, float]:
    """The derivative of `log_point` for η, and minus its second derivative."""
    if count.kind == POISSON:
        return count.value - m, m
    rest = 1.0 / (1.0 + count.rate * m)
    share = 1.0 - rest if rest < 0.5 else count.rate * m * rest
    return count.value - count.weight * share, count.weight * share * rest


@borrowing
def log_point(count: Count, eta: float, m: float) -> tuple[float, float, float]:
    """For the count itself, even if it is a limit."""
    level, pull = count.constant + count.value * eta, pull_of(count, m)[0]
    if count.kind == POISSON:
        return level - m, pull, 0.0
    odds = count.rate * m
    log_total = np.log1p(odds) if odds < 1e300 else eta + np.log(count.rate)
    slope = count.constant_slope - log_total + (count.value - pull) * count.rate
    return level - count.weight * log_total, pull, slope


@borrowing
def log_tail(count: Count, eta: float, m: float) -> tuple[float, float, float]:
    """For the limit and all beyond it. It sums whichever tail falls away from the mean."""
    log_first, pull, slope = log_point(count, eta, m)
    is_direct = count.side * pull > 0.0
    step, k = count.side if is_direct else -count.side, 1.0 / count.rate
    if not (is_direct or log_first > -60.0):
        return 0.0, 0.0, 0.0
    j, term, total = count.value, 1.0, 1.0 * is_direct
    pulls, slopes = pull * total, slope * total
    while term > 1e-17 * total and j + step >= 0.0:
        lower = min(j, j + step)
        ratio = m / (lower + 1.0)  # of the probability of lower + 1 to that of lower
        if count.kind == BINOMIAL:
            ratio *= count.weight - lower
        if count.kind == NEGATIVE_BINOMIAL:
            ratio *= (k + lower) / (k + m)
            slope += step * (1.0 / (k + lower) - 1.0 / (k + m))
        pull += step * (k / (k + m) if count.kind == NEGATIVE_BINOMIAL else 1.0)
        j, term = j + step, term * ratio if step > 0.0 else term / ratio
        total, pulls, slopes = total + term, pulls + term * pull, slopes + term * slope
    if is_direct:
        return log_first + np.log(total), pulls / total, slopes / total
    first = np.exp(log_first)
    weight = first / (first * total - 1.0)
    return np.log1p(-first * total), weight * pulls, weight * slopes


@borrowing
def log_probability(count: Count, eta: float, m: float) -> tuple[float, float, float]:
    return log_point(count, eta, m) if count.side == 0.0 else log_tail(count, eta, m)


@kernel(MATRIX, INT, VECTOR, MATRIX)
def log_probabilities(readings: Floats, kind: int, own: Floats, x: Floats) -> tuple[Floats, Floats]:
    """At each entry of `x`, which has a row for each reading; and the dispersion's derivative."""
    values, slopes = np.empty(x.shape), np.empty(x.shape)
    for i in range(len(x)):
        count = count_of(readings, i, kind, own[int(readings[i, OWN])])
        for j in range(x.shape[1]):
            eta = readings[i, OFFSET] + readings[i, SCALE] * x[i, j]
            values[i, j], _, slopes[i, j] = log_probability(count, eta, np.exp(eta))
    return values, slopes
