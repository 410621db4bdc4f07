"""Counts that vary more than Poisson ones at the same rate."""

from typing import Any

import numpy as np
from scipy.special import betainc, digamma, expit, softmax

from eqmbayes.families.interface.sampler_view import DefaultPrior
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.readings.response import Expected, OwnParameter
from eqmbayes.families.responses.count_marginals import Counts
from eqmbayes.families.responses.counts import CountModel
from eqmbayes.families.responses.poisson import PoissonCounts, PoissonResponse, trigamma
from eqmbayes.kernels.sites import tables as at
from eqmbayes.support.types import Floats, Ints

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
_PRIOR = DefaultPrior("lognormal", lower=0.0, location=2.0, scale=2.5)
# With a higher dispersion the counts are Poisson, to the precision of their quantiles.
_AS_POISSON = 1e11


class NegativeBinomialCounts(Counts):
    @staticmethod
    def cdf_at(counts: Floats, link: Floats, shape: Floats) -> Floats:
        return betainc(shape, counts + 1, expit(np.log(shape) - link))

    @staticmethod
    def moments_at(link: Floats, shape: Floats) -> tuple[Floats, Floats]:
        mean = np.exp(link)
        return mean, mean + mean**2 / shape

    @staticmethod
    def draw_at(link: Floats, shape: Floats, rng: np.random.Generator) -> Ints:
        factors = np.maximum(rng.gamma(shape, 1 / shape, link.shape), 1e-300)
        return PoissonCounts.draw_at(link + np.log(factors), shape, rng)

    @staticmethod
    def threshold(counts: Floats, shape: Floats) -> tuple[Floats, Floats]:
        level, variance = PoissonCounts.threshold(counts, shape)
        return level - digamma(shape) + np.log(shape), variance + trigamma(shape)


class NegativeBinomialResponse(PoissonResponse):
    kind = at.NEGATIVE_BINOMIAL
    counts = NegativeBinomialCounts
    own = OwnParameter("dispersion", _PRIOR, False, np.inf, "Poisson fits as well.")

    def __init__(self, series: Standardised, latent: Standardised) -> None:
        super().__init__(series, latent)
        # To begin with, the dispersion explains half the variance of the guesses' steps.
        columns = latent.data.table.T
        steps = [np.diff(x[~np.isnan(x)]) for x in columns]
        self.first_own = np.array([4 * len(x) / (x @ x + 1e-4) + 0.5 for x in steps])
        precision = self.readings[:, at.GUESS_PRECISION] / self.readings[:, at.SCALE] ** 2
        self.readings[:, at.GUESS_PRECISION] /= 1 + precision / self.own_at(
            self.cells, self.first_own
        )

    def shape(self, cells: Any, own: Floats) -> Floats:
        return np.minimum(self.own_at(cells, own), _AS_POISSON)

    def expected(self, own: Floats, sites: Floats) -> Expected:
        """By quadrature over each smoothed normal, with its site exchanged for the reading."""
        from eqmbayes.kernels.sites.counts import log_probabilities

        y, noise, mean, variance = sites[np.ix_([at.Y, at.NOISE, at.MEAN, at.VARIANCE], self.cells)]
        x = mean[:, None] + np.sqrt(np.maximum(variance, 0.0))[:, None] * _NODES
        log_sites = -0.5 * (x - y[:, None]) ** 2 / noise[:, None]
        present = log_probabilities(self.readings, self.kind, own.copy(), x)[0]
        weights = softmax(np.log(_WEIGHTS) + present - log_sites, axis=1)

        def at_own(trial: Floats) -> tuple[float, Floats]:
            values, slopes = log_probabilities(self.readings, self.kind, trial.copy(), x)
            by_series = np.bincount(self.cells % len(own), np.vecdot(weights, slopes), len(own))
            return float(np.vdot(weights, values)), by_series.astype(float)

        return at_own


class NegativeBinomial(CountModel):
    """`Poisson` with further noise: a count of mean m has the variance ``m + m² / dispersion``.

    Parameters
    ----------
    model : ARMA, AR, VAR, CARMA, Pooled, StateSpace or Gaussian
        For the logarithm of the mean, per unit of exposure.
    """

    _response = NegativeBinomialResponse
