"""Where each row of a table goes: on a grid, in a step, at its own time, or within its unit."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.columns import timeline
from eqmbayes.files.columns.groups import Groups, unit_labels
from eqmbayes.files.layout.shapes import Shape
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.files.options import Options
from eqmbayes.series.messages import Note, counted, time_text
from eqmbayes.series.times.averaging import steps_of
from eqmbayes.series.times.dates import Times
from eqmbayes.series.times.grid import Grid, check_size
from eqmbayes.support.types import Bools, Ints


class Placement(NamedTuple):
    """The `rows` of a table that are on the `grid`, and their `times`."""

    rows: Ints
    times: Times
    grid: Grid
    #: For a table that stays long, its (unit, time) index and the position there of each row.
    panel: Grid | None = None

    @property
    def target(self) -> Grid:
        """The index of the series that are read."""
        return self.panel or self.grid


def place_rows(
    shape: Shape, groups: Groups, rows: Ints, times: Times, valued: Bools, options: Options
) -> tuple[Placement, list[Note]]:
    """Place the `rows` that have `times`. Those that are not `valued` may be left out."""
    sheet = shape.tidy
    for row in rows[valued & (groups.codes[rows] < 0)] if options.long else ():
        raise unnamed_row(sheet, groups, row, groups.columns[0])
    named = (groups.codes[rows] >= 0) | (not options.long)
    rows, times, valued = rows[named], times.take(named), valued[named]
    grid, kept = _grid(times.index, valued, options)
    notes = []
    if not kept.all():
        count = counted(int((~kept).sum()), "row")
        line = sheet.lines[rows[kept.argmin()], 0]
        notes.append(
            Note(f"Left out {count} with no value and a time off the grid, from line {line}.")
        )
    placement = Placement(rows[kept], times.take(kept), grid)
    if options.long:
        placement = placement._replace(panel=_panel(sheet, groups, placement, options))
    return placement, [*notes, *grid.notes]


def unnamed_row(sheet: Sheet, groups: Groups, row: int, column: int) -> InputError:
    """The refusal of a value in a long table that belongs to no series."""
    return InputError(
        f"Line {sheet.lines[row, column]} has a value but nothing in column "
        f"{sheet.names[groups.columns[0]]!r}. Name its series, or remove the row."
    )


def _grid(times: pd.Index, valued: Bools, options: Options) -> tuple[Grid, Bools]:
    """The index that the rows are placed on, and which of them are."""
    everything = np.ones(len(times), dtype=bool)
    if options.average:
        return steps_of(times, options.freq), everything
    if options.freq is not False:
        find_grid = timeline.grid_without_events if options.by is None else timeline.shared_grid
        return find_grid(times, valued, options.freq)
    notes = (Note("The times are kept as they are, in ascending order."),)
    if options.by is not None:
        positions, distinct = times.factorize(sort=True)
        return Grid(distinct.rename(times.name), positions, notes), everything
    order = times.argsort(kind="stable")
    return Grid(times[order], order.argsort(), notes), everything


def _panel(sheet: Sheet, groups: Groups, placement: Placement, options: Options) -> Grid:
    """The pairs of a unit and a time that have a row, sorted."""
    grid = placement.grid
    ranks, units = unit_labels(groups, groups.codes[placement.rows]).factorize(sort=True)
    size = len(grid.index)
    keys = ranks * size + grid.positions
    pairs = np.unique(keys)
    # Only the absent rows can show a step that is shorter than the rows themselves suggest.
    if options.step is not None:
        pairs = _whole_spans(pairs, size)
    names = [" ".join(sheet.names[k] for k in groups.columns), grid.index.name or "time"]
    index = pd.MultiIndex([units, grid.index], np.divmod(pairs, size), names=names)
    panel = Grid(index, np.searchsorted(pairs, keys))
    if not options.average:
        _refuse_repeats(panel, lambda k: sheet.lines[placement.rows[k], groups.columns[0]])
    return panel


def _whole_spans(pairs: Ints, size: int) -> Ints:
    """The sorted `pairs`, and all that lie between two of one unit."""
    spans = pd.Series(pairs).groupby(pairs // size).agg(["min", "max"]).to_numpy()
    check_size(
        int((np.diff(spans) + 1).sum()),
        "That is the sum over the units. Give a longer step with freq (--freq), or split the file.",
    )
    return np.concatenate([np.arange(first, last + 1) for first, last in spans])


def _refuse_repeats(panel: Grid, line_of: Callable[[int], int]) -> None:
    if not (repeated := pd.Index(panel.positions).duplicated()).any():
        return
    second = int(repeated.argmax())
    first = int(np.argmax(panel.positions == panel.positions[second]))
    unit, time = panel.index[panel.positions[second]]
    raise InputError(
        f"The unit {str(unit)!r} has the time {time_text(time)} twice, in line {line_of(first)} "
        f"and line {line_of(second)}. Keep one row for each unit and time, name more columns with "
        "by (--by), or average the rows with freq and average=True (--freq, --average)."
    )
