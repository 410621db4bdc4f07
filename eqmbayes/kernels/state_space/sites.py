"""Expectation propagation over a state space model."""

import numpy as np

from eqmbayes.kernels.arma.width import NARROW, NARROW_SIZE
from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, kernel
from eqmbayes.kernels.linalg import is_finite
from eqmbayes.kernels.sites.propagation import begin, finish, refine
from eqmbayes.kernels.sites.tables import MEAN, NOISE, VARIANCE, Y
from eqmbayes.kernels.state_space.filter import gains
from eqmbayes.kernels.state_space.likelihood import SYSTEM, augmented
from eqmbayes.kernels.state_space.smoother import smoothed_means, smoothed_variances
from eqmbayes.support.types import Floats, Ints


@kernel(VECTOR, *SYSTEM, VECTOR, MATRIX, INTS, VECTOR)
def state_space_sites(
    own: Floats,
    A: Floats,
    Z: Floats,
    Q: Floats,
    R: Floats,
    a: Floats,
    P: Floats,
    level: Floats,
    readings: Floats,
    settings: Ints,
    y: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The correction to `state_space_loglik`, its gradient for `own`, and the sites.

    `level` is the mean of each series, or one for all. See `sites.propagation` for the response's
    arguments, and `state_space_loglik` for the others.
    """
    _, T, shocks, mean, start = augmented(A, Z, Q, R, a, P)
    state, d = begin(y, readings, own, settings), len(Z)
    sites, x, gap = state.sites, np.empty(len(y)), np.empty(len(y), np.bool_)
    while True:
        noise = sites[NOISE]
        if len(T) == NARROW_SIZE:
            C, _, log_det = gains(NARROW, T, shocks, start, sites[Y], noise, d)
        else:
            C, _, log_det = gains(len(T), T, shocks, start, sites[Y], noise, d)
        if not is_finite(log_det):
            return np.full((), -np.inf), np.zeros(len(own)), sites
        for u in range(len(y)):
            gap[u], x[u] = np.isnan(y[u]), sites[Y, u] - level[u % len(level)]
            if gap[u]:
                x[u] = x[u] / noise[u] if noise[u] > 0.0 else 0.0
        means, _ = smoothed_means(T, C, gap, noise, d, mean, x)
        variances, _ = smoothed_variances(T, C, gap, noise, d, False)
        for u in range(len(y)):
            sites[MEAN, u], sites[VARIANCE, u] = means[u] + level[u % len(level)], variances[u]
        if not refine(state):
            break
    correction, own_bar = finish(state)
    return correction, own_bar, sites
