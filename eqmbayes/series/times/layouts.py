"""The kinds of grid that times may lie on: fixed steps, and the days and months of a calendar.

Every function takes sorted, distinct times and returns None if they do not suit its kind.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from eqmbayes.series.messages import Note, counted, duration_text
from eqmbayes.series.times import spacing
from eqmbayes.support.types import Ints

_DAY = pd.Timedelta(days=1)
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_MONTH_ANCHORS = (
    (offsets.MonthBegin, offsets.QuarterBegin, offsets.YearBegin),
    (offsets.MonthEnd, offsets.QuarterEnd, offsets.YearEnd),
    (offsets.BMonthBegin, offsets.BQuarterBegin, offsets.BYearBegin),
    (offsets.BMonthEnd, offsets.BQuarterEnd, offsets.BYearEnd),
)


class GridLayout(NamedTuple):
    """Where times fall on a grid. `build(n)` makes its first n times, once n is checked."""

    positions: Ints
    build: Callable[[int], pd.Index]
    step: str
    notes: tuple[Note, ...] = ()


def with_freq(index: pd.DatetimeIndex, freq: Any) -> pd.DatetimeIndex:
    """Attach `freq` if pandas agrees that the times follow it."""
    with suppress(ValueError):
        return pd.DatetimeIndex(index, freq=freq)
    return index


def calendar_range(start: pd.Timestamp, count: int, freq: Any, zone: Any) -> pd.DatetimeIndex:
    """`count` times from the wall-clock time `start`, keeping its time of day in `zone`."""
    return _localised(pd.date_range(start, periods=count, freq=freq, unit=start.unit), zone, freq)


def _localised(wall: pd.DatetimeIndex, zone: Any, freq: Any) -> pd.DatetimeIndex:
    if zone is not None:
        first_of_two = np.ones(len(wall), dtype=bool)
        wall = wall.tz_localize(zone, ambiguous=first_of_two, nonexistent="shift_forward")
    return wall if freq is None else with_freq(wall, freq)


def _moved(step: str, largest: str) -> Note:
    return Note(f"Times were moved to a grid of {step}, by at most {largest}.", important=True)


def _time_of_day(wall: pd.DatetimeIndex) -> pd.Timedelta | None:
    clock = wall - wall.normalize()
    return clock[0] if (clock == clock[0]).all() else None


def months(times: pd.DatetimeIndex, step: int | None = None) -> GridLayout | None:
    """Months, quarters or years. A given `step`, in months, takes any day of the month."""
    wall = times.tz_localize(None)
    numbers = wall.to_numpy().astype("datetime64[M]").astype(np.int64)
    given = step is not None
    if step is None:
        step = spacing.exact_step(numbers) if np.diff(numbers).all() else None
        if step is None:
            return None
    text = counted(step // 12, "year") if step % 12 == 0 else counted(step, "month")
    clock = _time_of_day(wall)
    notes: tuple[Note, ...] = ()
    if clock is not None and not ((numbers - numbers[0]) % step).any():
        positions = (numbers - numbers[0]) // step
        if (freq := _month_anchor(wall, step)) is not None:
            return GridLayout(positions, lambda n: calendar_range(wall[0], n, freq, times.tz), text)
    else:
        clock = None
    day = int(wall.day.max())
    if clock is None or (wall.day != np.minimum(day, wall.days_in_month)).any():
        # Readings every four weeks creep through the month; monthly ones stay near one day.
        steady = len(wall) >= 4 and day - wall.day.min() <= 4
        if not given and not (steady and (np.diff(wall.to_numpy()) % (7 * _DAY)).any()):
            return None
        day, clock = int(np.median(wall.day)) if steady else 1, pd.Timedelta(0)
        if ((numbers - numbers[0]) % step).any():
            numbers = numbers // step * step
        notes = (Note(f"Times were moved to day {day} of the month, {text} apart.", True),)

    def build(count: int) -> pd.Index:
        dates = _on_days(numbers[0] + step * np.arange(count), day)
        # Adding months to the 30th sticks at the 28th after February, so no offset describes it.
        freq = _month_anchor(dates, step) or (pd.DateOffset(months=step) if day <= 28 else None)
        return _localised((dates + clock).as_unit(times.unit), times.tz, freq)

    return GridLayout((numbers - numbers[0]) // step, build, text, notes)


def _month_anchor(wall: pd.DatetimeIndex, step: int) -> Any:
    for monthly, quarterly, yearly in _MONTH_ANCHORS:
        if all(map(monthly().is_on_offset, wall)):
            month = wall[0].month
            if step % 12 == 0:
                return yearly(step // 12, month=month)
            if step % 3 == 0:
                return quarterly(step // 3, startingMonth=month % 3 or 12)
            return monthly(step)
    return None


def days_of_month(times: pd.DatetimeIndex) -> GridLayout | None:
    """The same two or three days of every month, evenly spread, such as the 1st and the 15th."""
    wall = times.tz_localize(None)
    clock = _time_of_day(wall)
    days = _recurring_days(wall)
    if clock is None or days is None or len(times) < 2 * len(days):
        return None
    month = wall.to_numpy().astype("datetime64[M]").astype(np.int64)
    numbers = month * len(days) + np.searchsorted(days, wall.day)
    if spacing.exact_step(numbers) != 1:
        return None
    freq = None
    if len(days) == 2 and days[0] == 1:
        freq = offsets.SemiMonthBegin(day_of_month=int(days[1]))
    elif len(days) == 2 and days[1] == 31:
        freq = offsets.SemiMonthEnd(day_of_month=int(days[0]))

    def build(count: int) -> pd.Index:
        months, which = np.divmod(numbers[0] + np.arange(count), len(days))
        dates = _on_days(months, days[which])
        return _localised((dates + clock).as_unit(times.unit), times.tz, freq)

    share = "half" if len(days) == 2 else "a third of"
    named = ", ".join("the last" if day == 31 else str(day) for day in days)
    return GridLayout(numbers - numbers[0], build, f"{share} a month (days {named})")


def _recurring_days(wall: pd.DatetimeIndex) -> Ints | None:
    """The days of the month that `wall` keeps to, with 31 for the last, if they are such days."""
    days = wall.day.to_numpy(dtype=np.int64)
    late = days >= 28
    if late.any():
        last = 31 if wall.is_month_end[late].all() else days.max()
        if (days != np.minimum(last, wall.days_in_month))[late].any():
            return None
        days = np.where(late, last, days)
    days = np.unique(days)
    intervals = np.diff(days, append=days[0] + 30.5)
    even = np.abs(intervals - 30.5 / len(days)).max() <= 3
    return days if len(days) in (2, 3) and even else None


def _on_days(months: Ints, days: Ints | int) -> pd.DatetimeIndex:
    """These days of `months`, counted from 1970, or the last day of a month that is too short."""
    starts = pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[s]"))
    return starts + (np.minimum(days, starts.days_in_month.to_numpy()) - 1).astype("m8[D]")


def weekdays(times: pd.DatetimeIndex, given: bool = False) -> GridLayout | None:
    """Working days: a week from which the same day, or two days in a row, are always absent."""
    wall = times.tz_localize(None)
    dates = wall.to_numpy().astype("datetime64[D]")
    seen = np.bincount(wall.day_of_week, minlength=7) > 0
    whole_week = seen.sum() >= 5
    clock = _time_of_day(wall)
    standard = not seen[5:].any()
    if standard:
        seen[:5] = True
    elif given or seen.sum() < 5 or seen.all() or (seen != np.roll(seen, 1)).sum() > 2:
        return None
    positions = np.busday_count(dates[0], dates, weekmask=seen.tolist()).astype(np.int64)
    notes: tuple[Note, ...] = ()
    if not given:
        days_off = int((dates[-1] - dates[0]).astype(np.int64) - positions[-1])
        complete = positions[-1] + 1 == len(times)
        unlikely_by_chance = (seen.sum() / 7) ** len(times) < (0.05 if standard else 0.005)
        if not (days_off > 2 or (days_off and complete)) or not unlikely_by_chance:
            return None
        distinct = np.unique(positions)
        if len(distinct) < len(times) or spacing.exact_step(distinct) != 1:
            return None
        if not whole_week and np.mean(np.diff(distinct) == 1) < 0.25:
            return None
        if clock is None and np.ptp((wall - wall.normalize()).to_numpy()) > spacing.JITTER * _DAY:
            return None
        absent = " or ".join(np.array(_WEEKDAYS)[~seen])
        remedy = 'To count those days as gaps, pass freq="D" (--freq D).'
        notes = (Note(f"No row falls on {absent}, so the step is one weekday. {remedy}", True),)
    if clock is None:
        notes += (Note("The time of day varies and was dropped.", important=True),)
    start = wall[0].normalize() if clock is None else wall[0]
    mask = " ".join(np.array(_WEEKDAYS)[seen])
    freq = offsets.BusinessDay() if standard else offsets.CustomBusinessDay(weekmask=mask)
    return GridLayout(
        positions, lambda n: calendar_range(start, n, freq, times.tz), "1 weekday", notes
    )


def fixed(
    times: pd.Index, step: pd.Timedelta | None = None, jitter: bool = False
) -> GridLayout | None:
    """Equal durations, elapsed or on the wall clock: `step` if given, else inferred."""
    zone = getattr(times, "tz", None)
    if step is not None and step % pd.Timedelta(1, times.unit):
        times = times.as_unit("ns")
    elapsed = _fixed(times, step, jitter)
    if zone is None or not (wall := times.tz_localize(None)).is_monotonic_increasing:
        return elapsed
    on_wall = _fixed(wall, step, jitter, zone) if wall.is_unique else None
    if on_wall is None or elapsed is None:
        return on_wall or elapsed
    # A clock change makes the wrong reading of the times need moves or extra gaps.
    layouts = (on_wall, elapsed) if "day" in on_wall.step else (elapsed, on_wall)
    return min(layouts, key=lambda layout: (len(layout.notes), layout.positions[-1]))


def _fixed(
    times: pd.Index, given: pd.Timedelta | None, jitter: bool, zone: Any = None
) -> GridLayout | None:
    ticks, tick = times.asi8, pd.Timedelta(1, times.unit)
    if given is not None:
        steps = [given // tick]
    elif jitter:
        steps = spacing.round_durations(ticks, tick.value) if len(ticks) >= 4 else []
    else:
        steps = [exact] if (exact := spacing.exact_step(ticks)) else []
    for step in steps:
        snapped = spacing.snap(ticks, step, tick.value)
        largest = int(np.abs(snapped - ticks).max())
        if given is not None or largest <= spacing.JITTER * step:
            break
    else:
        return None
    duration = pd.Timedelta(np.timedelta64(step, times.unit))
    start = times[0] + np.timedelta64(int(snapped[0] - ticks[0]), times.unit)

    def build(count: int) -> pd.Index:
        if isinstance(times, pd.TimedeltaIndex):
            return pd.timedelta_range(start, periods=count, freq=duration, unit=times.unit)
        if times.tz is not None:
            return pd.date_range(start, periods=count, freq=_tick(duration), unit=times.unit)
        freq = _tick(duration)
        if not duration % (7 * _DAY):
            freq = offsets.Week(duration.days // 7, weekday=start.day_of_week)
        elif not duration % _DAY:
            freq = offsets.Day(duration.days)
        return calendar_range(start, count, freq, zone)

    text = duration_text(duration)
    moved = duration_text(pd.Timedelta(np.timedelta64(largest, times.unit)))
    return GridLayout(
        (snapped - snapped[0]) // step, build, text, (_moved(text, moved),) * (largest > 0)
    )


def _tick(duration: pd.Timedelta) -> Any:
    """`duration` as elapsed time, where pandas would read whole days as calendar days."""
    hour = pd.Timedelta(hours=1)
    return (
        pd.tseries.frequencies.to_offset(duration)
        if duration % hour
        else offsets.Hour(duration // hour)
    )


def integers(times: pd.Index, given: int | None = None) -> GridLayout | None:
    """Whole numbers, such as years or the row labels that are left after filtering a frame."""
    ticks = times.to_numpy(dtype=np.int64)
    step = given or spacing.exact_step(ticks)
    if step is None:
        differences = np.diff(ticks)
        if differences.min() != np.gcd.reduce(differences):
            return None
        step = int(differences.min())
    snapped = spacing.snap(ticks, step)
    start, largest = int(snapped[0]), int(np.abs(snapped - ticks).max())
    return GridLayout(
        (snapped - start) // step,
        lambda count: pd.RangeIndex(start, start + count * step, step),
        str(step),
        (_moved(str(step), str(largest)),) * (largest > 0),
    )


def floats(times: pd.Index, given: float | None = None) -> GridLayout | None:
    """Evenly stepped numbers, allowing for rounding, as in the decimal years 1949.08, 1949.17."""
    values = times.to_numpy(dtype=np.float64)
    step = given or (spacing.typical_step(values) if len(values) > 1 else 1.0)
    if given is None and len(values) > 1:
        # Single steps first: rounding error in the step would miscount a long gap.
        differences = np.diff(values)
        step = differences[np.rint(differences / step) == 1].mean()
        step = (values[-1] - values[0]) / np.rint(differences / step).sum()
    counts = np.minimum((values - values[0]) / step, 2.0**62)
    positions = np.rint(counts).astype(np.int64)
    largest = float(np.abs(counts - positions).max())
    if given is None and largest > spacing.JITTER:
        return None
    moved = given is not None and largest > 1e-6

    def build(count: int) -> pd.Index:
        grid = np.round(values[0] + step * np.arange(count), 9 - int(np.floor(np.log10(step))))
        if not moved:
            grid[positions] = values
        return pd.Index(grid)

    text = f"{step:.6g}"
    return GridLayout(positions, build, text, (_moved(text, f"{largest * step:.3g}"),) * moved)


def periods(times: pd.PeriodIndex) -> GridLayout:
    """Periods, whose step is their own length."""
    return GridLayout(
        (times.asi8 - times.asi8[0]) // times.freq.n,
        lambda count: pd.period_range(times[0], periods=count),
        f"one period of {times.freqstr}",
    )
