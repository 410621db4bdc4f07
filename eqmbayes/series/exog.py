"""Regressors: naming them, lining them up with the series, and their gaps."""

from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.arrays import Rows, as_rows
from eqmbayes.series.grid import Grid, comparable, is_timed
from eqmbayes.series.messages import Note, announce, counted, listed, row_text, time_text
from eqmbayes.support.types import Floats


def exog_rows(exog: Any, expected: tuple[str, ...] = ()) -> Rows:
    """`exog` as named columns, in the order of the `expected` names if there are any."""
    rows = as_rows(exog, "exog")
    values, index, names = rows.values, rows.index, rows.names
    if values.ndim == 1:
        values = values[:, None]
    if len(set(names)) < len(names):
        raise InputError(f"exog repeats a column name: {listed(names)}. Give each its own.")
    # A frame made from an array has the columns 0, 1, ..., which name nothing.
    if names == tuple(map(str, range(len(names)))):
        names = ()
    default = tuple(f"x{k + 1}" for k in range(values.shape[1]))
    if not expected:
        return Rows(values, index, names or default)
    if set(expected) <= set(names):
        values = np.ascontiguousarray(values[:, [names.index(name) for name in expected]])
    elif names and expected != default:
        absent = listed(name for name in expected if name not in names)
        raise InputError(f"exog lacks {absent}. It needs the columns {listed(expected)}.")
    elif values.shape[1] != len(expected):
        raise InputError(
            f"exog has {counted(values.shape[1], 'column')}, but needs {len(expected)}: "
            f"{listed(expected)}."
        )
    return Rows(values, index, expected)


def aligned(exog: Rows, y: Rows, grid: Grid) -> Floats:
    """The regressors on the grid of `y`: by index if both have one, else row by row."""
    if exog.index is None or y.index is None or exog.index.equals(y.index):
        if len(exog.values) != len(y.values):
            raise InputError(
                f"exog has {counted(len(exog.values), 'row')}, but y has {len(y.values):,}. Give "
                "one row for each row of y, or pass both as pandas objects to align them by index."
            )
        return exog.values if grid.index is y.index else grid.place(exog.values, exog.describe)
    times = comparable(exog.index, y.index, "exog")
    if not is_timed(times) and not y.index.is_unique:
        raise InputError("y repeats labels, so exog cannot be aligned. Give both the same index.")
    # The times of y itself come first, as they may have been moved to the grid.
    first = ~y.index.duplicated()
    rows = y.index[first].get_indexer(times)
    positions = grid.positions[first][rows]
    positions[rows < 0] = grid.index.get_indexer(times[rows < 0]) if is_timed(times) else -1
    if not len(used := np.flatnonzero(positions >= 0)):
        raise InputError(
            f"exog has no row for any time from {time_text(grid.index[0])} to "
            f"{time_text(grid.index[-1])}. Give it those times as its index, or pass plain values "
            "(to_numpy()) to go by position."
        )
    shared = Grid(grid.index, positions[used])
    return shared.place(exog.values[used], lambda k: f"exog {exog.describe(int(used[k]))}")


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
