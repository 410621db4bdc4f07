"""What the sampler needs of a family: priors, and its likelihood as a graph.

Priors are on `coordinates`, which are `theta` unless the family has handier ones.
"""

from abc import ABC, abstractmethod
from typing import Any, Literal, NamedTuple

import numpy as np

from eqmbayes.support.types import Floats


class DefaultPrior(NamedTuple):
    """The prior of each entry of a block. Its bounds are also those of a user's own prior."""

    kind: Literal["uniform", "normal", "exponential", "lognormal"]
    lower: float = -np.inf
    upper: float = np.inf
    location: Any = 0.0
    scale: Any = 1.0


#: For coefficients of standardised regressors, and for the sd of a standardised series.
COEFFICIENT_PRIOR = DefaultPrior("normal", scale=2.5)
SIGMA_PRIOR = DefaultPrior("exponential", lower=0.0)
CORRELATION_PRIOR = DefaultPrior("uniform", -1.0, 1.0)


class PriorView(ABC):
    """The priors, and the coordinates that they are on."""

    @abstractmethod
    def default_prior(self, block: str) -> DefaultPrior: ...

    def coordinates(self, thetas: Floats) -> Floats:
        return thetas

    def thetas(self, coordinates: Floats) -> Floats:
        return coordinates

    def theta_graph(self, coordinates: Any) -> Any:
        return coordinates

    def is_possible(self, theta: Floats) -> bool:
        """Whether `theta` meets the conditions that the bounds of its entries do not express."""
        return True

    def prior_name(self, block: str) -> str:
        return block

    def own_priors(self) -> dict[str, Any]:
        """Priors that are part of the model's description, in the user's units."""
        return {}


class SamplerView(PriorView):
    #: A graph from `eqmbayes.graph` that equals `loglik_graph` for every model of the family, if
    #: there is one. With default priors the sampler then compiles once, and needs no PyMC.
    general_graph: Any = None
    #: The same for `site_graph`.
    general_site_graph: Any = None

    @abstractmethod
    def arrays(self) -> dict[str, Any]:
        """The run-time inputs of the graph."""

    @abstractmethod
    def loglik_graph(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        """The likelihood of the standardised data, from symbolic `arrays`."""

    def site_arrays(self) -> dict[str, Any]:
        """The run-time inputs of `site_graph`, after the readings and their settings."""
        return self.arrays()

    def site_graph(self, coordinates: Any, *inputs: Any) -> Any:
        """The likelihood of readings that need sites: see `graph.sites`."""
        raise NotImplementedError
