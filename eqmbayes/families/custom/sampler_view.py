"""A model written in PyTensor, for the sampler."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pytensor.graph import graph_replace

from eqmbayes.errors import InputError
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.interface.sampler_view import DefaultPrior, SamplerView
from eqmbayes.support.types import Floats


class CustomSamplerView(SamplerView):
    def __init__(
        self,
        parameters: BuiltParameters,
        loglik: Callable[[Sequence[Any], Sequence[Any]], Any],
        inputs: tuple[Floats, ...],
    ) -> None:
        self.parameters = parameters
        self.loglik = loglik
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
        return {"series": self.inputs[0]}

    def loglik_graph(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        (theta,), outputs = self.parameters.built.graph
        built = graph_replace(list(outputs), {theta: coordinates}, strict=False)
        return self.loglik(built, [arrays["series"], *self.inputs[1:]])
