"""The graphs that are compiled once for a whole family."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from eqmbayes.graph.machine_code import GeneralGraph
from eqmbayes.kernels import polynomials, priors
from eqmbayes.kernels.arma.likelihood import arma_loglik
from eqmbayes.kernels.arma.sites import arma_sites
from eqmbayes.kernels.autoregression.likelihood import ar_loglik
from eqmbayes.kernels.autoregression.sites import ar_sites
from eqmbayes.kernels.compiling.kernel import CUBE, INTS, MATRIX, VECTOR, Kernel

if TYPE_CHECKING:
    from eqmbayes.graph.building import Graph

_PRIOR_KERNELS = (priors.constrain, priors.add_prior, priors.from_frame, priors.gradient_in_frame)
# The sampler's point, its frame and the table of priors.
_PRIOR_ARGUMENTS = (VECTOR, MATRIX, MATRIX)
_ARMA_KERNELS = (arma_loglik, polynomials.expand, polynomials.expand_pullback)
_SPLIT_KERNELS = (polynomials.split_coordinates, polynomials.split_coordinates_pullback)
_ARMA_DATA = (VECTOR, MATRIX, CUBE, VECTOR, INTS)
_AR_DATA = (INTS, MATRIX, MATRIX, MATRIX, MATRIX, INTS, VECTOR)
# The table of readings and its settings.
READINGS = (MATRIX, INTS)
_ARMA_SITE_KERNELS = (arma_sites, *_ARMA_KERNELS[1:], *_SPLIT_KERNELS)
_ARMA_SITE_DATA = (*READINGS, INTS, VECTOR, VECTOR, MATRIX, VECTOR, INTS)


def _arma_loglik() -> "Graph":
    from eqmbayes.graph.arma import loglik_and_gradients

    return loglik_and_gradients(ARMA_LOGLIK.arguments)


def _arma_density() -> "Graph":
    from eqmbayes.graph.arma import sampled_loglik
    from eqmbayes.graph.density import default_density

    return default_density(sampled_loglik, ARMA_DENSITY.arguments)


def _ar_loglik() -> "Graph":
    from eqmbayes.graph.autoregression import loglik_and_gradient

    return loglik_and_gradient(AR_LOGLIK.arguments)


def _ar_density() -> "Graph":
    from eqmbayes.graph.autoregression import loglik_graph
    from eqmbayes.graph.density import default_density

    return default_density(loglik_graph, AR_DENSITY.arguments)


AR_LOGLIK: GeneralGraph = GeneralGraph(_ar_loglik, (ar_loglik,), (VECTOR, *_AR_DATA), "ar")
AR_DENSITY: GeneralGraph = GeneralGraph(
    _ar_density, (ar_loglik, *_PRIOR_KERNELS), (*_PRIOR_ARGUMENTS, *_AR_DATA), "ar"
)
ARMA_LOGLIK: GeneralGraph = GeneralGraph(
    _arma_loglik, _ARMA_KERNELS, (VECTOR, INTS, VECTOR, *_ARMA_DATA), "arma"
)
ARMA_DENSITY: GeneralGraph = GeneralGraph(
    _arma_density,
    _ARMA_KERNELS + _SPLIT_KERNELS + _PRIOR_KERNELS,
    (*_PRIOR_ARGUMENTS, INTS, *_ARMA_DATA),
    "arma",
)


class GraphPair(NamedTuple):
    """The graph for point methods, and the sampler's."""

    loglik: GeneralGraph
    density: GeneralGraph


def graph_pair(
    function: str, kernels: tuple[Kernel, ...], data: tuple[Any, ...], plan: str
) -> GraphPair:
    """From a `function` in `eqmbayes.graph`, as "module.name", of the coordinates and the `data`.

    It returns a tuple that begins with the log-likelihood. Point methods get that, its gradient,
    and the rest.
    """

    def imported() -> Any:
        module, name = function.split(".")
        return getattr(import_module(f"eqmbayes.graph.{module}"), name)

    def loglik() -> "Graph":
        from eqmbayes.graph.ops import with_gradient

        return with_gradient(imported(), (VECTOR, *data))

    def density() -> "Graph":
        from eqmbayes.graph.density import default_density

        return default_density(lambda *x: imported()(*x)[0], (*_PRIOR_ARGUMENTS, *data))

    # The cache knows a graph by this name.
    loglik.__name__, density.__name__ = f"_{plan}_loglik", f"_{plan}_density"
    return GraphPair(
        GeneralGraph(loglik, kernels, (VECTOR, *data), plan),
        GeneralGraph(density, kernels + _PRIOR_KERNELS, (*_PRIOR_ARGUMENTS, *data), plan),
    )


ARMA_SITES, ARMA_SITES_DENSITY = graph_pair(
    "arma.site_loglik", _ARMA_SITE_KERNELS, _ARMA_SITE_DATA, "arma_sites"
)
AR_SITES, AR_SITES_DENSITY = graph_pair(
    "autoregression.site_loglik", (ar_sites, ar_loglik), (*READINGS, *_AR_DATA), "ar_sites"
)
