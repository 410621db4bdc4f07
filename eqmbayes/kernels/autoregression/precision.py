"""The precision Q of a complete autoregression, and its rows and columns at the gaps.

With S = C C' the covariance of the noise, step s has the whitened residuals ``P v_s``. Here `v_s`
stacks the d series at lag 0 and at each lag, and ``P = C⁻¹ [I, -ar_1, ...]``. Then ``x'Qx`` is the
sum of their squares over the steps, with a zero past, and the stationary start changes it thus:

- for one series, L further steps before the first look forwards in time and are subtracted
  (Gohberg and Semencul's formula);
- for several, the first L steps are left out, and ``x'Γ⁻¹x`` over those values is added.
"""

from typing import NamedTuple

import numpy as np

from eqmbayes.kernels.autoregression.start import companion, lyapunov, partial_autocorrelations
from eqmbayes.kernels.compiling.kernel import inner
from eqmbayes.kernels.compiling.memory import long_zeros
from eqmbayes.kernels.linalg import (
    add_scaled,
    cholesky,
    dot,
    inverse_of_lower,
    is_finite,
    transposed,
)
from eqmbayes.support.types import Floats, Ints


class Precision(NamedTuple):
    #: 0 and then the lags.
    shifts: Ints
    #: The first step that has residuals. A negative step looks forwards and is subtracted.
    first: int
    P: Floats
    #: For one series with the stationary start, the partial autocorrelations.
    partial: Floats
    #: For several, Γ and the inverse of its Cholesky factor. Otherwise they have no rows.
    start: Floats
    start_whitener: Floats
    #: The log-determinant of the complete series' covariance; NaN if there is none.
    log_det: float


class Gaps(NamedTuple):
    """The gaps, numbered by time and then by series, and the band of their precision."""

    #: For each step and one more, the number of gaps before it.
    before: Ints
    series: Ints
    starts: Ints


@inner
def precision_of(ar: Floats, lags: Ints, noise: Floats, zero_start: bool, steps: int) -> Precision:
    d, longest = len(noise), lags[-1] if len(lags) else 0
    root, log_det = noise.copy(), 0.0
    cholesky(root)
    whitener = inverse_of_lower(root)
    shifts, P = np.zeros(len(lags) + 1, np.int64), np.zeros((d, d * (len(lags) + 1)))
    for i in range(d):
        add_scaled(P[i], 1.0, whitener[i])
        for k in range(len(lags)):
            shifts[k + 1] = lags[k]
            for j in range(i + 1):
                add_scaled(P[i, d * (k + 1) :], -whitener[i, j], ar[k, j])

    n = 0 if zero_start or d == 1 else d * longest
    first, partial, start = n // d, np.empty(0), np.zeros((n, n))
    for i in range(d if n else 0):
        add_scaled(start[n - d + i, n - d :], 1.0, noise[i])
    if d == 1:
        partial, log_det = partial_autocorrelations(ar, lags)
        first, log_det = (0, 0.0 * log_det) if zero_start else (-longest, log_det)
    elif longest and not lyapunov(companion(ar, lags), start):
        log_det = np.nan
    start_root = start.copy()
    cholesky(start_root)
    for i in range(n):
        log_det += 2.0 * np.log(start_root[i, i])
    for i in range(d):
        log_det += 2.0 * (steps - n // d) * np.log(root[i, i])
    log_det = log_det if is_finite(log_det) else np.nan
    return Precision(shifts, first, P, partial, start, inverse_of_lower(start_root), log_det)


@inner
def find_gaps(x: Floats, span: int) -> Gaps:
    """Those of `x`, which is (time, series), with a band for gaps up to `span` steps apart."""
    steps, d = x.shape
    before, series = np.zeros(steps + 1, np.int64), np.empty(steps * d + 1, np.int64)
    count = 0
    for t in range(steps):
        for i in range(d):
            series[count] = i
            count += np.isnan(x[t, i])
        before[t + 1] = count
    starts = np.zeros(count + 1, np.int64)
    for t in range(steps):
        for a in range(before[t], before[t + 1]):
            starts[a + 1] = starts[a] + before[min(t + span + 1, steps)] - a
    return Gaps(before, series[:count], starts)


@inner
def gaps_of_step(s: int, shifts: Ints, d: int, gaps: Gaps, members: Ints, columns: Ints) -> int:
    """Write the numbers of the gaps in `v_s`, ascending, and their places in it; count them."""
    count = 0
    for position in range(len(shifts)):
        k = position if s < 0 else len(shifts) - 1 - position
        t = s + shifts[k] if s < 0 else s - shifts[k]
        if t >= 0:
            for a in range(gaps.before[t], gaps.before[t + 1]):
                members[count], columns[count] = a, k * d + gaps.series[a]
                count += 1
    return count


@inner
def exchange(
    band: Floats, gaps: Gaps, shifts: Ints, first: int, pairs: Floats, head: Floats, to_band: bool
) -> None:
    """Add between a band over the gaps and two small symmetric matrices, one way or the other.

    `pairs` is over the places in `v_s`, and `head` over the first L steps. With ``P'P`` and Γ⁻¹
    they give the band Q_mm. From the gaps' covariance they get its share of the second moments.
    """
    d, starts = len(pairs) // len(shifts), gaps.starts
    members, columns = np.empty(len(pairs), np.int64), np.empty(len(pairs), np.int64)
    for s in range(first, len(gaps.before) - 1):
        count, sign = gaps_of_step(s, shifts, d, gaps, members, columns), -1.0 if s < 0 else 1.0
        for i in range(count):
            origin, row = starts[members[i]] - members[i], pairs[columns[i]]
            if to_band:
                for j in range(i, count):
                    band[np.uintp(origin + members[j])] += sign * row[np.uintp(columns[j])]
            else:
                for j in range(i, count):
                    row[np.uintp(columns[j])] += sign * band[np.uintp(origin + members[j])]
    cells = np.empty(gaps.before[len(head) // d], np.int64)
    for t in range(len(head) // d):
        for a in range(gaps.before[t], gaps.before[t + 1]):
            cells[a] = t * d + gaps.series[a]
    for a in range(len(cells)):
        for b in range(a, len(cells)):
            if to_band:
                band[starts[a] + b - a] += head[cells[a], cells[b]]
            else:
                head[cells[a], cells[b]] += band[starts[a] + b - a]
    if not to_band:
        for matrix in (pairs, head):
            for i in range(len(matrix)):
                for j in range(i):
                    matrix[i, j] = matrix[j, i] = matrix[i, j] + matrix[j, i]


@inner
def gram(matrix: Floats) -> Floats:
    """``matrix' matrix``."""
    return np.dot(transposed(matrix), matrix) if len(matrix) else matrix


@inner
def _add_product(target: Floats, rows: Floats, matrix: Floats) -> None:
    """``target += rows @ matrix``. For one series, BLAS would only be in the way."""
    if len(matrix) == 1:
        add_scaled(target.ravel(), matrix[0, 0], rows.ravel())
    elif len(rows):
        add_scaled(target.ravel(), 1.0, np.dot(rows, matrix).ravel())


@inner
def apply_precision(q: Precision, x: Floats, P_bar: Floats) -> Floats:
    """``Q x`` for a complete `x`, (time, series). Adds ``Σ P v v'`` to any rows of `P_bar`."""
    (steps, d), first = x.shape, max(q.first, 0)
    residuals, product = long_zeros((steps, d)), long_zeros((steps, d))
    for k in range(len(q.shifts)):
        shift, begin = q.shifts[k], max(first, q.shifts[k])
        block = transposed(q.P[:, k * d : (k + 1) * d].copy())
        _add_product(residuals[begin:], x[begin - shift : steps - shift], block)
    for k in range(len(q.shifts)):
        shift, begin = q.shifts[k], max(first, q.shifts[k])
        _add_product(
            product[begin - shift :], residuals[begin:], q.P[:, k * d : (k + 1) * d].copy()
        )
        lagged = x[begin - shift : steps - shift]
        if len(P_bar) == 1:
            P_bar[0, k] += dot(lagged.ravel(), residuals[begin:].ravel())
        elif len(P_bar) and len(lagged):
            moments = np.dot(residuals[begin:].T, lagged)
            for i in range(d):
                add_scaled(P_bar[i, k * d :], 1.0, moments[i])

    for s in range(q.first, 0):
        earliest, residual = len(q.shifts), 0.0
        while earliest and s + q.shifts[earliest - 1] >= 0:
            earliest -= 1
            residual += q.P[0, earliest] * x[s + q.shifts[earliest], 0]
        for k in range(earliest, len(q.shifts)):
            product[s + q.shifts[k], 0] -= q.P[0, k] * residual
            if len(P_bar):
                P_bar[0, k] -= residual * x[s + q.shifts[k], 0]
    for i in range(len(q.start)):
        row = q.start_whitener[i]
        add_scaled(product.ravel(), dot(row, x.ravel()), row)
    return product
