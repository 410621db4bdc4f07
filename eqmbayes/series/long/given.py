"""The rows of a panel, or of a series at any times, as the user passed them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.arrays import Rows, as_rows
from eqmbayes.series.by_row import is_long
from eqmbayes.series.containers import unwrapped
from eqmbayes.series.details import Details
from eqmbayes.series.messages import listed
from eqmbayes.series.observations import source_of
from eqmbayes.series.readings import Readings
from eqmbayes.series.row_times import Timed, index_times, timed_series
from eqmbayes.series.times import date_codes, grid
from eqmbayes.series.times.dates import TIME_NAME
from eqmbayes.support.types import Floats


class GivenRows(NamedTuple):
    """In the user's order. A table with a column a unit is taken column by column."""

    values: Floats
    details: Details
    #: Each row's unit; None for one series.
    labels: pd.Index | None
    times: pd.Index
    name: str
    is_wide: bool
    #: The rows as they were labelled.
    index: pd.Index


def given_rows(y: Any, is_panel: bool, on_grid: bool, beside: pd.Index | None = None) -> GivenRows:
    """`beside` are earlier times, which these may follow."""
    data, _ = unwrapped(source_of(y), "y")
    if is_panel and is_long(data):
        return _long(y, data, beside)
    timed = timed_series(data if on_grid else with_time_as_index(data), "y", beside)
    rows = as_rows(timed, "y")
    if not rows.values.size:
        raise InputError("y has no rows. Pass a series with at least one value.")
    times = _checked(pd.RangeIndex(len(rows.values)) if rows.index is None else rows.index, on_grid)
    table = rows.values.reshape(len(times), -1)
    details = _details(y, rows).each(lambda part: part.T.reshape(-1, 1))
    if not is_panel:
        _require_one_column(rows)
        return GivenRows(table[:, 0], details, None, times, (*rows.names, "y")[0], False, times)
    if rows.values.ndim == 1:
        raise InputError(
            "Pooled takes a panel: a Series with the two-level index (unit, time), as from "
            'frame.set_index(["unit", "time"])["value"], or a table with a column a unit.'
        )
    units = pd.DataFrame(timed.values).columns
    if not units.is_unique:
        raise InputError(f"y repeats a column name: {listed(units)}. Give each its own.")
    labels = units.to_flat_index().repeat(len(times))
    times = times[np.tile(np.arange(len(times)), len(units))]
    index = pd.MultiIndex.from_arrays([labels, times])
    return GivenRows(table.T.ravel(), details, labels, times, "y", True, index)


def _long(y: Any, data: Any, beside: pd.Index | None) -> GivenRows:
    labels, times = (data.index.get_level_values(k) for k in range(2))
    rows = as_rows(Timed(data, data.index), "y")
    _require_one_column(rows)
    if not len(times):
        raise InputError("y has no rows. Pass a series with at least one value.")
    if labels.hasnans:
        raise InputError(f"Row {labels.isna().argmax() + 1} of y has no unit. Give it one.")
    codes, distinct = times.factorize()
    if (codes < 0).any():
        raise InputError(f"Row {codes.argmin() + 1} of y has no time. Give it one or drop the row.")
    distinct = index_times(distinct.rename(times.name), "y")
    if not grid.is_timed(distinct) or _likeness_to_time(labels) > _likeness_to_time(distinct):
        raise InputError(
            f"The index of y must be (unit, time), but its levels are {listed(data.index.names)}, "
            "and the second does not look like the time. Use swaplevel() if they are reversed."
        )
    if beside is None:
        distinct = date_codes.decoded(distinct, "y")
    else:
        distinct = date_codes.decoded_beside(distinct, beside)
    name, values = (*rows.names, "y")[0], rows.values.ravel()
    return GivenRows(values, _details(y, rows), labels, distinct[codes], name, False, data.index)


def _likeness_to_time(level: pd.Index) -> int:
    return 2 * grid.is_dated(level) + bool(TIME_NAME.fullmatch(str(level.name)))


def _details(y: Any, rows: Rows) -> Details:
    return y._details(rows) if isinstance(y, Readings) else Details()


def _require_one_column(rows: Rows) -> None:
    if rows.values.ndim == 2 and rows.values.shape[1] > 1:
        names = f" ({listed(rows.names)})" if rows.names else ""
        raise InputError(
            f"y has {rows.values.shape[1]:,} columns{names}, but this model takes one. "
            "Pass the column of values, and any regressors as exog."
        )


def with_time_as_index(data: Any) -> Any:
    """Other ways to find a table's column of times ask that they lie on a grid."""
    if not isinstance(data, pd.DataFrame) or not isinstance(data.index, pd.RangeIndex):
        return data
    timed = [k for k, x in data.items() if x.dtype.kind == "M" or TIME_NAME.fullmatch(str(k))]
    return data.set_index(timed[0]) if len(timed) == 1 and data.shape[1] > 1 else data


def _checked(times: pd.Index, on_grid: bool) -> pd.Index:
    if not (on_grid or grid.is_timed(times)):
        raise InputError(
            "The index of y holds labels, and a model in continuous time needs the times. Give it "
            "numbers or dates."
        )
    return times
