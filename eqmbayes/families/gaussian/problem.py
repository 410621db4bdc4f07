"""A general Gaussian model joined to a series."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.bounds import BoundHints
from eqmbayes.families.custom.builder import (
    Builder,
    Built,
    as_tensor,
    built,
    covariance_root,
    require_covariance,
    require_shape,
)
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.problem import CustomProblem
from eqmbayes.families.interface.base import Model
from eqmbayes.families.interface.conditional import Completion, Sites
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.parts.dense import DenseConditional
from eqmbayes.graph.dense import DenseSites, dense_loglik
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

MOST_STEPS = 3000


def _moment_graphs(returned: Any) -> list[Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise InputError("build must return two things: the mean and the covariance.")
    return [as_tensor("mean", returned[0], 1), as_tensor("covariance", returned[1], 2)]


def _moments(model: Built, n: int, theta: Floats) -> tuple[Floats, Floats]:
    mean, cov = model.arrays(theta)
    return np.repeat(mean, n) if len(mean) == 1 else mean, cov


def _require_moments(model: Built, n: int, theta: Floats) -> None:
    mean, cov = _moments(model, n, theta)
    reason = f"{n} steps (a Gaussian model cannot be extended, to forecast or append)"
    require_shape("covariance", cov, (n, n), reason)
    require_shape("mean", mean, (n,), reason)
    require_covariance("The covariance", cov)


class GaussianProblem(CustomProblem):
    def __init__(self, model: Model, data: Observations, builder: Builder) -> None:
        self.length = len(data.values)
        if self.length > MOST_STEPS:
            raise InputError(
                f"A Gaussian model takes at most {MOST_STEPS:,} steps, not {self.length:,}, "
                "as its cost grows with their cube. Use ARMA or StateSpace."
            )
        moments = built(builder, _moment_graphs)
        check = functools.partial(_require_moments, moments, self.length)
        parameters = BuiltParameters(builder.params, moments, check)
        super().__init__(model, Standardised.unchanged(data), parameters)

    @functools.cached_property
    def hints(self) -> BoundHints:
        return BoundHints(self.series, self.parameters, self.loglik, cost=self.length**3 / 1000)

    def loglik_graph(self, arrays: Sequence[Any], inputs: Sequence[Any]) -> Any:
        return dense_loglik(*arrays, *inputs)

    def site_graph(self, arrays: Sequence[Any], own: Any, *inputs: Any) -> tuple[Any, Any]:
        mean, cov = arrays
        found = DenseSites().settled(own, mean, cov, *inputs)
        value = dense_loglik(mean, cov, found.y, found.y[None][:0], found.noise)
        return value + found.correction, found.sites

    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        values, deviations, *_ = completion or Completion(self.series.values)
        return values, self.series.over_all_time(deviations)

    def conditional(self, theta: Floats, sites: Sites | None = None) -> DenseConditional:
        return DenseConditional(self.series, *_moments(self.built, self.length, theta), sites)

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        mean, cov = _moments(self.built, self.length, theta)
        return mean + covariance_root(cov) @ rng.standard_normal(len(mean))
