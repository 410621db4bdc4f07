"""A model joined to the units that share it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, Problem, ResponseInputs, States
from eqmbayes.families.interface.conditional import Completion, Sites
from eqmbayes.families.interface.marginals import Normals
from eqmbayes.families.mean.model import ModelWithMean
from eqmbayes.families.mean.terms import require_independent
from eqmbayes.families.panel.checks import PanelChecks
from eqmbayes.families.panel.graphs import PanelGraphs
from eqmbayes.families.panel.hints import PanelHints
from eqmbayes.families.panel.parameters import PanelParameters
from eqmbayes.families.panel.sampler_view import PanelSamplerView
from eqmbayes.families.panel.series import PanelSeries
from eqmbayes.families.parts.filtered import FilteredConditional, simulated
from eqmbayes.series.differences import interpolated
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints


class PanelProblem(Problem):
    """`model` is the user's, and `family` is that of one unit."""

    parameters: PanelParameters

    def __init__(
        self, model: Model, family: ModelWithMean, varying: Sequence[str], data: Observations
    ) -> None:
        self.arrays = arrays = PanelSeries(family, varying, data)
        super().__init__(model, arrays.series, PanelParameters(arrays))
        self.graphs = PanelGraphs(arrays)
        if arrays.varying:
            self.states = States("effects", tuple(arrays.varying), self._effects)

    @functools.cached_property
    def hints(self) -> PanelHints:
        return PanelHints(self.arrays, self.parameters, self.loglik)

    @functools.cached_property
    def checks(self) -> PanelChecks:
        return PanelChecks(self.arrays, self.parameters, self.loglik)

    @functools.cached_property
    def sampler_view(self) -> PanelSamplerView:
        return PanelSamplerView(self.graphs, self.parameters)

    def require_estimable(self) -> None:
        super().require_estimable()
        arrays, levels = self.arrays, self.arrays.levels
        if not arrays.sd:
            raise InputError("The differenced series is constant. Difference it less.")
        counts = np.bincount(levels.unit, self.series.read)
        if arrays.varying and np.count_nonzero(counts) < 2:
            raise InputError(
                "One unit cannot show how units differ. Fit the inner model, or use varying=[]."
            )
        if counts.max() < 2 and self.parameters.layout.size > len(arrays.regressors) + 1:
            raise InputError("No unit has two values, so nothing shows how a unit moves in time.")
        if (names := self.parameters.layout.labels()[self.parameters.mean]) not in ([], ["mu"]):
            require_independent(arrays.regressors, self.series.values, names, levels.is_counted)

    def evaluate(self, theta: Floats, completion: Completion | None) -> tuple[float, Floats]:
        graph, inputs = self.graphs.chosen(completion)
        value, gradient = graph.loglik.function(theta, *inputs)
        return (float(value), gradient) if np.isfinite(value) else (-np.inf, np.zeros(len(theta)))

    def settle(self, theta: Floats, readings: Floats, settings: Ints) -> tuple[Any, Floats, Floats]:
        function = self.graphs.filtered.with_sites.loglik.function
        value, gradient, sites = function(theta, readings, settings, *self.graphs.site_inputs)
        return value + self.graphs.level_term, gradient, sites

    def graph_at(self, theta: Any, shift: Any, response: ResponseInputs | None = None) -> Any:
        import pytensor.tensor as pt

        if response is None:
            return (self.graphs.exact_graph(theta, *self.graphs.chosen(None)[1], shift=shift),)
        joined, inputs = pt.concatenate([theta, response.own]), self.graphs.site_inputs
        return self.graphs.site_graph(joined, *response[1:], *inputs, shift=shift)

    def conditional(self, theta: Floats, sites: Sites | None = None) -> FilteredConditional:
        arrays, system = self.arrays, self.graphs.system(theta)
        rows = arrays.slots, arrays.levels.fixing.ravel(), arrays.repeats
        return FilteredConditional(self.series, system, sites, *rows)

    def _effects(self, theta: Floats, gaps: FilteredConditional) -> Normals:
        sizes = self.parameters.units.factor[self.parameters.sds]
        weights = np.eye(self.arrays.states)[-len(sizes) :] * sizes[:, None]
        return gaps.combinations(weights, self.series.data.unit_starts[1:] - 1)

    def naive_fill(self) -> Floats:
        """As for one series, with each unit's own mean if that varies."""
        series, unit = self.series, self.arrays.levels.unit
        if series.level_count:
            units = np.split(series.values, series.data.unit_starts[1:-1])
            return np.concatenate(list(map(interpolated, units)))
        counts = np.maximum(np.bincount(unit, ~series.gap), 1)
        means = np.bincount(unit, np.nan_to_num(series.values)) / counts
        return np.where(series.gap, means[unit] * ("mu" in self.arrays.varying), series.values)

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """A draw that agrees with the readings that fix any levels."""
        drawn = simulated(
            self.graphs.system(theta), self.arrays.slots, len(self.series.values), rng
        )
        return drawn - self.arrays.levels.through(drawn)
