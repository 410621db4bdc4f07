"""An autoregression joined to its series."""

import functools
from typing import Any

import numpy as np

from eqmbayes.families.autoregression.checks import (
    ARChecks,
    require_distinct,
    require_enough_of_each,
)
from eqmbayes.families.autoregression.conditional import ARConditional
from eqmbayes.families.autoregression.hints import ARHints
from eqmbayes.families.autoregression.least_squares import LeastSquaresStep
from eqmbayes.families.autoregression.parameters import ARParameters
from eqmbayes.families.autoregression.sampler_view import ARSamplerView
from eqmbayes.families.autoregression.series import ARInputs, ARSeries
from eqmbayes.families.interface.base import Model, Problem, ResponseInputs
from eqmbayes.families.interface.conditional import Completion, Sites, predictions_of_exact
from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.interface.marginals import Normals
from eqmbayes.families.interface.objective import NOTHING, Evaluation, Objective
from eqmbayes.families.mean.terms import require_independent
from eqmbayes.families.parts.multivariate import require_overlap
from eqmbayes.graph.general import AR_LOGLIK, AR_SITES
from eqmbayes.kernels.autoregression.filter import colour
from eqmbayes.kernels.autoregression.left_out import left_out_at_draws
from eqmbayes.support.types import Floats, Ints


class ARProblem(Problem):
    """With a `penalty`, every objective is less ``½ Σ penalty · theta²``."""

    parameters: ARParameters
    has_left_out_kernel = True

    def __init__(self, model: Model, arrays: ARSeries, penalty: Floats | None = None) -> None:
        super().__init__(model, arrays.series, ARParameters(arrays, model._several_series))
        self.arrays = arrays
        self.penalty = penalty

    @functools.cached_property
    def hints(self) -> ARHints:
        return ARHints(self.parameters, self.loglik)

    @functools.cached_property
    def checks(self) -> ARChecks:
        return ARChecks(self.parameters)

    @functools.cached_property
    def sampler_view(self) -> ARSamplerView:
        return ARSamplerView(self.arrays)

    def require_estimable(self) -> None:
        arrays = self.arrays
        if arrays.width > 1:
            self.series.require_variation()
            require_enough_of_each(arrays)
            require_distinct(arrays)
            require_overlap(self.series, len(arrays.lags))
        super().require_estimable()
        if (names := Layout(arrays.mean_blocks).labels()) not in ([], ["mu"]):
            for column, gap in zip(self.series.table.T, self.series.data.gap.T, strict=True):
                require_independent(arrays.regressors, column, names, ~gap)
        arrays.graph_inputs(None)  # refuses a band that is over the limit

    def _on_graph(self, theta: Floats, inputs: ARInputs) -> tuple[float, Floats]:
        value, gradient = AR_LOGLIK.function(theta, *inputs)
        if self.penalty is None:
            return float(value), gradient
        pull = self.penalty * theta
        return float(value - 0.5 * pull @ theta), gradient - pull

    def evaluate(self, theta: Floats, completion: Completion | None) -> tuple[float, Floats]:
        return self._on_graph(theta, self.arrays.graph_inputs(completion))

    def loglik(self, theta: Floats) -> float:
        inputs = self.arrays.graph_inputs(None, gradient=False)
        return self._on_graph(theta, inputs)[0] + self.series.log_jacobian

    def objective(self, completion: Completion | None = None, *, whole: bool = False) -> Objective:
        parameters, inputs = self.parameters, self.arrays.graph_inputs(completion)

        def at_point(point: Floats) -> Evaluation:
            value, gradient = self._on_graph(parameters.natural(point), inputs)
            if not np.isfinite(value):
                return -np.inf, gradient, NOTHING
            return value, parameters.free_gradient(point, gradient), NOTHING

        def least_squares(point: Floats) -> LeastSquaresStep:
            complete = inputs
            if completion is None and len(self.series.missing):
                expected = self.conditional(parameters.natural(point)).expectation()
                complete = self.arrays.graph_inputs(expected)
            return LeastSquaresStep(parameters, complete, point, self.penalty)

        return Objective(at_point, parameters.layout.size, least_squares)

    def settle(self, theta: Floats, readings: Floats, settings: Ints) -> tuple[Any, Floats, Floats]:
        return AR_SITES.function(theta, readings, settings, *self.arrays.graph_inputs(None))

    def graph_at(self, theta: Any, shift: Any, response: ResponseInputs | None = None) -> Any:
        from eqmbayes.graph.autoregression import shifted_loglik, shifted_site_loglik

        inputs = self.arrays.graph_inputs(None)
        if response is None:
            return (shifted_loglik(theta, shift.reshape(inputs.y.shape), *inputs),)
        return shifted_site_loglik(theta, shift, *response, *inputs)

    def conditional(self, theta: Floats, sites: Sites | None = None) -> ARConditional:
        return ARConditional(self.arrays, theta, sites or Sites.none(self.series))

    def left_out(self, thetas: Floats) -> Normals:
        arrays = self.arrays
        rows = self.series.table, arrays.regressors, arrays.gaps_on_both_sides
        found = left_out_at_draws(
            np.ascontiguousarray(thetas), arrays.lags, arrays.zero_start, *rows
        )
        return predictions_of_exact(self.series, *found)

    def naive_fill(self) -> Floats:
        return np.where(self.series.data.gap, self.arrays.naive_levels, self.series.table).ravel()

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal(len(self.series.values))
        return self.arrays.mean(theta).ravel() + colour(self.arrays.precision(theta), noise)
