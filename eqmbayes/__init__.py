"""Time series with gaps: EqM, EM, maximum likelihood and the posterior, on one graph."""

import importlib
import importlib.util
from typing import Any

from eqmbayes.support.caches import settle_pytensor_cache

settle_pytensor_cache()
del settle_pytensor_cache

# The public names by module, which `__init__.pyi` repeats for editors and type checkers. Each is
# imported when it is first asked for, so that a fit does not wait for the reader or for `impute`.
_NAMES_IN = {
    "analysis.diagnostics": "Diagnostics",
    "api": "apply compare fit loglik pymc_model score simulate",
    "automatic.filling.filled": "Filled",
    "automatic.filling.impute": "impute",
    "automatic.selection.outcome": "Selection",
    "automatic.selection.select": "select",
    "errors": "FitWarning InputError",
    "families.arma.model": "ARMA",
    "families.autoregression.model": "AR VAR",
    "families.carma.model": "CARMA",
    "families.gaussian.model": "Gaussian",
    "families.panel.model": "Pooled",
    "families.parts.param": "Param",
    "families.responses.binomial": "Binomial",
    "families.responses.negative_binomial": "NegativeBinomial",
    "families.responses.normal": "Noisy",
    "families.responses.poisson": "Poisson",
    "families.state_space.model": "StateSpace",
    "files.reader": "read",
    "methods.runner": "BalancedEqM EM EqM MLE Naive PPA Posterior StateSpaceEM",
    "parallel.many": "fit_many",
    "result": "Result",
    "saved": "load",
    "series.readings": "Readings",
    "support.progress": "show_progress",
}
_MODULE_OF = {name: module for module, names in _NAMES_IN.items() for name in names.split()}
__all__ = sorted([*_MODULE_OF, "datasets"])


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name in _MODULE_OF:
        globals()[name] = getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
        return globals()[name]
    is_plain = name.isidentifier() and not name.startswith("_")
    if is_plain and importlib.util.find_spec(f"{__name__}.{name}"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "distributions", "studies"})
