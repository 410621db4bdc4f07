"""Lining a table up with rows that are known by their (unit, time), or by any times."""

from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.containers import unwrapped
from eqmbayes.series.messages import counted, time_text
from eqmbayes.series.row_times import index_times
from eqmbayes.series.times import date_codes, grid


def is_long(data: Any) -> bool:
    """Whether it has an index of two levels."""
    return isinstance(data, pd.Series | pd.DataFrame) and data.index.nlevels == 2


def is_labelled(given: Any) -> bool:
    """Whether its rows have labels, other than a fresh 0, 1, 2, ..."""
    if not isinstance(given, pd.Series | pd.DataFrame):
        return False
    return given.index.names != [None] or not given.index.equals(pd.RangeIndex(len(given)))


def by_row(given: Any, index: pd.Index, subject: str) -> pd.DataFrame:
    """`given` with one row for each of `index`, in its order, and NaN where it has none.

    It may be indexed like `index`, by time alone or by unit alone. Without labels it has a row for
    each row or, if all units have the same times, for each time.
    """
    given, _ = unwrapped(given, subject)
    if np.ndim(given) not in (1, 2):
        raise InputError(f"{subject} must be a sequence or a table, with a row for each row of y.")
    table = pd.DataFrame(given)
    if is_labelled(given) and not table.index.equals(index):
        return _by_label(table, index, subject).reset_index(drop=True)
    if len(table) == len(index):
        return table.reset_index(drop=True)
    times = index.get_level_values(-1)
    codes, distinct = times.factorize()
    if len(table) == len(distinct) and (np.bincount(codes) == len(index) // len(table)).all():
        return table.iloc[codes].reset_index(drop=True)
    raise InputError(
        f"{subject} has {counted(len(table), 'row')}, but needs {len(index):,}. Give one for each "
        "row of y, or give it the same kind of index."
    )


def _by_label(table: pd.DataFrame, index: pd.Index, subject: str) -> pd.DataFrame:
    labels = table.index
    if labels.nlevels > index.nlevels:
        raise InputError(f"The index of {subject} has more levels than that of y.")
    if index.nlevels > labels.nlevels and labels.name is not None and labels.name == index.names[0]:
        wanted = index.get_level_values(0)
    else:
        wanted = index_times(index.get_level_values(-1), "y")
        times = index_times(labels.get_level_values(-1), subject)
        times = grid.comparable(date_codes.decoded_beside(times, wanted), wanted, subject)
        if labels.nlevels == 2:
            times = pd.MultiIndex.from_arrays([labels.get_level_values(0), times])
            wanted = pd.MultiIndex.from_arrays([index.get_level_values(0), wanted])
        labels = times
    if not labels.is_unique:
        raise InputError(
            f"{subject} has several rows for {time_text(labels[labels.duplicated()][0])}. Keep "
            "one, or give it the very index of y."
        )
    return table.set_axis(labels).reindex(wanted)
