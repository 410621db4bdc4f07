"""The periods of some series, from the harmonics that stand out in their periodogram."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.ndimage import percentile_filter

from eqmbayes.series.differences import interpolated
from eqmbayes.support.types import Floats, Ints

_FEWEST_STEPS, _FEWEST_CYCLES, _SHORTEST, _LONGEST = 20, 3, 3, 20_000
_SERIES_USED, _PEAKS_TRIED = 8, 8
_HARMONICS = np.arange(1, 21)
# How many cycles of one season may make up another. Under four are just the shape of the longer.
_MOST_CYCLES, _PARTS = 12, range(4, 13)
# The background follows from a percentile of so many neighbouring terms of the periodogram. It is
# below the median, as a season's harmonics may crowd them.
_NEIGHBOURS, _PERCENTILE = 41, 40
# A harmonic is as likely absent as there, with one of these multiples of the background's power.
_STRENGTHS = np.array([[4.0], [30.0], [1000.0]])
# The nats that a season needs beyond the cost of searching for it.
_CLEAR = 2.5
# A part of a period is a season too with this share of its power, or with harmonics of so many
# times the mean amplitude.
_MOST_OF, _STANDS_OUT = 0.6, 1.6
# What a fractional period must gain on a whole one: in multiples of the background, and as a share.
_CLEARLY_MORE, _NEGLIGIBLE = 4.0, 0.03


def _flattened(values: Floats) -> Floats:
    """With most of any wandering taken out, whose steep spectrum would pass for a long season."""
    x = interpolated(values)
    for least_memory in (0.0, 0.8):
        x = (x - x.mean()) / (np.abs(x - x.mean()).max() or 1.0)
        memory = float(x[1:] @ x[:-1] / (x[:-1] @ x[:-1] + 1e-300))
        x = x[1:] - (min(memory, 1.0) if memory > least_memory else 0.0) * x[:-1]
    return x - x.mean()


def _over_background(x: Floats, size: int) -> Floats:
    from_end = np.minimum(np.arange(len(x)), np.arange(len(x))[::-1]) + 0.5
    taper = np.sin(0.5 * np.pi * np.minimum(from_end / (0.2 * len(x)), 1.0)) ** 2
    power, finer = np.abs(np.fft.rfft(x * taper, size)) ** 2 + 1e-20, size // len(x)
    low = percentile_filter(power[::finer], _PERCENTILE, _NEIGHBOURS, mode="mirror")
    background = np.interp(np.arange(len(power)) / finer, np.arange(len(low)), low)
    return power * -np.log1p(-_PERCENTILE / 100) / background


def _less_season(values: Floats, period: float) -> Floats:
    """The flattened series less the harmonics of `period`, taken out in turn; zero at gaps."""
    x = _flattened(values)
    seen = ~np.isnan(values[-len(x) :])
    x, first = seen * x, np.exp(2j * np.pi * np.arange(len(x)) / period)
    wave = seen.astype(complex)
    for _ in _HARMONICS[: int(period / 2)]:
        wave *= first
        for row in (wave.real, wave.imag):
            x -= row * (row @ x) / (row @ row + 1e-6)
    return x


class _Periodogram:
    """The mean over some series of their power, each as a multiple of its own background."""

    def __init__(self, table: Floats) -> None:
        self.steps = len(table)
        self.size = next_fast_len((8 if self.steps < 50_000 else 4) * self.steps, real=True)
        ratios = [_over_background(_flattened(column), self.size) for column in table.T]
        self.ratios = np.mean(ratios, axis=0)
        # A harmonic's log Bayes factor, by its ratio. The background is itself an estimate, so the
        # ratio has an F distribution. The last term lets the highest peaks still be told apart.
        freedom, x = min(_NEIGHBOURS, self.steps / 2) / 3, np.geomspace(1e-3, 1e12, 300)
        odds = ((freedom + x) / (freedom + x / _STRENGTHS)) ** (freedom + 1) / _STRENGTHS
        self._log_odds = x, np.log(0.5 + 0.5 * odds.mean(axis=0)) + 0.5 * np.log1p(x / 1e3)

    def at(self, periods: Floats | float, harmonics: Ints = _HARMONICS) -> Floats:
        """The ratios, with a last axis of harmonics; zero for one that the grid cannot show."""
        bins = harmonics / np.expand_dims(periods, -1) * self.size
        return np.interp(bins, np.arange(len(self.ratios)), self.ratios, right=0.0)

    def evidence(self, periods: Floats | float, harmonics: Ints = _HARMONICS) -> Floats:
        """In nats, for the best number of each period's first `harmonics`."""
        return np.interp(self.at(periods, harmonics), *self._log_odds).cumsum(-1).max(axis=-1)

    def power_held(self, periods: Floats) -> Floats:
        """In each period's harmonics, beyond what chance gives."""
        return np.maximum(self.at(periods) - 2.0, 0.0).sum(axis=1)

    def refined(self, period: float) -> float:
        """The period nearby whose harmonics hold most power: a whole one, unless clearly worse."""
        nearby = np.r_[round(period), 1 / (1 / period + np.linspace(-0.5, 0.5, 101) / self.steps)]
        held = self.power_held(nearby)
        held[0] += _CLEARLY_MORE + _NEGLIGIBLE * held.max()
        return float(nearby[held.argmax()])

    def cycles_in_all(self, period: float, most: int) -> int:
        """How many cycles of `period` it takes for the series to repeat."""
        gains = {1: 0.0}
        for count in range(2, min(most, int(self.steps / (2 * period))) + 1):
            further = self.evidence(count * period, _HARMONICS[_HARMONICS % count > 0])
            gains[count] = float(further) - _CLEAR * (1 + np.log(count))
        return max(gains, key=gains.__getitem__)

    def parts_of(self, period: float) -> int:
        """How many cycles of a shorter season `period` holds, as a week holds days."""
        harmonics = np.arange(1, 3 * _PARTS.stop)
        # Square roots, so that one strong harmonic of the longer season does not hide the shorter.
        amplitude, strengths = np.sqrt(self.at(period, harmonics)), {1: _STANDS_OUT}
        for count in _PARTS:
            part = period / count
            if part >= 2 * _SHORTEST and abs(part - round(part)) < 1e-3 * part:
                strengths[count] = amplitude[harmonics % count == 0].mean() / amplitude.mean()
        return max(strengths, key=strengths.__getitem__)


def found_periods(table: Floats) -> list[float]:
    """For (time, series): the period over which they repeat, after any shorter one within it."""
    table = table[:, np.flatnonzero(~np.isnan(table).all(axis=0))[:_SERIES_USED]]
    if len(table) < _FEWEST_STEPS or not table.size:
        return []
    periodogram, longest = _Periodogram(table), min(len(table) // _FEWEST_CYCLES, _LONGEST)
    peaks = 1 + np.flatnonzero(np.diff(np.sign(np.diff(periodogram.ratios))) < 0)
    highest = peaks[np.argsort(-periodogram.ratios[peaks])[:_PEAKS_TRIED]]
    # A period need not be whole, and a peak may be any of its first harmonics.
    of_peaks = np.outer(periodogram.size / highest, _HARMONICS[:8]).ravel()
    # Among long periods, neighbours differ by less than the periodogram can show.
    whole = np.arange(float(_SHORTEST), min(longest, 4 * len(table) ** 0.5) + 1)
    periods = np.r_[whole, periodogram.size / np.arange(1, periodogram.size / whole[-1]), of_peaks]
    periods = periods[(periods >= _SHORTEST) & (periods <= longest)]
    evidence = periodogram.evidence(periods)
    if evidence.max() < _CLEAR + np.log(len(table)):
        return []
    # Gaps smear a strong season over the harmonics of its multiples. So take the shortest period
    # that holds most of the power, and look for a multiple in what that leaves.
    divisors = periods[evidence.argmax()] / _HARMONICS
    divisors = divisors[divisors.round() >= _SHORTEST]
    held = periodogram.power_held(divisors)
    entire = divisors[held >= _MOST_OF * held.max()][-1]
    # Only so many harmonics are seen at a time, so a multiple may prove to be half of the period.
    for most in (_MOST_CYCLES, 2):
        entire = periodogram.refined(entire)
        rest = np.column_stack([_less_season(column, entire) for column in table.T])
        entire *= (count := _Periodogram(rest).cycles_in_all(entire, most))
        if count == 1:
            break
    parts = periodogram.parts_of(entire)
    shortest = round(periodogram.refined(entire / parts), 4)
    return [shortest, round(parts * shortest, 4)] if parts > 1 else [shortest]
