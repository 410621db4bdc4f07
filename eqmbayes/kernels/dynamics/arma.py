"""An ARIMA model as the dynamics of a state space model, and the reverse pass.

Dynamics are stacks of A and Q, and the vector z that reads the series from the state. The last slot
starts a series anew: its A is zero, and its Q is the first covariance.
"""

import numpy as np

from eqmbayes.kernels.arma.form import start_pullback, state_form
from eqmbayes.kernels.compiling.kernel import CUBE, INTS, VECTOR, kernel
from eqmbayes.kernels.polynomials import multiply_pullback
from eqmbayes.support.types import Floats, Ints


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, INTS)
def arma_dynamics(
    ar: Floats, ma: Floats, sigma: Floats, differencing: Floats, zero_start: Ints
) -> tuple[Floats, Floats, Floats]:
    """Harvey's form, from levels of zero. z is NaN if the parameters have no likelihood."""
    phi, loading, start, valid = state_form(ar, ma, differencing, zero_start[0] != 0)
    r = max(len(ar) + len(differencing), len(ma) + 1)
    A, Q, z = np.zeros((2, r, r)), np.empty((2, r, r)), np.zeros(r)
    z[0] = sigma[0] if valid and sigma[0] > 0.0 else np.nan
    for i in range(r):
        A[0, i, 0] = phi[i]
        if i:
            A[0, i - 1, i] = 1.0
        for j in range(r):
            Q[0, i, j], Q[1, i, j] = loading[i] * loading[j], start[max(i, j), min(i, j)]
    return A, Q, z


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, INTS, CUBE, CUBE, VECTOR)
def arma_dynamics_pullback(
    ar: Floats,
    ma: Floats,
    sigma: Floats,
    differencing: Floats,
    zero_start: Ints,
    A_bar: Floats,
    Q_bar: Floats,
    z_bar: Floats,
) -> tuple[Floats, Floats, Floats]:
    _, loading, start, _ = state_form(ar, ma, differencing, zero_start[0] != 0)
    ar_bar, phi_bar, loading_bar = np.zeros(len(ar)), np.empty(len(z_bar)), np.zeros(len(z_bar))
    for i in range(len(z_bar)):
        phi_bar[i] = A_bar[0, i, 0]
        for j in range(len(z_bar)):
            loading_bar[i] += 2.0 * Q_bar[0, i, j] * loading[j]
    start_pullback(ar, ma, loading, start, Q_bar[1].copy(), zero_start[0] != 0, ar_bar, loading_bar)
    multiply_pullback(ar, differencing, 1, -1.0, phi_bar, ar_bar, np.zeros(len(differencing)))
    return ar_bar, loading_bar[1 : len(ma) + 1].copy(), z_bar[:1].copy()
