"""A general Gaussian model joined to a series."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.bounds import BoundHints
from eqmbayes.families.custom.builder import (
    Built,
    as_tensor,
    built,
    repeated,
    require_covariance,
    require_shape,
)
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.problem import CustomProblem
from eqmbayes.families.custom.regressors import users_blueprint
from eqmbayes.families.interface.conditional import Completion, Sites
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.parts.dense import DenseConditional
from eqmbayes.families.parts.filtered import covariance_root
from eqmbayes.graph.dense import DenseSites, dense_loglik
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

MOST_STEPS = 3000


def _moment_graphs(returned: Any) -> list[Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise InputError("build must return two things: the mean and the covariance.")
    return [as_tensor("mean", returned[0], 1), as_tensor("covariance", returned[1], 2)]


def _shifted(mean: Any, shift: Any) -> Any:
    return mean if shift is None else repeated(mean, shift.shape[0]) + shift


def _require_moments(model: Built, n: int, *inputs: Floats) -> None:
    mean, cov, *_ = model.arrays(*inputs)
    reason = f"{n} steps (a Gaussian model cannot be extended, to forecast or append)"
    require_shape("covariance", cov, (n, n), reason)
    require_shape("mean", mean, (n if len(mean) > 1 else 1,), reason)
    require_covariance("The covariance", cov)


class GaussianProblem(CustomProblem):
    def __init__(self, model: CustomModel, data: Observations) -> None:
        self.length = len(data.values)
        if self.length > MOST_STEPS:
            raise InputError(
                f"A Gaussian model takes at most {MOST_STEPS:,} steps, not {self.length:,}, "
                "as its cost grows with their cube. Use ARMA or StateSpace."
            )
        blueprint = users_blueprint(model, data)
        moments = built(blueprint.builder, _moment_graphs)
        check = functools.partial(_require_moments, moments, self.length)
        parameters = BuiltParameters(blueprint, moments, check)
        super().__init__(model, Standardised.unchanged(data), parameters)

    @functools.cached_property
    def hints(self) -> BoundHints:
        return BoundHints(self.series, self.parameters, self.loglik, cost=self.length**3 / 1000)

    def loglik_graph(self, arrays: Sequence[Any], shift: Any, *inputs: Any) -> Any:
        return dense_loglik(_shifted(arrays[0], shift), arrays[1], *inputs)

    def site_graph(self, arrays: Sequence[Any], shift: Any, *inputs: Any) -> tuple[Any, Any]:
        mean, cov = _shifted(arrays[0], shift), arrays[1]
        found = DenseSites().settled(inputs[0], mean, cov, *inputs[1:])
        value = dense_loglik(mean, cov, found.y, found.y[None][:0], found.noise)
        return value + found.correction, found.sites

    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        values, deviations, *_ = completion or Completion(self.series.values)
        return values, self.series.over_all_time(deviations)

    def _moments(self, theta: Floats) -> tuple[Floats, Floats]:
        mean, cov, *terms = self.built.arrays(theta, *self.given)
        return np.zeros(self.length) + mean + sum(terms), cov

    def conditional(self, theta: Floats, sites: Sites | None = None) -> DenseConditional:
        return DenseConditional(self.series, *self._moments(theta), sites)

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        mean, cov = self._moments(theta)
        return mean + covariance_root(cov) @ rng.standard_normal(len(mean))
