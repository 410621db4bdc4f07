"""Which rows of a table have a place on the grid, and where."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.kinds import kind_of
from eqmbayes.files.cells.numerals import YEAR, GapWords, matching
from eqmbayes.files.columns.groups import Groups
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, counted
from eqmbayes.series.times.dates import Times
from eqmbayes.series.times.freq import months_in
from eqmbayes.series.times.grid import Grid, grid_if_any, regular_grid, ticks_of
from eqmbayes.support.types import Bools, Ints


class Period(NamedTuple):
    """A length of time, and the way that its labels are written."""

    name: str
    months: int
    pattern: str


_PERIODS = (
    Period("months", 1, rf"{YEAR.pattern}[ -]?([A-Za-z]{{3}}|M?\d\d)"),
    Period("quarters", 3, rf"{YEAR.pattern}[ -]?Q[1-4]"),
    Period("years", 12, YEAR.pattern),
)


def timed_rows(
    sheet: Sheet, time: list[int], series: list[int], freq: Any, gaps: GapWords
) -> tuple[Ints, list[Note]]:
    """The rows that have a time. Those that lack one must lack a value too."""
    texts = sheet.texts(time[0])
    untimed = gaps.among(texts)
    for row in np.flatnonzero(untimed):
        if not all(gaps.covers(sheet.cells[row, k]) for k in series):
            raise InputError(
                f"Line {sheet.lines[row, time[0]]} has a value but no time in column "
                f"{sheet.names[time[0]]!r}. Give it one, remove the row, or choose another column "
                "with time (--time)."
            )
    notes = []
    kept = ~untimed
    if sheet.kinds[time[0]] != "text":
        wordy = np.flatnonzero(kept & matching(texts, r"\D*"))
        remarks = [r for r in wordy if all(kind_of(sheet.cells[r, k]) == "text" for k in series)]
        kept[remarks] = False
        if remarks:
            first = f"line {sheet.lines[remarks[0], time[0]]}: {texts[remarks[0]][:40]!r}"
            text = (
                f"Left out {counted(len(remarks), 'line')} of words among the data, from {first}."
            )
            notes.append(Note(text, important=True))
    if len(time) == 1:
        other_periods, mixed = _other_periods(sheet, time[0], kept, freq)
        kept &= ~other_periods
        notes += mixed
    if not kept.any():
        raise InputError("No row has a time. Choose another column with time (--time).")
    return np.flatnonzero(kept), notes


def _other_periods(sheet: Sheet, column: int, kept: Bools, freq: Any) -> tuple[Bools, list[Note]]:
    """Where years, quarters and months share a table, the rows of all but one of them."""
    texts = sheet.texts(column)
    no_rows = np.zeros(len(texts), dtype=bool)
    if not 4 <= len(texts[kept.argmax()]) <= 8:
        return no_rows, []
    rows = {period: matching(texts, period.pattern) & kept for period in _PERIODS}
    rows = {period: mask for period, mask in rows.items() if mask.sum() > 1}
    if len(rows) < 2 or sum(mask.sum() for mask in rows.values()) < kept.sum():
        return no_rows, []
    wanted = None if freq is None else months_in(freq)
    chosen = next((period for period in rows if period.months == wanted), next(iter(rows)))
    text = (
        f"The file has rows for {' and '.join(period.name for period in rows)}, and the "
        f"{chosen.name} were read. Choose with freq (--freq): MS, QS or YS."
    )
    return kept & ~rows[chosen], [Note(text, important=wanted is None)]


def in_order(groups: Groups) -> Times:
    """The times of rows that have none: their numbers within their series."""
    if len(groups.names) == 1:
        index = pd.RangeIndex(len(groups.codes))
    else:
        index = pd.Index(pd.Series(groups.codes).groupby(groups.codes).cumcount())
    return Times(index, index)


def grid_without_events(times: pd.Index, valued: Bools, freq: Any) -> tuple[Grid, Bools]:
    """The grid, and the rows on it: all but those that have no value and lie off it."""
    everything = np.ones(len(times), dtype=bool)
    whole = grid_if_any(times, freq)
    if valued.all() or not valued.any() or (whole and _is_plain(whole)):
        return whole or regular_grid(times, freq), everything
    measured = grid_if_any(times[valued], freq)
    if measured is None or len(measured.index) < 3:
        return whole or regular_grid(times, freq), everything
    kept = valued | _on_grid(times, valued, measured)
    if whole and (kept.all() or _is_borne_out(whole, measured, times, valued, kept)):
        return whole, everything
    grid = grid_if_any(times[kept], freq)
    return (grid, kept) if grid else (measured, valued)


def shared_grid(times: pd.Index, valued: Bools, freq: Any) -> tuple[Grid, Bools]:
    """The same for a long table, whose times repeat and start again as a matter of course."""
    codes, distinct = times.factorize(sort=True)
    grid, kept = grid_without_events(
        distinct.rename(times.name), np.bincount(codes, valued) > 0, freq
    )
    among_kept = np.cumsum(kept) - 1
    rows = kept[codes]
    return grid._replace(positions=grid.positions[among_kept[codes[rows]]]), rows


def _is_plain(grid: Grid) -> bool:
    """Whether there is one row for each point of the grid, and none had to be moved."""
    complete = bool((np.bincount(grid.positions) == 1).all())
    return complete and not any(note.important for note in grid.notes)


def _on_grid(times: pd.Index, valued: Bools, grid: Grid) -> Bools:
    """Which of `times` are about as near to the grid of the `valued` ones as those are."""
    ticks = ticks_of(times)
    points = ticks_of(grid.index.as_unit(times.unit) if times.dtype.kind in "Mm" else grid.index)
    steps = np.diff(points)
    tolerance = 2 * np.abs(points[grid.positions] - ticks[valued]).max()
    if times.dtype.kind == "f":
        tolerance = max(tolerance, 0.05 * steps.min())
    if (steps == steps[0]).all():
        offsets = (ticks - points[0]) % steps[0]
        return np.minimum(offsets, steps[0] - offsets) <= tolerance
    nearest = points[pd.Index(points).get_indexer(ticks, method="nearest")]
    # A calendar's grid is not known beyond its ends, so only rows too near to them are off it.
    beyond = np.maximum(points[0] - ticks, ticks - points[-1]) >= 0.9 * steps.min()
    return beyond | (np.abs(nearest - ticks) <= tolerance)


def _is_borne_out(whole: Grid, measured: Grid, times: pd.Index, valued: Bools, kept: Bools) -> bool:
    """Whether the empty rows are steps of a finer grid, as when every second value is missing."""
    occupied = np.count_nonzero(np.bincount(whole.positions))
    if occupied < times.nunique():
        return False
    span = np.ptp(whole.positions[valued]) + 1
    finer = span > len(measured.index)
    share = occupied / len(whole.index)
    many = (~kept).sum() >= kept.sum() / 4
    return bool(finer and (share >= 0.9 or (many and share > 0.5)))
