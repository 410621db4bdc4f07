"""The containers of xarray, polars and Arrow as pandas objects.

They are recognised by their interfaces, so that none of those libraries is imported.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.messages import listed
from eqmbayes.series.times.dates import TIME_NAME, dates_or_labels
from eqmbayes.series.times.grid import is_dated, is_whole


def unwrapped(data: Any, subject: str) -> tuple[Any, pd.Index | None]:
    """`data` as a pandas object or a plain sequence, and its row labels if it came with any."""
    if isinstance(data, pd.Series | pd.DataFrame):
        return data, data.index
    if isinstance(data, np.ndarray | list):
        return data, None
    if hasattr(data, "collect_schema") and hasattr(data, "collect"):
        data = data.collect()
    if hasattr(data, "to_pandas"):
        if hasattr(data, "dims"):
            return unwrapped(_from_xarray(data, subject), subject)
        table = data.to_pandas()
        if table.ndim == 1:
            table = table.rename(table.name or None)
        return table, None if isinstance(table.index, pd.RangeIndex) else table.index
    if isinstance(data, Mapping):
        try:
            table = pd.DataFrame(data) if any(map(np.ndim, data.values())) else pd.Series(data)
        except ValueError as error:
            raise InputError(f"The columns of {subject} do not form a table: {error}.") from error
        return table, table.index
    return list(data) if isinstance(data, Iterator) else data, None


def _from_xarray(data: Any, subject: str) -> Any:
    """A DataArray or Dataset with a row for each time."""
    if not data.dims:
        raise InputError(f"{subject} has no dimensions. Pass one value for each time.")
    dated = {dim: _dates_along(data, dim) for dim in data.dims}
    time = max(dated, key=lambda dim: _likeness_to_time(dim, dated[dim]))
    dates = dated[time]
    data = data.reset_coords(drop=True)
    if is_dataset := isinstance(data, Mapping):
        data = data[[name for name in data if time in data[name].dims]]
    if is_dataset or data.ndim > 2:
        data = data.squeeze([d for d in data.dims if d != time and data.sizes[d] == 1], drop=True)
    if is_dataset and len(data) == 1 and len(data.dims) > 1:
        data, is_dataset = data[next(iter(data))], False
    if len(data.dims) > (1 if is_dataset else 2):
        raise InputError(
            f"{subject} has the dimensions {listed(data.dims)}, but a table has only time and "
            "series. Select one variable by its name or one place with sel(), or stack() the "
            "dimensions other than time."
        )
    table = data.transpose(time, ..., missing_dims="ignore").to_pandas()
    if dates is None or is_dated(table.index) or (is_whole(dates) and not is_dataset):
        return table
    return table.set_axis(dates)


def _likeness_to_time(dim: Any, dates: pd.Index | None) -> tuple[bool, ...]:
    return dim == "time", dates is not None, bool(TIME_NAME.fullmatch(str(dim)))


def _dates_along(data: Any, dim: Any) -> pd.Index | None:
    """The dates in a dimension's own coordinate, else in another that runs along it."""
    for name in sorted(data.coords, key=lambda name: name != dim):
        if data[name].dims == (dim,) and (name == dim or TIME_NAME.fullmatch(str(name))):
            times = dates_or_labels(pd.Index(data[name].to_numpy(), name=name))
            if is_dated(times) and not times.hasnans:
                return times
    return None
