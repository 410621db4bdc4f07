"""Lists, arrays and labelled containers to float rows with their labels."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.categories import Levels, coded
from eqmbayes.series.dates import dates_or_labels
from eqmbayes.series.grid import is_regular, is_timed
from eqmbayes.series.messages import row_text
from eqmbayes.support.types import Floats


@dataclass(frozen=True, eq=False)
class Rows:
    """A private float copy of what was passed, in its own order. Unlabelled rows have no index."""

    values: Floats
    index: pd.Index | None
    names: tuple[str, ...]
    #: For regressors, the categories of each column, whose values are then positions in them.
    levels: tuple[Levels, ...] = ()

    def describe(self, position: int) -> str:
        """Name a row as the user would find it."""
        index = pd.RangeIndex(len(self.values)) if self.index is None else self.index
        return row_text(index, position)


def as_rows(data: Any, subject: str) -> Rows:
    """Convert one or two dimensions of numbers; `subject` names them in a refusal."""
    index = None
    names: tuple[str, ...] = ()
    if not isinstance(data, np.ndarray | list | pd.Series | pd.DataFrame):
        data = _familiar(data, subject)
    if isinstance(data, pd.Series):
        index, names = _times(data.index, subject), () if data.name is None else (str(data.name),)
        data = data.to_numpy()
    elif isinstance(data, pd.DataFrame):
        index, names = _times(data.index, subject), tuple(map(str, data.columns))
        data = data.to_numpy()
    raw = _array(data, subject)
    rows = Rows(raw, index, names)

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
    return Rows(values, index, names)


def as_coded_rows(data: Any, subject: str) -> Rows:
    """`as_rows` in two dimensions, for columns that may also be text or categorical."""
    if not isinstance(data, np.ndarray | list | pd.Series | pd.DataFrame):
        data = _familiar(data, subject)
    labelled = isinstance(data, pd.Series | pd.DataFrame)
    categorical = isinstance(getattr(data, "dtype", None), pd.CategoricalDtype)
    table = pd.DataFrame(data if labelled or categorical else _array(data, subject))
    columns = [coded(column) for _, column in table.items()]
    levels = tuple(own for _, own in columns)
    if any(levels):
        data = pd.DataFrame({k: values for k, (values, _) in enumerate(columns)}, table.index)
        data = data.set_axis(table.columns, axis=1) if labelled else data.to_numpy()
    rows = as_rows(data, subject)
    return replace(rows, values=rows.values.reshape(table.shape), levels=levels)


def _familiar(data: Any, subject: str) -> Any:
    # Recognised by its interface, since importing xarray is slow.
    if hasattr(data, "to_pandas") and getattr(data, "ndim", None) in (1, 2):
        if "time" in getattr(data, "dims", ()):
            data = data.transpose("time", ...)
        return data.to_pandas()
    if isinstance(data, Mapping):
        try:
            return pd.DataFrame(data) if any(map(np.ndim, data.values())) else pd.Series(data)
        except ValueError as error:
            raise InputError(f"The columns of {subject} do not form a table: {error}.") from error
    return list(data) if isinstance(data, Iterator) else data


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


def _times(index: pd.Index, subject: str) -> pd.Index:
    """The index as times of a NumPy type where it holds times, whatever their wrapping."""
    if is_regular(index) or not len(index):
        return index
    if isinstance(index, pd.MultiIndex):
        varying = [k for k in range(index.nlevels) if index.get_level_values(k).nunique() > 1]
        if len(varying) > 1:
            if any(level.dtype.kind == "M" for level in index.levels):
                raise InputError(
                    f"The index of {subject} has several levels. Select one series with xs(), or "
                    "unstack() them into columns."
                )
            return index.to_flat_index()
        index = index.get_level_values(varying[0] if varying else -1)
    if not is_timed(index):
        index = dates_or_labels(pd.Index(index.tolist(), name=index.name, tupleize_cols=False))
    if is_timed(index):
        bad = index.isna()
        if index.dtype.kind == "f" and not bad.any():
            bad = np.isinf(index.to_numpy(dtype=np.float64))
        if bad.any():
            raise InputError(
                f"Row {bad.argmax() + 1} of {subject} has no time. Give it one or drop the row."
            )
        if type(index) is pd.Index and not isinstance(index.dtype, np.dtype):
            index = pd.Index(index.tolist(), name=index.name)
    return index
