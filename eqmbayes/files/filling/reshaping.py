"""A completed table as the rows of a file, in the shape that the file came in."""

from collections.abc import Collection, Sequence

import numpy as np

from eqmbayes.files.cells.headings import distinct_names
from eqmbayes.files.filling.completing import Completed
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.files.table import Source

type Lines = list[list[str]]

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def as_written(source: Source, completed: Completed) -> Lines:
    """The header and the rows to write."""
    if source.shape.form == "a series a row":
        return _series_a_row(source, completed)
    if source.shape.form == "a year a row":
        return _year_a_row(source, completed)
    return _time_a_row(source.shape.tidy, completed)


def _added_names(name: str, quantities: Collection[str], taken: Sequence[str]) -> list[str]:
    while any(f"{name}_{quantity}" in taken for quantity in quantities):
        name += "_filled"
    return [f"{name}_{quantity}" for quantity in quantities]


def _header(sheet: Sheet) -> list[str]:
    return list(sheet.header if any(sheet.header) else sheet.names)


def _time_a_row(sheet: Sheet, completed: Completed) -> Lines:
    header = _header(sheet)
    blocks = [completed.cells]
    for column, added in completed.added.items():
        header[column] = header[column] or sheet.names[column]
        header += _added_names(sheet.names[column], added, sheet.names)
        blocks += added.values()
    return [header, *np.column_stack(blocks).tolist()]


def _series_a_row(source: Source, completed: Completed) -> Lines:
    """Absent times get new columns, and each filled series is followed by a row a quantity."""
    shape = source.shape
    sheet = shape.written
    is_new = completed.rows.origins < 0
    # A new column goes before that of the next time that the file has.
    before = np.append(shape.periods, shape.periods[-1] + 1)[np.cumsum(~is_new)[is_new]]
    places = np.empty(len(is_new), dtype=np.int64)
    places[is_new] = before + np.arange(len(before))
    places[~is_new] = shape.periods + np.searchsorted(before, shape.periods, "right")
    header = np.insert(np.array(sheet.header, dtype=object), before, completed.cells[is_new, 0])
    lines = [header.tolist()]
    for column, row in enumerate(np.insert(sheet.cells, before, "", axis=1), 1):
        row[places] = completed.cells[:, column]
        lines.append(row.tolist())
        added = completed.added.get(column, {})
        name = shape.tidy.names[column]
        label = name if shape.label is None else row[shape.label].strip()
        titles = _added_names(label, added, shape.tidy.names) if added else []
        for title, cells in zip(titles, added.values(), strict=True):
            extra = row.copy()
            extra[shape.periods[0] :] = ""
            extra[places] = cells
            if shape.label is None:
                lines.append([*extra, title])
            else:
                extra[shape.label] = title
                lines.append(extra.tolist())
    if shape.label is None:
        lines[0].append("quantity")
    return lines


def _year_a_row(source: Source, completed: Completed) -> Lines:
    """Absent years get new rows, and each month gets a column for each quantity."""
    shape = source.shape
    sheet = shape.written
    count = len(shape.periods)
    periods = list(shape.periods)
    order = _year_by_year(completed, count)
    cells = completed.cells[order]
    origins = completed.rows.origins[order[:, 0]]
    table = sheet.cells[origins // count]
    is_new = origins < 0
    others = [k for k in range(len(sheet.names)) if k not in periods and k != shape.label]
    table[np.ix_(is_new, others)] = cells[is_new, 0, 2:]
    table[is_new, shape.label] = [time[:4] for time in cells[is_new, 0, 0]]
    if periods[0] > periods[-1]:
        periods.reverse()
    table[:, periods] = cells[:, :, 1]
    header = _header(sheet)
    if not any(sheet.header):
        header[periods[0] - 1 : periods[-1] + 1] = ["year", *_MONTHS]
    titles = distinct_names(header)
    blocks = [table]
    for added in completed.added.values():
        names = [_added_names(titles[k], added, titles) for k in periods]
        header += [name for quantity in zip(*names, strict=True) for name in quantity]
        blocks += [quantity[order] for quantity in added.values()]
    return [header, *np.column_stack(blocks).tolist()]


def _year_by_year(completed: Completed, count: int) -> np.ndarray:
    """The completed rows as an array of shape (year, period), each year in calendar order."""
    rows = completed.rows
    years: dict[tuple[int, int, int], list[int]] = {}
    keys = zip(rows.origins // count, rows.groups, rows.positions // count, strict=True)
    for k, key in enumerate(keys):
        years.setdefault(key, []).append(k)
    return np.array([sorted(year, key=rows.positions.__getitem__) for year in years.values()])
