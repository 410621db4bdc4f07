"""Times at even steps: after the end of each unit, or through the span of a series."""

from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.long.keys import RowKeys
from eqmbayes.series.times import grid
from eqmbayes.series.times.freq import duration_of, offset_of
from eqmbayes.support.checks import number

_DAY = pd.Timedelta(days=1)


def median_step(keys: RowKeys) -> float:
    """Of those between the distinct times of each unit, in the unit of `elapsed`; or else 1."""
    steps = np.diff(keys.elapsed)[np.diff(keys.unit) == 0]
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0


def _checked_step(step: Any, keys: RowKeys) -> Any:
    """As what can be added to a time. For dates, a number is in days."""
    is_dated = grid.is_dated(keys.clock)
    if step is None or isinstance(step, int | float | np.number) or not is_dated:
        length = median_step(keys) if step is None else number("step", step)
        if length <= 0:
            raise InputError(f"step must be positive, not {step!r}.")
        if is_dated:
            return max((length * _DAY).round(keys.clock.unit), pd.Timedelta(1, keys.clock.unit))
        return int(length) if keys.clock.dtype.kind in "iu" and length % 1 == 0 else length
    offset = offset_of(step)
    return duration_of(offset) or offset


def times_after(keys: RowKeys, steps: int, step: Any) -> pd.Index:
    """`steps` times for each unit in turn."""
    last, ahead = keys.tick[keys.starts[1:] - 1], np.arange(1, steps + 1)
    if keys.on_grid:
        if step is not None:
            raise InputError("step is for CARMA. Other models forecast on the grid of the series.")
        return grid.lengthened(keys.clock, steps)[(last[:, None] + ahead).ravel()]
    step, ends = _checked_step(step, keys), keys.clock[last]
    if isinstance(step, pd.offsets.BaseOffset):
        return pd.Index([end + k * step for end in ends for k in ahead])
    return ends.repeat(steps) + np.tile(ahead, len(ends)) * step


def times_every(step: Any, clock: pd.Index) -> pd.Index | None:
    """If `step` is one such as "D", the times of that grid over the span of `clock`."""
    if not isinstance(step, str | pd.Timedelta | pd.offsets.BaseOffset):
        return None
    if not isinstance(clock, pd.DatetimeIndex):
        if isinstance(clock, pd.TimedeltaIndex):
            return None
        raise InputError(f"The times are numbers, so at={step!r} is no step. List the times.")
    try:
        offset = offset_of(step)
    except InputError:  # it may be a date
        return None
    length = duration_of(offset)
    if length is not None:
        grid.check_size(int((clock[-1] - clock[0]) / length), "Choose a longer step.")
    first = clock[0].normalize()
    if length is None:
        first = offset.rollback(first)
    elif length < _DAY:
        first += (clock[0] - first) // length * length
    return pd.date_range(first, clock[-1], freq=offset, name=clock.name)
