"""Expectation propagation over any Gaussian, by dense algebra."""

import numpy as np

from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, kernel
from eqmbayes.kernels.linalg import dot, inverse_of_lower
from eqmbayes.kernels.sites.propagation import begin, finish, refine
from eqmbayes.kernels.sites.tables import MEAN, NOISE, VARIANCE, Y
from eqmbayes.support.types import Floats, Ints


@kernel(VECTOR, VECTOR, MATRIX, MATRIX, INTS, VECTOR)
def dense_sites(
    own: Floats, mean: Floats, cov: Floats, readings: Floats, settings: Ints, y: Floats
) -> tuple[Floats, Floats, Floats]:
    """The correction to `graph.dense.dense_loglik`, its gradient for `own`, and the sites.

    `mean` may be one number for all. See `sites.propagation` for the response's arguments.
    """
    state = begin(y, readings, own, settings)
    sites, seen, n = state.sites, np.empty(len(y), np.int64), 0
    for u in range(len(y)):
        seen[n] = u
        n += not np.isnan(sites[Y, u])
    block, noisy, errors = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    for i in range(n):
        for j in range(n):
            block[i, j] = noisy[i, j] = cov[seen[i], seen[j]]
    while True:
        for i in range(n):
            noisy[i, i] = block[i, i] + sites[NOISE, seen[i]]
            errors[i] = sites[Y, seen[i]] - mean[seen[i] % len(mean)]
        try:
            root = np.linalg.cholesky(noisy)
        except Exception:
            return np.full((), -np.inf), np.zeros(len(own)), sites
        whitener = inverse_of_lower(np.ascontiguousarray(root))
        columns = np.ascontiguousarray(whitener.T)
        weighted = np.dot(columns, np.dot(whitener, errors))
        explained = np.dot(block, columns)
        for i in range(n):
            u, noise = seen[i], sites[NOISE, seen[i]]
            sites[MEAN, u] = sites[Y, u] - noise * weighted[i]
            # Each form of the variance cancels where the other does not.
            if noise < block[i, i]:
                sites[VARIANCE, u] = noise * (1.0 - noise * dot(columns[i], columns[i]))
            else:
                sites[VARIANCE, u] = block[i, i] - dot(explained[i], explained[i])
        if not refine(state):
            break
    correction, own_bar = finish(state)
    return correction, own_bar, sites
