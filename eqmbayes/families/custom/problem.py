"""What the problems of all models written in PyTensor share."""

import functools
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.custom.bounds import BoundChecks
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.sampler_view import CustomSamplerView
from eqmbayes.families.interface.base import Model, Problem, ResponseInputs
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.graph.ops import with_gradient
from eqmbayes.graph.sites import own_apart
from eqmbayes.support.types import Floats, Ints


class CustomProblem(Problem):
    parameters: BuiltParameters

    def __init__(
        self, model: Model, series: Standardised, parameters: BuiltParameters, lag_terms: int = 0
    ) -> None:
        parameters.require_valid(parameters.start)
        super().__init__(model, series, parameters)
        self.built, self.given = parameters.built, parameters.builder.inputs
        self.lag_terms = lag_terms

    @abstractmethod
    def loglik_graph(self, arrays: Sequence[Any], shift: Any, *inputs: Any) -> Any:
        """The log-likelihood, from the builder's arrays, a flat `shift` of the mean or None, and
        symbolic `graph_inputs`."""

    @abstractmethod
    def site_graph(self, arrays: Sequence[Any], shift: Any, *inputs: Any) -> tuple[Any, Any]:
        """The log-likelihood and the sites. `inputs` are the response's own parameters, the
        readings, their settings and y."""

    @abstractmethod
    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        """The series first, and then whatever else describes a completion."""

    @functools.cached_property
    def checks(self) -> BoundChecks:
        return BoundChecks(self.parameters, self.loglik, self.lag_terms)

    @functools.cached_property
    def sampler_view(self) -> CustomSamplerView:
        inputs = self.graph_inputs(None)
        return CustomSamplerView(self.parameters, self._loglik, self._site_loglik, inputs)

    def _arrays(self, theta: Any, inputs: Sequence[Any], shift: Any) -> tuple[Any, ...]:
        """The builder's arrays, the whole shift of the mean, and the inputs that are left."""
        given, rest = inputs[: len(self.given)], inputs[len(self.given) :]
        arrays = self.built.graph_at(theta, *map(pt.as_tensor, given))
        if self.parameters.builder.regressors is not None:
            shift = arrays.pop() + (0.0 if shift is None else shift)
        return arrays, shift, *rest

    def _loglik(self, theta: Any, *inputs: Any, shift: Any = None) -> tuple[Any]:
        return (self.loglik_graph(*self._arrays(theta, inputs, shift)),)

    def _site_loglik(
        self, coordinates: Any, readings: Any, settings: Any, *inputs: Any, shift: Any = None
    ) -> tuple[Any, Any]:
        theta, own = own_apart(coordinates, settings)
        arrays, shift, y = self._arrays(theta, inputs, shift)
        return self.site_graph(arrays, shift, own, readings, settings, y)

    def _run(self, loglik: Any, *arguments: Any) -> Any:
        """`loglik` with its gradient; None if a solver in the user's build fails."""
        key = loglik.__name__, self.series.width
        function = self.built.function(key, lambda: with_gradient(loglik, arguments))
        try:
            with np.errstate(all="ignore"):
                return function(*arguments)
        except ValueError:  # a LinAlgError, or the misshapen NaN of PyTensor's singular `solve`
            return None

    def evaluate(self, theta: Floats, completion: Completion | None) -> tuple[float, Floats]:
        found = self._run(self._loglik, theta, *self.given, *self.graph_inputs(completion))
        return (-np.inf, np.zeros(len(theta))) if found is None else (float(found[0]), found[1])

    def settle(self, theta: Floats, readings: Floats, settings: Ints) -> tuple[Any, Floats, Floats]:
        inputs = readings, settings, *self.given, self.series.values
        failed = -np.inf, np.zeros(len(theta)), np.empty((0, 0))
        return self._run(self._site_loglik, theta, *inputs) or failed

    def graph_at(self, theta: Any, shift: Any, response: ResponseInputs | None = None) -> Any:
        if response is None:
            return self._loglik(theta, *self.given, *self.graph_inputs(None), shift=shift)
        joined, inputs = pt.concatenate([theta, response.own]), (*self.given, self.series.values)
        return self._site_loglik(joined, *response[1:], *inputs, shift=shift)

    def require_estimable(self) -> None:
        super().require_estimable()
        if not np.isfinite(self.loglik(self.parameters.start)):
            raise InputError(
                "The covariance of the observed values is singular at the start: the model makes "
                "one of them an exact function of others. Give it some noise."
            )
