"""The values and the details of a table that may be a `Readings`, for work column by column."""

from typing import Any

import numpy as np

from eqmbayes.series.arrays import as_rows
from eqmbayes.series.details import DEFAULTS, Details
from eqmbayes.series.readings import Readings
from eqmbayes.series.row_times import Timed
from eqmbayes.series.times.grid import Grid


def values_of(y: Any) -> Any:
    return y._source if isinstance(y, Readings) else y


def details_of(y: Any, timed: Timed, placement: Grid) -> Details:
    """On the grid, with a column for each of `timed`, even for those that gave the times."""
    if not isinstance(y, Readings):
        return Details()
    places = np.sort(timed.columns).astype(int) - np.arange(len(timed.columns))
    given = y._placed(as_rows(timed, "y"), placement).given
    return Details(
        **{name: np.insert(x, places, DEFAULTS.get(name, np.nan), 1) for name, x in given.items()}
    )
