"""Times that the user picks on the grid of a series, or after its end."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.arrays import Rows
from eqmbayes.series.exog import require_complete
from eqmbayes.series.messages import counted, time_text
from eqmbayes.series.observations import Observations
from eqmbayes.series.row_times import timed_series
from eqmbayes.series.times import grid
from eqmbayes.support.types import Ints


def chosen_times(at: Any, index: pd.Index) -> pd.Index:
    if np.ndim(at) > 1 or not np.size(at):
        raise InputError("at must be a time, or a list of times.")
    times = pd.Index(at if np.ndim(at) else [at])
    if grid.is_timed(index):
        times = timed_series(pd.Series(0.0, times), "at", index).times
    if isinstance(times, pd.DatetimeIndex) and times.tz is None:
        if isinstance(index, pd.PeriodIndex):
            return times.to_period(index.freq)
        times = times.tz_localize(getattr(index, "tz", None))
    return grid.comparable(times, index, "at")


def rows_on(times: pd.Index, index: pd.Index) -> Ints:
    """The row of each time, on the grid as far as it must be continued."""
    rows = index.get_indexer(times)
    if times.dtype.kind == "f" and len(index) > 1:  # a float that was typed may be off by rounding
        rows = index.get_indexer(times, method="nearest", tolerance=1e-6 * (index[1] - index[0]))
    if grid.is_timed(index) and (later := (rows < 0) & (times > index[-1])).any():
        rows[later] = len(index) + grid.continuation(index, times[later]).positions
    if (rows < 0).any():
        raise InputError(
            f"The time {time_text(times[rows.argmin()])} is not on the grid of the series, which "
            f"begins {', '.join(map(time_text, index[:2]))}. Choose times on it, from its start on."
        )
    return rows


def with_times(data: Observations, at: Any, exog: Any) -> tuple[Observations, Ints]:
    """`data` with gaps up to the last time in `at`, and the row of each. None is every row.

    `exog` has the regressors at those times. It is used where `data` lacks them.
    """
    rows = (
        np.arange(len(data.index))
        if at is None
        else rows_on(chosen_times(at, data.index), data.index)
    )
    if (steps := int(rows.max()) + 1 - len(data.index)) <= 0 and exog is None:
        return data, rows
    longer = data.with_further_gaps(steps) if steps > 0 else data
    subject = f"the {counted(len(rows), 'time')} that you ask for"
    given = data.regressors_at(Rows(np.zeros(len(rows)), longer.index[rows], ()), exog, subject)
    if given is None or longer.exog is None:
        return longer, rows
    if len(given) == len(rows):
        given = np.where(np.isnan(longer.exog[rows]), given, longer.exog[rows])
    require_complete(given, data.exog_names, longer.index[rows])
    complete = longer.exog.copy()
    complete[rows] = given
    return replace(longer, exog=complete), rows
