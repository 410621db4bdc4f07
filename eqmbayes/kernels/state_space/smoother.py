"""The distribution of the gaps of a state space model. `arma.smoother` has the same functions.

A gap whose `noise` is positive has a site: a reading with an error of that variance.
"""

import numpy as np

from eqmbayes.kernels.arma.width import NARROW, NARROW_SIZE, Width, size, work_matrix, work_vector
from eqmbayes.kernels.compiling.kernel import INT, MASK, MATRIX, VECTOR, kernel, optimised_twice
from eqmbayes.kernels.linalg import add_scaled, dot, transposed
from eqmbayes.kernels.state_space.filter import apply, gains, innovations, sandwich
from eqmbayes.kernels.state_space.likelihood import SYSTEM, augmented
from eqmbayes.support.types import Bools, Floats


@kernel(*SYSTEM, VECTOR, VECTOR)
def filter_gains(
    A: Floats, Z: Floats, Q: Floats, R: Floats, a: Floats, P: Floats, y: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """The augmented transition and first mean, and `C`."""
    _, T, shocks, mean, start = augmented(A, Z, Q, R, a, P)
    return T, mean, gains(len(T), T, shocks, start, y.copy(), noise.copy(), len(Z))[0]


@optimised_twice
def _absorb(width: Width, N: Floats, C: Floats, u: int, k: int, F: float, work: Floats) -> float:
    """``N = L' N L + z z' / F`` for an observed entry. Returns ``1 / F + K' N K``."""
    n, precision = size(width), 1.0 / F
    total = precision
    for i in range(n):
        along = 0.0
        for j in range(n):
            along += N[i, j] * C[u, j] * precision
        work[i], total = along, total + along * C[u, i] * precision
    for i in range(n):
        N[i, k] -= work[i]
        N[k, i] -= work[i]
    N[k, k] += total
    for i in range(n):
        for j in range(i):
            N[j, i] = N[i, j]
    return total


@optimised_twice
def smoothed_means(
    T: Floats, C: Floats, gap: Bools, noise: Floats, d: int, mean: Floats, x: Floats
) -> tuple[Floats, Floats]:
    """The smoothed `x` and its predictions.

    An entry at a gap tilts the density. That of a site is its value times its precision.
    """
    n, forward, back = len(T), T.copy(), transposed(T.copy())
    a, b, work = mean.copy(), np.zeros(n), np.empty(n)
    predicted, result = np.empty(len(x)), np.empty(len(x))
    for u in range(len(x)):
        k = u % d
        predicted[u], result[u] = a[k], x[u]
        if noise[u] > 0.0 or not gap[u]:
            result[u] = (x[u] * (noise[u] if gap[u] else 1.0) - a[k]) / (C[u, k] + noise[u])
        add_scaled(a, result[u], C[u])
        if k == d - 1:
            apply(n, forward, a, work)
    for u in range(len(x) - 1, -1, -1):
        k = u % d
        if k == d - 1:
            apply(n, back, b, work)
        if noise[u] > 0.0 or not gap[u]:
            result[u] -= dot(C[u], b) / (C[u, k] + noise[u])
        b[k] += result[u]
        if gap[u]:
            result[u] = predicted[u] + dot(C[u], b)
    return result, predicted


@kernel(MATRIX, MATRIX, MASK, VECTOR, INT, VECTOR, VECTOR)
def smooth(
    T: Floats, C: Floats, gap: Bools, noise: Floats, d: int, mean: Floats, x: Floats
) -> tuple[Floats, Floats]:
    return smoothed_means(T, C, gap, noise, d, mean, x)


@optimised_twice
def smoothed_variances(
    T: Floats, C: Floats, gap: Bools, noise: Floats, d: int, keep: bool
) -> tuple[Floats, Floats]:
    """The diagonal of Σ at gaps and of ``Γ_oo⁻¹`` elsewhere; with `keep`, Σ for `trace.py`."""
    n, back = len(T), transposed(T.copy())
    diagonal, covariance = np.empty(len(gap)), np.zeros((len(gap) if keep else 1, 3, n))
    N, work = np.zeros((n, n)), np.empty((n, n))
    for u in range(len(gap) - 1, -1, -1):
        k, F, row = u % d, C[u, u % d] + noise[u], u if keep else 0
        if k == d - 1:
            sandwich(n, back, N, back, work)
        if noise[u] > 0.0 or not gap[u]:
            diagonal[u] = _absorb(n, N, C, u, k, F, work[0])
            add_scaled(covariance[row, 2], 1.0 / F, C[u])
        if gap[u]:
            for i in range(n):
                covariance[row, 0, i], covariance[row, 1, i] = C[u, i], (i == k) - dot(N[i], C[u])
            if 0.0 < noise[u] < C[u, k]:  # the other form would cancel
                diagonal[u] = noise[u] * (1.0 - noise[u] * diagonal[u])
            else:
                diagonal[u] = dot(C[u], covariance[row, 1])
    return diagonal, covariance


@kernel(MATRIX, MATRIX, MASK, VECTOR, INT)
def second_moments(
    T: Floats, C: Floats, gap: Bools, noise: Floats, d: int
) -> tuple[Floats, Floats]:
    return smoothed_variances(T, C, gap, noise, d, True)


@kernel(MATRIX, MATRIX, MASK, VECTOR, INT, MATRIX)
def root_times(T: Floats, C: Floats, gap: Bools, noise: Floats, d: int, rows: Floats) -> Floats:
    """``B u`` for each row u, where B is upper triangular and ``B B' = Σ``."""
    n, back, position = len(T), transposed(T.copy()), rows.shape[1]
    result, b = np.empty(rows.shape), np.zeros((len(rows), n))
    N, work, H = np.zeros((n, n)), np.empty((n, n)), np.empty(n)
    for u in range(len(gap) - 1, -1, -1):
        k = u % d
        if k == d - 1:
            sandwich(n, back, N, back, work)
            for row in range(len(rows)):
                apply(n, back, b[row], H)
        if noise[u] > 0.0 or not gap[u]:
            _absorb(n, N, C, u, k, C[u, k] + noise[u], H)
            for row in range(len(rows)):
                b[row, k] -= dot(C[u], b[row]) / (C[u, k] + noise[u])
        if not gap[u]:
            continue
        position -= 1
        for i in range(n):
            H[i] = (i == k) - dot(N[i], C[u])
        variance = dot(C[u], H)
        # A model with no noise can determine a gap exactly.
        inverse_sd = variance**-0.5 if variance > 1e-13 * abs(C[u, k]) else 0.0
        for row in range(len(rows)):
            step = rows[row, position] * inverse_sd
            result[row, position] = dot(C[u], b[row]) + variance * step
            add_scaled(b[row], step, H)
        for i in range(n):
            add_scaled(N[i], H[i] * inverse_sd**2, H)
    return result


@optimised_twice
def _state_moments(
    width: Width, model: tuple[Floats, Floats, Floats, Floats], y: Floats, d: int
) -> Floats:
    T, noise, mean, start = model
    n, back = size(width), transposed(T)
    no_errors = np.zeros(len(y))
    C, filtered, _ = gains(width, T, noise, start, y, no_errors, d)
    v, states = innovations(width, T, mean, C, y, no_errors, y, d)
    N, shrunk, work = work_matrix(width), work_matrix(width), work_matrix(width)
    b, state, spare = work_vector(width), work_vector(width), work_vector(width)
    total = np.zeros((n, n))
    for t in range(len(states) - 2, -1, -1):
        for k in range(d - 1, -1, -1):
            u = (t + 1) * d + k
            if not np.isnan(y[u]):
                _absorb(width, N, C, u, k, C[u, k], spare)
                along = 0.0
                for i in range(n):
                    along += C[u, i] * b[i]
                b[k] += (v[u] - along) / C[u, k]
        sandwich(width, back, N, back, work)
        apply(width, back, b, spare)
        P = filtered[t]
        for i in range(n):
            state[i] = states[t, i]
            for j in range(n):
                state[i] += P[i, j] * b[j]
                shrunk[i, j] = N[i, j]
        sandwich(width, P, shrunk, P, work)
        for i in range(n):
            for j in range(n):
                total[i, j] += state[i] * state[j] + P[i, j] - shrunk[i, j]
    return total


@kernel(*SYSTEM, VECTOR)
def state_moments(
    A: Floats, Z: Floats, Q: Floats, R: Floats, a: Floats, P: Floats, y: Floats
) -> Floats:
    """The sum of ``E[state state' | y]`` over every time but the last."""
    d, m = Z.shape
    _, T, noise, mean, start = augmented(A, Z, Q, R, a, P)
    if len(T) == NARROW_SIZE:
        total = _state_moments(NARROW, (T, noise, mean, start), y.copy(), d)
    else:
        total = _state_moments(len(T), (T, noise, mean, start), y.copy(), d)
    return total[d : d + m, d : d + m].copy()


@kernel(MATRIX, MATRIX)
def accumulate(A: Floats, shocks: Floats) -> Floats:
    """The states ``x[t] = A x[t - 1] + shocks[t]``."""
    states = shocks.copy()
    for t in range(1, len(states)):
        for i in range(len(A)):
            states[t, i] += dot(A[i], states[t - 1])
    return states
