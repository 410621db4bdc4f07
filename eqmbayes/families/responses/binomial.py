"""Counts of successes, whose log-odds are the series."""

import numpy as np
from scipy.special import betainc, betaln, digamma, expit, zeta

from eqmbayes.families.responses.count_marginals import Counts
from eqmbayes.families.responses.counts import LARGEST_COUNT, CountModel, CountResponse
from eqmbayes.kernels.sites import tables as at
from eqmbayes.series.details import refuse_first
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints


class BinomialCounts(Counts):
    @staticmethod
    def cdf_at(counts: Floats, link: Floats, shape: Floats) -> Floats:
        return betainc(shape - counts, counts + 1, expit(-link))

    @staticmethod
    def moments_at(link: Floats, shape: Floats) -> tuple[Floats, Floats]:
        mean = shape * expit(link)
        return mean, mean * expit(-link)

    @staticmethod
    def draw_at(link: Floats, shape: Floats, rng: np.random.Generator) -> Ints:
        return rng.binomial(shape.astype(np.int64), expit(link))

    @staticmethod
    def threshold(counts: Floats, shape: Floats) -> tuple[Floats, Floats]:
        failures = np.maximum(shape - counts, 1.0)
        level = np.where(counts < shape, digamma(counts + 1) - digamma(failures), np.inf)
        return level, zeta(2, counts + 1) + zeta(2, failures)


class BinomialResponse(CountResponse):
    kind = at.BINOMIAL
    takes = ("trials",)
    counts = BinomialCounts
    inverse_link = expit

    @classmethod
    def behind(cls, data: Observations) -> Observations:
        table, trials = data.table, cls.sizes(data)
        reason = "There are more successes ({}) than trials ({}) in {place}."
        advice = "Give the numbers of trials with eb.Readings(y, trials=...) or --trials."
        refuse_first(table > trials, data.cell_label, f"{reason} {advice}", table, trials)
        reason = f"There are {{}} trials in {{place}}, and the limit is {LARGEST_COUNT:,}."
        refuse_first(trials > LARGEST_COUNT, data.cell_label, reason, trials)
        return super().behind(data)

    @classmethod
    def says_nothing(cls, data: Observations) -> Bools:
        return super().says_nothing(data) | ((data.sides < 0) & (data.table == cls.sizes(data)))

    @classmethod
    def guesses(cls, data: Observations) -> tuple[Floats, Floats]:
        successes, trials = data.table, np.where(data.gap, 0.0, cls.sizes(data))
        share = (np.nansum(successes, axis=0) + 0.5) / (trials.sum(axis=0) + 1)
        # Trials are added at the series' own share, until its rarer outcome has half a count.
        added = 0.5 / np.minimum(share, 1 - share)
        won, lost = successes + added * share, trials - successes + added * (1 - share)
        return np.log(won / lost), won * lost / (won + lost)

    @staticmethod
    def log_ways(counts: Floats, sizes: Floats) -> Floats:
        return -np.log1p(sizes) - betaln(counts + 1, sizes - counts + 1)


class Binomial(CountModel):
    """Counts of successes, whose log-odds are a Gaussian series.

    Each reading is of one trial, and so 0 or 1, unless `Readings` gives its `trials`.

    Parameters
    ----------
    model : ARMA, AR, VAR, CARMA, Pooled, StateSpace or Gaussian
        For the log-odds. Its parameters are on that scale.
    """

    _response = BinomialResponse
