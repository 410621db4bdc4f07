"""The seasons to fill by, and how many harmonics each may have before they are shrunk."""

from typing import NamedTuple

import numpy as np

from eqmbayes.automatic.filling.models.seasonal_mean import Waves
from eqmbayes.automatic.seasons import Season, mean_terms, seasons_of
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

# A season's shape is followed to about a fiftieth of its length, whatever the step. One that is
# made of shorter ones, as a week is of days, gets so many harmonics for each. The year is smooth.
_MOST_HARMONICS, _HARMONICS_A_PART, _HARMONICS_OF_A_YEAR = 25, 9, 8
# The waves may hold this many numbers, and have a coefficient for every so many observed values.
_MOST_CELLS, _VALUES_A_WAVE = 25_000_000, 4
# Thirteen periods of four weeks are the most that a year is commonly cut into.
_LONGEST_SHORT_PERIOD, _BY_CHANCE, _SERIES_TESTED = 13, 0.03, 50


class SeasonalTerms(NamedTuple):
    #: The length of each season in steps, in the order of `seasons_of`.
    periods: list[float]
    #: The `calendar` and `fourier` of a model, and their rows.
    harmonics: dict[str, dict]
    waves: Waves
    #: The first season, if it is a few whole steps and plain to see in some series.
    short_period: int | None


def _most_harmonics(season: Season, first: Season) -> int:
    if season.key == "year":
        return min(season.most_harmonics, _HARMONICS_OF_A_YEAR)
    parts = min(round(season.steps / first.steps), _LONGEST_SHORT_PERIOD)
    return min(season.most_harmonics, max(_MOST_HARMONICS, _HARMONICS_A_PART * parts))


def seasonal_terms(data: Observations) -> SeasonalTerms:
    table, seasons = data.table, seasons_of(data)
    observed = int(np.median((~data.gap).sum(axis=0)))
    counts = [_most_harmonics(season, seasons[0]) for season in seasons]
    room = min(_MOST_CELLS / len(table), observed / _VALUES_A_WAVE) / 2
    if sum(counts) > max(room, 6):
        counts = [max(int(count * room / sum(counts)), 1) for count in counts]
    harmonics = mean_terms(dict(zip(seasons, counts, strict=True)))
    first = seasons[0].steps if seasons else np.inf
    is_short = first <= _LONGEST_SHORT_PERIOD and first.is_integer()
    is_plain = is_short and any(_steps_follow(x, int(first)) for x in table.T[:_SERIES_TESTED])
    periods, waves = [x.steps for x in seasons], Waves.over(data, **harmonics)
    return SeasonalTerms(periods, harmonics, waves, int(first) if is_plain else None)


def _steps_follow(values: Floats, period: int) -> bool:
    """Whether the changes differ by the point of the season."""
    from scipy.stats import kruskal

    changes = np.diff(values)
    groups = [x[~np.isnan(x)] for x in (changes[k::period] for k in range(period))]
    groups = [group for group in groups if len(group)]
    if len(groups) < 2 or sum(map(len, groups)) < period or not np.ptp(np.concatenate(groups)):
        return False
    return bool(kruskal(*groups).pvalue < _BY_CHANCE)
