"""The distribution of an autoregression's gaps, and of each observed value given the others."""

import numpy as np

from eqmbayes.kernels.autoregression.likelihood import fill_gaps, noise_covariance
from eqmbayes.kernels.autoregression.precision import (
    Gaps,
    Precision,
    apply_precision,
    exchange,
    find_gaps,
    gaps_of_step,
    gram,
    precision_of,
)
from eqmbayes.kernels.compiling.kernel import (
    BOOL,
    FLOAT,
    INT,
    INTS,
    MATRIX,
    OUT_VECTOR,
    VECTOR,
    kernel,
    record_of,
)
from eqmbayes.kernels.linalg import dot
from eqmbayes.support.types import Floats, Ints

PRECISION = record_of(Precision, INTS, INT, MATRIX, VECTOR, MATRIX, MATRIX, FLOAT)
GAPS = record_of(Gaps, INTS, INTS, INTS)


@kernel(VECTOR, INTS, INT, BOOL, INT)
def precision(theta: Floats, lags: Ints, d: int, zero_start: bool, steps: int) -> Precision:
    ar = theta[: len(lags) * d * d].reshape((len(lags), d, d))
    return precision_of(ar, lags, noise_covariance(theta, d), zero_start, steps)


@kernel(MATRIX, INT)
def gaps_of(x: Floats, span: int) -> Gaps:
    return find_gaps(x, span)


@kernel(PRECISION, MATRIX, GAPS, VECTOR, VECTOR)
def smooth(
    q: Precision, x: Floats, gaps: Gaps, targets: Floats, noise: Floats
) -> tuple[Floats, Floats, float]:
    """`x` with its gaps' means, and what `fill_gaps` returns."""
    filled = x.copy()
    root, log_det = fill_gaps(q, filled, gaps, targets, noise)
    return filled, root, log_det


@kernel(PRECISION, MATRIX)
def precision_times(q: Precision, x: Floats) -> Floats:
    return apply_precision(q, x.copy(), np.empty((0, 0)))


@kernel(OUT_VECTOR, GAPS, INTS, INT, INT)
def second_moments(
    covariance: Floats, gaps: Gaps, shifts: Ints, first: int, d: int
) -> tuple[Floats, Floats]:
    """What a covariance of the gaps, as a band, adds to `pairs` and `head` in `ar_loglik`."""
    places, n = d * len(shifts), d * max(first, 0)
    pairs, head = np.zeros((places, places)), np.zeros((n, n))
    exchange(covariance, gaps, shifts, first, pairs, head, False)
    return pairs, head


@kernel(PRECISION, MATRIX, GAPS, VECTOR)
def observed_precisions(q: Precision, y: Floats, gaps: Gaps, covariance: Floats) -> Floats:
    """The diagonal of ``Γ_oo⁻¹ = Q_oo - Q_om Σ Q_mo``, as (time, series) with NaN at gaps.

    `covariance` is Σ as a band of twice the longest lag, the reach of one value's column of Q.
    """
    (steps, d), shifts, before = y.shape, q.shifts, gaps.before
    pairs, head, result = gram(q.P), gram(q.start_whitener), np.full(y.shape, np.nan)
    members, places = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
    for t in range(steps):
        low, high = before[max(t - shifts[-1], 0)], before[min(t + shifts[-1] + 1, steps)]
        own, columns = np.zeros(d), np.zeros((d, high - low))
        for position in range(2 * len(shifts)):
            k, backwards = position // 2, position % 2
            s = t - shifts[k] if backwards else t + shifts[k]
            if not q.first <= s < (0 if backwards else steps):
                continue
            count, sign = gaps_of_step(s, shifts, d, gaps, members, places), 1.0 - 2.0 * backwards
            for i in range(d):
                own[i] += sign * pairs[k * d + i, k * d + i]
                for j in range(count):
                    columns[i, members[j] - low] += sign * pairs[k * d + i, places[j]]
        for i in range(d if t < q.first else 0):
            own[i] += head[t * d + i, t * d + i]
            for u in range(q.first):
                for a in range(before[u], before[u + 1]):
                    columns[i, a - low] += head[t * d + i, u * d + gaps.series[a]]
        for i in range(d):
            if not np.isnan(y[t, i]):
                column, total = columns[i], own[i]
                for a in range(len(column)):
                    if column[a] != 0.0:
                        later = covariance[gaps.starts[low + a] :]
                        total -= column[a] * (2.0 * dot(column[a:], later) - column[a] * later[0])
                result[t, i] = total
    return result
