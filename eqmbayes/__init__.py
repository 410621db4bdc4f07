"""Time series with gaps: EqM, EM, maximum likelihood and the posterior, on one graph."""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from eqmbayes.support.caches import settle_pytensor_cache

if TYPE_CHECKING:
    from eqmbayes.public import *  # noqa: F403

settle_pytensor_cache()
del settle_pytensor_cache


def _load_public_names() -> None:
    """They need pandas, SciPy and Numba, for which `eqmbayes --help` should not wait."""
    public = importlib.import_module(f"{__name__}.public")
    globals().update({name: getattr(public, name) for name in public.__all__})
    globals()["__all__"] = public.__all__


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version(__name__)
    if name.isidentifier() and not name.startswith("_"):
        if importlib.util.find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f"{__name__}.{name}")
        _load_public_names()
    elif name == "__all__":
        _load_public_names()
    if name not in globals():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return globals()[name]


def __dir__() -> list[str]:
    _load_public_names()
    return sorted({*globals(), "distributions", "studies"})
