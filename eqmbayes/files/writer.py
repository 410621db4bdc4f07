"""Results as CSV text."""

import csv
import io
from collections.abc import Iterable

import numpy as np
import pandas as pd

from eqmbayes.files.cells.headings import distinct_names
from eqmbayes.files.cells.numerals import possible_marks
from eqmbayes.files.filling.completing import COUNTED, cell_text, complete, count_text
from eqmbayes.files.filling.reshaping import as_written
from eqmbayes.files.layout.records import ONE_COLUMN
from eqmbayes.files.table import Table
from eqmbayes.series.times.grid import is_dated


def filled_csv(table: Table, filled: pd.DataFrame) -> str:
    """The table that was read, in the shape that it came in, with its gaps filled.

    `filled` is indexed like ``table.series`` and laid out like `Result.impute`. The file's own
    cells keep their order, and each absent time gets new ones.
    """
    source = table.source
    rows = as_written(source, complete(table, filled))
    separator = source.separator
    if separator in (" ", ONE_COLUMN):
        separator = ";" if source.decimal == "," else ","
    return _csv(rows, separator)


def frame_csv(frame: pd.DataFrame, counts: bool = False) -> str:
    """A table as CSV, with its index first and no time of day where every one is midnight.

    Columns that are (quantity, series) are named as in a filled table: `a`, `a_sd`, `b`, `b_sd`.
    With `counts`, the values and their intervals are whole numbers.
    """
    if counts:
        whole = frame.columns[frame.columns.get_level_values(0).isin(COUNTED)]
        frame = frame.astype(dict.fromkeys(whole, object))
        frame[whole] = frame[whole].map(count_text)
    if frame.columns.nlevels > 1:
        frame = _flattened(frame)
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and index.is_normalized:
        index = pd.Index(index.date, name=index.name)
    unnamed = "time" if is_dated(frame.index) else "index"
    header = [unnamed if name is None else name for name in index.names] + list(frame.columns)
    labels = index if index.nlevels > 1 else ((label,) for label in index)
    rows = (
        (*label, *row) for label, row in zip(labels, frame.itertuples(index=False), strict=True)
    )
    return _csv(([cell_text(item, ".") for item in row] for row in (header, *rows)), ",")


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    series, _ = pd.factorize(frame.columns.get_level_values(-1))
    frame = frame.iloc[:, np.argsort(series, kind="stable")]
    names = [
        "_".join([str(name), *(str(level) for level in levels if level != "value")])
        for *levels, name in frame.columns
    ]
    return frame.set_axis(distinct_names(names), axis="columns")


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
