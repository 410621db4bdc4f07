"""Results as CSV text, and text to files."""

import csv
import io
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike, atomic_path, check_writable
from eqmbayes.files.date_style import DateStyle, plain_time
from eqmbayes.files.numerals import possible_marks
from eqmbayes.files.reader import Table

_ADDED = ("sd", "lower", "upper", "observed")


def filled_csv(table: Table, filled: pd.DataFrame) -> str:
    """The table that was read, with its gaps filled.

    Parameters
    ----------
    table : Table
    filled : pandas.DataFrame
        Indexed like ``table.series``, with columns value, sd, lower, upper and observed.

    Returns
    -------
    str
        The file's own rows in their order, and a row for each absent time.
    """
    source, name = table.source, str(table.series.name)
    sheet, decimal = source.sheet, source.decimal
    column = sheet.names.index(name)
    values = filled["value"].tolist()
    added = list(filled[list(_ADDED)].itertuples(index=False))
    measured = table.series.notna().to_numpy()
    alone = np.bincount(source.positions, minlength=len(values)) == 1

    def completed(cells: list[str], position: int) -> list[str]:
        cells = cells + [_text(item, decimal) for item in added[position]]
        if not measured[position]:
            cells[column] = _text(values[position], decimal)
        elif not alone[position]:
            cells[column] = _text(table.series.iloc[position], decimal)
        return cells

    stem = name
    while any(f"{stem}_{suffix}" in sheet.names for suffix in _ADDED):
        stem += "_filled"
    header = list(sheet.header if any(sheet.header) else sheet.names)
    header[column] = header[column] or name
    header += [f"{stem}_{suffix}" for suffix in _ADDED]
    rows = (completed(cells, position) for cells, position in _all_rows(table))
    separator = source.separator.strip(" ") or (";" if decimal == "," else ",")
    return _csv([header, *rows], separator)


def _all_rows(table: Table) -> Iterator[tuple[list[str], int]]:
    """Each row's cells and grid position, with absent times beside the row that precedes them."""
    source, index = table.source, table.series.index
    sheet, positions, times = source.sheet, source.positions, source.times
    present = np.unique(positions)
    next_present = dict(zip(present[:-1].tolist(), present[1:].tolist(), strict=True))
    holes = len(present) < len(index)
    styles = {k: DateStyle(sheet.texts(k), times.wall) for k in source.time_columns if holes}
    newest_first = positions[0] > positions[-1]

    def absent_row(position: int, neighbour: int) -> list[str]:
        cells, time = [""] * len(sheet.names), index[position]
        wall = time
        if getattr(time, "tz", None) is not None:
            offset = times.wall[neighbour] - times.index[neighbour].tz_convert(None)
            wall = time.tz_localize(None) if times.local else time.tz_convert(None) + offset
        for k, style in styles.items():
            cells[k] = style.write(wall, neighbour) or plain_time(time, source.decimal)
        return cells

    for number, (row, position) in enumerate(zip(sheet.rows, positions.tolist(), strict=True)):
        absent = range(position + 1, next_present.pop(position, 0))
        run = [(row.cells, position), *((absent_row(k, number), k) for k in absent)]
        yield from reversed(run) if newest_first else run


def frame_csv(frame: pd.DataFrame) -> str:
    """A table as CSV, with its index first and no time of day where every one is midnight."""
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and index.is_normalized:
        index = pd.Index(index.date, name=index.name)
    unnamed = (
        "time" if frame.index.dtype.kind in "Mm" or isinstance(index, pd.PeriodIndex) else "index"
    )
    header = [unnamed if name is None else name for name in index.names] + list(frame.columns)
    labels = index if index.nlevels > 1 else ((label,) for label in index)
    rows = (
        (*label, *row) for label, row in zip(labels, frame.itertuples(index=False), strict=True)
    )
    return _csv(([_text(item, ".") for item in row] for row in (header, *rows)), ",")


def _text(item: Any, decimal: str) -> str:
    if pd.isna(item) is True:
        return ""
    return repr(float(item)).replace(".", decimal) if isinstance(item, float) else str(item)


def _csv(rows: Iterable[list[str]], separator: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: str) -> str:
    """`cell`, behind an apostrophe if a spreadsheet would run it as a formula."""
    start = cell.lstrip()[:1]
    if start not in ("=", "+", "-", "@") or not cell.strip("- "):
        return cell
    return cell if start in "+-" and possible_marks(cell) else f"'{cell}"


def check_output(
    path: PathLike, *, source: PathLike | None = None, overwrite: bool = False
) -> None:
    """Refuse a `path` that cannot be written or, unless `overwrite`, that is the file `source`."""
    target = check_writable(path)
    if source is None or overwrite or not target.exists():
        return
    if (original := Path(source).expanduser()).exists() and target.samefile(original):
        raise InputError(
            f"{path} is the input file. Choose another name, or replace it with overwrite=True "
            "(--overwrite)."
        )


def write_text(
    text: str, path: PathLike, *, source: PathLike | None = None, overwrite: bool = False
) -> None:
    """Write UTF-8 text atomically.

    Parameters
    ----------
    text : str
    path : path-like
    source : path-like, optional
        The input file, which is protected under any of its names.
    overwrite : bool
        Whether `source` may be replaced.
    """
    check_output(path, source=source, overwrite=overwrite)
    if Path(path).suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"Cannot write {path}: the output is text. Use a name that ends in .csv.")
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")
