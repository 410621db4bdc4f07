"""Poisson counts, whose rate is the exponential of the series."""

from typing import Any, ClassVar

import numpy as np
from scipy.special import digamma, gammaincc, gammaln, zeta

from eqmbayes.families.responses.count_marginals import Counts
from eqmbayes.families.responses.counts import CountModel, CountResponse
from eqmbayes.kernels.sites import tables as at
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

#: NumPy draws from no higher rate.
HIGHEST_RATE = 1e18


def trigamma(x: Floats) -> Floats:
    return zeta(2, x)


class PoissonCounts(Counts):
    @staticmethod
    def cdf_at(counts: Floats, link: Floats, shape: Floats) -> Floats:
        return gammaincc(counts + 1, np.exp(link))

    @staticmethod
    def moments_at(link: Floats, shape: Floats) -> tuple[Floats, Floats]:
        return np.exp(link), np.exp(link)

    @staticmethod
    def draw_at(link: Floats, shape: Floats, rng: np.random.Generator) -> Ints:
        return rng.poisson(np.exp(np.minimum(link, np.log(HIGHEST_RATE))))

    @staticmethod
    def threshold(counts: Floats, shape: Floats) -> tuple[Floats, Floats]:
        return digamma(counts + 1), trigamma(counts + 1)


class PoissonResponse(CountResponse):
    kind = at.POISSON
    takes = ("exposure",)
    counts: ClassVar[type[Counts]] = PoissonCounts
    inverse_link = np.exp

    @classmethod
    def guesses(cls, data: Observations) -> tuple[Floats, Floats]:
        counts, exposure = data.table, np.where(data.gap, 0.0, cls.sizes(data))
        # Half a count is added, with the exposure that it takes at the series' own rate.
        added = np.maximum(exposure.sum(axis=0), 1e-300) / (np.nansum(counts, axis=0) + 0.5)
        return np.log((counts + 0.5) / (exposure + 0.5 * added)), counts + 0.5

    @staticmethod
    def log_ways(counts: Floats, sizes: Floats) -> Floats:
        return -gammaln(counts + 1)

    def offset(self, cells: Any) -> Floats:
        return np.log(np.maximum(self.size[cells], 1e-300))


class Poisson(CountModel):
    """Counts whose rate, per unit of exposure, is the exponential of a Gaussian series.

    Give any exposure with `Readings`.

    Parameters
    ----------
    model : ARMA, AR, VAR, CARMA, Pooled, StateSpace or Gaussian
        For the logarithm of the rate. Its parameters are on that scale.
    """

    _response = PoissonResponse
