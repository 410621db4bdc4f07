"""The Kalman filter for any time-invariant linear Gaussian model, and its reverse pass.

The first d entries of the state are the d series themselves, measurement noise included, so an
observation reads one entry exactly. They are taken one at a time: entry ``u = t d + k`` of a flat
series is series k at time t. Row u of `C` is column k of the covariance P just before that entry,
and its one-step variance is ``F = C[u, k] + noise[u]``, where `noise` is that of a known error.
"""

import numpy as np

from eqmbayes.kernels.arma.width import Width, size, work_matrix, work_vector
from eqmbayes.kernels.compiling.kernel import optimised_twice
from eqmbayes.support.types import Floats


@optimised_twice
def sandwich(width: Width, left: Floats, middle: Floats, right: Floats, work: Floats) -> None:
    """``middle = left @ middle @ right'``, leaving ``middle @ right'`` in `work`."""
    n = size(width)
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += middle[i, k] * right[j, k]
            work[i, j] = total
    for i in range(n):
        for j in range(n):
            total = 0.0
            for k in range(n):
                total += left[i, k] * work[k, j]
            middle[i, j] = total


@optimised_twice
def apply(width: Width, matrix: Floats, vector: Floats, work: Floats) -> None:
    """``vector = matrix @ vector``."""
    n = size(width)
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += matrix[i, j] * vector[j]
        work[i] = total
    for i in range(n):
        vector[i] = work[i]


@optimised_twice
def gains(
    width: Width, T: Floats, Q: Floats, start: Floats, y: Floats, noise: Floats, d: int
) -> tuple[Floats, Floats, float]:
    """`C`, the covariance after each time's updates, and the sum of log F (NaN if an F is zero)."""
    n = size(width)
    C, filtered = np.empty((len(y), n)), np.empty((len(y) // d, n, n))
    P, work, before = work_matrix(width), work_matrix(width), work_vector(width)
    for i in range(n):
        for j in range(n):
            P[i, j] = start[i, j]
    log_det = 0.0
    for t in range(len(filtered)):
        for k in range(d):
            before[k] = P[k, k]
        for k in range(d):
            u, F = t * d + k, P[k, k] + noise[t * d + k]
            for i in range(n):
                C[u, i] = P[k, i]
            if not np.isnan(y[u]):
                log_det += np.log(F) if 1e-13 * before[k] < F else np.nan
                for i in range(n):
                    gain = C[u, i] / F
                    for j in range(n):
                        P[i, j] -= gain * C[u, j]
        for i in range(n):
            for j in range(n):
                filtered[t, i, j] = P[i, j]
        sandwich(width, T, P, T, work)
        for i in range(n):
            for j in range(i + 1):
                P[i, j] = P[j, i] = P[i, j] + Q[i, j]
    return C, filtered, log_det


@optimised_twice
def gains_pullback(
    width: Width,
    T_transposed: Floats,
    C: Floats,
    filtered: Floats,
    y: Floats,
    noise: Floats,
    C_bar: Floats,
    T_bar: Floats,
) -> tuple[Floats, Floats]:
    """Add the derivative of the sum of log F; return the derivatives for Q and the first P."""
    n, d = size(width), len(y) // len(filtered)
    B, BT, c_bar = work_matrix(width), work_matrix(width), work_vector(width)
    Q_bar, start_bar = np.zeros((n, n)), np.empty((n, n))
    for t in range(len(filtered) - 1, -1, -1):
        for i in range(n):
            for j in range(n):
                Q_bar[i, j] += B[i, j]
        sandwich(width, T_transposed, B, T_transposed, BT)
        for i in range(n):
            for j in range(n):
                total = 0.0
                for k in range(n):
                    total += BT[i, k] * filtered[t, j, k]
                T_bar[i, j] += 2.0 * total
        for k in range(d - 1, -1, -1):
            u = t * d + k
            if np.isnan(y[u]):
                continue
            precision, F_bar = 1.0 / (C[u, k] + noise[u]), 1.0
            for i in range(n):
                along = 0.0
                for j in range(n):
                    along += B[i, j] * C[u, j] * precision
                c_bar[i], F_bar = C_bar[u, i] - 2.0 * along, F_bar + along * C[u, i]
            for i in range(n):
                B[i, k] += 0.5 * c_bar[i]
                B[k, i] += 0.5 * c_bar[i]
            B[k, k] += F_bar * precision
        for i in range(n):  # rounding must not be left to grow an asymmetric part
            for j in range(i):
                B[j, i] = B[i, j]
    for i in range(n):
        for j in range(n):
            start_bar[i, j] = B[i, j]
    return Q_bar, start_bar


@optimised_twice
def innovations(
    width: Width, T: Floats, mean: Floats, C: Floats, y: Floats, noise: Floats, x: Floats, d: int
) -> tuple[Floats, Floats]:
    """The innovations of `x` where `y` is observed, and the state after each time's updates."""
    n = size(width)
    v, states = np.zeros(len(x)), np.empty((len(x) // d, n))
    a, work = work_vector(width), work_vector(width)
    for i in range(n):
        a[i] = mean[i]
    for t in range(len(states)):
        for k in range(d):
            u = t * d + k
            if not np.isnan(y[u]):
                v[u] = x[u] - a[k]
                for i in range(n):
                    a[i] += C[u, i] * (v[u] / (C[u, k] + noise[u]))
        for i in range(n):
            states[t, i] = a[i]
        apply(width, T, a, work)
    return v, states


@optimised_twice
def squares_pullback(
    width: Width,
    T_transposed: Floats,
    C: Floats,
    y: Floats,
    noise: Floats,
    v: Floats,
    states: Floats,
    C_bar: Floats,
    T_bar: Floats,
) -> tuple[float, Floats]:
    """The sum of v²/F and its derivative for the first mean. `v` becomes that for the series."""
    n, d = size(width), len(y) // len(states)
    b, work, squares = work_vector(width), work_vector(width), 0.0
    for t in range(len(states) - 1, -1, -1):
        for i in range(n):
            for j in range(n):
                T_bar[i, j] += b[i] * states[t, j]
        apply(width, T_transposed, b, work)
        for k in range(d - 1, -1, -1):
            u = t * d + k
            if np.isnan(y[u]):
                continue
            F = C[u, k] + noise[u]
            scaled, along = v[u] / F, 0.0
            for i in range(n):
                along += b[i] * C[u, i]
                C_bar[u, i] += b[i] * scaled
            along /= F
            squares += scaled * v[u]
            C_bar[u, k] -= scaled * (scaled + along)
            v[u] = 2.0 * scaled + along
            b[k] -= v[u]
    mean_bar = np.empty(n)
    for i in range(n):
        mean_bar[i] = b[i]
    return squares, mean_bar
