"""Which values are known only by a limit."""

from collections.abc import Callable

import numpy as np

from eqmbayes.series.readings import Readings
from eqmbayes.support.types import Floats

type Censoring = Callable[[Floats, float, np.random.Generator], Readings]


def _lower_limits(y: Floats, share: float) -> Floats:
    """For each series, the highest of the lowest ``round(share * n)`` of its `n` known values."""
    known = [np.sort(x[~np.isnan(x)]) for x in y.reshape(len(y), -1).T]
    return np.array([np.r_[-np.inf, x][round(share * len(x))] for x in known])


def below(y: Floats, share: float, rng: np.random.Generator) -> Readings:
    """The lowest values, and any that tie with them."""
    limits = _lower_limits(y, share)
    return Readings(np.maximum(y, limits), below=y <= limits)


def above(y: Floats, share: float, rng: np.random.Generator) -> Readings:
    """The highest values, and any that tie with them."""
    limits = -_lower_limits(-y, share)
    return Readings(np.minimum(y, limits), above=y >= limits)


CENSORINGS: dict[str, Censoring] = {"below": below, "above": above}
