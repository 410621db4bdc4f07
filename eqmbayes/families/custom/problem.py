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
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.graph.building import Graph
from eqmbayes.graph.ops import variables_like
from eqmbayes.graph.sites import loglik_gradient_and_sites, own_apart
from eqmbayes.support.types import Floats, Ints


class CustomProblem(Problem):
    parameters: BuiltParameters

    def __init__(
        self, model: Model, series: Standardised, parameters: BuiltParameters, lag_terms: int = 0
    ) -> None:
        if series.data.exog is not None:
            raise InputError(
                "exog is for ARMA, AR and VAR models. Put regressors in your model's mean instead."
            )
        parameters.require_valid(parameters.start)
        super().__init__(model, series, parameters)
        self.built = parameters.built
        self.lag_terms = lag_terms

    @abstractmethod
    def loglik_graph(self, arrays: Sequence[Any], inputs: Sequence[Any]) -> Any:
        """The log-likelihood, from the builder's arrays and symbolic `graph_inputs`."""

    @abstractmethod
    def site_graph(self, arrays: Sequence[Any], own: Any, *inputs: Any) -> tuple[Any, Any]:
        """The log-likelihood and the sites. `inputs` are the readings, their settings and y."""

    @abstractmethod
    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        """The series first, and then whatever else describes a completion."""

    @functools.cached_property
    def checks(self) -> BoundChecks:
        return BoundChecks(self.parameters, self.loglik, self.lag_terms)

    @functools.cached_property
    def sampler_view(self) -> CustomSamplerView:
        return CustomSamplerView(
            self.parameters, self.loglik_graph, self._site_loglik, self.graph_inputs(None)
        )

    def _value_and_gradient(self) -> Graph:
        (theta,), arrays = self.built.graph
        data = variables_like(self.graph_inputs(None))
        value = self.loglik_graph(arrays, data)
        return Graph([theta, *data], [value, pt.grad(value, theta, disconnected_inputs="ignore")])

    def evaluate(self, theta: Floats, completion: Completion | None) -> tuple[float, Floats]:
        function = self.built.function(self.series.width, self._value_and_gradient)
        try:
            with np.errstate(all="ignore"):
                value, gradient = function(theta, *self.graph_inputs(completion))
        except np.linalg.LinAlgError:  # from a solver in the user's build
            return -np.inf, np.zeros(len(theta))
        return float(value), gradient

    def _site_loglik(
        self, coordinates: Any, readings: Any, settings: Any, y: Any
    ) -> tuple[Any, Any]:
        theta, own = own_apart(coordinates, settings)
        return self.site_graph(self.built.graph_at(theta), own, readings, settings, y)

    def settle(self, theta: Floats, readings: Floats, settings: Ints) -> tuple[Any, Floats, Floats]:
        arguments = (theta, readings, settings, self.series.values)
        function = self.built.function(
            ("sites", self.series.width),
            lambda: loglik_gradient_and_sites(self._site_loglik, arguments),
        )
        try:
            with np.errstate(all="ignore"):
                return function(*arguments)
        except np.linalg.LinAlgError:  # from a solver in the user's build
            return -np.inf, np.zeros(len(theta)), np.empty((0, 0))

    def require_estimable(self) -> None:
        super().require_estimable()
        if not np.isfinite(self.loglik(self.parameters.start)):
            raise InputError(
                "The covariance of the observed values is singular at the start: the model makes "
                "one of them an exact function of others. Give it some noise."
            )
