"""A state space model joined to its series."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.bounds import BoundHints
from eqmbayes.families.custom.builder import Builder, covariance_root
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.problem import CustomProblem
from eqmbayes.families.interface.base import Model
from eqmbayes.families.interface.conditional import Completion, Sites
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.state_space.conditional import StateSpaceConditional
from eqmbayes.families.state_space.system import built_system, require_system, system_at
from eqmbayes.graph.state_space import PLAIN, StateSpaceLoglik, StateSpaceSites
from eqmbayes.kernels.state_space import smoother
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

#: The most steps times (states + series)². A gradient keeps 8 bytes for each, and EM's 24.
MOST_CELLS = 300_000_000


class StateSpaceProblem(CustomProblem):
    def __init__(
        self, model: Model, series: Standardised, parameters: BuiltParameters, lag_terms: int = 0
    ) -> None:
        super().__init__(model, series, parameters, lag_terms)
        transition, *_, obs_mean = system_at(self.built, parameters.start)
        self.states = len(transition)
        self.has_one_mean = len(obs_mean) == 1
        steps, width = len(series.table), self.states + series.width
        if steps * width**2 > MOST_CELLS:
            raise InputError(
                f"{steps:,} steps times the square of {width} states and series is over "
                f"the limit of {MOST_CELLS:,}. Use a smaller state or a shorter series."
            )

    @functools.cached_property
    def hints(self) -> BoundHints:
        cost = len(self.series.table) * (self.states + self.series.width) ** 3
        patterns = max(8, self.states)
        return BoundHints(self.series, self.parameters, self.loglik, cost=cost, patterns=patterns)

    def loglik_graph(self, arrays: Sequence[Any], inputs: Sequence[Any]) -> Any:
        *matrices, obs_mean = arrays
        level = obs_mean[0] if self.has_one_mean else obs_mean
        y = (inputs[0].reshape((-1, self.series.width)) - level).ravel()
        return StateSpaceLoglik()(*matrices, y, *inputs[1:])[0]

    def site_graph(self, arrays: Sequence[Any], own: Any, *inputs: Any) -> tuple[Any, Any]:
        found = StateSpaceSites().settled(own, *arrays, *inputs)
        value = self.loglik_graph(arrays, [found.y, *PLAIN[:-1], found.noise])
        return value + found.correction, found.sites

    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        values, deviations, covariance, _ = completion or Completion(self.series.values)
        return values, self.series.over_all_time(deviations), *(covariance or PLAIN[1:3]), PLAIN[3]

    def conditional(self, theta: Floats, sites: Sites | None = None) -> StateSpaceConditional:
        system = system_at(self.built, theta)
        return StateSpaceConditional(self.series, system, sites or Sites.none(self.series))

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        A, Z, Q, R, a, P, obs_mean = system_at(self.built, theta)
        noise = rng.standard_normal((len(self.series.table), len(A) + len(Z)))
        shocks = noise[:, : len(A)] @ covariance_root(Q).T
        shocks[0] = a + covariance_root(P) @ noise[0, : len(A)]
        signal = smoother.accumulate(A, shocks) @ Z.T
        return (obs_mean + signal + noise[:, len(A) :] @ covariance_root(R).T).ravel()


def own_problem(model: Model, data: Observations, builder: Builder) -> StateSpaceProblem:
    """A user's model works in the user's units."""
    series, system = Standardised.unchanged(data), built_system(builder)
    check = functools.partial(require_system, system, series.width)
    return StateSpaceProblem(model, series, BuiltParameters(builder.params, system, check))
