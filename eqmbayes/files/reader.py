"""CSV, TSV and Excel files to series on a regular grid."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.files.cells import read_cells
from eqmbayes.files.numerals import Gaps, assumed_mark, parse_numbers, shown_mark
from eqmbayes.files.sheet import Sheet, find_table
from eqmbayes.files.time_columns import TimeChoice, in_zone, read_times, time_columns
from eqmbayes.series.dates import Times
from eqmbayes.series.grid import regular_grid
from eqmbayes.series.messages import Note, announce, listed
from eqmbayes.support.types import Ints


class Source(NamedTuple):
    """A file as it was written. `times` and `positions`, on the grid, have one entry a row."""

    sheet: Sheet
    separator: str
    decimal: str
    time_columns: list[int]
    times: Times
    positions: Ints


@dataclass(frozen=True, eq=False)
class Table:
    """A series, its regressors on the same grid, and what is needed to write the file again."""

    series: pd.Series
    exog: pd.DataFrame | None
    source: Source


def read(
    path: PathLike,
    *,
    column: str | None = None,
    time: TimeChoice = None,
    freq: Any = None,
    na_values: Any = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    timezone: str | None = None,
) -> pd.Series:
    """Read one series from a CSV, TSV or .xlsx file.

    Every option is inferred if left out. What the file leaves ambiguous is refused.

    Parameters
    ----------
    path : path-like
    column : str, optional
        The column of values. Needed when several hold numbers.
    time : str, sequence of str or False, optional
        The column of times, or columns such as ``["date", "hour"]``. False takes rows in order.
    freq : str or number, optional
        The step, such as "10min", "D", "B" or "MS". Times go to the nearest point of that grid.
    na_values : str, number or sequence, optional
        More words or codes for a gap. "none" keeps values such as -999 as measurements.
    dayfirst : bool, optional
        Whether 01/02/2025 is in February.
    sheet : str or int, optional
        A workbook's sheet, by name or by number counted from 1.
    encoding : str, optional
        The encoding of a text file without a byte-order mark.
    decimal : {".", ","}, optional
    timezone : str, optional
        The zone of local times, such as "Europe/Berlin".

    Returns
    -------
    pandas.Series
        On a regular grid, with NaN at gaps. ``attrs["notes"]`` lists what was inferred.

    Raises
    ------
    InputError
        Naming the line, the value and the option that settles it.
    """
    options = _Options(time, freq, na_values, dayfirst, sheet, encoding, decimal, timezone)
    return _table(path, column, (), options).series


class _Options(NamedTuple):
    time: TimeChoice = None
    freq: Any = None
    na_values: Any = None
    dayfirst: bool | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    decimal: str | None = None
    timezone: str | None = None


def read_table(
    path: PathLike, *, column: str | None = None, exog: Sequence[str] = (), **options: Any
) -> Table:
    """Read a series together with its regressors.

    Parameters
    ----------
    path : path-like
    column : str, optional
    exog : sequence of str
        The columns of regressors.
    **options
        As for `read`.

    Returns
    -------
    Table
    """
    return _table(path, column, exog, _Options(**options))


def read_frame(
    path: PathLike, *, columns: Sequence[str] | None = None, **options: Any
) -> pd.DataFrame:
    """Read several series on one grid.

    Parameters
    ----------
    path : path-like
    columns : sequence of str, optional
        By default, every column of numbers that is not the time.
    **options
        As for `read`.

    Returns
    -------
    pandas.DataFrame
    """
    file = _File(path, _Options(**options))
    chosen = file.find(columns or (), "columns")
    timed = time_columns(file.sheet, file.options.time, chosen)
    return file.frame(chosen or file.numeric(timed), timed)[0]


def _table(path: PathLike, column: str | None, exog: Sequence[str], options: _Options) -> Table:
    file = _File(path, options)
    regressors = file.find(exog or (), "exog (--exog)")
    chosen = file.find([] if column is None else [column], "column (--column)")
    if set(chosen) & set(regressors):
        raise InputError(f"{column!r} cannot be its own regressor. Remove it from exog (--exog).")
    timed = time_columns(file.sheet, options.time, chosen)
    chosen = chosen or file.numeric(timed + regressors)
    if len(chosen) > 1:
        raise InputError(
            f"Several columns hold numbers: {listed((file.sheet.names[k] for k in chosen), 30)}. "
            "Choose one with column (--column)."
        )
    frame, source = file.frame(chosen + regressors, timed)
    series = frame.iloc[:, 0]
    if series.isna().all():
        raise InputError(
            f"The column {series.name!r} is all gaps. Choose another with column (--column)."
        )
    return Table(series, frame.iloc[:, 1:] if regressors else None, source)


class _File:
    """A file's table, from which columns are chosen and then converted."""

    def __init__(self, path: PathLike, options: _Options) -> None:
        if options.decimal not in (None, ".", ","):
            raise InputError(f'decimal (--decimal) must be "." or ",", not {options.decimal!r}.')
        cells = read_cells(path, options.sheet, options.encoding, options.decimal)
        self.options = options
        self.separator = cells.separator
        self.gaps = Gaps.including(options.na_values)
        self.sheet = find_table(cells, self.gaps)
        self.notes = [*cells.notes, *self.sheet.notes]

    def find(self, names: Sequence[str], option: str) -> list[int]:
        names = [names] if isinstance(names, str) else names
        return list(dict.fromkeys(self.sheet.find(name, option) for name in names))

    def numeric(self, taken: list[int]) -> list[int]:
        """The columns of numbers or, failing that, the one whose refusal will explain most."""
        sheet = self.sheet
        free = [k for k in range(len(sheet.names)) if k not in taken]
        numbers = [k for k in free if sheet.kinds[k] == "number"]
        # The row numbers that pandas and R save have no name.
        named = [k for k in numbers if k or sheet.header[0].strip() or not any(sheet.header)]
        others = [k for k in free if sheet.kinds[k] != "date" and sheet.header[k].strip()]
        if not numbers and len(others) != 1:
            raise InputError(
                f"No column holds the values: the columns are {listed(sheet.names)}. Choose one "
                "with column (--column), and list any words for a gap in na_values (--na-values)."
            )
        return named or numbers or others

    def frame(self, columns: list[int], timed: list[int]) -> tuple[pd.DataFrame, Source]:
        names = [self.sheet.names[k] for k in columns]
        self.notes.append(Note(f"Read {listed(names)}."))
        times = self._times(timed, columns)
        sheet = self.sheet
        marks = [self._mark(k, timed) for k in columns]
        values = [
            parse_numbers(sheet.texts(k), mark, self.gaps, sheet.describer(k))
            for k, mark in zip(columns, marks, strict=True)
        ]
        grid = regular_grid(times.index, self.options.freq)
        placed = grid.place(np.column_stack(values), lambda row: f"line {sheet.rows[row].line}")
        self.notes += grid.notes
        announce(self.notes)
        frame = pd.DataFrame(placed, grid.index, names)
        frame.attrs["notes"] = [note.text for note in self.notes]
        return frame, Source(sheet, self.separator, marks[0], timed, times, grid.positions)

    def _times(self, timed: list[int], columns: list[int]) -> Times:
        sheet, options = self.sheet, self.options
        if not timed:
            if options.freq is not None or options.timezone is not None:
                raise InputError(
                    "freq (--freq) and timezone need a column of times. Name it with time (--time)."
                )
            # With other columns about, one of them may be a time that was not recognised.
            doubtful = options.time is None and "text" in sheet.kinds
            text = "No column of times: the rows are taken in order. Name one with time (--time)."
            self.notes.append(Note(text, important=doubtful))
            return Times(pd.RangeIndex(len(sheet.rows)), pd.RangeIndex(len(sheet.rows)))
        rows = []
        for row in sheet.rows:
            if not self.gaps.covers(row.cells[timed[0]]):
                rows.append(row)
            elif not all(self.gaps.covers(row.cells[k]) for k in columns):
                raise InputError(
                    f"Line {row.line} has a value but no time in column {sheet.names[timed[0]]!r}. "
                    "Give it one, remove the row, or choose another column with time (--time)."
                )
        if not rows:
            raise InputError("No row has a time. Choose another column with time (--time).")
        self.sheet = sheet._replace(rows=rows)
        times = read_times(self.sheet, timed, options.dayfirst)
        if options.timezone is not None:
            times = in_zone(times, options.timezone)
        names = [sheet.names[k] for k in timed]
        self.notes += [Note(f"The time is in {listed(names)}."), *times.notes]
        return times._replace(index=times.index.rename(names[0] if len(names) == 1 else "time"))

    def _mark(self, column: int, timed: list[int]) -> str:
        """A column's decimal mark: as given, as it or another column shows, or by custom."""
        sheet = self.sheet
        texts = [text for text in sheet.texts(column) if not self.gaps.covers(text)]
        others = (k for k, kind in enumerate(sheet.kinds) if kind == "number" and k != column)
        mark = (
            self.options.decimal
            or shown_mark(texts[:1000])
            or shown_mark(text for text in texts if not text.isdigit())
            or shown_mark(
                row.cells[k] for k in others if k not in timed for row in sheet.rows[:200]
            )
        )
        if mark is None:
            texts = ["" if self.gaps.covers(text) else text for text in sheet.texts(column)]
            mark, notes = assumed_mark(texts, self.separator, sheet.describer(column))
            self.notes += notes
        return mark
