"""Which of the graphs in `graph/panel.py` a panel takes, and their inputs."""

from typing import Any

import numpy as np

from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.panel.series import PanelSeries
from eqmbayes.families.parts.filtered import completion_inputs
from eqmbayes.graph.general import GraphPair
from eqmbayes.graph.general_panel import BATCH, CONTINUOUS, ON_GRID
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.dynamics import arma, carma, units
from eqmbayes.kernels.state_space.algebra import System
from eqmbayes.support.types import Floats


class PanelGraphs:
    def __init__(self, arrays: PanelSeries) -> None:
        self.arrays, self.is_continuous = arrays, not arrays.series.data.is_on_grid
        self.filtered = CONTINUOUS if self.is_continuous else ON_GRID
        self.for_exact_values = self.filtered.exact if self.is_continuous else BATCH
        #: What the filter's likelihood lacks, as its levels have a normal prior and not a flat one.
        self.level_term = 0.5 * arrays.series.level_count * np.log(2 * np.pi * units.LEVEL_VARIANCE)

    def _filter_inputs(self, y: Floats) -> tuple[Any, ...]:
        return *self.arrays.inputs, np.zeros(self.arrays.states), y, self.arrays.slots

    @property
    def site_inputs(self) -> tuple[Any, ...]:
        return self._filter_inputs(self.arrays.series.values)

    def chosen(self, completion: Completion | None) -> tuple[GraphPair, tuple[Any, ...]]:
        """The graph for the data or for a completion, and its inputs after the coordinates."""
        arrays = self.arrays
        y, deviations, covariance, _ = completion or Completion(arrays.series.values)
        if not self.is_continuous and deviations is None and covariance is None:
            return BATCH, (*arrays.inputs, y, *arrays.spans)
        if completion is not None and len(arrays.repeats):
            y = y.copy()
            y[arrays.repeats] = np.nan
        rest = completion_inputs(arrays.series, completion)
        return self.filtered.exact, (*self._filter_inputs(y), *rest)

    def exact_graph(self, coordinates: Any, *inputs: Any, shift: Any = None) -> Any:
        from eqmbayes.graph.panel import batch_loglik, carma_loglik

        loglik = carma_loglik if self.is_continuous else batch_loglik
        return loglik(coordinates, *inputs, shift=shift)[0]

    def site_graph(self, coordinates: Any, *inputs: Any, shift: Any = None) -> tuple[Any, Any]:
        from eqmbayes.graph.panel import site_loglik

        value, sites = site_loglik(self.is_continuous, coordinates, *inputs, shift=shift)
        return value + self.level_term, sites

    def system(self, theta: Floats) -> System:
        """The state space model that the graph builds."""
        sizes, positions, regressors, columns, orders, spacing, zero_start = self.arrays.inputs
        lags, sigma, level, effects = units.parts(theta, sizes, positions, regressors)
        if self.is_continuous:
            dynamics = carma.carma_dynamics(lags, sigma, orders, spacing)
        else:
            ar, ma = polynomials.expand(lags, orders)
            dynamics = arma.arma_dynamics(ar, ma, sigma, spacing, zero_start)
        A, Z, Q, P = units.with_effects(*dynamics, effects, columns)
        return System(A, Z, Q, np.zeros((1, 1)), np.zeros(len(P)), P, level[:, None])
