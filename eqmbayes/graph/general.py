"""The graphs that are compiled once for a whole family."""

from typing import TYPE_CHECKING

from eqmbayes.graph.machine_code import GeneralGraph
from eqmbayes.kernels import polynomials, priors
from eqmbayes.kernels.arma.likelihood import arma_loglik
from eqmbayes.kernels.autoregression.likelihood import ar_loglik
from eqmbayes.kernels.compiling.kernel import CUBE, INTS, MATRIX, VECTOR

if TYPE_CHECKING:
    from eqmbayes.graph.building import Graph

_PRIOR_KERNELS = (priors.constrain, priors.add_prior, priors.from_frame, priors.gradient_in_frame)
# The sampler's point, its frame and the table of priors.
_PRIOR_ARGUMENTS = (VECTOR, MATRIX, MATRIX)
_ARMA_KERNELS = (arma_loglik, polynomials.expand, polynomials.expand_pullback)
_SPLIT_KERNELS = (polynomials.split_coordinates, polynomials.split_coordinates_pullback)
_ARMA_DATA = (VECTOR, MATRIX, CUBE, VECTOR, INTS)
_AR_DATA = (INTS, MATRIX, MATRIX, MATRIX, MATRIX, INTS)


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
