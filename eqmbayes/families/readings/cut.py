"""Distributions of which one side of a limit is ruled out."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from eqmbayes.families.interface.marginals import Marginals
from eqmbayes.support.types import Floats

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


def cut(whole: Marginals, limits: Floats, sides: Floats) -> Marginals:
    """`whole`, given that a value is at or under its limit if its side is -1, or over if 1."""
    if not sides.any():
        return whole
    edges, censored = np.zeros(len(sides)), np.flatnonzero(sides)
    lowest, highest = whole[censored].score_range(limits[censored], sides[censored])
    edges[censored] = np.where(sides[censored] < 0, highest, -lowest)
    return Cut(whole, sides, log_ndtr(edges) * (sides != 0))


@dataclass(frozen=True, eq=False)
class Cut(Marginals):
    whole: Marginals
    sides: Floats
    #: The probability under `whole` of the side that is left.
    log_mass: Floats

    @property
    def is_whole(self) -> bool:  # type: ignore[override]
        return self.whole.is_whole

    def _moved(self, scores: Floats | float, by: Floats) -> Floats:
        """Scores whose probabilities, counted from the open side, are multiplied by ``exp(by)``."""
        moved, sides, by = (np.array(x) for x in np.broadcast_arrays(scores, self.sides, by))
        sign = -sides[cut := sides != 0]
        moved[cut] = sign * ndtri_exp(np.minimum(log_ndtr(sign * moved[cut]) + by[cut], 0.0))
        return moved

    def at(self, z: Floats | float) -> Floats:
        return self.whole.at(self._moved(z, self.log_mass))

    def score(self, values: Floats) -> Floats:
        return self._moved(self.whole.score(values), -self.log_mass)

    def log_density(self, values: Floats) -> Floats:
        lowest, highest = self.score_range(values, np.zeros(1))
        is_possible = (lowest < np.inf) & (highest > -np.inf)
        return np.where(is_possible, self.whole.log_density(values) - self.log_mass, -np.inf)

    @functools.cached_property
    def _moments(self) -> tuple[Floats, Floats]:
        mean, sd = self.whole.mean.copy(), self.whole.sd.copy()
        cut = np.atleast_2d(self.sides).any(axis=0)
        values = np.array([self[cut].at(node) for node in _NODES])
        mean[..., cut] = np.average(values, 0, _WEIGHTS)
        sd[..., cut] = np.sqrt(np.average((values - mean[..., cut]) ** 2, 0, _WEIGHTS))
        return mean, sd

    @property
    def mean(self) -> Floats:  # type: ignore[override]
        return self._moments[0]

    @property
    def sd(self) -> Floats:  # type: ignore[override]
        return self._moments[1]
