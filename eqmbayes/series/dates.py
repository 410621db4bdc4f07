"""A column of written dates as an index, with the order of day and month settled."""

import datetime
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.grid import regular_grid
from eqmbayes.series.messages import Note, announce, row_text, time_text
from eqmbayes.series.stamps import Day, split_stamp
from eqmbayes.support.types import Ints

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Times(NamedTuple):
    """One time a row.

    `wall` is the same on the clock that each row was written by. `local` says that the rows
    leave out their zone, which `index` has all the same.
    """

    index: pd.Index
    wall: pd.Index
    notes: tuple[Note, ...] = ()
    local: bool = False


def parse_dates(
    texts: Sequence[str], describe: Callable[[int], str], dayfirst: bool | None = None
) -> Times:
    """Read dates, or times of day as durations; `describe` names a row in a refusal."""
    if re.match(r"\d{4}-\d\d-\d\d", texts[0]) and len(set(map(len, texts))) == 1:
        with suppress(ValueError):
            if not (index := pd.to_datetime(texts, format="ISO8601")).hasnans:
                return Times(index, index.tz_localize(None))
    stamps = [stamp for text in texts if (stamp := split_stamp(text))]
    days = [stamp.day for stamp in stamps if stamp.day]
    if len(stamps) < len(texts) or 0 < len(days) < len(texts):
        row = next(
            k for k, s in enumerate(map(split_stamp, texts)) if s is None or (days and not s.day)
        )
        raise _not_a_date(texts[row], describe(row))
    clocks = np.array([stamp.clock for stamp in stamps], dtype="timedelta64[us]")
    if not days:
        return Times(pd.TimedeltaIndex(clocks), pd.TimedeltaIndex(clocks))
    offsets = [stamp.offset for stamp in stamps]
    if None in offsets and len(set(offsets)) > 1:
        raise InputError(
            f"The time {texts[offsets.index(None)]!r} in {describe(offsets.index(None))} has no "
            "time zone, but others do. Give one for every time or for none."
        )
    open_orders = max((day.orders for day in days), key=len)
    if dayfirst is not None and len(open_orders) > 1:
        open_orders = ("dmy" if dayfirst else "mdy",)
    walls = {order: pd.DatetimeIndex(_dates(days, order) + clocks) for order in open_orders}
    readings = {order: _zoned(wall, offsets) for order, wall in walls.items() if not wall.hasnans}
    if not readings:
        row = int(min(walls.values(), key=lambda wall: wall.isna().sum()).isna().argmax())
        raise _not_a_date(texts[row], describe(row))
    order = _best_order(readings, texts, describe)
    times = readings[order]
    if len(open_orders) > 1:
        times = times._replace(notes=(*times.notes, Note(f"Dates are {_ORDER_NAMES[order]}.")))
    return times


def _not_a_date(text: str, place: str) -> InputError:
    return InputError(
        f"{text!r} in {place} is not a date like the others. Correct it (2025-03-07 always works), "
        "check dayfirst (--dayfirst/--monthfirst), or choose another column with time (--time)."
    )


def _dates(days: list[Day], order: str) -> np.ndarray:
    """The dates, NaT where impossible, reading in `order` those that leave it open."""
    numbers = np.array([day.numbers for day in days])
    is_open = np.array([len(day.orders) > 1 for day in days])
    numbers[is_open] = numbers[is_open][:, [order.index(field) for field in "ymd"]]
    year, month, day = numbers.T
    if (short := year < 100).any():
        year[short] = _full_years(year[short])
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months + (day - 1).astype("timedelta64[D]")
    dates[(month < 1) | (month > 12) | (dates.astype(months.dtype) != months)] = np.datetime64(
        "NaT", "D"
    )
    return dates


def _full_years(years: Ints) -> Ints:
    """Two-digit years as one run, which ends between 1950 and 2049."""
    seen = np.unique(years)
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    return last + (2000 if last < 50 else 1900) - (last - years) % 100


def _zoned(wall: pd.DatetimeIndex, offsets: list[int | None]) -> Times:
    if offsets[0] is None:
        return Times(wall, wall)
    if len(set(offsets)) == 1:
        return Times(
            wall.tz_localize(datetime.timezone(datetime.timedelta(minutes=offsets[0]))), wall
        )
    utc = (wall - np.array(offsets, dtype="timedelta64[m]")).tz_localize("UTC")
    # Readings at the same local time each day are regular only on the wall clock.
    if (
        len(set(wall.time)) < len(set(utc.time))
        and wall.nunique() == utc.nunique()
        and _fill(wall) >= _fill(utc)
    ):
        return Times(
            wall, wall, (Note("The times keep to the local clock; offsets were dropped."),)
        )
    return Times(utc, wall, (Note("The UTC offset changes, so the times are given in UTC."),))


def _fill(times: pd.Index) -> float:
    """The share of their grid that `times` occupy; 0 if they have none."""
    try:
        return times.nunique() / len(regular_grid(times).index)
    except InputError:
        return 0.0


def _best_order(
    readings: dict[str, Times], texts: Sequence[str], describe: Callable[[int], str]
) -> str:
    if len(readings) == 1:
        return next(iter(readings))
    fills = {order: _fill(times.index) for order, times in readings.items()}
    # Twelve days in January of each year lie on a daily grid, but only as a sliver of it.
    close = [order for order, fill in fills.items() if fill >= max(fills.values()) / 2]
    close = [order for order in close if order != "ymd"] or close
    first, last = readings[close[0]].wall, readings[close[-1]].wall
    if first.equals(last):
        return close[0]
    row = int((first != last).argmax())
    raise InputError(
        f"{texts[row]!r} in {describe(row)} may be {time_text(first[row])} or "
        f"{time_text(last[row])}, and the other dates do not settle it. Pass dayfirst=True "
        "(--dayfirst) or dayfirst=False (--monthfirst) when reading the file, or write the dates "
        "year first."
    )


def dates_or_labels(index: pd.Index) -> pd.Index:
    """`index` as dates if that is what most of its labels are, else unchanged."""
    if index.inferred_type not in ("string", "date", "datetime"):
        return index
    texts = [str(label) for label in index]
    sample = texts[:: len(texts) // 50 + 1]
    if sum(split_stamp(text) is not None for text in sample) <= len(sample) / 2:
        return index
    times = parse_dates(texts, lambda row: row_text(index, row))
    announce(times.notes)
    return times.index.rename(index.name)
