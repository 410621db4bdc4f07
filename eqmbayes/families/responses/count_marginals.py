"""The distribution of a count whose link is normal."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from eqmbayes.families.interface.marginals import Marginals, smallest_count
from eqmbayes.support.types import Floats, Ints

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
_NODES, _WEIGHTS = _NODES[_WEIGHTS > 1e-12], _WEIGHTS[_WEIGHTS > 1e-12] / _WEIGHTS.sum()
# A step that is this many times narrower than the link's sd falls between those nodes.
_SHARP = 2.5


@dataclass(frozen=True, eq=False)
class Counts(Marginals):
    """The link is ``N(centre, spread²)``. Probabilities are good to about 0.001.

    A count is at most c if its link is under a random *threshold*, which narrows as c grows. Where
    that is too sharp for quadrature over the link, it is taken to be normal.
    """

    centre: Floats
    spread: Floats
    #: The number of trials or the dispersion, if the distribution has one.
    shape: Floats
    is_whole = True

    @staticmethod
    @abstractmethod
    def cdf_at(counts: Floats, link: Floats, shape: Floats) -> Floats: ...

    @staticmethod
    @abstractmethod
    def moments_at(link: Floats, shape: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance."""

    @staticmethod
    @abstractmethod
    def draw_at(link: Floats, shape: Floats, rng: np.random.Generator) -> Ints: ...

    @staticmethod
    @abstractmethod
    def threshold(counts: Floats, shape: Floats) -> tuple[Floats, Floats]:
        """Its mean and its variance. The mean is infinite for a count that none can pass."""

    def _moments(self) -> tuple[Floats, Floats]:
        links = self.centre[..., None] + self.spread[..., None] * _NODES
        with np.errstate(over="ignore", invalid="ignore"):
            means, variances = self.moments_at(links, self.shape[..., None])
            mean = means @ _WEIGHTS
            return mean, np.sqrt((variances + (means - mean[..., None]) ** 2) @ _WEIGHTS)

    @property
    def mean(self) -> Floats:  # type: ignore[override]
        return self._moments()[0]

    @property
    def sd(self) -> Floats:  # type: ignore[override]
        return self._moments()[1]

    def cdf(self, values: Floats) -> Floats:
        counts, centre, spread, shape = np.broadcast_arrays(np.floor(values), *self._parts())
        level, variance = self.threshold(np.maximum(counts, 0.0), shape)
        found = ndtr((level - centre) / np.sqrt(spread**2 + variance))
        smooth = (spread**2 < _SHARP**2 * variance) & (counts >= 0) & (level < np.inf)
        links = centre[smooth, None] + spread[smooth, None] * _NODES
        with np.errstate(over="ignore"):
            found[smooth] = self.cdf_at(counts[smooth, None], links, shape[smooth, None]) @ _WEIGHTS
        return np.where(counts < 0, 0.0, np.where(level == np.inf, 1.0, found))

    def score(self, values: Floats) -> Floats:
        return np.where(values < 0, -np.inf, ndtri(np.clip(self.cdf(values), 1e-300, 1 - 1e-16)))

    def log_density(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(self.cdf(values) - self.cdf(values - 1), 0.0))

    def draw(self, rng: np.random.Generator) -> Floats:
        return self.draw_at(rng.normal(self.centre, self.spread), self.shape, rng).astype(float)

    def at(self, z: Floats | float) -> Floats:
        wanted, *parts = np.broadcast_arrays(z, *self._parts())
        flat, scores = type(self)(*(x.ravel() for x in parts)), wanted.ravel().clip(-30.0, 6.5)
        with np.errstate(over="ignore"):
            guess = self.moments_at(flat.centre + scores * flat.spread, flat.shape)[0]
        known = np.flatnonzero(~np.isnan(guess))
        found, flat, scores = np.full(len(guess), np.nan), flat[known], scores[known]
        found[known] = smallest_count(lambda c, i: flat[i].score(c) >= scores[i], guess[known])
        return found.reshape(wanted.shape)
