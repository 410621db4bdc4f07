"""An ARMA model for the sampler, whose priors are on partial autocorrelations."""

from typing import Any

import numpy as np

from eqmbayes.families.arma.parameters import SIGNS, ARMAParameters
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.sampler_view import (
    COEFFICIENT_PRIOR,
    CORRELATION_PRIOR,
    SIGMA_PRIOR,
    DefaultPrior,
    SamplerView,
)
from eqmbayes.graph.general import ARMA_DENSITY, ARMA_SITES_DENSITY
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.polynomials import PARTIAL
from eqmbayes.support.types import Floats


class ARMASamplerView(SamplerView):
    general_graph = ARMA_DENSITY
    general_site_graph = ARMA_SITES_DENSITY

    def __init__(self, prepared: ARMASeries, parameters: ARMAParameters) -> None:
        self.prepared = prepared
        self.parameters = parameters

    def coordinates(self, thetas: Floats) -> Floats:
        return self.parameters.with_partials(thetas)

    def thetas(self, coordinates: Floats) -> Floats:
        return polynomials.coefficients(coordinates, self.parameters.partial_orders)

    def prior_name(self, block: str) -> str:
        return f"{block}_pacf" if block in SIGNS else block

    def default_prior(self, block: str) -> DefaultPrior:
        if block in SIGNS:
            return CORRELATION_PRIOR
        return SIGMA_PRIOR if block == "sigma" else COEFFICIENT_PRIOR

    def arrays(self) -> dict[str, Any]:
        inputs = self.prepared.graph_inputs(None, False)
        return {"orders": self.parameters.partial_orders, **inputs._asdict()}

    def loglik_graph(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        from eqmbayes.graph.arma import sampled_loglik

        return sampled_loglik(coordinates, *arrays.values())

    def site_arrays(self) -> dict[str, Any]:
        return {"orders": self.parameters.partial_orders, **self.prepared.site_inputs._asdict()}

    def site_graph(self, coordinates: Any, *inputs: Any) -> Any:
        from eqmbayes.graph.arma import site_loglik

        return site_loglik(coordinates, *inputs)[0]

    def theta_graph(self, coordinates: Any) -> Any:
        import pytensor.tensor as pt

        from eqmbayes.graph.arma import LagPolynomials

        parts = []
        for name in self.parameters.lag_names:
            where, side = self.parameters.layout.slices[name], int(name.endswith("ma"))
            orders = np.array([0, 0, 0, 0, 1, PARTIAL])
            orders[side] = where.stop - where.start
            parts.append(LagPolynomials()(coordinates[where], orders)[side])
        return pt.concatenate([*parts, coordinates[self.parameters.lag_count :]])
