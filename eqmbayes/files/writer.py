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
from eqmbayes.files.table import Source, Table
from eqmbayes.series.times.grid import is_dated


def filled_csv(table: Table, filled: pd.DataFrame) -> str:
    """The table that was read, in the shape that it came in, with its gaps filled.

    `filled` is indexed like ``table.series`` and laid out like `Result.impute`. The file's own
    cells keep their order, and each absent time gets new ones.
    """
    return _csv(as_written(table.source, complete(table, filled)), _separator(table.source))


def new_times_csv(table: Table, filled: pd.DataFrame) -> str:
    """A filled table whose rows are not the file's, with any regressors and the file's marks."""
    source = table.source
    if filled.columns.nlevels == 1:
        filled = pd.concat({table.series.name: filled}, axis="columns").swaplevel(axis="columns")
    if table.exog is not None:
        filled = filled.join(pd.concat({"exog": table.exog}, axis="columns"))
    counts = source.options.counts and "observed" in filled
    return frame_csv(filled, counts, _separator(source), source.decimal)


def _separator(source: Source) -> str:
    if source.separator in (" ", ONE_COLUMN):
        return ";" if source.decimal == "," else ","
    return source.separator


def frame_csv(
    frame: pd.DataFrame, counts: bool = False, separator: str = ",", decimal: str = "."
) -> str:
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
    levels = [frame.index.get_level_values(k) for k in range(frame.index.nlevels)]
    header = [("time" if is_dated(x) else "index") if x.name is None else x.name for x in levels]
    labels = (x.date if isinstance(x, pd.DatetimeIndex) and x.is_normalized else x for x in levels)
    rows = zip(*labels, *(column for _, column in frame.items()), strict=True)
    lines = ([*header, *frame.columns], *rows)
    return _csv(([cell_text(item, decimal) for item in row] for row in lines), separator)


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    series, _ = pd.factorize(frame.columns.get_level_values(-1))
    frame = frame.iloc[:, np.argsort(series, kind="stable")]
    names = [
        "_".join([str(name), *(str(level) for level in levels if level not in ("value", "exog"))])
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
