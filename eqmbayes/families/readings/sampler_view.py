"""A family under a response, for the sampler."""

from typing import Any

import numpy as np

from eqmbayes.families.interface.sampler_view import DefaultPrior, SamplerView
from eqmbayes.families.readings.parameters import JoinedParameters
from eqmbayes.support.types import Floats, Ints


class ReadingsSamplerView(SamplerView):
    def __init__(
        self, inner: SamplerView, parameters: JoinedParameters, readings: Floats, settings: Ints
    ) -> None:
        self.inner, self.parameters = inner, parameters
        self.readings, self.settings = readings, settings
        self.general_graph = inner.general_site_graph

    def default_prior(self, block: str) -> DefaultPrior:
        own = self.parameters.own
        return own.prior if own and block == own.name else self.inner.default_prior(block)

    def arrays(self) -> dict[str, Any]:
        return {"readings": self.readings, "settings": self.settings, **self.inner.site_arrays()}

    def loglik_graph(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        return self.inner.site_graph(coordinates, *arrays.values())

    def coordinates(self, thetas: Floats) -> Floats:
        inner, own = self.parameters.apart(thetas)
        return np.hstack([self.inner.coordinates(inner), own])

    def thetas(self, coordinates: Floats) -> Floats:
        inner, own = self.parameters.apart(coordinates)
        return np.hstack([self.inner.thetas(inner), own])

    def theta_graph(self, coordinates: Any) -> Any:
        import pytensor.tensor as pt

        split = self.parameters.split
        return pt.concatenate([self.inner.theta_graph(coordinates[:split]), coordinates[split:]])

    def is_possible(self, theta: Floats) -> bool:
        return self.inner.is_possible(self.parameters.apart(theta)[0])

    def prior_name(self, block: str) -> str:
        return self.inner.prior_name(block)

    def own_priors(self) -> dict[str, Any]:
        return self.inner.own_priors()
