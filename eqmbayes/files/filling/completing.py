"""A table that has a row for each time, with its gaps filled and its absent rows added."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.files.cells.numerals import Texts
from eqmbayes.files.columns.choosing import label_columns
from eqmbayes.files.columns.groups import unit_labels
from eqmbayes.files.filling.new_times import time_cells
from eqmbayes.files.table import Slot, Source, Table
from eqmbayes.support.types import Ints

#: The quantities that are whole numbers if the readings are.
COUNTED = ("value", "lower", "upper")
_QUANTITIES = ("sd", "lower", "upper", "observed", "mean")


class OutputRows(NamedTuple):
    """For each row to write: its row in the table that was read, its group and its grid position.

    A new row has -1 for its origin, and a row that is off the grid has -1 for its position.
    `neighbours` count among the rows on the grid; a new row takes its zone from its neighbour.
    """

    origins: Ints
    groups: Ints
    positions: Ints
    neighbours: Ints


class Completed(NamedTuple):
    """The `cells` of `rows`, and for each filled column the `added` cells of each quantity."""

    rows: OutputRows
    cells: Texts
    added: dict[int, dict[str, Texts]]


def cell_text(item: Any, decimal: str) -> str:
    """A value as it is written in a cell."""
    if pd.isna(item) is True:
        return ""
    return repr(float(item)).replace(".", decimal) if isinstance(item, float) else str(item)


def count_text(count: float) -> str:
    """The nearest whole number as it is written in a cell."""
    return "" if np.isnan(count) else f"{count:z.0f}"


def complete(table: Table, filled: pd.DataFrame) -> Completed:
    """Put the values of `filled` into the table that was read."""
    source = table.source
    rows = _rows_to_write(source)
    cells = source.shape.tidy.cells[rows.origins]
    cells[rows.origins < 0] = ""
    _label_new_rows(source, rows, cells)
    measured = pd.DataFrame(table.series)
    sides = pd.DataFrame(table.details.get("side", measured * 0))
    positions = rows.positions
    if source.options.long:
        placed = positions >= 0
        units = unit_labels(source.roles.groups, rows.groups[placed])
        index = pd.MultiIndex.from_arrays([units, source.placement.grid.index[positions[placed]]])
        filled, measured, sides = (frame.reindex(index) for frame in (filled, measured, sides))
        filled = filled.fillna({"observed": False})
        positions = np.cumsum(placed) - 1
    members = source.members(np.where(rows.positions >= 0, rows.groups, -1))
    completed = Completed(rows, cells, {})
    for slot in source.slots():
        if (own := _quantities(filled, slot.name)) is not None:
            chosen = positions[members[slot.group]]
            own = own.assign(
                measured=measured[slot.name].to_numpy(),
                censored=sides[slot.name].abs().eq(1).to_numpy(),
                shared=np.bincount(chosen, minlength=len(own)) > 1,
            )
            _fill(completed, slot, members[slot.group], own.iloc[chosen], source)
    return completed


def _quantities(filled: pd.DataFrame, name: str) -> pd.DataFrame | None:
    if filled.columns.nlevels == 1:
        return filled
    return filled.xs(name, axis="columns", level=1) if ("value", name) in filled.columns else None


def _fill(
    completed: Completed, slot: Slot, rows: Ints, filled: pd.DataFrame, source: Source
) -> None:
    """Write each row of `filled` into one of `rows`. Observed values keep their text."""

    def texts(values: pd.Series) -> list[str]:
        if source.options.counts and values.name in (*COUNTED, "measured"):
            return [count_text(item) for item in values.tolist()]
        return [cell_text(item, source.decimal) for item in values.tolist()]

    cells = completed.cells[:, slot.column]
    added = completed.added.setdefault(slot.column, {})
    for quantity in (name for name in _QUANTITIES if name in filled):
        added.setdefault(quantity, np.full(len(cells), "", object))[rows] = texts(filled[quantity])
    measured = filled["measured"].notna().to_numpy()
    replaced = measured & ~filled["observed"].to_numpy(bool) & filled["value"].notna().to_numpy()
    censored = filled["censored"].to_numpy()
    _set_aside(completed, slot.column, rows[replaced])
    # A remark such as < would seem to describe the number that was filled in.
    for column in source.marks[slot.column]:
        _set_aside(completed, column, rows[replaced & censored])
    # Of rows that share a time, only one may have held the value.
    shared = measured & ~censored & filled["shared"].to_numpy()
    cells[rows[shared]] = texts(filled["measured"][shared])
    new = replaced | ~measured
    cells[rows[new]] = texts(filled["value"][new])


def _set_aside(completed: Completed, column: int, rows: Ints) -> None:
    """Move these cells of a column to the one that keeps its originals."""
    if not len(rows):
        return
    cells = completed.cells[:, column]
    added = completed.added.setdefault(column, {})
    original = added.setdefault("original", np.full(len(cells), "", object))
    # Several series may share a column of flags.
    rows = rows[cells[rows] != ""]
    original[rows] = cells[rows]
    cells[rows] = ""


def _rows_to_write(source: Source) -> OutputRows:
    """The file's rows in their order, with each absent time beside the one that precedes it."""
    placement = source.placement
    groups = source.roles.groups
    placed = placement.grid.positions
    count = len(source.shape.tidy)
    positions = np.full(count, -1)
    positions[placement.rows] = placed
    parts = [OutputRows(np.arange(count), groups.codes, positions, np.full(count, -1))]
    anchors = [np.arange(count)]
    offsets = [np.zeros(count, dtype=np.int64)]
    steps = np.diff(placed)
    sorted_by_time = (steps >= 0).all() or (steps <= 0).all()
    members = pd.Series(placed).groupby(groups.codes[placement.rows]).indices
    all_rows = _in_time_order(np.arange(len(placed)), placed)
    for group, (first, last) in _spans(source).items():
        own = members.get(group, np.array([], dtype=np.int64))
        absent = np.setdiff1d(np.arange(first, last + 1), placed[own])
        use_all = sorted_by_time or not len(own)
        peers, times, direction = all_rows if use_all else _in_time_order(own, placed)
        neighbours = peers[np.maximum(np.searchsorted(times, absent, "right") - 1, 0)]
        parts.append(
            OutputRows(np.full(len(absent), -1), np.full(len(absent), group), absent, neighbours)
        )
        anchors.append(placement.rows[neighbours])
        offsets.append(direction * (absent - placed[neighbours]))
    order = np.lexsort((np.concatenate(offsets), np.concatenate(anchors)))
    return OutputRows(*(np.concatenate(field)[order] for field in zip(*parts, strict=True)))


def _spans(source: Source) -> dict[int, tuple[int, int]]:
    """For each group that is to have every time of a grid, its first and last position there."""
    placement, groups = source.placement, source.roles.groups
    if source.options.freq is False:
        return {}
    if not source.options.long:
        return dict.fromkeys(range(len(groups.names)), (0, len(placement.grid.index) - 1))
    spans = pd.Series(placement.grid.positions).groupby(groups.codes[placement.rows])
    ends = spans.agg(["min", "max"])
    return {group: (first, last) for group, first, last in ends.itertuples()}


def _in_time_order(rows: Ints, placed: Ints) -> tuple[Ints, Ints, int]:
    """`rows` sorted by their positions, those positions, and -1 if the file has them falling."""
    direction = -1 if placed[rows[0]] > placed[rows[-1]] else 1
    rows = rows[::direction]
    rows = rows[np.argsort(placed[rows], kind="stable")]
    return rows, placed[rows], direction


def _label_new_rows(source: Source, rows: OutputRows, cells: Texts) -> None:
    """Give each new row its time, in the style of the others, and the labels of its series."""
    new = np.flatnonzero(rows.origins < 0)
    if not len(new):
        return
    tidy = source.shape.tidy
    roles = source.roles
    groups = roles.groups
    named = np.flatnonzero(groups.codes >= 0)
    # A row off the grid, such as an event, may lack the labels, so it is the last choice.
    placed = np.intersect1d(named, source.placement.rows)
    named = np.append(placed, named)
    examples = named[np.unique(groups.codes[named], return_index=True)[1]]
    own = groups._replace(codes=groups.codes[placed])
    # A new row has no reading, and so no remark on it and no error.
    errors = [k for given in roles.companions.values() if isinstance(k := given.get("sd"), int)]
    marks = [k for columns in source.marks.values() for k in columns]
    labels = label_columns(tidy.take(placed), own, roles.series + roles.regressors + errors + marks)
    for column in {*groups.columns, *labels}:
        cells[new, column] = tidy.cells[examples[rows.groups[new]], column]
    for column, texts in time_cells(source, rows.positions[new], rows.neighbours[new]).items():
        cells[new, column] = texts
