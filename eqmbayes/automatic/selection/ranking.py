"""A cheap ranking of ARMA orders, to pick the few that are worth an exact fit.

The gaps are filled from the leading model, and each candidate is scored by Whittle's likelihood of
the fills. That costs the same whatever the length of the series or of its season.
"""

from typing import NamedTuple

import numpy as np

from eqmbayes.automatic.selection.fitting import can_draw_gaps
from eqmbayes.automatic.selection.sizes import Sizes
from eqmbayes.automatic.selection.spectrum import Spectra, reflected, resized, split
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.support.types import Floats

_DRAWS = 16
_MOST_FREQUENCIES = 1536
# In nats: enough to rank by.
_TOLERANCE = 0.1
# Twice AIC's price, as the scores are rough and a term that gains less changes no fill.
_PRICE_A_TERM = 4.0
# A season that changes slowly has AR and MA factors that nearly cancel, far from a start at zero.
_SLOW_SEASON = (np.array([0.9]), np.array([-0.7]))


class Ranked(NamedTuple):
    sizes: Sizes
    lags: Floats
    #: Like AIC, up to a constant.
    score: float


def _absorbed(regressors: Floats) -> Floats:
    """The share of the noise at each frequency that fitting these nearly orthogonal rows removes.

    Unless it is put back, MA terms score well by imitating the dips.
    """
    shares = np.zeros(regressors.shape[1] // 2)
    for row in regressors:
        shares += np.abs(np.fft.rfft(row)[1:]) ** 2 / (len(row) * (row @ row) or 1.0)
    return np.minimum(shares, 1.0)


def _innovation_periodogram(
    problem: ARMAProblem, theta: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Frequencies, and what the periodogram of the complete series' innovations is expected to be.

    Innovations are nearly white, so no peak leaks into its neighbours and bands can be averaged.
    """
    arrays, series = problem.arrays, problem.series
    gaps = problem.conditional(theta)
    rows = (series.filled(gaps.mean) - arrays.mean(theta))[None]
    if len(gaps.mean) and can_draw_gaps(problem, theta):
        deviations = (gaps.draw(rng, _DRAWS) - gaps.mean) / np.sqrt(_DRAWS)
        rows = np.vstack([rows, series.over_all_time(deviations)])
    length = len(arrays.y)
    innovations = arrays.whitened(theta, arrays.levels.anchored(rows), np.zeros(length, bool))
    power = (np.abs(np.fft.rfft(innovations)[:, 1:]) ** 2).sum(axis=0)
    power += power.mean() * _absorbed(arrays.regressors[:, -length:])
    frequencies = 2 * np.pi * np.arange(1, len(power) + 1) / length
    band = -(-len(power) // _MOST_FREQUENCIES)
    whole = len(power) // band * band
    bands = np.array([frequencies, power])[:, :whole].reshape(2, -1, band).mean(axis=2)
    return bands[0], bands[1]


class Ranking:
    """Candidates with the leader's mean, scored on the leader's fills."""

    def __init__(
        self,
        problem: ARMAProblem,
        theta: Floats,
        leader: Sizes,
        limits: Sizes,
        period: int,
        rng: np.random.Generator,
    ) -> None:
        self.leader = leader
        self.limits = limits
        frequencies, power = _innovation_periodogram(problem, theta, rng)
        self.spectra = Spectra(frequencies, limits.orders, period)
        lags = theta[: problem.parameters.lag_count]
        self.periodogram = power * self.spectra.at(lags, leader.orders)[0]
        # The fills agree with the leader, which dilutes any gain by the share that is missing.
        self.weight = len(problem.arrays.y) ** 2 / problem.series.count
        self.candidates: dict[Sizes, Ranked] = {}
        self._score(leader, [lags])

    @property
    def best(self) -> Ranked:
        return min(self.candidates.values(), key=lambda x: x.score)

    def _score(self, sizes: Sizes, starts: list[Floats]) -> None:
        tolerance = _TOLERANCE / self.weight
        fits = [self.spectra.fit(self.periodogram, x, sizes.orders, tolerance) for x in starts]
        lags, value = max(fits, key=lambda fit: fit[1])
        score = _PRICE_A_TERM * len(lags) - 2 * self.weight * value
        self.candidates[sizes] = Ranked(sizes, reflected(lags, sizes.orders), score)

    def _starts(self, sizes: Sizes) -> list[Floats]:
        held = [x for x in self.candidates.values() if sizes.holds(x.sizes)]
        nearest = min(held, key=lambda x: x.score, default=self.best)
        origins = [nearest] if nearest is self.best else [nearest, self.best]
        blocks = [split(x.lags, x.sizes.orders) for x in origins]
        is_mixed = sizes.seasonal_p and sizes.seasonal_q
        if is_mixed and not (nearest.sizes.seasonal_p and nearest.sizes.seasonal_q):
            ar, ma, *_ = blocks[-1]
            blocks.append([ar, ma, *_SLOW_SEASON])
        return [resized(x, sizes.orders) for x in blocks]

    @property
    def promise(self) -> float:
        """How much the best candidate is expected to gain on the leader."""
        return self.candidates[self.leader].score - self.best.score

    def finalists(self, count: int, openings: list[Sizes]) -> list[Ranked]:
        """The best that a stepwise search finds, with coefficients to start an exact fit from."""
        wanted, visited = openings, set()
        while True:
            for sizes in sorted(wanted, key=lambda x: sum(x.orders)):
                if self.limits.holds(sizes) and sizes not in self.candidates:
                    self._score(sizes, self._starts(sizes))
            if (best := self.best.sizes) in visited:
                break
            visited.add(best)
            wanted = list(best.other_orders())
        return sorted(self.candidates.values(), key=lambda x: x.score)[:count]
