"""The marginal likelihood of an ARMA series with gaps, as a PyTensor graph."""

from eqmbayes.graph.arma import marginal_loglik
from eqmbayes.graph.arma_scan import marginal_loglik_scan

__all__ = ["marginal_loglik", "marginal_loglik_scan"]
