"""A table that has a row for each time, with its gaps filled and its absent rows added."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.files.cells.numerals import Mask, Texts, matching
from eqmbayes.files.filling.date_style import DateStyle, plain_time
from eqmbayes.files.table import Slot, Source, Table
from eqmbayes.support.types import Ints

_QUANTITIES = ("sd", "lower", "upper", "observed")


class Rows(NamedTuple):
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

    rows: Rows
    cells: Texts
    added: dict[int, dict[str, Texts]]


def cell_text(item: Any, decimal: str) -> str:
    """A value as it is written in a cell."""
    if pd.isna(item) is True:
        return ""
    return repr(float(item)).replace(".", decimal) if isinstance(item, float) else str(item)


def complete(table: Table, filled: pd.DataFrame) -> Completed:
    """Put the values of `filled` into the table that was read."""
    source = table.source
    rows = _rows_to_write(source)
    cells = source.shape.tidy.cells[rows.origins]
    cells[rows.origins < 0] = ""
    _label_new_rows(source, rows, cells)
    measured = pd.DataFrame(table.series)
    members = pd.Series(rows.groups).where(rows.positions >= 0, -1)
    members = members.groupby(members).indices
    completed = Completed(rows, cells, {})
    for slot in source.slots():
        if (own := _quantities(filled, slot.name)) is not None:
            own = own.assign(measured=measured[slot.name].to_numpy())
            _fill(completed, slot, members[slot.group], own, source.decimal)
    return completed


def _quantities(filled: pd.DataFrame, name: str) -> pd.DataFrame | None:
    if filled.columns.nlevels == 1:
        return filled
    return filled.xs(name, axis="columns", level=1) if ("value", name) in filled.columns else None


def _fill(completed: Completed, slot: Slot, rows: Ints, filled: pd.DataFrame, decimal: str) -> None:
    """Write one series into its `rows`. An observed value stays as the file has it."""

    def texts(values: pd.Series) -> list[str]:
        return [cell_text(item, decimal) for item in values.tolist()]

    cells = completed.cells[:, slot.column]
    added = completed.added.setdefault(slot.column, {})
    positions = completed.rows.positions[rows]
    filled = filled.iloc[positions]
    for quantity in _QUANTITIES:
        added.setdefault(quantity, np.full(len(cells), "", object))[rows] = texts(filled[quantity])
    measured = filled["measured"].notna().to_numpy()
    replaced = measured & ~filled["observed"].to_numpy(bool) & filled["value"].notna().to_numpy()
    if replaced.any():
        original = added.setdefault("original", np.full(len(cells), "", object))
        original[rows[replaced]] = cells[rows[replaced]]
    # Of rows that share a time, only one may have held the value.
    shared = measured & (np.bincount(positions)[positions] > 1)
    cells[rows[shared]] = texts(filled["measured"][shared])
    new = replaced | ~measured
    cells[rows[new]] = texts(filled["value"][new])


def _rows_to_write(source: Source) -> Rows:
    """The file's rows in their order, with each absent time beside the one that precedes it."""
    placement = source.placement
    groups = source.roles.groups
    placed = placement.grid.positions
    count = len(source.shape.tidy)
    positions = np.full(count, -1)
    positions[placement.rows] = placed
    parts = [Rows(np.arange(count), groups.codes, positions, np.full(count, -1))]
    anchors = [np.arange(count)]
    offsets = [np.zeros(count, dtype=np.int64)]
    steps = np.diff(placed)
    sorted_by_time = (steps >= 0).all() or (steps <= 0).all()
    members = pd.Series(placed).groupby(groups.codes[placement.rows]).indices
    for group in range(len(groups.names)):
        own = members.get(group, np.array([], dtype=np.int64))
        absent = np.setdiff1d(np.arange(len(placement.grid.index)), placed[own])
        peers = np.arange(len(placed)) if sorted_by_time or not len(own) else own
        direction = -1 if placed[peers[0]] > placed[peers[-1]] else 1
        peers = peers[::direction]
        peers = peers[np.argsort(placed[peers], kind="stable")]
        neighbours = peers[np.maximum(np.searchsorted(placed[peers], absent, "right") - 1, 0)]
        parts.append(
            Rows(np.full(len(absent), -1), np.full(len(absent), group), absent, neighbours)
        )
        anchors.append(placement.rows[neighbours])
        offsets.append(direction * (absent - placed[neighbours]))
    order = np.lexsort((np.concatenate(offsets), np.concatenate(anchors)))
    return Rows(*(np.concatenate(field)[order] for field in zip(*parts, strict=True)))


def _label_new_rows(source: Source, rows: Rows, cells: Texts) -> None:
    """Give each new row its time, in the style of the others, and the name of its series."""
    new = np.flatnonzero(rows.origins < 0)
    if not len(new):
        return
    tidy = source.shape.tidy
    groups = source.roles.groups
    placement = source.placement
    named = np.flatnonzero(groups.codes >= 0)
    examples = named[np.unique(groups.codes[named], return_index=True)[1]]
    for column in groups.columns:
        cells[new, column] = tidy.cells[examples[rows.groups[new]], column]
    times = placement.grid.index[rows.positions[new]]
    neighbours = rows.neighbours[new]
    walls = times
    if getattr(times, "tz", None) is not None:
        written = placement.times
        offsets = written.wall[neighbours] - written.index[neighbours].tz_convert(None)
        walls = times.tz_localize(None) if written.local else times.tz_convert(None) + offsets
    for part, column in source.roles.time.parts.items():
        texts = tidy.texts(column)[placement.rows]
        if part == "zone":
            cells[new, column] = texts[neighbours]
            continue
        styled = _in_style(source, part, texts, walls, neighbours)
        cells[new, column] = [
            text or _plain_part(time, part, source)
            for text, time in zip(styled, times, strict=True)
        ]


def _in_style(
    source: Source, part: str, texts: Texts, walls: pd.Index, neighbours: Ints
) -> list[str | None]:
    """One part of the times `walls`, written as `texts` write that of the file's own times."""
    known = source.placement.times.wall
    late = _at_hour_24(source)
    if not late.any():
        style = DateStyle(texts.tolist(), known)
        return [style.write(wall, k) for wall, k in zip(walls, neighbours, strict=True)]
    # Midnight ends the day before, so it has that day's date and the file's own way to write it.
    midnights = walls == walls.normalize()
    if part in ("hour", "clock", "minute", "second"):
        style = DateStyle(texts[~late].tolist(), known[~late])
        pairs = zip(walls, midnights, strict=True)
        return [texts[late][0] if midnight else style.write(wall, 0) for wall, midnight in pairs]
    style = DateStyle(texts.tolist(), known - pd.to_timedelta(late.astype(int), "D"))
    return [style.write(wall, 0) for wall in walls - pd.to_timedelta(midnights.astype(int), "D")]


def _at_hour_24(source: Source) -> Mask:
    """Which of the rows on the grid give their time of day as 24, 2400 or 24:00."""
    parts = source.roles.time.parts
    rows = source.placement.rows
    column = parts.get("hour", parts.get("clock"))
    if column is None or not isinstance(source.placement.times.wall, pd.DatetimeIndex):
        return np.zeros(len(rows), dtype=bool)
    return matching(source.shape.tidy.texts(column)[rows], "24" if "hour" in parts else "24:?00.*")


def _plain_part(time: Any, part: str, source: Source) -> str:
    """One part of a time whose style is not known."""
    if part in ("year", "quarter", "month", "day", "hour", "minute", "second"):
        return str(getattr(time, part))
    if len(source.roles.time.parts.keys() - {"zone"}) == 1:
        return plain_time(time, source.decimal)
    formats = {"date": "%Y-%m-%d", "week": "%V", "day of year": "%j", "clock": "%H:%M:%S"}
    return time.strftime(formats.get(part, ""))
