"""Readings at any times, averaged within the steps of a regular grid."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.messages import time_text
from eqmbayes.series.times.freq import duration_of, number_of, offset_of
from eqmbayes.series.times.grid import Grid, check_size, is_timed
from eqmbayes.support.types import Floats, Ints


class Averages(NamedTuple):
    """For each step of `grid`, the mean of its readings (NaN if it has none) and their number."""

    grid: Grid
    values: Floats
    counts: Ints


def averaged(times: pd.Index, values: Floats, freq: Any) -> Averages:
    """Average `values`, as (reading,) or (reading, series), within each step of `freq`.

    A NaN is no reading. The `times` may repeat and be in any order.
    """
    grid = steps_of(times, freq)
    return Averages(grid, *means(grid.positions, values, len(grid.index)))


def means(positions: Ints, values: Floats, size: int) -> tuple[Floats, Ints]:
    """The mean and the number of the known `values` at each of `size` positions."""
    steps = pd.DataFrame(values).groupby(positions)
    shape = (size, *values.shape[1:])
    return (
        steps.mean().reindex(range(size)).to_numpy(copy=True).reshape(shape),
        steps.count().reindex(range(size), fill_value=0).to_numpy(copy=True).reshape(shape),
    )


def steps_of(times: pd.Index, freq: Any) -> Grid:
    """The steps of `freq` that cover `times`, and the one that each time falls in.

    Dates are divided and labelled as by pandas' `resample`, so days are those of their own zone.
    Steps of numbers and durations start at multiples of their length.
    """
    if not is_timed(times):
        raise InputError("freq (--freq) needs times, but the rows have only labels.")
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if isinstance(times, pd.DatetimeIndex):
        index, positions = _steps_of_dates(times, offset_of(freq))
    elif isinstance(times, pd.TimedeltaIndex):
        index, positions = _steps_of_durations(times, freq)
    else:
        index, positions = _steps_of_numbers(times, number_of(freq))
    return Grid(index.rename(times.name), positions.astype(np.int64))


def _check_span(times: pd.Index, steps: float) -> None:
    check_size(
        int(min(steps, 2.0**62)) + 1,
        f"The times run from {time_text(times.min())} to {time_text(times.max())}. Look for a "
        "mistyped time, or give a longer step with freq (--freq).",
    )


def _steps_of_dates(times: pd.DatetimeIndex, offset: Any) -> tuple[pd.Index, Ints]:
    start = times.min().tz_localize(None)
    length = duration_of(offset) or (start + 2 * offset) - (start + offset)
    _check_span(times, (times.max() - times.min()) / length)
    if length % pd.Timedelta(1, times.unit):
        times = times.as_unit("ns")
    order = times.argsort()
    try:
        sizes = pd.Series(0, times[order]).resample(offset).size()
    except (NotImplementedError, ValueError) as error:
        raise InputError(
            f"The times cannot be divided into steps of {offset.freqstr}. Set freq (--freq) to a "
            "step such as 10min, h, D, W or MS."
        ) from error
    positions = np.empty(len(times), dtype=np.int64)
    positions[order] = np.repeat(np.arange(len(sizes)), sizes)
    return sizes.index[: positions.max() + 1], positions


def _steps_of_durations(times: pd.TimedeltaIndex, freq: Any) -> tuple[pd.Index, Ints]:
    if (length := duration_of(offset_of(freq))) is None:
        raise InputError(f"freq (--freq) {freq!r} needs dates, but the times are durations.")
    numbers = (times // length).to_numpy()
    _check_span(times, np.ptp(numbers))
    index = pd.timedelta_range(numbers.min() * length, periods=np.ptp(numbers) + 1, freq=length)
    return index, numbers - numbers.min()


def _steps_of_numbers(times: pd.Index, step: float) -> tuple[pd.Index, Ints]:
    whole = times.dtype.kind != "f" and step.is_integer()
    values = times.to_numpy(dtype=np.int64 if whole else np.float64)
    # 0.3 / 0.1 is just under 3, but 0.3 starts a step.
    numbers = values // int(step) if whole else np.floor(np.round(values / step, 6))
    first = numbers.min()
    _check_span(times, span := numbers.max() - first)
    if whole:
        return pd.RangeIndex(first, first + span + 1) * int(step), numbers - first
    starts = step * (first + np.arange(span + 1))
    return pd.Index(np.round(starts, 9 - int(np.floor(np.log10(step))))), numbers - first
