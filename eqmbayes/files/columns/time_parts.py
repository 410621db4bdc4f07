"""The times that a table's time columns give."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import plain_heading
from eqmbayes.files.cells.numerals import (
    YEAR,
    GapWords,
    Texts,
    any_number,
    matching,
    possible_marks,
    shown_mark,
)
from eqmbayes.files.columns.day_numbers import from_day_numbers
from eqmbayes.files.columns.values import parse_numbers
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, time_text
from eqmbayes.series.times.date_codes import time_of_day
from eqmbayes.series.times.dates import (
    Times,
    calendar_dates,
    check_dates,
    doubtful_zone,
    not_a_date,
    parse_dates,
    with_offsets,
)
from eqmbayes.series.times.stamps import ZONE_OFFSETS, month_number, split_stamp
from eqmbayes.support.types import Bools, Floats, Ints

COMPACT_DATE = (
    r"(?:1[6-9]|2[01])\d\d(?:0[1-9]|1[0-2])(?:[0-3]\d(?:T?[0-2]\d(?::?[0-5]\d){0,2}Z?)?)?"
)
# The lowest and highest value of each part. A clock is in seconds.
PART_RANGES = {
    "year": (1500, 2199),
    "quarter": (1, 4),
    "month": (1, 12),
    "week": (1, 53),
    "day of year": (1, 366),
    "day": (1, 31),
    "hour": (0, 24),
    "clock": (0, 86_400),
    "minute": (0, 59),
    "second": (0, 60),
}
# The parts of a day.
SECONDS_IN = {"hour": 3_600, "clock": 1, "minute": 60, "second": 1}


def part_numbers(texts: Texts, part: str) -> Floats:
    """The value of each text as this part of a time, or NaN."""
    codes, distinct = pd.factorize(texts)
    return np.array([_part_number(text, part) for text in distinct], dtype=float)[codes]


def _part_number(text: str, part: str) -> float:
    if part == "clock":
        if re.fullmatch(r"\d{0,2}[0-5]\d|\d", text):
            return 3_600 * (int(text) // 100) + 60 * (int(text) % 100)
        if re.fullmatch(r"0[.,]\d{3,}|0[.,][27]?5", text):  # a spreadsheet's fraction of a day
            return round(86_400 * float(text.replace(",", ".")))
        stamp = split_stamp(text)
        return stamp.clock / 1e6 if stamp and not stamp.day else np.nan
    if part == "second" and re.fullmatch(r"\d+\.\d+", text):
        return float(text)
    # M03, Q1 and W10 say which part they are.
    if found := re.fullmatch(rf"{part[0]}?(\d{{1,4}})(\.0+)?", text, re.IGNORECASE):
        return int(found[1])
    return (month_number(text) if part == "month" else None) or np.nan


def read_times(sheet: Sheet, parts: Mapping[str, int], dayfirst: bool | None, freq: Any) -> Times:
    """The time of each row of `sheet`, from the column of each of its `parts`."""
    parts = dict(parts)
    zone = parts.pop("zone", None)
    if list(parts) == ["date"]:
        times = _from_one_column(sheet, parts["date"], dayfirst)
        # Only plain numbers have a plain number for their step.
        if not possible_marks(str(freq)):
            times = from_day_numbers(times, sheet.names[parts["date"]])
    elif "date" in parts and any(sheet.kinds[k] != "number" for k in list(parts.values())[1:]):
        times = _from_joined_texts(sheet, list(parts.values()), dayfirst)
    else:
        times = _from_parts(sheet, parts, dayfirst)
    if zone is None or not isinstance(times.wall, pd.DatetimeIndex):
        return times
    hours = pd.Series(sheet.texts(zone)).map(ZONE_OFFSETS).to_numpy(dtype=float)
    if np.isnan(hours).any():
        raise InputError(f"The zone in {sheet.describer(zone)(np.isnan(hours).argmax())} is empty.")
    zoned = with_offsets(times.wall, 60 * hours.astype(np.int64))
    return zoned._replace(notes=times.notes + zoned.notes + doubtful_zone(set(sheet.texts(zone))))


def _from_one_column(sheet: Sheet, column: int, dayfirst: bool | None) -> Times:
    texts = sheet.texts(column)
    describe = sheet.describer(column)
    if (wall := _compact_dates(sheet, column)) is not None:
        return Times(wall, wall)
    if sheet.kinds[column] != "number" and not all(map(YEAR.fullmatch, texts)):
        return parse_dates(texts.tolist(), describe, dayfirst)
    mark = shown_mark(texts[~matching(texts, r"\d+")][:1000]) or "."
    numbers = parse_numbers(texts, mark, GapWords(frozenset()), describe).values
    check_dates(~np.isnan(numbers), texts, describe)
    whole = (numbers == np.rint(numbers)).all() and np.abs(numbers).max() < 2**62
    index = pd.Index(numbers.astype(np.int64) if whole else numbers)
    # Seconds or milliseconds since 1970, between 1990 and 2100.
    for unit, size in (("s", 1), ("ms", 1e3)):
        if numbers.min() > 6.3e8 * size and numbers.max() < 4.1e9 * size:
            wall = pd.to_datetime(index, unit=unit).round("us").as_unit("us")
            return Times(wall.tz_localize("UTC"), wall)
    return Times(index, index)


def bare_digits(texts: Texts) -> Texts:
    """`texts` with whole numbers as digits alone, for a spreadsheet may write 20,250,307.0."""
    texts = texts.copy()
    dressed = ~matching(texts, "[0-9]*")
    texts[dressed] = [_as_digits(text) for text in texts[dressed]]
    return texts


def _as_digits(text: str) -> str:
    number = any_number(text)
    return f"{number:.0f}" if number is not None and number.is_integer() else text


def _compact_dates(sheet: Sheet, column: int) -> pd.DatetimeIndex | None:
    """The dates of a column of such as 20250307, 202503 or, going by the heading, 250307."""
    texts = sheet.texts(column)
    if not re.fullmatch(r"\d{6}[\d:TZ]*", _as_digits(texts[len(texts) // 2])):
        return None
    texts = bare_digits(texts)
    describe = sheet.describer(column)
    heading = plain_heading(sheet.header[column])
    six_digits = matching(texts, r"\d{6}").all()
    if six_digits and re.search("week|ww", heading):
        weeks = [f"{text[:4]}W{text[4:]}" for text in texts]
        return parse_dates(weeks, describe).wall
    fits = matching(texts, COMPACT_DATE)
    short_year = heading == "yymmdd" or (heading in ("date", "datum") and not fits.all())
    short_year = short_year and bool(matching(texts, r"\d\d(0[1-9]|1[0-2])[0-3]\d").all())
    if not short_year and fits.mean() < 0.9:
        return None
    check_dates(fits | short_year, texts, describe)
    digits = pd.Series(texts, dtype="str").str.replace("[:TZ]", "", regex=True)
    monthly = (digits.str.len() == 6).to_numpy() & (not short_year)
    numbers = digits.str.pad(12 if short_year else 14, "right", "0").to_numpy().astype(np.int64)
    days, clock = np.divmod(numbers, 10**6)
    dates = calendar_dates(days // 10**4, days // 100 % 100, days % 100 + monthly)
    times = dates + time_of_day(clock)
    check_dates(~np.isnat(times), sheet.texts(column), describe)
    return pd.DatetimeIndex(times).as_unit("us")


def _from_joined_texts(sheet: Sheet, columns: list[int], dayfirst: bool | None) -> Times:
    """Times from a date and a written time of day, which may have an AM or an offset."""
    first, *rest = columns
    texts = sheet.texts(first)
    notes: tuple[Note, ...] = ()
    if sheet.kinds[first] == "number":
        days = from_day_numbers(_from_one_column(sheet, first, dayfirst), "date")
        if isinstance(days.wall, pd.DatetimeIndex):
            texts = np.datetime_as_string(days.wall.to_numpy(), "D").astype(object)
            notes = days.notes
    texts = texts + " " + sheet.joined(rest)
    times = parse_dates(texts.tolist(), sheet.describer(first), dayfirst)
    return times._replace(notes=notes + times.notes)


def _from_parts(sheet: Sheet, parts: dict[str, int], dayfirst: bool | None) -> Times:
    numbers = {part: _sound_part(sheet, k, part) for part, k in parts.items() if part != "date"}
    seconds = sum(numbers[part] * size for part, size in SECONDS_IN.items() if part in numbers)
    clock = np.rint((np.zeros(len(sheet)) + seconds) * 1e6).astype("timedelta64[us]")
    columns = list(parts.values())
    first = columns[0]
    if "date" in parts:
        days = from_day_numbers(_from_one_column(sheet, first, dayfirst), "date")
        if not isinstance(days.wall, pd.DatetimeIndex):
            raise not_a_date(sheet.texts(first)[0], sheet.describer(first)(0))
        return Times(days.index + clock, days.wall + clock, days.notes)
    dates = _dates({part: values.astype(np.int64) for part, values in numbers.items()})
    wall = pd.DatetimeIndex(dates + clock)
    if wall.hasnans:
        check_dates(wall.notna(), sheet.joined(columns), sheet.describer(first))
    return Times(wall, wall)


def _sound_part(sheet: Sheet, column: int, part: str) -> Floats:
    if part not in PART_RANGES:
        raise InputError(f"{sheet.names[column]!r} is no part of a time. Check time (--time).")
    texts = sheet.texts(column)
    if part in SECONDS_IN:
        texts = np.where(texts == "", "0", texts)
    numbers = part_numbers(texts, part)
    lowest, highest = (0, 9999) if part == "year" else PART_RANGES[part]
    if not (sound := (numbers >= lowest) & (numbers <= highest)).all():
        row = int(sound.argmin())
        raise InputError(
            f"{texts[row]!r} in {sheet.describer(column)(row)} cannot be the {part} of a date. "
            "Correct it, or choose other columns with time (--time)."
        )
    return numbers


def _dates(numbers: dict[str, np.ndarray]) -> np.ndarray:
    """Dates from a year and the parts that follow it; NaT where there is no such date."""
    year = numbers["year"]
    january = calendar_dates(year)
    if "week" in numbers:
        # The first ISO week is the one with 4 January in it.
        monday = np.busday_offset(january + np.timedelta64(3, "D"), 0, "backward", weekmask="Mon")
        return monday + (7 * (numbers["week"] - 1)).astype("timedelta64[D]")
    if "day of year" in numbers:
        dates = january + (numbers["day of year"] - 1).astype("timedelta64[D]")
        return np.where(dates.astype("datetime64[Y]") == january, dates, np.datetime64("NaT", "D"))
    month = numbers.get("month", 3 * numbers.get("quarter", 1) - 2)
    return calendar_dates(year, month, numbers.get("day", 1))


def in_zone(times: Times, timezone: str, groups: Ints, valued: Bools, uneven: bool) -> Times:
    """`times` in a named zone. Of a time that a series has twice, the earlier row comes first.

    A time that the clocks skipped becomes NaT, and is refused if its row is `valued`. `uneven`
    times seldom repeat, so they show that the clocks went back by going back themselves.
    """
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
    keep = "first" if wall[0] <= wall[-1] else "last"
    summer = ~pd.MultiIndex.from_arrays([groups, wall]).duplicated(keep=keep)
    if uneven:
        order = slice(None, None, 1 if keep == "first" else -1)
        days = [groups[order], wall.normalize()[order]]
        goes_back = pd.Series(wall[order]).groupby(days).diff() < pd.Timedelta(0)
        summer &= ~goes_back.groupby(days).cummax().to_numpy()[order]
    index = wall.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if (skipped := index.isna() & valued).any():
        raise InputError(
            f"The clocks in {timezone} skipped {time_text(wall[skipped.argmax()])}. "
            "Check the timezone, or leave it out if the times ignore clock changes."
        )
    return times._replace(index=index, local=True)
