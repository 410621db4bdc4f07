"""Which columns of a table give the time, by their headings and by what they hold."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.files.cells.headings import (
    PART_NAMES,
    TIME_NAME,
    folded,
    plain_heading,
    speaks_of_time,
)
from eqmbayes.files.cells.numerals import matching, trimmed
from eqmbayes.files.columns.day_numbers import may_be_days, names_a_time
from eqmbayes.files.columns.groups import Groups
from eqmbayes.files.columns.keys import key_columns
from eqmbayes.files.columns.time_parts import COMPACT_DATE, PART_RANGES, bare_digits, part_numbers
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, listed
from eqmbayes.series.times.stamps import ZONE_OFFSETS, split_stamp
from eqmbayes.support.types import Floats

type TimeChoice = str | Sequence[str] | Literal[False] | None
# The column of each part: "date", "zone", or a key of PART_NAMES.
type Parts = dict[str, int]

_COUNTER_NAME = re.compile(
    r"|index|step|period|obs|rownames|day|week|month|quarter|hour|unnamed: 0"
)
# The parts that may follow each part. A heading is needed for those that are not guessed.
_FOLLOWERS = {
    "year": ("month", "quarter", "day of year", "week"),
    "month": ("day",),
    **dict.fromkeys(("date", "day", "day of year"), ("hour", "clock")),
    "hour": ("minute",),
    "minute": ("second",),
}
# What a column without a heading must reach to be taken for each part. A clock is in seconds.
_HIGHEST_SEEN = {
    "day of year": 54,
    "day": 1,
    "hour": 12,
    "clock": 43_200,
    "minute": 30,
    "second": 30,
}
_ALWAYS_PARTS = ("month", "quarter", "day", "hour", "minute", "second")


class TimeColumns(NamedTuple):
    """The `parts` of the time. There are none if the rows are taken in order."""

    parts: Parts
    notes: tuple[Note, ...] = ()

    @property
    def columns(self) -> list[int]:
        """The columns, from the longest part to the shortest."""
        return list(self.parts.values())


def find_time(
    sheet: Sheet, time: TimeChoice, series: list[int], groups: Groups, uneven: bool
) -> TimeColumns:
    """The columns that `time` names, else those other than `series` that look like times.

    With `uneven`, a heading is enough for numbers, which otherwise must also go by one step.
    """
    sheet = sheet.starts
    if time is not None and time is not False:
        return TimeColumns(_named_parts(sheet, sheet.find_all(time, "time (--time)")))
    by = groups.columns
    if by:
        sheet = _longest_series(sheet, groups)
    free = [k for k, kind in enumerate(sheet.kinds) if k not in series + by and kind != "empty"]
    parts = _recognised(sheet, [k for k in free if k not in sheet.ranges])
    if ranges := [k for k in free if k in sheet.ranges]:
        # A range that tells no more rows apart than other times do is a label, as a season is.
        choices = (parts, _recognised(sheet, free) or {"date": ranges[0]})
        parts = max(choices, key=lambda own: (bool(own), -_repeats(sheet, own)))
    if time is False:
        return TimeColumns({}, (_in_order(sheet, list(parts.values()), doubtful=False),))
    if parts:
        return TimeColumns(parts, _guesses(sheet, parts))
    alone = sheet.kinds.count("number") == 1
    values = [k for k in free if alone and sheet.kinds[k] == "number"]
    suspects = [k for k in free if k not in values and _looks_like_a_time(sheet, k)]
    headed = [k for k in suspects if sheet.kinds[k] == "number" and _is_headed_as_time(sheet, k)]
    if uneven and len(headed) == 1:
        return TimeColumns({"date": headed[0]})
    return TimeColumns({}, (_in_order(sheet, suspects, doubtful="text" in sheet.kinds),))


def _longest_series(sheet: Sheet, groups: Groups) -> Sheet:
    """The rows of one series of a long table. Its labels are text, even if they are numbers."""
    sheet = sheet.take(np.flatnonzero(groups.codes == np.bincount(groups.codes + 1).argmax() - 1))
    labels = groups.columns
    return replace(sheet, kinds=["text" if k in labels else x for k, x in enumerate(sheet.kinds)])


def holds_times(sheet: Sheet, column: int) -> bool:
    """Whether a column of numbers is one of compact dates, or of years in step."""
    return _holds_compact_dates(sheet, column) or _are_years_in_step(sheet, column)


def _in_order(sheet: Sheet, suspects: list[int], doubtful: bool) -> Note:
    if not suspects:
        text = "No column of times: the rows are taken in order. Name one with time (--time)."
        return Note(text, important=doubtful)
    text = (
        f"The rows are taken in order, although {listed(sheet.names[k] for k in suspects)} may "
        "give the time. Absent rows are then not seen as gaps. Name the time with time (--time)."
    )
    return Note(text, important=True)


def _guesses(sheet: Sheet, parts: Parts) -> tuple[Note, ...]:
    """A warning for each part that was recognised under a heading which says something else."""
    return tuple(
        Note(
            f"Took {sheet.names[k]!r} for the {part}. If it tells series apart, name it with by "
            "(--by).",
            important=True,
        )
        for part, k in parts.items()
        if part in ("month", "quarter", "day") and _heading(sheet, k) not in ("", *PART_NAMES[part])
    )


def _heading(sheet: Sheet, column: int) -> str:
    heading = plain_heading(sheet.header[column])
    # A filled table that had no header has these.
    return "" if heading == f"column {column + 1}" else heading


def _named_parts(sheet: Sheet, columns: list[int]) -> Parts:
    """The part that each of the user's columns gives: by its heading, else by its place."""
    if len(columns) < 2:
        return {"date": columns[0]} if columns else {}
    named = [k for k in columns if _heading(sheet, k) in PART_NAMES["year"]]
    years = named or [k for k in columns if _holds(sheet, k, "year")]
    parts = {"year": years[0]} if years else {"date": columns[0]}
    rest = [k for k in columns if k not in parts.values()]
    while rest and (followers := _FOLLOWERS.get(list(parts)[-1])):
        pairs = [(part, k) for k in rest for part in followers]
        by_name = [(part, k) for part, k in pairs if _heading(sheet, k) in PART_NAMES[part]]
        fitting = [(part, k) for part, k in by_name + pairs if _holds(sheet, k, part)]
        if not fitting and "date" in parts:
            break
        part, column = (fitting or by_name or pairs)[0]
        parts[part] = column
        rest.remove(column)
    # Whatever is left is the rest of a written date, such as AM or a zone.
    return parts | {"zone" if _holds_zones(sheet, k) else f"text {k}": k for k in rest}


def _recognised(sheet: Sheet, free: list[int]) -> Parts:
    """The first of: dates, a year and further parts, times of day, and a count."""
    written = [k for k in free if sheet.kinds[k] == "date"]
    clocks = [k for k in written if _is_clock(sheet, k)]
    dates = [k for k in written if k not in clocks]
    dates += [k for k in free if _holds_compact_dates(sheet, k)]
    dates.sort(key=lambda k: not TIME_NAME.fullmatch(_heading(sheet, k)))
    from_dates = [_with_time_of_day(sheet, k, free, clocks) for k in dates[:5]]
    from_years = (_extended(sheet, {"year": k}, free) for k in free if _may_be_years(sheet, k))
    day_numbers = (k for k in free if _holds_day_numbers(sheet, k))
    from_day_numbers = (_with_time_of_day(sheet, k, free, clocks) for k in day_numbers)
    # A date that never changes, such as that of the download, is the last resort.
    for parts in chain(from_dates, (own for own in from_years if len(own) > 1), from_day_numbers):
        if _varies(sheet, parts.values()):
            return parts
    if clocks:
        return {"date": clocks[0]}
    if (count := _count(sheet, [k for k in free if k not in dates])) is not None:
        return {"date": count}
    return from_dates[0] if from_dates else {}


def _varies(sheet: Sheet, columns: Iterable[int]) -> bool:
    filled = (texts[texts != ""] for texts in map(sheet.texts, columns))
    return any((texts != texts[:1]).any() for texts in filled)


def _with_time_of_day(sheet: Sheet, date: int, free: list[int], clocks: list[int]) -> Parts:
    parts = {"date": date}
    has_clock = any(":" in text for text in sheet.texts(date)[:200])
    if not has_clock and _repeats(sheet, parts):
        parts = parts | {"clock": clocks[0]} if clocks else _extended(sheet, parts, free)
    last = max(parts.values())
    if last + 1 in free and _holds_zones(sheet, last + 1) and _varies(sheet, [last + 1]):
        parts["zone"] = last + 1
    return parts


def _holds_zones(sheet: Sheet, column: int) -> bool:
    return sheet.kinds[column] == "text" and set(sheet.texts(column)) <= {"", *ZONE_OFFSETS}


def _is_clock(sheet: Sheet, column: int) -> bool:
    stamps = filter(None, map(split_stamp, sheet.texts(column)))
    return (first := next(stamps, None)) is not None and first.day is None


def _holds_compact_dates(sheet: Sheet, column: int) -> bool:
    if sheet.kinds[column] == "date":
        return False
    sample = trimmed(sheet.cells[:: len(sheet) // 200 + 1, column])
    sample = bare_digits(sample[sample != ""])
    if not len(sample) or matching(sample, COMPACT_DATE).mean() < 0.9:
        return False
    only_values = sheet.kinds[column] == "number" and sheet.kinds.count("number") == 1
    if speaks_of_time(sheet.header[column]):
        return not only_values or len(sheet.names) > 1
    # Numbers of six digits are months by chance more often than longer ones are dates.
    unlikely = len(sample[0]) > 6 or _mostly_ordered(_numbers(sheet, column))
    return not only_values and len(set(sample)) > 2 and unlikely


def _holds_day_numbers(sheet: Sheet, column: int) -> bool:
    heading = sheet.header[column]
    if sheet.kinds[column] != "number" or not names_a_time(heading):
        return False
    numbers = _numbers(sheet, column)
    # A time that was measured, such as that of a response, is in no order.
    ordered = may_be_days(numbers, heading) and _mostly_ordered(numbers)
    return ordered and sheet.kinds.count("number") > 1


def _may_be_years(sheet: Sheet, column: int) -> bool:
    if _heading(sheet, column) in PART_NAMES["year"]:
        return True
    if sheet.kinds[column] != "number" or not _holds(sheet, column, "year"):
        return False
    # Under another heading, a constant is likelier the number of a station.
    return not _heading(sheet, column) or _varies(sheet, [column])


def _holds(sheet: Sheet, column: int, part: str) -> bool:
    """Whether nearly all of a column could be this part. The rest are refused by line later."""
    texts = sheet.texts(column)
    sample = texts[:: len(texts) // 1000 + 1]
    numbers = part_numbers(sample[sample != ""], part)
    lowest, highest = PART_RANGES[part]
    return bool(len(numbers) and np.mean((numbers >= lowest) & (numbers <= highest)) >= 0.9)


def _repeats(sheet: Sheet, parts: Parts) -> int:
    return int(pd.DataFrame(sheet.cells[:5000, list(parts.values())]).duplicated().sum())


def _extended(sheet: Sheet, parts: Parts, free: list[int]) -> Parts:
    """`parts` with as many shorter ones as the table gives."""
    while True:
        unused = [k for k in free if k not in parts.values()]
        found = _headed_follower(sheet, parts, unused) or _unheaded_follower(sheet, parts, unused)
        if not found:
            return parts
        parts = parts | found


def _headed_follower(sheet: Sheet, parts: Parts, unused: list[int]) -> Parts:
    for part in _FOLLOWERS.get(list(parts)[-1], ()):
        for k in unused:
            heading = _heading(sheet, k)
            if heading not in PART_NAMES[part]:
                continue
            holds = _holds(sheet, k, part)
            if heading == part and part in _ALWAYS_PARTS and (holds or part == "month"):
                return {part: k}
            # "mm" may be rain and "min" a temperature, so they must be of use as a time.
            beside = k == list(parts.values())[-1] + 1
            if holds and (_repeats(sheet, parts) or (beside and not _varies(sheet, [k]))):
                return {part: k}
    return {}


def _unheaded_follower(sheet: Sheet, parts: Parts, unused: list[int]) -> Parts:
    """A neighbouring column that runs through a part's values while the longer parts stand."""
    if not _repeats(sheet, parts):
        return {}
    last_part, last = list(parts.items())[-1]
    within = sheet.texts(last)[1:] == sheet.texts(last)[:-1]
    if within.mean() < 0.4:
        return {}
    for k in (k for k in (last + 1, last - 1) if k in unused):
        for part in _FOLLOWERS.get(last_part, ()):
            if _holds(sheet, k, part) and _runs_through(sheet, k, part, within):
                return {part: k}
    return {}


def _runs_through(sheet: Sheet, column: int, part: str, within: np.ndarray) -> bool:
    numbers = part_numbers(sheet.texts(column), part)
    steps = np.diff(numbers)[within]
    if _share_one_way(steps) < 0.95:
        return False
    heading = _heading(sheet, column)
    if not steps.any():
        # A short record may lie within one month or one day.
        return not heading and part in ("month", "day") and bool(within.all())
    highest = np.nanmax(numbers)
    if part == "month":
        return bool(highest >= 10 or sheet.kinds[column] == "text" or within.all())
    if part == "quarter":
        return bool(highest == 4)
    # Shops numbered 1 to 20 are not days or hours, so a heading rules out most guesses.
    if heading:
        return part == "day" and bool(highest == 31)
    return bool(highest >= _HIGHEST_SEEN.get(part, np.inf))


def _count(sheet: Sheet, free: list[int]) -> int | None:
    """A column of plain numbers, or of text under a heading for time, that gives the time."""
    several = sheet.kinds.count("number") > 1
    if not several and "text" not in sheet.kinds:
        return None
    free = [k for k in free if several or sheet.kinds[k] != "number"]
    for k in (k for k in free if TIME_NAME.fullmatch(_heading(sheet, k))):
        # "T" is as often a temperature, and "time" a duration that was measured.
        if sheet.kinds[k] == "text" or (k == 0 and sheet.header[k] != "T") or _counts(sheet, k):
            return k
        # A time that is there twice is refused later, by name.
        distinct = pd.unique(_numbers(sheet, k))
        if len(distinct) >= max(3, 0.75 * len(sheet)) and _share_in_step(distinct) >= 0.5:
            return k
    numeric = [k for k in free if sheet.kinds[k] == "number"]
    for k in numeric:
        heading = folded(sheet.header[k]).removeprefix("# ")
        if _COUNTER_NAME.fullmatch(heading) and (heading or k == 0) and _counts(sheet, k):
            return k
    return next((k for k in numeric if _are_years_in_step(sheet, k)), None)


def _numbers(sheet: Sheet, column: int) -> Floats:
    texts = pd.Series(sheet.texts(column), dtype="str").str.replace(",", ".")
    return pd.to_numeric(texts[texts != ""], errors="coerce").to_numpy(dtype=float)


def _share_in_step(numbers: Floats) -> float:
    """The share of steps that are about the shortest; 0 unless all rise or all fall."""
    steps = np.diff(numbers)
    if not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return 0.0
    return float(np.mean(np.abs(steps) < 1.2 * np.abs(steps).min()))


def _counts(sheet: Sheet, column: int, share: float = 0.3) -> bool:
    """Whether numbers go by one step, through the table or through each series of a long one."""
    numbers = _numbers(sheet, column)
    if _share_in_step(numbers) >= share:
        return True
    if _share_in_step(np.unique(numbers)) < share:
        return False
    # Numbers are taken for labels only beside a heading that says which column is the time.
    of_time = _is_headed_as_time(sheet, column)
    others = [k for k, kind in enumerate(sheet.kinds) if kind == "number" and not of_time]
    return bool(key_columns(sheet, [column], [], others))


def _share_one_way(steps: Floats) -> float:
    """The share of `steps` that go the commoner way, or nowhere."""
    return float(max(np.mean(steps >= 0), np.mean(steps <= 0))) if len(steps) else 0.0


def _mostly_ordered(numbers: Floats) -> bool:
    return _share_one_way(np.diff(numbers)) >= 0.8


def _are_years_in_step(sheet: Sheet, column: int) -> bool:
    """Whether a column holds years, whole or decimal, that are at most ten apart."""
    lowest, highest = PART_RANGES["year"]
    if not matching(sheet.texts(column)[:50], r"[12]\d{3}([.,]\d*)?|").all():
        return False
    numbers = np.unique(_numbers(sheet, column))
    if len(numbers) < 4 or not lowest <= numbers[0] <= numbers[-1] <= highest:
        return False
    return bool(np.diff(numbers).min() <= 10) and _counts(sheet, column, share=0.7)


def _is_headed_as_time(sheet: Sheet, column: int) -> bool:
    return speaks_of_time(sheet.header[column]) and sheet.header[column] != "T"


def _looks_like_a_time(sheet: Sheet, column: int) -> bool:
    if _is_headed_as_time(sheet, column):
        return True
    texts = sheet.texts(column)[:200]
    if sheet.kinds[column] != "number":
        return bool(matching(texts, r"(.*\D)?(19|20)\d\d.*|.*\d:\d\d.*").mean() > 0.8)
    if len(set(texts)) < 2:
        return False
    numbers = _numbers(sheet, column)
    years = _holds(sheet, column, "year") or matching(texts, r"(19|20)\d{4,12}|\d{4}20\d\d").all()
    return bool(years and _mostly_ordered(numbers)) or _share_in_step(numbers) > 0.7
