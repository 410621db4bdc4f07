"""The one graph of a general Gaussian model's marginal likelihood, by dense algebra."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.graph.sites import Propagate
from eqmbayes.kernels.dense import dense_sites


class DenseSites(Propagate):
    kernel = dense_sites
    gufunc_signature = "(o),(l),(n,n),(i,j),(s),(n)->(),(o),(r,n)"


def dense_loglik(mean: Any, cov: Any, y: Any, deviations: Any, errors: Any = None) -> Any:
    """The log-density of the observed entries of `y`, less ``½ δ' cov⁻¹ δ`` for each deviation.

    `errors` has the variance of each entry's known error. The result is ``-inf`` where their
    covariance is not positive definite.
    """
    gap = pt.isnan(y)
    seen = 1.0 - gap
    # A gap gets a row of the identity and a residual of zero, which contribute nothing.
    added = 1.0 - seen if errors is None else 1.0 - seen + errors
    root = pt.linalg.cholesky(cov * pt.outer(seen, seen) + pt.diag(added))
    rows = pt.concatenate([(seen * (pt.switch(gap, 0.0, y) - mean))[None], deviations])
    whitened = pt.linalg.solve_triangular(root, rows.T, lower=True, check_finite=False)
    log_det = 2.0 * pt.log(pt.diagonal(root)).sum()
    value = -0.5 * (seen.sum() * np.log(2 * np.pi) + log_det + (whitened**2).sum())
    return pt.switch(pt.isnan(value), -np.inf, value)
