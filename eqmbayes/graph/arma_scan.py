"""The ARMA likelihood in plain PyTensor: the definition that the fused Op must equal."""

from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from eqmbayes.graph.arma import as_lags, as_series, starts_at_zero


def marginal_loglik_scan(
    y: Any, ar: Any, ma: Any, sigma: Any, mu: Any = 0.0, *, init: str = "stationary"
) -> Any:
    """`marginal_loglik` as a `scan`: slow, but with derivatives of any order, on any back end.

    It does not check that `ar` is stationary or `sigma` positive.

    Parameters
    ----------
    y, ar, ma, sigma, mu, init
        As in `marginal_loglik`.
    """
    y, ar, ma = as_series(y), as_lags(ar), as_lags(ma)
    r = pt.maximum(ar.size, ma.size + 1)
    transition = pt.eye(r, k=1)[: ar.size, 0].set(ar)
    loading = pt.concatenate([[1.0], ma, pt.zeros(r - ma.size - 1)])
    noise = sigma**2 * pt.outer(loading, loading)
    start = noise
    if not starts_at_zero(init):
        start = pt.linalg.solve_discrete_lyapunov(transition, noise, method="direct")

    def step(x: Any, seen: Any, mean: Any, cov: Any, transition: Any, noise: Any) -> Any:
        error, variance = x - mean[0], cov[0, 0]
        gain = seen * cov[:, 0] / variance
        mean, cov = mean + gain * error, cov - pt.outer(gain, cov[:, 0])
        term = -0.5 * seen * (pt.log(2 * np.pi * variance) + error**2 / variance)
        return transition @ mean, transition @ cov @ transition.T + noise, term

    gap = pt.isnan(y)
    *_, terms = pytensor.scan(
        step,
        sequences=[pt.switch(gap, 0.0, y) - mu, 1.0 - gap],
        outputs_info=[pt.zeros(r), start, None],
        non_sequences=[transition, noise],
        return_updates=False,
    )
    return terms.sum()
