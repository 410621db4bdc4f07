"""The log-likelihood of a state space model and its gradient, in two sweeps."""

import numpy as np

from eqmbayes.kernels.arma.width import NARROW, NARROW_SIZE, Width
from eqmbayes.kernels.compiling.kernel import CUBE, MATRIX, VECTOR, kernel, optimised_twice
from eqmbayes.kernels.linalg import is_covariance, is_finite, times, transposed
from eqmbayes.kernels.state_space.filter import gains, gains_pullback, innovations, squares_pullback
from eqmbayes.kernels.state_space.trace import trace
from eqmbayes.support.types import Floats

#: The Numba types of transition, observation, state_cov, obs_cov, init_mean and init_cov.
SYSTEM = (MATRIX, MATRIX, MATRIX, MATRIX, VECTOR, MATRIX)


@optimised_twice
def _lifted(J: Floats, cov: Floats, R: Floats) -> Floats:
    result = times(times(J, cov.copy()), transposed(J))
    for i in range(len(R)):
        for j in range(len(R)):
            result[i, j] += R[i, j]
    return result


@optimised_twice
def augmented(
    A: Floats, Z: Floats, Q: Floats, R: Floats, a: Floats, P: Floats
) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    """The model with the series put in front of the state: ``J = [Z; I]``, then T, Q, a and P."""
    d, m = Z.shape
    n = max(d + m, NARROW_SIZE)
    J, T, mean = np.zeros((n, m)), np.zeros((n, n)), np.zeros(n)
    for j in range(m):
        J[d + j, j] = 1.0
        for i in range(d):
            J[i, j] = Z[i, j]
    moved = times(J, A.copy())
    for i in range(n):
        for j in range(m):
            T[i, d + j] = moved[i, j]
            mean[i] += J[i, j] * a[j]
    return J, T, _lifted(J, Q, R), mean, _lifted(J, P, R)


@optimised_twice
def _sweep(
    width: Width,
    model: tuple[Floats, Floats, Floats, Floats],
    y: Floats,
    errors: Floats,
    deviations: Floats,
    covariance: Floats,
    previous: Floats,
    d: int,
) -> tuple[float, Floats, Floats, Floats, Floats, Floats]:
    """Minus twice the log-likelihood, less its constant, and its derivatives for model and y."""
    T, Q, mean, start = model
    C, filtered, total = gains(width, T, Q, start, y, errors, d)
    back, C_bar, T_bar = transposed(T), np.zeros(C.shape), np.zeros(T.shape)
    y_bar, mean_bar = y, mean
    for row in range(len(deviations), -1, -1):  # the series itself comes last
        x, first = (deviations[row - 1].copy(), np.zeros(len(T))) if row else (y, mean)
        y_bar, states = innovations(width, T, first, C, y, errors, x, d)
        squares, mean_bar = squares_pullback(width, back, C, y, errors, y_bar, states, C_bar, T_bar)
        total += squares
    if len(covariance):
        total += trace(T, C, covariance, previous.copy(), d, C_bar, T_bar)
    Q_bar, start_bar = gains_pullback(width, back, C, filtered, y, errors, C_bar, T_bar)
    return total, T_bar, Q_bar, mean_bar, start_bar, y_bar


@kernel(*SYSTEM, VECTOR, MATRIX, CUBE, MATRIX, VECTOR)
def state_space_loglik(
    A: Floats,
    Z: Floats,
    Q: Floats,
    R: Floats,
    a: Floats,
    P: Floats,
    y: Floats,
    deviations: Floats,
    covariance: Floats,
    previous: Floats,
    errors: Floats,
) -> tuple[Floats, ...]:
    """The log-likelihood of the flat series `y`, and its derivatives for the first seven arguments.

    The model is ``state' = A state + N(0, Q)`` and ``y = Z state + N(0, R)``, with the first state
    from N(a, P). The sums of squares of the rows of `deviations`, and the trace that `covariance`
    and `previous` describe, are added to that of `y`. `errors` has the variance of each value's
    known error, or no entries.
    """
    d, m = Z.shape
    if (A.shape, Q.shape, P.shape, R.shape, len(a)) != ((m, m), (m, m), (m, m), (d, d), m):
        raise ValueError("The shapes of the state space matrices do not agree.")
    value = np.full((), -np.inf)
    A_bar, Q_bar, P_bar = np.zeros((m, m)), np.zeros((m, m)), np.zeros((m, m))
    Z_bar, R_bar, a_bar, y_bar = np.zeros((d, m)), np.zeros((d, d)), np.zeros(m), np.zeros(len(y))
    J, T, noise, mean, start = augmented(A, Z, Q, R, a, P)
    model = (T, noise, mean, start)
    known = errors.copy() if len(errors) else np.zeros(len(y))
    if len(T) == NARROW_SIZE:
        sweep = _sweep(NARROW, model, y.copy(), known, deviations, covariance, previous, d)
    else:
        sweep = _sweep(len(T), model, y.copy(), known, deviations, covariance, previous, d)
    total, T_bar, noise_bar, mean_bar, start_bar, x_bar = sweep
    if not (is_finite(total) and is_covariance(Q) and is_covariance(R) and is_covariance(P)):
        return value, A_bar, Z_bar, Q_bar, R_bar, a_bar, P_bar, y_bar

    for u in range(len(y)):
        total += 0.0 if np.isnan(y[u]) else np.log(2.0 * np.pi)
        y_bar[u] = -0.5 * x_bar[u]
    value[()] = -0.5 * total
    noise_J, start_J = times(noise_bar, J), times(start_bar, J)
    for i in range(len(T)):
        for j in range(m):
            a_bar[j] -= 0.5 * J[i, j] * mean_bar[i]
            for k in range(m):
                A_bar[j, k] -= 0.5 * J[i, j] * T_bar[i, d + k]
                Q_bar[j, k] -= 0.5 * J[i, j] * noise_J[i, k]
                P_bar[j, k] -= 0.5 * J[i, j] * start_J[i, k]
    for i in range(d):
        for j in range(d):
            R_bar[i, j] = -0.5 * (noise_bar[i, j] + start_bar[i, j])
        for j in range(m):
            Z_bar[i, j] = -0.5 * mean_bar[i] * a[j]
            for k in range(m):
                Z_bar[i, j] -= 0.5 * T_bar[i, d + k] * A[j, k]
                Z_bar[i, j] -= noise_J[i, k] * Q[k, j] + start_J[i, k] * P[k, j]
    return value, A_bar, Z_bar, Q_bar, R_bar, a_bar, P_bar, y_bar
