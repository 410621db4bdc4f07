"""Expectation propagation over an autoregression."""

import numpy as np

from eqmbayes.kernels.autoregression.band import invert
from eqmbayes.kernels.autoregression.likelihood import fill_gaps, less_mean, noise_covariance
from eqmbayes.kernels.autoregression.precision import find_gaps, precision_of
from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, kernel
from eqmbayes.kernels.compiling.memory import long_empty, long_zeros
from eqmbayes.kernels.sites.propagation import begin, finish, refine
from eqmbayes.kernels.sites.tables import MEAN, NOISE, VARIANCE, Y
from eqmbayes.support.types import Floats, Ints


@kernel(VECTOR, VECTOR, MATRIX, INTS, INTS, MATRIX, MATRIX, INTS)
def ar_sites(
    own: Floats,
    theta: Floats,
    readings: Floats,
    settings: Ints,
    lags: Ints,
    y: Floats,
    regressors: Floats,
    switches: Ints,
) -> tuple[Floats, Floats, Floats]:
    """The correction to `ar_loglik`, its gradient for `own`, and the sites.

    See `sites.propagation` for the response's arguments, and `ar_loglik` for the others.
    """
    (steps, d), state = y.shape, begin(y.ravel(), readings, own, settings)
    ar_size, sites = len(lags) * d * d, state.sites
    ar = theta[:ar_size].reshape((len(lags), d, d))
    q = precision_of(ar, lags, noise_covariance(theta, d), switches[0] != 0, steps)
    if np.isnan(q.log_det):
        return np.full((), -np.inf), np.zeros(len(own)), sites
    minus_mean = less_mean(long_zeros((steps, d)), theta[ar_size:], regressors).ravel()
    x = less_mean(y, theta[ar_size:], regressors)
    gaps, targets = find_gaps(x, q.shifts[-1]), long_empty(y.size)
    while True:
        for u in range(y.size):
            targets[u] = sites[Y, u] + minus_mean[u]
        band, _ = fill_gaps(q, x, gaps, targets, sites[NOISE])
        invert(band, gaps.starts)
        for t in range(steps):
            for a in range(gaps.before[t], gaps.before[t + 1]):
                u = t * d + gaps.series[a]
                sites[MEAN, u] = x[t, gaps.series[a]] - minus_mean[u]
                sites[VARIANCE, u] = band[gaps.starts[a]]
        if not refine(state):
            break
    correction, own_bar = finish(state)
    return correction, own_bar, sites
