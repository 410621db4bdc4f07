"""The marginal likelihood of an ARMA series with gaps, as a PyTensor graph."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eqmbayes.graph.arma import marginal_loglik
    from eqmbayes.graph.arma_scan import marginal_loglik_scan

__all__ = ["marginal_loglik", "marginal_loglik_scan"]

_HOMES = {"marginal_loglik": "arma", "marginal_loglik_scan": "arma_scan"}


def __getattr__(name: str) -> Any:
    # A graph that is compiled already runs without PyTensor, which takes a second to import.
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
