"""The seasons to fill by: those of the calendar or, without dates, those that the data show."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.fft import next_fast_len
from scipy.ndimage import median_filter
from scipy.special import chdtri

from eqmbayes.automatic.seasons import calendar_seasons
from eqmbayes.families.differences import interpolated
from eqmbayes.methods.shrunk.seasonal_mean import Harmonics
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

_MOST_HARMONICS = {"day": 24, "week": 60, "year": 8}
# The waves may hold this many numbers, and have a coefficient for every so many observed values.
_MOST_CELLS, _VALUES_A_WAVE = 25_000_000, 4
_LONGEST_SHORT_PERIOD, _BY_CHANCE = 13, 0.03
_LONGEST_PERIOD, _HARMONICS_TESTED = 20_000, 10
# A harmonic must raise the logarithm of its power by the first, and a season in all by the second.
_HARMONIC_COST, _CLEAR_SEASON = 1.3, 2.5


class Cycles(NamedTuple):
    #: The length of each season in steps, shortest first.
    periods: list[float]
    harmonics: Harmonics
    #: The shortest season, if it is a few whole steps and plain to see in some series.
    short_period: int | None


def cycles_of(data: Observations) -> Cycles:
    table = data.table
    observed = int(np.median((~np.isnan(table)).sum(axis=0)))
    seasons = calendar_seasons(data.index)
    if seasons:
        periods = [season.steps for season in seasons]
        counts = [min(season.harmonics, _MOST_HARMONICS[season.name]) for season in seasons]
    else:
        periods = found_periods(table)
        counts = [min(int(x / 2), most) for x, most in zip(periods, (24, 60), strict=False)]
    room = min(_MOST_CELLS / len(table), observed / _VALUES_A_WAVE) / 2
    if sum(counts) > max(room, 6):
        counts = [max(int(count * room / sum(counts)), 1) for count in counts]
    if seasons:
        harmonics = Harmonics({x.name: n for x, n in zip(seasons, counts, strict=True)})
    else:
        harmonics = Harmonics(None, dict(zip(periods, counts, strict=True)) or None)
    shortest = periods[0] if periods else np.inf
    is_short = shortest <= _LONGEST_SHORT_PERIOD and shortest == int(shortest)
    is_plain = is_short and any(_steps_follow(column, int(shortest)) for column in table.T[:48])
    return Cycles(periods, harmonics, int(shortest) if is_plain else None)


def _steps_follow(values: Floats, period: int) -> bool:
    """Whether the ranks of the changes differ by the point of the season: Kruskal and Wallis."""
    changes = np.diff(values)
    times = np.flatnonzero(~np.isnan(changes))
    if len(times) < period:
        return False
    ranks = pd.Series(changes[times]).rank().to_numpy() - (len(times) + 1) / 2
    sums, counts = np.bincount(times % period, ranks), np.bincount(times % period)
    between = (sums**2 / np.maximum(counts, 1)).sum()
    return bool(between > ranks.var() * chdtri(period - 1, _BY_CHANCE))


def _peakedness(table: Floats, size: int) -> Floats:
    """The mean periodogram of the series, each over its own background, on `size` frequencies."""
    total = np.zeros(size // 2 + 1)
    for column in table.T:
        x = interpolated(column)
        x = (x - x.mean()) / (np.abs(x - x.mean()).max() or 1.0)
        power = np.abs(np.fft.rfft(x * np.hanning(len(x) + 2)[1:-1], size)) ** 2 + 1e-20
        coarse = median_filter(power[::4], 41, mode="mirror") / np.log(2)
        total += power / np.repeat(coarse, 4)[: len(power)]
    return total / table.shape[1]


def found_periods(table: Floats) -> list[float]:
    """The whole period whose harmonics stand out most, and seven times it if a week shows too."""
    if len(table) < 24:
        return []
    size = next_fast_len(4 * len(table), real=True)
    gains = np.log1p(_peakedness(table[:, :8], size)) - _HARMONIC_COST

    def score(periods: np.ndarray, harmonics: np.ndarray) -> Floats:
        frequencies = harmonics / periods[:, None]
        each = gains[np.minimum(np.rint(frequencies * size).astype(int), size // 2)]
        return np.cumsum(np.where(frequencies <= 0.5, each, 0.0), axis=1).max(axis=1)

    periods = np.arange(3, min(len(table) // 3, _LONGEST_PERIOD) + 1)
    scores = score(periods, np.arange(1, _HARMONICS_TESTED + 1))
    if scores.max() < _CLEAR_SEASON:
        return []
    # A multiple of the period shares its harmonics, and may win by chance.
    best = int(periods[scores.argmax()])
    shorter = periods[(best % periods == 0) & (scores >= 0.8 * scores.max())]
    best = int(shorter[0])
    between = np.array([k for k in range(1, 21) if k % 7])
    if 14 * best <= len(table) and score(np.array([7 * best]), between)[0] > _CLEAR_SEASON:
        return [best, 7 * best]
    return [best]
