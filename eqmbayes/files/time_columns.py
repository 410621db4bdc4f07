"""Which columns of a table give the time, and the times that they give."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.numerals import Gaps, parse_numbers, shown_mark
from eqmbayes.files.sheet import TIME_NAME, Sheet, folded
from eqmbayes.series.dates import Times, parse_dates
from eqmbayes.series.messages import Note, time_text
from eqmbayes.series.stamps import split_stamp

type TimeChoice = str | Sequence[str] | Literal[False] | None

SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")

_PARTS = ("year", "quarter", "month", "day", "hour", "minute", "second")
_COUNTER_NAME = re.compile(
    r"|index|step|period|obs|rownames|day|week|month|quarter|hour|unnamed: 0"
)
_COMPACT_DATE = re.compile(
    r"((?:1[6-9]|2[01])\d\d)(0[1-9]|1[0-2])(?:([0-3]\d)(?:T?([0-2]\d)([0-5]\d)?([0-5]\d)?Z?)?)?"
)


def time_columns(sheet: Sheet, time: TimeChoice, taken: Sequence[int]) -> list[int]:
    """The columns that `time` names, else those that look like times and are not `taken`."""
    if time is False:
        return []
    if time is not None:
        if isinstance(time, str):
            time = [time] if time in sheet.names else time.split(",")
        return [sheet.find(name, "time (--time)") for name in time]
    free = {
        k: folded(sheet.header[k]).removeprefix("# ")
        for k in range(len(sheet.names))
        if k not in taken
    }
    dated = [k for k in free if sheet.kinds[k] == "date"]
    clocks = [k for k in dated if _is_clock(sheet, k)]
    if days := [k for k in dated if k not in clocks]:
        day = next((k for k in days if TIME_NAME.fullmatch(free[k])), days[0])
        hours = clocks or [k for k in free if free[k] == "hour"]
        repeats = len(set(sheet.texts(day))) < len(sheet.rows)
        return [day, *hours[:1]] if repeats and ":" not in "".join(sheet.texts(day)) else [day]
    parts = {name: k for k, name in free.items() if name in _PARTS}
    if "year" in parts and ("month" in parts or "quarter" in parts):
        return [parts[name] for name in _PARTS if name in parts]
    if clocks:
        return clocks[:1]
    if sheet.kinds.count("number") < 2 and "text" not in sheet.kinds:
        return []
    for k, name in free.items():
        only_values = sheet.kinds[k] == "number" and sheet.kinds.count("number") == 1
        if not TIME_NAME.fullmatch(name) or only_values or sheet.kinds[k] == "empty":
            continue
        # "T" is as often a temperature, and "time" a duration that was measured.
        if sheet.kinds[k] == "text" or (k == 0 and sheet.header[k] != "T") or _counts(sheet, k):
            return [k]
    several = sheet.kinds.count("number") > 1
    counters = (
        k for k in free if several and _COUNTER_NAME.fullmatch(free[k]) and (free[k] or not k)
    )
    return [k for k in counters if _counts(sheet, k)][:1]


def _is_clock(sheet: Sheet, column: int) -> bool:
    stamps = filter(None, map(split_stamp, sheet.texts(column)))
    return (first := next(stamps, None)) is not None and first.day is None


def _counts(sheet: Sheet, column: int) -> bool:
    """Whether a column of numbers only rises or only falls, mostly by the same step."""
    texts = [text.replace(",", ".") for text in sheet.texts(column) if text]
    steps = np.diff(pd.to_numeric(texts, errors="coerce").astype(float))
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return False
    return bool(np.mean(np.abs(steps) < 1.2 * np.abs(steps).min()) >= 0.3)


def read_times(sheet: Sheet, columns: list[int], dayfirst: bool | None) -> Times:
    """The time of each row of `sheet`."""
    describe = sheet.describer(columns[0])
    texts = sheet.texts(columns[0])
    if len(columns) > 1:
        return parse_dates(_joined(sheet, columns), describe, dayfirst)
    if (spelled := _compact_dates(texts)) or sheet.kinds[columns[0]] != "number":
        return parse_dates(spelled or texts, describe, dayfirst)
    no_gaps = Gaps(frozenset(), suspect_codes=False)
    numbers = parse_numbers(texts, shown_mark(texts) or ".", no_gaps, describe)
    whole = (numbers == np.rint(numbers)).all() and np.abs(numbers).max() < 2**62
    index = pd.Index(numbers.astype(np.int64) if whole else numbers)
    named_date = folded(sheet.names[columns[0]]).startswith(("date", "datum", "fecha"))
    if named_date and numbers.min() > 10_000 and numbers.max() < 80_000:
        wall = SPREADSHEET_EPOCH + pd.to_timedelta(np.rint(numbers * 86_400).astype("m8[s]"))
        note = f"Read the date {texts[0]} as a spreadsheet's day number: {time_text(wall[0])}."
        return Times(wall, wall, (Note(note, important=True),))
    # Seconds or milliseconds since 1970, between 1990 and 2100.
    for unit, size in (("s", 1), ("ms", 1e3)):
        if numbers.min() > 6.3e8 * size and numbers.max() < 4.1e9 * size:
            wall = pd.to_datetime(index, unit=unit).round("us").as_unit("us")
            return Times(wall.tz_localize("UTC"), wall)
    return Times(index, index)


def _compact_dates(texts: list[str]) -> list[str] | None:
    """Dates such as 20250307 spelled out, if every text is one."""
    spelled = []
    for text in texts:
        if not (found := _COMPACT_DATE.fullmatch(text)):
            return None
        year, month, day, *clock = found.groups("00")
        spelled.append(f"{year}-{month}-{day if found[3] else '01'} {':'.join(clock)}")
    return spelled


def _joined(sheet: Sheet, columns: list[int]) -> list[str]:
    """One text a row from a date and a time, or from columns for year, month and so on."""
    parts = {folded(sheet.names[k]): sheet.texts(k) for k in columns}
    if "year" not in parts or not parts.keys() <= set(_PARTS):
        first, *rest = parts.values()
        first = [text[:10] for text in _compact_dates(first) or []] or first
        rest = [[f"{text}:00" if text.isdigit() else text for text in texts] for texts in rest]
        return [" ".join(cells) for cells in zip(first, *rest, strict=True)]
    joined = []
    for cells in zip(*parts.values(), strict=True):
        row = dict(zip(parts, cells, strict=True))
        if "quarter" in row and "month" not in row:
            joined.append(f"{row['year']}-Q{row['quarter'].upper().removeprefix('Q')}")
        else:
            clock = ":".join(row.get(name, "").zfill(2) for name in _PARTS[4:])
            joined.append(f"{row['year']}-{row.get('month', '')}-{row.get('day', 1)} {clock}")
    return joined


def in_zone(times: Times, timezone: str) -> Times:
    """`times` in a named zone. Of an hour that the clocks repeat, the earlier row comes first."""
    if not isinstance(times.index, pd.DatetimeIndex):
        raise InputError("timezone needs a column of dates. Leave it out, or set time (--time).")
    try:
        zone = pd.DatetimeTZDtype(tz=timezone).tz
    except (KeyError, ValueError, TypeError, OSError) as error:
        raise InputError(
            f"timezone {timezone!r} is unknown. Use one like Europe/Berlin."
        ) from error
    if times.index.tz is not None:
        return times._replace(index=times.index.tz_convert(zone))
    wall = times.index
    summer = ~wall.duplicated(keep="first" if wall[0] <= wall[-1] else "last")
    index = wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if index.hasnans:
        raise InputError(
            f"The clocks in {timezone} skipped {time_text(wall[index.isna().argmax()])}. "
            "Check the timezone, or leave it out if the times ignore clock changes."
        )
    return times._replace(index=index, local=True)
