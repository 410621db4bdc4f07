"""A column of written dates as an index, with the order of day and month settled."""

import datetime
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.messages import Note, announce, row_text, time_text
from eqmbayes.series.times.grid import grid_if_any, grid_share
from eqmbayes.series.times.stamps import Day, Stamp, split_stamp
from eqmbayes.support.types import Bools, Ints

TIME_NAME = re.compile(
    r"(?i)t|ds|ym|(y{2,4}[mdhqw]*|(.*[\W_])?(date|time|datetime|timestamp|year|quarter|month|week"
    r"|day|period))([\W_].*)?"
)

_HOUR = 3_600 * 10**6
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

    def take(self, rows: Bools) -> "Times":
        """The times of these rows alone."""
        return self._replace(index=self.index[rows], wall=self.wall[rows])


class _Spellings(NamedTuple):
    """The distinct texts of a column, split, and the position among them of each row."""

    stamps: list[Stamp | None]
    codes: Ints


def parse_dates(
    texts: Sequence[str], describe: Callable[[int], str], dayfirst: bool | None = None
) -> Times:
    """Read dates, or times of day as durations; `describe` names a row in a refusal."""
    if re.match(r"\d{4}-\d\d-\d\d", texts[0]) and len(set(map(len, texts))) == 1:
        with suppress(ValueError):
            if not (index := pd.to_datetime(texts, format="ISO8601")).hasnans:
                return Times(index, index.tz_localize(None))
    dates, clocks = _split_column(texts)
    has_day = np.array([bool(stamp and stamp.day) for stamp in dates.stamps])
    sound = has_day if has_day.any() else np.array([bool(stamp) for stamp in dates.stamps])
    check_dates(sound[dates.codes], texts, describe)
    days = [stamp.day for stamp in dates.stamps if stamp and stamp.day]
    stamps = [stamp for stamp in clocks.stamps if stamp]
    clock = np.array([stamp.clock for stamp in stamps], dtype="timedelta64[us]")[clocks.codes]
    if not days:
        return Times(pd.TimedeltaIndex(clock), pd.TimedeltaIndex(clock))
    offsets = np.array([stamp.offset for stamp in stamps], dtype=float)[clocks.codes]
    zoneless = np.isnan(offsets)
    if zoneless.any() and not zoneless.all():
        row = int(zoneless.argmax())
        raise InputError(
            f"The time {texts[row]!r} in {describe(row)} has no time zone, but others do. "
            "Give one for every time or for none."
        )
    open_orders = max((day.orders for day in days), key=len)
    if dayfirst is not None and len(open_orders) > 1:
        open_orders = ("dmy" if dayfirst else "mdy",)
    walls = {
        order: pd.DatetimeIndex(_dates(days, order)[dates.codes] + clock) for order in open_orders
    }
    # If no order makes a date of every row, the one that comes nearest shows which is at fault.
    check_dates(max((wall.notna() for wall in walls.values()), key=np.sum), texts, describe)
    readings = {
        order: Times(wall, wall) if zoneless.all() else with_offsets(wall, offsets.astype(np.int64))
        for order, wall in walls.items()
        if not wall.hasnans
    }
    order = _best_order(readings, texts, describe)
    notes = readings[order].notes
    if len(open_orders) > 1:
        notes += (Note(f"Dates are {_ORDER_NAMES[order]}."),)
    return readings[order]._replace(notes=notes + doubtful_zone({stamp.zone for stamp in stamps}))


def doubtful_zone(zones: set[str]) -> tuple[Note, ...]:
    """A warning if CST is among the `zones`, and no CDT shows that it is the American one."""
    if "CST" not in zones or "CDT" in zones:
        return ()
    text = "Took CST for 6 hours behind UTC. If it is China's, write +08:00 in its place."
    return (Note(text, important=True),)


def _split_column(texts: Sequence[str]) -> tuple[_Spellings, _Spellings]:
    """The dates and the times of day. A long column has few of each, so each is read only once."""
    cuts = [text.find(":") - 2 for text in texts]
    if min(cuts) > 0:
        dates = _spellings([text[:cut] for text, cut in zip(texts, cuts, strict=True)])
        clocks = _spellings([text[cut:] for text, cut in zip(texts, cuts, strict=True)])
        only_dates = all(stamp and stamp.day and not stamp.clock for stamp in dates.stamps)
        only_clocks = all(s and not s.day and s.clock < 25 * _HOUR for s in clocks.stamps)
        if only_dates and only_clocks:
            return dates, clocks
    whole = _spellings(texts)
    return whole, whole


def _spellings(texts: Sequence[str]) -> _Spellings:
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    return _Spellings([split_stamp(text) for text in distinct], codes)


def check_dates(
    sound: Bools, texts: Sequence[str] | np.ndarray, describe: Callable[[int], str]
) -> None:
    """Refuse the first of `texts` that is not `sound` as a date."""
    if not sound.all():
        row = int(sound.argmin())
        raise not_a_date(texts[row], describe(row))


def not_a_date(text: str, place: str) -> InputError:
    """The refusal of `text`, which stands in `place`."""
    return InputError(
        f"{text!r} in {place} is not a date like the others. Correct it (2025-03-07 always works), "
        "check dayfirst (--dayfirst/--monthfirst), or choose another column with time (--time)."
    )


def _dates(days: list[Day], order: str) -> np.ndarray:
    """The dates, NaT where impossible, reading in `order` those that leave it open."""
    numbers = np.array([day.numbers for day in days])
    is_open = np.array([len(day.orders) > 1 for day in days])
    numbers[is_open] = numbers[is_open][:, [order.index(field) for field in "ymd"]]
    return calendar_dates(*numbers.T)


def calendar_dates(year: Ints, month: Ints | int = 1, day: Ints | int = 1) -> np.ndarray:
    """The dates with these parts, NaT where there is none. A year may have two digits."""
    if (short := year < 100).any():
        year = year.copy()
        year[short] = _full_years(year[short])
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months + np.asarray(day - 1, "timedelta64[D]")
    sound = (month >= 1) & (month <= 12) & (dates.astype(months.dtype) == months)
    return np.where(sound, dates, np.datetime64("NaT", "D"))


def _full_years(years: Ints) -> Ints:
    """Two-digit years as one run, which ends between 1950 and 2049."""
    seen = np.unique(years)
    last = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    return last + (2000 if last < 50 else 1900) - (last - years) % 100


def with_offsets(wall: pd.DatetimeIndex, offsets: Ints) -> Times:
    """The times that a `wall` clock shows when it is `offsets` minutes ahead of UTC."""
    if (offsets == offsets[0]).all():
        zone = datetime.timezone(datetime.timedelta(minutes=int(offsets[0])))
        return Times(wall.tz_localize(zone), wall)
    utc = (wall - offsets.astype("timedelta64[m]")).tz_localize("UTC")
    if _keep_to_local_clock(wall, utc):
        note = Note("The times keep to the local clock; offsets were dropped.")
        return Times(wall, wall, (note,))
    return Times(utc, wall, (Note("The UTC offset changes, so the times are given in UTC."),))


def _keep_to_local_clock(wall: pd.DatetimeIndex, utc: pd.DatetimeIndex) -> bool:
    """Whether they are regular only on the wall clock, as readings at fixed local times are."""
    fewer_times_of_day = (wall - wall.normalize()).nunique() < (utc - utc.normalize()).nunique()
    if not fewer_times_of_day or wall.nunique() != utc.nunique():
        return False
    if (local := grid_if_any(wall)) is None:
        return grid_if_any(utc) is None
    # If the clocks change by whole steps, UTC has the same step, and it alone has room for both
    # of the hours that autumn repeats.
    offsets = (wall - utc.tz_localize(None)).unique()
    whole_steps = not ((offsets - offsets[0]) % (local.index[1] - local.index[0])).any()
    return not whole_steps and wall.nunique() / len(local.index) >= grid_share(utc)


def _rough_share(times: pd.Index) -> float:
    """The same for times that have strays among them, going by their usual step."""
    steps = np.diff(np.sort(times.unique().asi8))
    return float(np.median(steps) / steps.mean()) if len(steps) >= 20 else 0.0


def _best_order(
    readings: dict[str, Times], texts: Sequence[str], describe: Callable[[int], str]
) -> str:
    if len(readings) == 1:
        return next(iter(readings))
    fills = {order: grid_share(times.index) for order, times in readings.items()}
    if not any(fills.values()):
        fills = {order: _rough_share(times.index) for order, times in readings.items()}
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
