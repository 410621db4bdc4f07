"""A model written in PyTensor, for the sampler."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.interface.sampler_view import DefaultPrior, SamplerView
from eqmbayes.support.types import Floats


class CustomSamplerView(SamplerView):
    def __init__(
        self,
        parameters: BuiltParameters,
        loglik: Callable[..., tuple[Any, ...]],
        site_loglik: Callable[..., tuple[Any, Any]],
        inputs: tuple[Floats, ...],
    ) -> None:
        """The graphs take the coordinates, and then the builder's inputs and `inputs`."""
        self.parameters = parameters
        self.loglik = loglik
        self.site_loglik = site_loglik
        self.inputs = inputs

    def default_prior(self, block: str) -> DefaultPrior:
        param = self.parameters.params[block]
        if np.isfinite(param._range).all():
            return DefaultPrior("uniform", *param._range)
        return DefaultPrior("normal", *param._range, param.start, 2.5 * param._scale)

    def own_priors(self) -> dict[str, Any]:
        params = self.parameters.params
        return {name: param.prior for name, param in params.items() if param.prior is not None}

    def is_possible(self, theta: Floats) -> bool:
        try:
            self.parameters.require_valid(theta)
        except (InputError, np.linalg.LinAlgError):
            return False
        return True

    def arrays(self) -> dict[str, Any]:
        given = {f"given_{i}": x for i, x in enumerate(self.parameters.builder.inputs)}
        return given | {"series": self.inputs[0]}

    def loglik_graph(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        return self.loglik(coordinates, *arrays.values(), *self.inputs[1:])[0]

    def site_graph(self, coordinates: Any, *inputs: Any) -> Any:
        return self.site_loglik(coordinates, *inputs)[0]

    def thetas(self, coordinates: Floats) -> Floats:
        return self.parameters.canonical(coordinates)

    def theta_graph(self, coordinates: Any) -> Any:
        return self.parameters.canonical(coordinates)
