"""A panel for the sampler. The likelihood cuts the effects' correlations to the valid range."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eqmbayes.families.interface.sampler_view import (
    COEFFICIENT_PRIOR,
    CORRELATION_PRIOR,
    SIGMA_PRIOR,
    DefaultPrior,
    SamplerView,
)
from eqmbayes.families.panel.graphs import PanelGraphs
from eqmbayes.families.panel.parameters import PanelParameters
from eqmbayes.support.types import Floats


class PanelSamplerView(SamplerView):
    def __init__(self, graphs: PanelGraphs, parameters: PanelParameters) -> None:
        self.graphs, self.parameters = graphs, parameters
        self.process = graphs.arrays.process.priors
        self.general_graph = graphs.for_exact_values.density
        self.general_site_graph = graphs.filtered.with_sites.density

    def default_prior(self, block: str) -> DefaultPrior:
        if block in self.parameters.process.layout.slices:
            return self.process.default_prior(block)
        if block == "sigma_unit":  # the units' levels are those at the zero of the regressors
            return SIGMA_PRIOR._replace(scale=np.abs(self.parameters.uncentring).sum(axis=1))
        return CORRELATION_PRIOR if block == "unit_correlation" else COEFFICIENT_PRIOR

    def prior_name(self, block: str) -> str:
        return self.process.prior_name(block)

    def _changed(self, change: Callable[[Floats], Floats], rows: Floats) -> Floats:
        rows = rows.copy()
        rows[:, self.parameters.own] = change(self.parameters.of_process(rows))
        return rows

    def coordinates(self, thetas: Floats) -> Floats:
        return self._changed(self.process.coordinates, thetas)

    def thetas(self, coordinates: Floats) -> Floats:
        return self._changed(self.process.thetas, coordinates)

    def theta_graph(self, coordinates: Any) -> Any:
        own = coordinates[self.parameters.own]
        return own.set(self.process.theta_graph(own))

    def is_possible(self, theta: Floats) -> bool:
        own = self.parameters.of_process(theta)
        return self.process.is_possible(own) and self.parameters.has_covariance(theta)

    def _named(self, inputs: tuple[Any, ...]) -> dict[str, Any]:
        orders = self.graphs.arrays.process.prior_orders
        head = self.graphs.arrays.inputs._replace(orders=orders)._asdict()
        return head | {f"input_{i}": x for i, x in enumerate(inputs[len(head) :])}

    def arrays(self) -> dict[str, Any]:
        return self._named(self.graphs.chosen(None)[1])

    def site_arrays(self) -> dict[str, Any]:
        return self._named(self.graphs.site_inputs)

    def loglik_graph(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        return self.graphs.exact_graph(coordinates, *arrays.values())

    def site_graph(self, coordinates: Any, *inputs: Any) -> Any:
        return self.graphs.site_graph(coordinates, *inputs)[0]
