"""The one graph of an autoregression's marginal likelihood, for one series or several."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt

from eqmbayes.graph.building import Graph
from eqmbayes.graph.ops import FusedLoglik, variables_like
from eqmbayes.graph.sites import Propagate, own_apart
from eqmbayes.kernels.autoregression.likelihood import ar_loglik
from eqmbayes.kernels.autoregression.sites import ar_sites


class ARLoglik(FusedLoglik):
    """A banded solve over the gaps. See `autoregression.likelihood.ar_loglik`."""

    kernel = ar_loglik
    gufunc_signature = "(p),(l),(n,d),(r,n),(a,b),(g,h),(w),(e)->(),(p)"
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
