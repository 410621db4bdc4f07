"""Where to start climbing a CARMA likelihood, which has a peak at each plausible period."""

import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eqmbayes.families.carma.parameters import CARMAParameters
from eqmbayes.families.carma.polynomials import step_variances
from eqmbayes.families.interface.hints import SearchHints
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.support.types import Floats

# The starts look at no more than so many readings, frequencies and peaks.
_MOST_READINGS, _MOST_FREQUENCIES, _PEAKS = 1500, 2000, 3


class Sample(NamedTuple):
    """The residuals at distinct times, and the step to each next one: NaN between units."""

    values: Floats
    steps: Floats
    #: The longest time that a unit covers.
    span: float


class CARMAHints(SearchHints):
    parameters: CARMAParameters

    def __init__(self, series: Standardised, parameters: CARMAParameters, sample: Sample) -> None:
        self.p, self.q = parameters.ar.stop, parameters.ma.stop - parameters.ar.stop
        starts = 4 if self.p == 1 else 12 * min(self.p + self.q, 5)
        super().__init__(series, parameters, lambda _: 0.0, cost=0, thorough_starts=starts)
        self.sample = sample
        within = np.flatnonzero(~np.isnan(sample.steps))
        within = within[:: len(within) // _MOST_READINGS + 1]
        self.before, self.after = sample.values[within], sample.values[within + 1]
        self.steps = sample.steps[within]

    @functools.cached_property
    def is_sparse(self) -> bool:
        return False

    @functools.cached_property
    def rate(self) -> float:
        """That of the CARMA(1) which best gives each reading from the one before."""
        rates = np.geomspace(1 / self.sample.span, 5.0, 16)
        kept = np.exp(-np.outer(rates, self.steps))
        variances = np.maximum(1 - kept**2, 1e-12)
        squares = ((self.after - kept * self.before) ** 2 / variances).sum(axis=1) + 1e-300
        return float(rates[np.argmin(len(self.steps) * np.log(squares) + np.log(variances).sum(1))])

    @functools.cached_property
    def frequencies(self) -> Floats:
        """The highest peaks of the Lomb-Scargle periodogram, as it is and over that CARMA(1)'s."""
        from scipy.signal import find_peaks, lombscargle

        values = self.sample.values[:_MOST_READINGS]
        times = np.cumsum(np.r_[0.0, np.nan_to_num(self.sample.steps, nan=1.0)])[: len(values)]
        count = int(np.clip(2 * times[-1], 16, _MOST_FREQUENCIES))
        angular = np.pi * np.arange(1, count + 1) / count
        power, found = lombscargle(times, values - values.mean(), angular), []
        for heights in (power, power * np.minimum(self.rate**2 + angular**2, 10 * self.rate**2)):
            peaks = find_peaks(heights, distance=3)[0]
            found.append(angular[peaks[np.argsort(-heights[peaks])[:_PEAKS]]])
        return np.array(list(dict.fromkeys(np.ravel(found, order="F"))) or [1.0])

    @functools.cached_property
    def _changes(self) -> tuple[Floats, Floats]:
        """For a few groups of like steps, their mean length and their changes' mean square."""
        if not (count := len(self.steps)):
            return np.ones(1), np.ones(1)
        order, squares = np.argsort(self.steps), (self.after - self.before) ** 2
        group = np.arange(count) * max(min(count // 8, 5), 1) // count
        steps, squares = (np.bincount(group, x[order]) for x in (self.steps, squares))
        return steps / np.bincount(group), squares / np.bincount(group)

    def _point(self, waves: list[tuple[float, float]], rates: Floats, ma_rates: Floats) -> Floats:
        """From pairs of complex roots as (frequency, damping), and real ones. Its sigma gives the
        changes between neighbouring readings their size."""
        roots = [-damping + sign * 1j * angular for angular, damping in waves for sign in (1, -1)]
        ar = np.poly([*roots, *-rates[: self.p - len(roots)]])[1:].real.astype(np.float64)
        ma = np.atleast_1d(np.poly(-1 / ma_rates))[1:]
        steps, squares = self._changes
        variance = np.exp(np.log((squares + 1e-12) / step_variances(ar, ma, steps)).mean())
        return self.parameters.free(np.r_[ar, ma, np.sqrt(variance)])

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        p, q, slowest = self.p, self.q, 1 / self.sample.span
        rates = np.geomspace(self.rate, max(3.0, 10 * self.rate), p)
        yield self._point([], rates, np.sqrt(rates[1:] * rates[:-1])[:q])
        for turn in itertools.count():
            ma_rates, rates = (np.exp(rng.uniform(np.log(slowest), 1.5, n)) for n in (q, p))
            count = int(rng.integers(1, p // 2 + 1)) if p > 1 and turn % 4 != 1 else 0
            angular = np.exp(rng.uniform(np.log(3 * slowest), np.log(np.pi), count))
            if count and turn % 2 == 0:
                angular = np.resize(np.roll(self.frequencies, -(turn // 2)), count)
            damping = np.maximum(angular * 10 ** rng.uniform(-2.0, 0.0, count), slowest)
            yield self._point(list(zip(angular, damping, strict=True)), rates, ma_rates)

    def jittered(self, point: Floats, rng: np.random.Generator) -> Floats:
        """A root that has run off to either end comes back to where the priors have weight."""
        reach = 2 * np.log(self.sample.span) + 4
        return np.r_[np.clip(point[:-1], -reach, 6.0), point[-1]] + self.noise(rng)
