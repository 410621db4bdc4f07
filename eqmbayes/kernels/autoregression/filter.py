"""An autoregression taken one value at a time, each regressed on those before it."""

import numpy as np

from eqmbayes.kernels.autoregression.precision import Precision
from eqmbayes.kernels.autoregression.smoother import PRECISION
from eqmbayes.kernels.autoregression.start import raise_order
from eqmbayes.kernels.compiling.kernel import INT, VECTOR, inner, kernel
from eqmbayes.kernels.linalg import add_scaled
from eqmbayes.support.types import Floats, Ints


@inner
def _work(q: Precision) -> tuple[Floats, Ints, Floats]:
    size = max(q.P.shape[1], len(q.P) * q.shifts[-1])
    return np.zeros(len(q.partial)), np.empty(size, np.int64), np.empty(size)


@inner
def _regression(
    q: Precision, cell: int, levinson: Floats, cells: Ints, weights: Floats
) -> tuple[int, float]:
    """Write the earlier cells that predict this one, and their weights; return how many, and the
    variance that is left. Call it on every cell in turn, as `levinson` carries on from the last."""
    d = len(q.P)
    t, i = divmod(cell, d)
    if t < -q.first:
        if t:
            raise_order(levinson, t - 1, q.partial[t - 1])
        variance = q.P[0, 0] ** -2
        for r in q.partial[t:]:
            variance /= 1.0 - r * r
        for j in range(t):
            cells[j], weights[j] = t - 1 - j, levinson[j]
        return t, variance
    if t < q.first:
        row = q.start_whitener[cell]
        for j in range(cell):
            cells[j], weights[j] = j, -row[j] / row[cell]
        return cell, row[cell] ** -2
    count, sd = 0, 1.0 / q.P[i, i]
    for k in range(len(q.shifts)):
        for j in range(0 if q.shifts[k] > t else d if k else i):
            cells[count], weights[count] = (t - q.shifts[k]) * d + j, -q.P[i, k * d + j] * sd
            count += 1
    return count, sd * sd


@kernel(PRECISION, VECTOR)
def colour(q: Precision, noise: Floats) -> Floats:
    """The flat series whose standardised innovations are `noise`."""
    x, (levinson, cells, weights) = np.empty(len(noise)), _work(q)
    for cell in range(len(x)):
        count, variance = _regression(q, cell, levinson, cells, weights)
        total = noise[cell] * np.sqrt(variance)
        for j in range(count):
            total += weights[j] * x[cells[j]]
        x[cell] = total
    return x


@kernel(PRECISION, VECTOR, VECTOR, INT)
def innovations(q: Precision, x: Floats, noise: Floats, widest: int) -> Floats:
    """The one-step errors of a flat series and their variances, as two rows; NaN at gaps.

    A value whose error has a positive variance in `noise` is a reading of a gap.
    This is a Kalman filter whose state is the gaps of the last L steps, at most `widest` of them.
    They are numbers `low` to `high` in a window, which is moved back whenever it is full.
    """
    d, size = len(q.P), 2 * widest + 1
    result, (levinson, cells, weights) = np.full((2, len(x)), np.nan), _work(q)
    means, covariance, cross = np.zeros(size), np.zeros((size, size)), np.zeros(size)
    number, times = np.full(len(x), -1), np.empty(size, np.int64)
    moved = low = high = 0
    for cell in range(len(x)):
        while low < high and times[low] < cell // d - q.shifts[-1]:
            low += 1
        if high == size:
            for a in range(high - low):
                means[a], times[a] = means[low + a], times[low + a]
                for b in range(high - low):
                    covariance[a, b] = covariance[low + a, low + b]
            moved, low, high = moved + low, 0, high - low

        count, variance = _regression(q, cell, levinson, cells, weights)
        predicted, with_gaps = 0.0, cross[low:high]
        with_gaps.fill(0.0)
        for j in range(count):
            if number[cells[j]] >= 0:
                predicted += weights[j] * means[number[cells[j]] - moved]
                add_scaled(with_gaps, weights[j], covariance[number[cells[j]] - moved, low:high])
            else:
                predicted += weights[j] * x[cells[j]]
        for j in range(count):
            if number[cells[j]] >= 0:
                variance += weights[j] * cross[number[cells[j]] - moved]

        if np.isnan(x[cell]) or noise[cell] > 0.0:
            for a in range(low, high):
                covariance[a, high] = covariance[high, a] = cross[a]
            means[high], covariance[high, high] = predicted, variance
            number[cell], times[high] = moved + high, cell // d
            cross[high], high = variance, high + 1
            with_gaps, variance = cross[low:high], variance + noise[cell]
        if np.isnan(x[cell]):
            continue
        result[0, cell], result[1, cell] = x[cell] - predicted, variance
        add_scaled(means[low:], (x[cell] - predicted) / variance, with_gaps)
        for a in range(low, high):
            if cross[a] != 0.0:
                add_scaled(covariance[a, low:], -cross[a] / variance, with_gaps)
    return result
