"""A parameter of a user's own model."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.support.checks import number
from eqmbayes.support.types import Floats

_RESERVED = {
    *("y", "time", "series", "observation", "chain", "draw", "estimator", "iteration", "column"),
    *("loglik", "iterations", "seconds", "converged", "message", "posterior_level"),
    *("gap", "gap_scale", "gap_predicted", "gap_by_iteration", "missing_information"),
}
_SUFFIXES = ("_quantile", "_z", "_missing_information", "_scaled", "_dim_")


@dataclass(frozen=True, eq=False)
class Param:
    """A scalar or array parameter of a `Gaussian` or `StateSpace` model.

    Parameters
    ----------
    start : float or array
        Where the search begins, which also gives the shape. It must be inside the bounds.
    lower, upper : float, optional
    prior : PyMC ``.dist()``, optional
        By default uniform between two bounds, and otherwise Normal(`start`, 2.5 `scale`) cut at
        the bound.
    scale : float, optional
        How far from `start` the answer may plausibly be. By default the distance to the one bound,
        or without one, the larger of 1 and the size of `start`.
    """

    start: Any
    lower: float | None = None
    upper: float | None = None
    _: KW_ONLY
    prior: Any = None
    scale: float | None = None

    def __post_init__(self) -> None:
        try:
            start = np.array(self.start, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"A Param's start must hold numbers, not {self.start!r}.") from None
        start.flags.writeable = False
        object.__setattr__(self, "start", start if start.ndim else float(start))
        for name, absent in (("lower", -np.inf), ("upper", np.inf)):
            given = getattr(self, name)
            unbounded = given is None or (np.isscalar(given) and given == absent)
            object.__setattr__(self, name, None if unbounded else number(name, given))
        low, high = self._range
        if not (start.size and ((low < start) & (start < high)).all()):
            raise InputError(
                f"A Param's start must be strictly between {low} and {high}, not {start}."
            )
        if self.scale is not None and number("scale", self.scale) <= 0:
            raise InputError(f"A Param's scale must be positive, not {self.scale}.")

    @property
    def _range(self) -> tuple[float, float]:
        return (
            -np.inf if self.lower is None else self.lower,
            np.inf if self.upper is None else self.upper,
        )

    @property
    def _scale(self) -> Floats:
        if self.scale is not None:
            return np.full(np.shape(self.start), self.scale)
        distance = np.minimum(*(np.abs(self.start - bound) for bound in self._range))
        return np.where(np.isfinite(distance), distance, np.maximum(np.abs(self.start), 1.0))

    def _describe(self) -> dict[str, Any]:
        prior = None if self.prior is None else describe_prior(self.prior)
        start = np.asarray(self.start).tolist()
        return {
            "start": start,
            "lower": self.lower,
            "upper": self.upper,
            "scale": self.scale,
            "prior": prior,
        }


def describe_prior(prior: Any) -> str:
    """A prior as text, such as ``Normal(0, 1)``."""
    from pymc.printing import str_for_dist

    return str(str_for_dist(prior))


def checked_params(params: Any) -> dict[str, Param]:
    if not isinstance(params, Mapping) or not params:
        raise InputError("params must be a dict from names to eb.Param, with at least one entry.")
    for name, param in params.items():
        if not isinstance(param, Param):
            raise InputError(f"params[{name!r}] must be an eb.Param, such as eb.Param({param!r}).")
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"The parameter name {name!r} must be a Python identifier.")
        derived = any(name.rstrip("0123456789") == other + x for other in params for x in _SUFFIXES)
        if name in _RESERVED or derived:
            raise InputError(f"A result's tree uses the name {name!r}. Rename that parameter.")
    return dict(params)
