"""The one graph of an autoregression's marginal likelihood, for one series or several."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt

from eqmbayes.graph.building import Graph
from eqmbayes.graph.ops import FusedLoglik, variables_like
from eqmbayes.kernels.autoregression.likelihood import ar_loglik


class ARLoglik(FusedLoglik):
    """A banded solve over the gaps. See `autoregression.likelihood.ar_loglik`."""

    kernel = ar_loglik
    gufunc_signature = "(p),(l),(n,d),(r,n),(a,b),(g,h),(w)->(),(p)"
    differentiable = 1


def loglik_graph(theta: Any, *data: Any) -> Any:
    """Lags and data are inputs like any other, so one compiled graph serves every model."""
    return ARLoglik()(theta, *data)[0]


def loglik_and_gradient(arguments: Sequence[Any]) -> Graph:
    inputs = variables_like(arguments)
    value = loglik_graph(*inputs)
    return Graph(inputs, [value, pt.grad(value, inputs[0])])
