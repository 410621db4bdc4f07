"""Tables with times along the columns, turned so that each time has a row."""

import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import distinct_names, folded, speaks_of_time
from eqmbayes.files.cells.kinds import Kind, kind_of
from eqmbayes.files.cells.numerals import YEAR, GapWords, Texts, trimmed
from eqmbayes.files.layout.extent import Extent, Outline
from eqmbayes.files.layout.header import Header
from eqmbayes.files.layout.records import Records, Row
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, counted
from eqmbayes.series.times.stamps import month_number

# 1990, "1990 [YR1990]" of the World Bank, X1990 of R, Y1990 of the FAO, and compact dates.
_NUMERIC_TIME = re.compile(
    rf"(?:X|Y|YR|F)?(?P<time>{YEAR.pattern}((0[1-9]|1[0-2])([0-3]\d)?)?)(\.0| \[YR\d+\])?"
)


class Shape(NamedTuple):
    """A file's table as it is `written`, and as `tidy`, with a row for each time.

    If the two differ, the time is the first column of `tidy`, `periods` are the columns of
    `written` that stand for times, and `label` is the one that names a row's series or year.
    """

    form: Literal["a time a row", "a series a row", "a year a row"]
    written: Sheet
    tidy: Sheet
    periods: Sequence[int] = ()
    label: int | None = None
    notes: tuple[Note, ...] = ()


def _heading_times(header: list[str]) -> dict[int, str]:
    """By column, the time of each heading that stands for one."""
    times = {}
    for k, heading in enumerate(map(str.strip, header)):
        if found := _NUMERIC_TIME.fullmatch(heading):
            times[k] = found["time"]
        elif kind_of(heading) == "date":
            times[k] = heading
    return times


def extent_across(records: Records, outline: Outline, gaps: GapWords) -> Extent | None:
    """The extent of a table whose header is a run of times, if the file has one."""
    header = _header_of_times(records, outline)
    if header is None:
        return None
    periods = list(_heading_times(header.cells))
    body = outline.others[outline.others > header.position].tolist()
    while body and _is_legend(records.row(body[-1]), periods, gaps):
        body.pop()
    if not body and len(periods) < len(header.filled) and len(periods) > 7:
        raise InputError(f"The file has no rows of numbers below the times in line {header.line}.")
    rows = [records.row(position) for position in body[:200]]
    if not any(kind_of(row.cell(k)) == "number" for row in rows for k in periods):
        return None
    if periods[0] > 0 and sum(_begins_with_time(row, header) for row in rows) > len(rows) / 2:
        return None
    cells = header.cells
    if records.separator == " " and len(rows[0].cells) == len(cells) + 1:
        cells = ["", *cells]
    return Extent(Header(header, cells), np.array(body), ())


def _header_of_times(records: Records, outline: Outline) -> Row | None:
    fullest = 0
    for row in map(records.row, outline.others[:50].tolist()):
        if _is_run_of_times(row, below_full_row=len(row.filled) <= fullest):
            return row
        fullest = max(fullest, len(row.filled))
    return None


def _is_run_of_times(row: Row, below_full_row: bool) -> bool:
    times = _heading_times(row.cells)
    others = [cell for k, cell in enumerate(row.cells) if k not in times and cell.strip()]
    if len(set(times.values())) < 3 or any(kind_of(cell) == "number" for cell in others):
        return False
    if not all(map(str.isdigit, times.values())):
        # A row of data may have a few dates in it, or a date and measurements that look like years.
        dates = sum(not time.isdigit() for time in times.values())
        return dates > (5 if below_full_row else 2)
    steps = np.diff([int(time) for time in times.values()])
    ordered = (steps > 0).all() or (steps < 0).all()
    even = np.mean(np.abs(steps) == np.abs(steps).min()) > 0.6
    doubtful = below_full_row or not others
    return bool(ordered and even) and len(times) > (7 if doubtful else 2)


def _begins_with_time(row: Row, header: Row) -> bool:
    kind = kind_of(row.cell(0))
    counts = kind == "number" and speaks_of_time(header.cell(0))
    return kind == "date" or counts or bool(YEAR.fullmatch(row.cell(0)))


def _is_legend(row: Row, periods: list[int], gaps: GapWords) -> bool:
    cells = [row.cell(k) for k in periods]
    has_values = any(cell and (kind_of(cell) == "number" or gaps.covers(cell)) for cell in cells)
    return not has_values and len(row.filled) <= 2 and len(row.filled) != periods[0] > 0


def series_a_row(sheet: Sheet, gaps: GapWords) -> Shape:
    """Turn a table whose header is a run of times."""
    times = _heading_times(sheet.header)
    periods = list(times)
    labels = [k for k in range(periods[0]) if sheet.kinds[k] != "empty"]
    later = range(periods[-1] + 1, len(sheet.names))
    labels += [k for k in later if sheet.kinds[k] == "text" and sheet.header[k].strip()]
    names, label = _row_names(sheet, labels)
    values = sheet.cells[:, periods]
    absent = gaps.among(trimmed(values.ravel()))
    kinds: list[Kind] = ["number" if all(map(str.isdigit, times.values())) else "date"]
    kinds += ["empty" if row.all() else "number" for row in absent.reshape(values.shape)]
    cells = np.column_stack([np.array(list(times.values()), dtype=object), values.T])
    lines = sheet.lines[:, 0]
    tidy = Sheet(
        header=["time", *names],
        names=distinct_names(["time", *names]),
        kinds=kinds,
        cells=cells,
        lines=np.broadcast_to(np.append(lines[0] - 1, lines), cells.shape),
        headings=np.broadcast_to(sheet.headings[0, periods][:, None], cells.shape),
        aliases=[[], *([*row, *",".join(row).split(",")] for row in sheet.cells[:, labels])],
    )
    note = Note(f"Each row is a series, with {counted(len(periods), 'time')} along the columns.")
    return Shape("a series a row", sheet, tidy, periods, label, (note,))


def _row_names(sheet: Sheet, labels: list[int]) -> tuple[list[str], int | None]:
    """A name for each row, and the column that it begins in."""
    if not labels:
        return [f"line {line}" for line in sheet.lines[:, 0]], None
    words = [k for k in labels if sheet.kinds[k] == "text"] or labels
    for column in words:
        if len(set(texts := sheet.texts(column)) - {""}) == len(sheet):
            return texts.tolist(), column
    varying = [k for k in words if len(set(sheet.texts(k))) > 1] or words
    return [" ".join(row).strip() for row in sheet.cells[:, varying]], varying[0]


def year_a_row(sheet: Sheet) -> Shape | None:
    """Turn a table of years with months or quarters along the columns, if it is one."""
    year = next((k for k in range(len(sheet.names)) if _holds_years(sheet.cells[:, k])), None)
    if year is None or "date" in sheet.kinds:
        return None
    periods = _periods_of_a_year(sheet, year)
    if not periods:
        return None
    count = len(periods)
    unit = "month" if count == 12 else "quarter"
    text = f"Each row is a year, with a column for each {unit}."
    if not any(sheet.header):
        text += " If the columns are separate series, choose one with column (--column)."
    note = Note(text, important=not any(sheet.header))
    years = sheet.texts(year)
    suffixes = [f"-{k + 1:02}" if count == 12 else f"-Q{k + 1}" for k in range(count)]
    if years[0] > years[-1]:
        periods.reverse()
        suffixes.reverse()
    times = [f"{text}{suffix}" if text else "" for text in years for suffix in suffixes]
    others = [k for k in range(len(sheet.names)) if k not in periods and k != year]

    def turned(table: Texts, first: Texts) -> Texts:
        repeated = np.repeat(table[:, others], count, axis=0)
        return np.column_stack([first, table[:, periods].ravel(), repeated])

    cells = turned(sheet.cells, np.array(times, dtype=object))
    header = ["time", "value", *(sheet.names[k] for k in others)]
    # What else a row holds, such as the year's mean, is no series of its own.
    kinds: list[Kind] = ["text"] * len(header)
    kinds[:2] = ["date", "number"]
    tidy = Sheet(
        header=header,
        names=distinct_names(header),
        kinds=kinds,
        cells=cells,
        lines=np.broadcast_to(np.repeat(sheet.lines[:, :1], count, axis=0), cells.shape),
        headings=turned(sheet.headings, np.repeat(sheet.headings[:, year], count)),
    )
    return Shape("a year a row", sheet, tidy, periods, year, (note,))


def _holds_years(cells: Texts) -> bool:
    return bool(np.mean([bool(YEAR.fullmatch(cell.strip())) for cell in cells[:200]]) > 0.8)


def _periods_of_a_year(sheet: Sheet, year: int) -> list[int]:
    if not any(sheet.header):
        # A thirteenth value is the year's mean or total.
        values = sheet.kinds[year + 1 :]
        yearly = pd.Index(sheet.texts(year)).is_unique and len(values) in (12, 13)
        return list(range(year + 1, year + 13)) if yearly and "text" not in values else []
    headings = [folded(heading) for heading in sheet.header]
    months = {k: number for k, text in enumerate(headings) if (number := _month(text))}
    if sorted(months.values()) == list(range(1, 13)):
        if list(months.values()) != list(range(1, 13)):
            raise InputError(
                f"The months run from {sheet.names[min(months)]!r} to "
                f"{sheet.names[max(months)]!r}, so a row does not show which year each is in. "
                "Give each calendar year a row, or each month a row with its date."
            )
        return list(months)
    quarters = [re.fullmatch(r"(?:q|qtr|quarter) ?([1-4])", text) for text in headings]
    if [found[1] for found in quarters if found] == list("1234"):
        return [k for k, found in enumerate(quarters) if found]
    return []


def _month(heading: str) -> int | None:
    numbered = re.fullmatch(r"m?(\d\d?)", heading)
    return int(numbered[1]) if numbered else month_number(heading)
