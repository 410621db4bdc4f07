"""The one graph of an autoregression's marginal likelihood, for one series or several."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from eqmbayes.graph.building import Graph
from eqmbayes.graph.ops import FusedLoglik, variables_like
from eqmbayes.graph.sites import Propagate, own_apart
from eqmbayes.kernels.autoregression.likelihood import ar_loglik
from eqmbayes.kernels.autoregression.sites import ar_sites


class ARLoglik(FusedLoglik):
    """A banded solve over the gaps. See `autoregression.likelihood.ar_loglik`."""

    kernel = ar_loglik
    gufunc_signature = "(p),(l),(n,d),(r,n),(a,b),(g,h),(w),(e)->(),(p),(n,d)"
    differentiable = 1


class ARSites(Propagate):
    kernel = ar_sites
    gufunc_signature = "(o),(p),(i,j),(s),(l),(n,d),(k,n),(w)->(),(o),(r,u)"


def loglik_graph(theta: Any, *data: Any) -> Any:
    """Lags and data are inputs like any other, so one compiled graph serves every model."""
    return ARLoglik()(theta, *data)[0]


def loglik_and_gradient(arguments: Sequence[Any]) -> Graph:
    inputs = variables_like(arguments)
    value = loglik_graph(*inputs)
    return Graph(inputs, [value, pt.grad(value, inputs[0])])


def site_loglik(coordinates: Any, readings: Any, settings: Any, *data: Any) -> tuple[Any, Any]:
    """See `graph.sites`. `data` are those of `loglik_graph`."""
    (theta, own), (lags, y, regressors, pairs, head, switches, _) = (
        own_apart(coordinates, settings),
        data,
    )
    found = ARSites().settled(own, theta, readings, settings, lags, y, regressors, switches)
    table = found.y.reshape(y.shape)
    value = loglik_graph(theta, lags, table, regressors, pairs, head, switches, found.noise)
    return value + found.correction, found.sites


def shifted_loglik(theta: Any, shift: Any, lags: Any, y: Any, *data: Any) -> Any:
    """`loglik_graph` with `shift` added to the mean, and a gradient for that too."""
    value, _, shift_bar = ARLoglik()(theta, lags, disconnected_grad(y - shift), *data)
    return value + ((shift - disconnected_grad(shift)) * disconnected_grad(shift_bar)).sum()


def shifted_site_loglik(
    theta: Any, shift: Any, own: Any, readings: Any, settings: Any, *data: Any
) -> tuple[Any, Any]:
    """`site_loglik` likewise. The sites settle with the shift as one more regressor's term."""
    lags, y, regressors, pairs, head, switches, _ = data
    width = y.shape[1]
    table, split = shift.reshape(y.shape), len(lags) * width**2 + len(regressors) * width
    longer = pt.concatenate([theta[:split], np.eye(width).ravel(), theta[split:]])
    rows = pt.concatenate([regressors, table.T])
    found = ARSites().settled(own, longer, readings, settings, lags, y, rows, switches)
    inputs = lags, found.y.reshape(y.shape), regressors, pairs, head, switches, found.noise
    return shifted_loglik(theta, table, *inputs) + found.correction, found.sites
