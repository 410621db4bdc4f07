"""A state space model joined to its series."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.bounds import BoundHints
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.problem import CustomProblem
from eqmbayes.families.custom.regressors import users_blueprint
from eqmbayes.families.interface.base import Model, States
from eqmbayes.families.interface.conditional import Completion, Sites
from eqmbayes.families.interface.marginals import Normals
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.parts.bounded import starting_values
from eqmbayes.families.parts.filtered import FilteredConditional, completion_inputs, simulated
from eqmbayes.families.state_space.limits import require_room
from eqmbayes.families.state_space.system import built_system, require_system, system_graph
from eqmbayes.graph.building import Graph
from eqmbayes.graph.state_space import StateSpaceLoglik, site_loglik
from eqmbayes.kernels.state_space.algebra import System
from eqmbayes.kernels.state_space.likelihood import NO_SLOTS
from eqmbayes.series.observations import Observations
from eqmbayes.support.second_core import compiling_ahead
from eqmbayes.support.types import Floats


class Shown(NamedTuple):
    """The states that the user sees: ``centres + moves @ theta + weights @ state``."""

    names: tuple[Any, ...]
    weights: Floats
    centres: Floats | float = 0.0
    moves: Floats | None = None


class StateSpaceProblem(CustomProblem):
    """Unless each series `has_own_noises`, `obs_cov` may have entries off its diagonal."""

    def __init__(
        self,
        model: Model,
        series: Standardised,
        parameters: BuiltParameters,
        shown: Shown,
        lag_terms: int = 0,
        has_own_noises: bool = True,
    ) -> None:
        self.width = shown.weights.shape[1] + (0 if has_own_noises else series.width)
        require_room(len(series.table), self.width, series.width)
        super().__init__(model, series, parameters, lag_terms)
        self.shown, self.has_own_noises = shown, has_own_noises
        self.states = States("states", shown.names, self._states)

    @functools.cached_property
    def hints(self) -> BoundHints:
        cost = len(self.series.table) * (self.width + self.series.width) * (self.width + 2) ** 2
        patterns = max(8, self.shown.weights.shape[1])
        return BoundHints(self.series, self.parameters, self.loglik, cost=cost, patterns=patterns)

    def require_estimable(self) -> None:
        with compiling_ahead("state_space"):  # this is a fit's first call of the likelihood
            super().require_estimable()

    def loglik_graph(self, arrays: Sequence[Any], shift: Any, *inputs: Any) -> Any:
        return StateSpaceLoglik()(*system_graph(arrays, shift, self.has_own_noises), *inputs)[0]

    def site_graph(self, arrays: Sequence[Any], shift: Any, *inputs: Any) -> tuple[Any, Any]:
        own, readings, settings, y = inputs
        system = system_graph(arrays, shift, self.has_own_noises)
        return site_loglik(system, own, readings, settings, y, NO_SLOTS)

    def graph_inputs(self, completion: Completion | None) -> tuple[Any, ...]:
        values = self.series.values if completion is None else completion.values
        return values, NO_SLOTS, *completion_inputs(self.series, completion)

    def _system_graph(self) -> Graph:
        inputs = self.built.graph.inputs
        arrays, shift = self._arrays(inputs[0], inputs[1:], None)
        return Graph(inputs, system_graph(arrays, shift, self.has_own_noises))

    def system(self, theta: Floats) -> System:
        function = self.built.function(("system", self.series.width), self._system_graph)
        return System(*(np.array(x, dtype=float, order="C") for x in function(theta, *self.given)))

    def conditional(self, theta: Floats, sites: Sites | None = None) -> FilteredConditional:
        return FilteredConditional(self.series, self.system(theta), sites)

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        return simulated(self.system(theta), NO_SLOTS, len(self.series.table), rng)

    def _states(self, theta: Floats, gaps: FilteredConditional) -> Normals:
        _, weights, centres, moves = self.shown
        found = gaps.combinations(np.pad(weights, ((0, 0), (0, self.width - weights.shape[1]))))
        centres = centres + (0.0 if moves is None else moves @ theta[: moves.shape[1]])
        return Normals((found.mean.reshape(-1, len(weights)) + centres).ravel(), found.sd)


def series_count(model: CustomModel, data: Observations) -> int:
    builder = users_blueprint(model, data).builder
    built = built_system(builder, len(data.names))
    return built.arrays(starting_values(builder.params), *builder.inputs)[1].shape[1]


def own_problem(model: CustomModel, data: Observations, names: Any) -> StateSpaceProblem:
    series, blueprint = Standardised.unchanged(data), users_blueprint(model, data)
    system = built_system(blueprint.builder, series.width)
    check = functools.partial(require_system, system, len(series.table), series.width)
    parameters = BuiltParameters(blueprint, system, check)
    count = system.arrays(parameters.start, *blueprint.builder.inputs)[0].shape[1]
    if names is not None and len(names) != count:
        raise InputError(f"states has {len(names)} names, but the transition has {count} states.")
    shown = Shown(names or tuple(range(count)), np.eye(count))
    return StateSpaceProblem(model, series, parameters, shown, has_own_noises=series.width == 1)
