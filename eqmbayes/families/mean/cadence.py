"""How a grid of dates moves through the day, the week and the year.

All of it follows from the grid's step and first time, so it holds however far the grid runs.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from eqmbayes.errors import InputError
from eqmbayes.series.times.grid import lengthened
from eqmbayes.support.types import Floats

_DAY = pd.Timedelta(days=1)
DAYS_IN = {"day": Fraction(1), "week": Fraction(7), "year": Fraction("365.2425")}
# Enough times to tell months and their halves from a fixed step.
_SAMPLE = 25


class Cadence(NamedTuple):
    """The pace of a grid of dates."""

    #: The mean step.
    days: Fraction
    #: On a grid of months or parts of months, how many months into its year the first time is.
    first_month: Fraction | None = None
    #: On a grid of working days or hours, its times over whole weeks without holidays.
    working_times: pd.DatetimeIndex | None = None

    def steps_in(self, season: str) -> Fraction:
        if self.working_times is not None and season == "day":
            return DAYS_IN["week"] / self.days / self.working_times.day_of_week.nunique()
        return DAYS_IN[season] / self.days

    def shows(self, season: str) -> bool:
        """Whether the grid has two times or more in a cycle."""
        return self.steps_in(season) >= 2


def has_calendar(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def local_times(index: pd.Index) -> pd.DatetimeIndex:
    """What the clock on the wall shows at each time, or at the start of each period."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index.tz_localize(None)


def require_dates(index: pd.Index) -> None:
    if not has_calendar(index):
        raise InputError(
            "calendar needs dates, and the series has none. Give it a DatetimeIndex or a "
            "PeriodIndex (in simulate, index=), or count rows with fourier."
        )


def cadence_of(index: pd.Index) -> Cadence:
    require_dates(index)
    freq = index.freq
    if isinstance(freq, offsets.Tick):
        return Cadence(_in_days(pd.Timedelta(freq)))
    if isinstance(freq, offsets.Day | offsets.Week):
        return Cadence(Fraction(freq.n * (7 if isinstance(freq, offsets.Week) else 1)))
    if isinstance(freq, offsets.BusinessDay | offsets.BusinessHour):
        times = _working_times(local_times(index[:1])[0], freq)
        return Cadence(Fraction(7 * freq.n, len(times)), working_times=times)
    sample = index[:_SAMPLE] if len(index) >= _SAMPLE else lengthened(index, _SAMPLE - len(index))
    return _sampled_cadence(local_times(sample))


def _in_days(duration: pd.Timedelta) -> Fraction:
    return duration.days + Fraction((duration % _DAY).value, _DAY.value)


def _working_times(start: pd.Timestamp, freq: Any) -> pd.DatetimeIndex:
    calendar = getattr(freq, "calendar", None) or np.busdaycalendar()
    weekmask = "".join(str(int(works)) for works in calendar.weekmask)
    if isinstance(freq, offsets.BusinessHour):
        plain = offsets.CustomBusinessHour(
            freq.n, weekmask=weekmask, start=freq.start, end=freq.end
        )
    else:
        plain = offsets.CustomBusinessDay(freq.n, weekmask=weekmask)
    end = start + 7 * freq.n * _DAY
    times = pd.date_range(start, end, freq=plain)
    return times[times < end]


def _sampled_cadence(times: pd.DatetimeIndex) -> Cadence:
    steps = times[1:] - times[:-1]
    if steps.median() < 8 * _DAY or steps.nunique() == 1:
        return Cadence(_in_days(steps.median()))
    month = DAYS_IN["year"] / 12
    months = _in_days(steps.mean()) / month
    parts = max(round(1 / months), 1)
    earlier_parts = int((times[:parts].day < times[0].day).sum())
    first_month = times[0].month - 1 + Fraction(earlier_parts, parts)
    return Cadence(month * Fraction(round(months * parts), parts), first_month)


def phases(season: str, times: pd.DatetimeIndex, cadence: Cadence) -> Floats:
    """The share of the season that has passed at each local time. A week starts on Monday."""
    if cadence.first_month is not None:
        # Months differ in length, but each stands for an equal part of the year.
        rows = np.arange(len(times)) / float(cadence.steps_in(season))
        return (float(cadence.first_month / 12) + rows) % 1.0
    phase = elapsed_share(season, times)
    if cadence.working_times is None or season == "year" or not cadence.shows("day"):
        return phase
    # Over the few hours of an office day the harmonics of 24 hours look alike, so the clock stops
    # while the office is closed.
    open_at = np.unique(elapsed_share(season, cadence.working_times))
    return np.searchsorted(open_at, phase) / len(open_at)


def elapsed_share(season: str, times: pd.DatetimeIndex) -> Floats:
    clock = ((times - times.normalize()) / _DAY).to_numpy()
    if season == "day":
        return clock
    if season == "week":
        return (times.day_of_week.to_numpy() + clock) / 7
    return (times.day_of_year.to_numpy() - 1 + clock) / (365 + times.is_leap_year)
