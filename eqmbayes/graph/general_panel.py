"""The graphs of `panel.py`, each compiled once for every model that it serves."""

from typing import NamedTuple

from eqmbayes.graph.general import READINGS, GraphPair, graph_pair
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.arma.batch import batch_loglik
from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, Kernel
from eqmbayes.kernels.dynamics import arma, carma, units
from eqmbayes.kernels.state_space.likelihood import state_space_loglik
from eqmbayes.kernels.state_space.sites import state_space_sites

_PANEL = (INTS, INTS, MATRIX, MATRIX, INTS, VECTOR, INTS)
_FILTERED = (*_PANEL, VECTOR, *state_space_loglik.arguments[7:])
_PARTS = (units.parts, units.parts_pullback)
_LAGS = (polynomials.expand, polynomials.expand_pullback)


class FilterGraphs(NamedTuple):
    exact: GraphPair
    with_sites: GraphPair


def _filter_graphs(name: str, plan: str, dynamics: tuple[Kernel, ...]) -> FilterGraphs:
    kernels = (state_space_loglik, *_PARTS, *dynamics, units.with_effects)
    kernels += (units.with_effects_pullback,)
    with_sites = (state_space_sites, *kernels), (*READINGS, *_FILTERED[:10]), f"{plan}_sites"
    return FilterGraphs(
        graph_pair(f"panel.{name}_loglik", kernels, _FILTERED, plan),
        graph_pair(f"panel.{name}_site_loglik", *with_sites),
    )


BATCH = graph_pair(
    "panel.batch_loglik", (batch_loglik, *_PARTS, *_LAGS), (*_PANEL, VECTOR, INTS, INTS), "batch"
)
ON_GRID = _filter_graphs("arma", "panel", (*_LAGS, arma.arma_dynamics, arma.arma_dynamics_pullback))
CONTINUOUS = _filter_graphs("carma", "carma", (carma.carma_dynamics, carma.carma_dynamics_pullback))
