"""Regressors: naming them, lining them up with the series, and their gaps."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.arrays import Rows, as_coded_rows
from eqmbayes.series.categories import RegressorColumn, expanded, regressor_names, source_of
from eqmbayes.series.messages import Note, announce, counted, listed, row_text, time_text
from eqmbayes.series.row_times import timed_regressors
from eqmbayes.series.times.grid import Grid, comparable, grid_of_labels, is_dated, is_timed
from eqmbayes.support.types import Bools, Floats


class Regressors(NamedTuple):
    """Numeric columns, shape (row, regressor), their names, and the columns that they came from."""

    values: Floats
    names: tuple[str, ...]
    sources: tuple[RegressorColumn, ...]


def exog_rows(exog: Any, beside: pd.Index | None = None) -> Rows:
    """`exog` as named columns, to go `beside` those times."""
    rows = _columns(exog, beside)
    return replace(rows, names=rows.names or _numbered(rows.values.shape[1]))


def matching_rows(
    exog: Any, beside: pd.Index, expected: tuple[str, ...], needed: tuple[str, ...]
) -> Rows:
    """The `needed` ones of the `expected` columns: by name if they have names, else by position."""
    rows = _columns(exog, beside, expected)
    count = rows.values.shape[1]
    if set(needed) <= set(rows.names):
        order = [rows.names.index(name) for name in needed]
    elif rows.names and expected != _numbered(count):
        absent = listed(name for name in needed if name not in rows.names)
        raise InputError(f"exog lacks {absent}. It needs the columns {listed(needed)}.")
    elif count != len(expected):
        raise InputError(
            f"exog has {counted(count, 'column')}, but needs {len(expected)}: {listed(expected)}."
        )
    else:
        order = [expected.index(name) for name in needed]
    levels = tuple(rows.levels[k] for k in order)
    return replace(rows, values=rows.values[:, order], names=needed, levels=levels)


def _columns(exog: Any, beside: pd.Index | None, known: tuple[str, ...] = ()) -> Rows:
    rows = as_coded_rows(timed_regressors(exog, beside, known), "exog")
    names = rows.names
    if len(set(names)) < len(names):
        raise InputError(f"exog repeats a column name: {listed(names)}. Give each its own.")
    # A frame made from an array has the columns 0, 1, ..., which name nothing.
    return replace(rows, names=()) if names == tuple(map(str, range(len(names)))) else rows


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(f"x{k + 1}" for k in range(count))


def first_regressors(rows: Rows, values: Floats, seen: Bools, slopes: int | None) -> Regressors:
    """The regressors for `values`, which are `rows` on the grid.

    The levels of a category are those at the `seen` rows, since a fit learns of no others. Given
    parameters may know more: all the levels count if that makes as many regressors as `slopes`.
    """
    sources = tuple(map(RegressorColumn, rows.names, rows.levels))
    if len(regressor_names(sources)) != slopes:
        sources = tuple(map(source_of, rows.names, values[seen].T, rows.levels))
    values = values.copy()
    for source, column, levels in zip(sources, values.T, rows.levels, strict=True):
        unseen = [k for k, level in enumerate(levels) if level not in source.levels]
        if (where := np.isin(column, unseen)).any():
            named = listed(levels[int(code)] for code in np.unique(column[where]))
            text = (
                f"y is never observed where {source.name!r} is {named}, so those gaps stay empty."
            )
            announce([Note(text, important=True)])
            column[where] = np.nan
    names = regressor_names(sources)
    if len(set(names)) < len(names):
        raise InputError(f"The regressors repeat a name: {listed(names)}. Rename a column.")
    return Regressors(expanded(sources, values, rows.levels), names, sources)


def aligned(exog: Rows, y: Rows, grid: Grid, subject: str = "exog") -> Floats:
    """The regressors on the grid of `y`: by index if both have one, else row by row."""
    if y.labels is not None and not _has_times_like(exog, y):
        y, grid = replace(y, index=y.labels), grid_of_labels(y.labels, grid) or grid
    if exog.index is None or y.index is None or exog.index.equals(y.index):
        if len(exog.values) != len(y.values):
            raise InputError(
                f"{subject} has {counted(len(exog.values), 'row')}, but y has {len(y.values):,}. "
                "Give one row for each row of y, or pass both as pandas objects to align them by "
                "index."
            )
        return exog.values if grid.index is y.index else grid.place(exog.values, exog.describe)
    times = comparable(exog.index, y.index, subject)
    if not is_timed(times) and not y.index.is_unique:
        raise InputError(
            f"y repeats labels, so {subject} cannot be aligned. Give both the same index."
        )
    # The times of y itself come first, as they may have been moved to the grid.
    first = ~y.index.duplicated()
    rows = y.index[first].get_indexer(times)
    positions = grid.positions[first][rows]
    positions[rows < 0] = grid.index.get_indexer(times[rows < 0]) if is_timed(times) else -1
    if not len(used := np.flatnonzero(positions >= 0)):
        raise InputError(
            f"{subject} has no row for any time from {time_text(grid.index[0])} to "
            f"{time_text(grid.index[-1])}. Give it those times as its index, or pass plain values "
            "(to_numpy()) to go by position."
        )
    shared = Grid(grid.index, positions[used])
    return shared.place(exog.values[used], lambda k: f"{subject} {exog.describe(int(used[k]))}")


def _has_times_like(exog: Rows, y: Rows) -> bool:
    """Whether `exog` has times, and not just the row labels of the table that `y` came from."""
    if exog.index is None or y.index is None:
        return True
    return is_dated(exog.index) or (y.index.name is not None and exog.index.name == y.index.name)


def settle_gaps(
    values: Floats, exog: Floats, names: tuple[str, ...], index: pd.Index, exog_gaps: str
) -> None:
    """Refuse observed rows that lack a regressor or, with "skip", make them gaps in `values`."""
    if not (absent := np.isnan(exog)).any():
        return
    observed = ~np.isnan(values).reshape(len(values), -1).all(axis=1)
    if not len(rows := np.flatnonzero(absent.any(axis=1) & observed)):
        return
    if exog_gaps == "refuse":
        raise InputError(
            f"The regressor {names[absent[rows[0]].argmax()]!r} is missing in "
            f"{row_text(index, int(rows[0]))}, where y is observed (such rows: {len(rows):,}"
            '). Fill it in, or make such rows gaps with exog_gaps="skip" (--exog-gaps skip).'
        )
    values[rows] = np.nan
    announce([Note(f"Treated as gaps for lack of a regressor: {counted(len(rows), 'row')}.")])


def require_complete(exog: Floats, names: tuple[str, ...], index: pd.Index) -> None:
    """Refuse regressors that have a gap or are not as long as `index`."""
    if len(exog) != len(index):
        raise InputError(
            f"exog has {counted(len(exog), 'row')}, but needs {len(index):,}: one for each step."
        )
    if np.isnan(exog).any():
        row, column = np.argwhere(np.isnan(exog))[0].tolist()
        raise InputError(
            f"The regressor {names[column]!r} is missing in {row_text(index, row)}. "
            "Give a value for every step."
        )
