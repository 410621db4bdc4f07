"""The one graph of a state space model's marginal likelihood."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.graph.building import Graph, building, python_function
from eqmbayes.graph.ops import FusedLoglik
from eqmbayes.graph.sites import Propagate
from eqmbayes.kernels.state_space.likelihood import state_space_loglik
from eqmbayes.kernels.state_space.sites import state_space_sites

#: The model's matrices in the order of the Op's inputs, with the number of dimensions of each.
MATRICES = {
    "transition": 2,
    "observation": 2,
    "state_cov": 2,
    "obs_cov": 2,
    "init_mean": 1,
    "init_cov": 2,
}
#: The inputs after y for the plain likelihood: no deviations, no trace and no known errors.
PLAIN = (np.empty((0, 0)), np.empty((0, 3, 0)), np.empty((0, 0)), np.empty(0))


class StateSpaceLoglik(FusedLoglik):
    """The Kalman filter and its reverse pass. See `state_space.likelihood.state_space_loglik`."""

    kernel = state_space_loglik
    gufunc_signature = (
        "(m,m),(d,m),(m,m),(d,d),(m),(m,m),(n),(c,t),(s,u,v),(w,x),(e)"
        "->(),(m,m),(d,m),(m,m),(d,d),(m),(m,m),(n)"
    )
    differentiable = 7


class StateSpaceSites(Propagate):
    kernel = state_space_sites
    gufunc_signature = "(o),(m,m),(d,m),(m,m),(d,d),(m),(m,m),(l),(i,j),(s),(n)->(),(o),(r,n)"


@functools.cache
def loglik_of_matrices() -> Callable[..., Any]:
    """From the matrices and y, the likelihood and its derivatives for the matrices."""
    with building():
        inputs = [pt.tensor(dtype="float64", shape=[None] * n) for n in (*MATRICES.values(), 1)]
        return python_function(Graph(inputs, StateSpaceLoglik()(*inputs, *PLAIN)[:-1]))
