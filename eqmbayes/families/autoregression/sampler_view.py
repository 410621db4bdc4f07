"""An autoregression for the sampler. The likelihood cuts the priors to the valid range."""

from typing import Any

import numpy as np

from eqmbayes.families.autoregression.series import ARSeries
from eqmbayes.families.interface.sampler_view import (
    COEFFICIENT_PRIOR,
    CORRELATION_PRIOR,
    SIGMA_PRIOR,
    DefaultPrior,
    SamplerView,
)
from eqmbayes.graph.general import AR_DENSITY, AR_SITES_DENSITY
from eqmbayes.support.types import Floats

_PRIORS = {"ar": DefaultPrior("normal"), "sigma": SIGMA_PRIOR, "correlation": CORRELATION_PRIOR}


class ARSamplerView(SamplerView):
    general_graph = AR_DENSITY
    general_site_graph = AR_SITES_DENSITY

    def __init__(self, prepared: ARSeries) -> None:
        self.prepared = prepared

    def default_prior(self, block: str) -> DefaultPrior:
        return _PRIORS.get(block, COEFFICIENT_PRIOR)

    def is_possible(self, theta: Floats) -> bool:
        return not np.isnan(self.prepared.precision(theta, zero_start=True).log_det)

    def arrays(self) -> dict[str, Any]:
        return self.prepared.graph_inputs(None)._asdict()

    def loglik_graph(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        from eqmbayes.graph.autoregression import loglik_graph

        return loglik_graph(coordinates, *arrays.values())

    def site_graph(self, coordinates: Any, *inputs: Any) -> Any:
        from eqmbayes.graph.autoregression import site_loglik

        return site_loglik(coordinates, *inputs)[0]
