"""Lists, arrays and labelled containers to float rows with their labels."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.categories import Levels, coded
from eqmbayes.series.messages import row_text
from eqmbayes.series.row_times import Timed
from eqmbayes.support.types import Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """A private float copy of what was passed, in its own order. Unlabelled rows have no index."""

    values: Floats
    index: pd.Index | None
    names: tuple[str, ...]
    #: For regressors, the categories of each column, whose values are then positions in them.
    levels: tuple[Levels, ...] = ()
    #: The rows' own labels, if `index` came from a column.
    labels: pd.Index | None = None

    def describe(self, position: int) -> str:
        """Name a row as the user would find it."""
        index = pd.RangeIndex(len(self.values)) if self.index is None else self.index
        return row_text(index, position)


def as_rows(timed: Timed, subject: str) -> Rows:
    """Convert one or two dimensions of numbers; `subject` names them in a refusal."""
    data = timed.values
    names: tuple[str, ...] = ()
    if isinstance(data, pd.Series):
        data, names = data.to_numpy(), () if data.name is None else (str(data.name),)
    elif isinstance(data, pd.DataFrame):
        data, names = data.to_numpy(), tuple(map(str, data.columns))
    raw = _array(data, subject)
    rows = Rows(raw, timed.times, names)

    def refuse(cell: tuple[int, ...], problem: str) -> InputError:
        column = f", column {names[cell[1]] if names else cell[1]!r}," if raw.ndim == 2 else ""
        return InputError(f"{subject}{column} in {rows.describe(int(cell[0]))} is {problem}")

    if raw.dtype.kind in "fiub":
        values = np.array(raw, dtype=np.float64, order="C")
    else:
        values = np.empty(raw.shape)
        for cell, item in np.ndenumerate(raw):
            if (number := _number(item)) is None:
                kind = "the text " if isinstance(item, str) else ""
                shown = repr(str(item)) if kind else f"{item} ({type(item).__name__})"
                raise refuse(
                    cell, f"{kind}{shown}, not a real number. Use numbers, and NaN for a gap."
                )
            values[cell] = number
    if np.isinf(values).any():
        cell = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise refuse(cell, f"infinite ({values[cell]}). Correct it, or use NaN to make it a gap.")
    return Rows(values, timed.times, names, labels=timed.labels)


def as_coded_rows(timed: Timed, subject: str) -> Rows:
    """`as_rows` in two dimensions, for columns that may also be text or categorical."""
    data = timed.values
    labelled = isinstance(data, pd.Series | pd.DataFrame)
    categorical = isinstance(getattr(data, "dtype", None), pd.CategoricalDtype)
    table = pd.DataFrame(data if labelled or categorical else _array(data, subject))
    columns = [coded(column) for _, column in table.items()]
    levels = tuple(own for _, own in columns)
    if any(levels):
        data = pd.DataFrame({k: values for k, (values, _) in enumerate(columns)}, table.index)
        data = data.set_axis(table.columns, axis=1) if labelled else data.to_numpy()
    rows = as_rows(timed._replace(data=data, columns=()), subject)
    return replace(rows, values=rows.values.reshape(table.shape), levels=levels)


def _array(data: Any, subject: str) -> Any:
    if isinstance(data, np.ma.MaskedArray):
        numeric = data.dtype.kind in "fiub"
        data = np.ma.filled(data.astype(np.float64 if numeric else object), np.nan)
    elif isinstance(data, list | tuple) and any(item is np.ma.masked for item in data):
        data = [None if item is np.ma.masked else item for item in data]
    try:
        raw = np.asarray(data)
    except ValueError as error:
        raise InputError(f"The rows of {subject} differ in length. Use NaN for a gap.") from error
    if raw.ndim == 0:
        advice = " To read a file, use eqmbayes.read." if raw.dtype.kind in "UO" else ""
        raise InputError(
            f"{subject} must be a sequence of numbers, not {type(data).__name__}.{advice}"
        )
    if raw.ndim > 2:
        raise InputError(f"{subject} has shape {raw.shape}. Pass one row for each time.")
    # One text or complex item turns a whole list into its kind, which would blame the first row.
    return np.array(data, dtype=object) if raw.dtype.kind in "USc" else raw


def _number(item: Any) -> float | None:
    if item is None or item is pd.NA or item is pd.NaT:
        return np.nan
    if not isinstance(item, complex | np.complexfloating | np.datetime64 | np.timedelta64):
        with suppress(TypeError, ValueError, OverflowError):
            return float(item)
    return None
