"""The seasons of a series: those of its dates, and any other that its values show."""

from typing import NamedTuple

import pandas as pd

from eqmbayes.automatic.periodogram import found_periods
from eqmbayes.families.mean.cadence import DAYS_IN, cadence_of, has_calendar, local_times
from eqmbayes.families.mean.harmonics import MOST_HARMONICS, SEASONS
from eqmbayes.series.observations import Observations

# Two years may be 730 days, 104 weeks, or 500 working days between holidays.
_TWO_YEARS = pd.Timedelta(days=726)


class Season(NamedTuple):
    #: Its name in `calendar`, or its period in `fourier`.
    key: str | float
    steps: float
    most_harmonics: int

    @classmethod
    def in_rows(cls, period: float) -> "Season":
        return cls(period, float(period), min(int(period / 2), MOST_HARMONICS))

    @property
    def follows_dates(self) -> bool:
        return isinstance(self.key, str)


def grid_seasons(index: pd.Index) -> list[Season]:
    """Of the day, week and year, those that the grid can show if it runs for long enough."""
    if len(index) < 2 or not (has_calendar(index) or isinstance(index, pd.TimedeltaIndex)):
        return []
    if not has_calendar(index):
        step = (index[1] - index[0]) / pd.Timedelta(days=1)
        return [Season.in_rows(round(x / step, 4)) for x in DAYS_IN.values() if x >= 2 * step]
    cadence, seasons = cadence_of(index), []
    for name in filter(cadence.shows, SEASONS):
        steps = cadence.steps_in(name)
        # A step need not divide the cycle: every other day still visits all seven weekdays.
        visits_all = name != "year" and len(index) >= 2 * steps.numerator
        places = Season.in_rows(steps.numerator if visits_all else float(steps))
        seasons.append(Season(name, float(steps), places.most_harmonics))
    return seasons


def _spans_twice(index: pd.Index, season: Season) -> bool:
    if len(index) >= 2 * season.steps or season.key != "year":
        return len(index) >= 2 * season.steps
    start, end = local_times(index[[0, -1]])
    return bool((end - start) * (len(index) / (len(index) - 1)) >= _TWO_YEARS)


def _is_part_of(period: float, season: Season, length: int) -> bool:
    """Whether, over `length` steps, `period` stays in time with a harmonic or a multiple."""
    ratio = max(season.steps / period, period / season.steps)
    return abs(ratio - round(ratio)) * length / max(season.steps, period) < 0.5


def seasons_of(data: Observations) -> list[Season]:
    """Those of the grid that the series spans twice, shortest first, and then any that is found."""
    known = [x for x in grid_seasons(data.index) if _spans_twice(data.index, x)]
    found = found_periods(data.table)
    new = [x for x in found if not any(_is_part_of(x, own, len(data.index)) for own in known)]
    return known + [Season.in_rows(period) for period in new]


def mean_terms(counts: dict[Season, int]) -> dict[str, dict]:
    """These numbers of harmonics as the `calendar` and `fourier` of a model."""
    return {
        name: {x.key: count for x, count in counts.items() if count and x.follows_dates == dated}
        for name, dated in (("calendar", True), ("fourier", False))
    }
