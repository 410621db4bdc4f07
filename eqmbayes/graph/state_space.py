"""The one graph of a state space model's marginal likelihood.

`system` is the arrays of `kernels.state_space.algebra.System`.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

from eqmbayes.graph.building import Graph, building, python_function
from eqmbayes.graph.ops import FusedLoglik, variables_like
from eqmbayes.graph.sites import Propagate
from eqmbayes.kernels.state_space.likelihood import NO_SLOTS, PLAIN, state_space_loglik
from eqmbayes.kernels.state_space.sites import state_space_sites

_SYSTEM = "(A,m,m),(Z,d,m),(Q,m,m),(h,d),(m),(m,m),(L,l)"


class StateSpaceLoglik(FusedLoglik):
    """The Kalman filter and its reverse pass. See `state_space.likelihood.state_space_loglik`."""

    kernel = state_space_loglik
    gufunc_signature = f"{_SYSTEM},(n),(s),(c,t),(u,v,w),(x),(y,z,z),(e)->(),{_SYSTEM}"
    differentiable = 7


class StateSpaceSites(Propagate):
    kernel = state_space_sites
    gufunc_signature = f"(o),{_SYSTEM},(i,j),(k),(n),(s)->(),(o),(r,n)"


def site_loglik(
    system: Sequence[Any], own: Any, readings: Any, settings: Any, y: Any, slots: Any
) -> tuple[Any, Any]:
    """See `graph.sites`."""
    found = StateSpaceSites().settled(own, *system, readings, settings, y, slots)
    value = StateSpaceLoglik()(*system, found.y, slots, *PLAIN[:-1], found.noise)[0]
    return value + found.correction, found.sites


@functools.cache
def loglik_of_matrices() -> Callable[..., Any]:
    """From a system and y, the likelihood and its derivatives for the system."""
    with building():
        inputs = variables_like(state_space_loglik.arguments[:8])
        return python_function(Graph(inputs, StateSpaceLoglik()(*inputs, NO_SLOTS, *PLAIN)))
