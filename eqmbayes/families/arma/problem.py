"""An ARMA model joined to a series."""

import functools
import math
from typing import Any

import numpy as np

from eqmbayes.families.arma.checks import ARMAChecks
from eqmbayes.families.arma.conditional import ARMAConditional
from eqmbayes.families.arma.hints import ARMAHints
from eqmbayes.families.arma.parameters import ARMAParameters
from eqmbayes.families.arma.sampler_view import ARMASamplerView
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.base import Model, Problem, ResponseInputs
from eqmbayes.families.interface.conditional import Completion, Sites, predictions_of_exact
from eqmbayes.families.interface.marginals import Normals
from eqmbayes.families.interface.objective import NOTHING, Evaluation, Objective
from eqmbayes.graph.general import ARMA_LOGLIK, ARMA_SITES
from eqmbayes.kernels.arma.left_out import left_out_at_draws
from eqmbayes.support.types import Floats, Ints


class ARMAProblem(Problem):
    parameters: ARMAParameters
    has_left_out_kernel = True

    def __init__(self, model: Model, arrays: ARMASeries) -> None:
        self.arrays = arrays
        super().__init__(model, arrays.series, ARMAParameters(arrays))

    @functools.cached_property
    def hints(self) -> ARMAHints:
        return ARMAHints(self.arrays, self.parameters, self.loglik)

    @functools.cached_property
    def checks(self) -> ARMAChecks:
        return ARMAChecks(self.arrays, self.parameters)

    @functools.cached_property
    def sampler_view(self) -> ARMASamplerView:
        return ARMASamplerView(self.arrays, self.parameters)

    def require_estimable(self) -> None:
        super().require_estimable()
        mean_labels = self.parameters.layout.labels()[self.parameters.lag_count : -1]
        self.arrays.require_variation(mean_labels)

    def evaluate(self, theta: Floats, completion: Completion | None) -> tuple[float, Floats]:
        count, inputs = self.parameters.lag_count, self.arrays.graph_inputs(completion, False)
        linear = theta[count:].copy()
        linear[-1] = math.log(linear[-1]) if linear[-1] > 0 else -math.inf
        value, lags_bar, linear_bar, _ = ARMA_LOGLIK.function(
            theta[:count], self.arrays.natural_orders, linear, *inputs
        )
        linear_bar[-1] /= theta[-1]
        return float(value), np.concatenate([lags_bar, linear_bar])

    def objective(self, completion: Completion | None = None, *, whole: bool = False) -> Objective:
        graph, orders = ARMA_LOGLIK.function, self.parameters.free_orders
        count, size = self.parameters.lag_count, self.parameters.layout.size
        inputs, unused = self.arrays.graph_inputs(completion, not whole), np.zeros(size - count)

        def profiled(point: Floats) -> Evaluation:
            value, gradient, _, linear = graph(point, orders, unused, *inputs)
            return float(value), gradient, linear

        def everything(point: Floats) -> Evaluation:
            value, lags_bar, linear_bar, _ = graph(point[:count], orders, point[count:], *inputs)
            return float(value), np.concatenate([lags_bar, linear_bar]), NOTHING

        return Objective(everything, size) if whole else Objective(profiled, count)

    def objective_at_mean(self, coefficients: Floats) -> Objective:
        """`objective` with the mean held, which spares a pass of the filter for each term."""
        arrays, orders = self.arrays, self.parameters.free_orders
        inputs = arrays.graph_inputs(None, True)._replace(
            y=arrays.y - coefficients @ arrays.anchored_regressors,
            columns=arrays.columns[: len(arrays.levels.paths)],
        )

        def at_point(point: Floats) -> Evaluation:
            value, gradient, _, log_sigma = ARMA_LOGLIK.function(
                point, orders, np.zeros(1), *inputs
            )
            return float(value), gradient, np.concatenate([coefficients, log_sigma])

        return Objective(at_point, self.parameters.lag_count)

    def settle(self, theta: Floats, readings: Floats, settings: Ints) -> tuple[Any, Floats, Floats]:
        orders, inputs = self.arrays.natural_orders, self.arrays.site_inputs
        return ARMA_SITES.function(theta, readings, settings, orders, *inputs)

    def graph_at(self, theta: Any, shift: Any, response: ResponseInputs | None = None) -> Any:
        import pytensor.tensor as pt

        from eqmbayes.graph.arma import sampled_loglik, site_loglik

        arrays, k = self.arrays, self.arrays.levels.degree
        if k:  # the levels absorb the path that its leading values fix
            shift = shift - shift[:k] @ arrays.levels.continued(np.eye(k))
        if response is None:
            y, *rest = arrays.graph_inputs(None, False)
            return (sampled_loglik(theta, arrays.natural_orders, y - shift[k:], *rest),)
        (own, *readings), (y, anchor, *rest) = response, arrays.site_inputs
        joined = pt.concatenate([theta, own])
        return site_loglik(joined, *readings, arrays.natural_orders, y, anchor + shift, *rest)

    def conditional(self, theta: Floats, sites: Sites | None = None) -> ARMAConditional:
        return ARMAConditional(self.arrays, theta, sites)

    def left_out(self, thetas: Floats) -> Normals:
        arrays, levels = self.arrays, self.arrays.levels
        form = arrays.natural_orders, levels.differencing, arrays.orders.zero_start
        rows = arrays.y, arrays.anchored_regressors, levels.paths, levels.of_exact_values
        found = left_out_at_draws(np.ascontiguousarray(thetas), *form, *rows)
        return predictions_of_exact(self.series, *found)

    def naive_fill(self) -> Floats:
        return self.arrays.naive_fill()

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        return self.arrays.simulate(theta, rng)
