"""Bounds on filled values, and the longest gap to fill."""

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.errors import InputError
from eqmbayes.methods.runner import warn
from eqmbayes.series.messages import listed
from eqmbayes.series.observations import Observations
from eqmbayes.series.times.freq import duration_of, months_in, offset_of
from eqmbayes.support.checks import number, whole_number
from eqmbayes.support.types import Bools, Floats

_DAY = pd.Timedelta(days=1)
_MEAN_MONTH = 365.25 / 12


class Bounds(NamedTuple):
    """One limit of each kind for every series; infinite where there is none."""

    lower: Floats
    upper: Floats

    def clip(self, values: Floats, columns: Any) -> Floats:
        """`values`, whose last axis runs over cells of those `columns`."""
        return np.clip(values, self.lower[columns], self.upper[columns])

    def of(self, column: int) -> tuple[float, float]:
        return self.lower[column], self.upper[column]

    @property
    def are_open(self) -> bool:
        return not np.isfinite(self).any()


def by_column(option: str, given: Any, names: Sequence[str], others: Any) -> list[Any]:
    """An option for each series: the same for all, or from a dict by name, and else `others`."""
    if not isinstance(given, Mapping):
        return [given] * len(names)
    named = {str(name): value for name, value in given.items()}
    if unknown := [name for name in named if name not in names]:
        raise InputError(f"{option} names {listed(unknown)}, but the series are {listed(names)}.")
    return [named.get(name, others) for name in names]


def automatic_bounds(bounds: Any, data: Observations) -> Bools:
    """The series whose `bounds` are "auto"."""
    return np.array([_is_auto(x) for x in by_column("bounds", bounds, data.names, "auto")])


def _is_auto(bounds: Any) -> bool:
    return isinstance(bounds, str) and bounds == "auto"


def checked_bounds(bounds: Any, data: Observations, others: Any = None) -> Bounds:
    """From None, a pair, or "auto", which puts a floor of zero under a series never below it.

    A dict gives these by the name of a series. Those that it leaves out get `others`.
    """
    asked = by_column("bounds", bounds, data.names, others)
    is_auto = np.array([_is_auto(x) for x in asked])
    lower, upper = np.array([_pair(None if _is_auto(x) else x) for x in asked]).T
    _warn_if_far(Bounds(lower, upper), data)
    return Bounds(np.where(is_auto & ~(data.table < 0).any(axis=0), 0.0, lower), upper)


def _pair(bounds: Any) -> tuple[float, float]:
    if bounds is None:
        return -np.inf, np.inf
    if isinstance(bounds, str) or not isinstance(bounds, Sequence | np.ndarray) or len(bounds) != 2:
        raise InputError(
            f'bounds must be (lower, upper) with None for an open side, "auto" or None, or a dict '
            f"of these by column, not {bounds!r}."
        )
    lower, upper = (
        end if given is None or given == end else number("A bound", given)
        for given, end in zip(bounds, (-np.inf, np.inf), strict=True)
    )
    if not lower < upper:
        raise InputError(f"The lower bound must be below the upper one, not {bounds!r}.")
    return lower, upper


def _warn_if_far(bounds: Bounds, data: Observations) -> None:
    """Name the series whose median is outside the bounds by more than a little of its range."""
    far = {}
    for name, column, lower, upper in zip(data.names, data.table.T, *bounds, strict=True):
        if ((column < lower) | (column > upper)).any():
            low, median, high = np.nanquantile(column, [0.05, 0.5, 0.95])
            if max(lower - median, median - upper) > 0.05 * (high - low):
                far[name] = median, lower, upper
    if far:
        name, (median, lower, upper) = next(iter(far.items()))
        warn(
            f"The bounds ({lower:g}, {upper:g}) lie far from the values of {listed(far)}: the "
            f"median of {name!r} is {median:g}. Estimates are moved to the bounds all the same. "
            "Check their units, or give them in a dict for the columns that they are meant for."
        )


def longest_gap(max_gap: Any, index: pd.Index) -> float:
    """`max_gap`, which is None, a count of steps or a duration, as a count of steps."""
    if max_gap is None:
        return np.inf
    if isinstance(max_gap, str) and max_gap.strip().isdecimal():
        return int(max_gap)
    if isinstance(max_gap, Integral) and not isinstance(max_gap, np.timedelta64):
        return whole_number("max_gap", max_gap)
    offset = None
    if isinstance(max_gap, str | pd.offsets.BaseOffset):
        with suppress(InputError):
            offset = offset_of(max_gap)
    months = offset and months_in(offset)
    days = _longest_months(months) if months else _days(max_gap, offset)
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if times.dtype.kind not in "Mm" or len(times) < 2:
        raise InputError("The series has no dates, so max_gap must be a number of steps.")
    freq = getattr(index, "freq", None)
    if days is None:
        if offset is None or freq is None or freq.base != offset.base:
            raise InputError(
                f"max_gap={max_gap!r} has no fixed length, and is not the step of this series. "
                'Give a number of steps, or a duration such as "3D".'
            )
        return offset.n // freq.n
    steps = (times[1:] - times[:-1]) / _DAY
    step = np.median(steps)
    if step > 0.9 and re.fullmatch(r"[\d. ]+(m|ms|Ms|mS)", str(max_gap)):
        raise InputError(
            f"max_gap={max_gap!r} means minutes or milliseconds, but the step is a day or more. "
            'Write months as in "4MS".'
        )
    if step > 13:
        # Up to three days allow for the unequal lengths of months.
        length = (months * _MEAN_MONTH if months else days) + min(0.1 * step, 3)
        return np.floor(length / np.mean(steps))
    if isinstance(freq, pd.offsets.BusinessDay) and freq.n == 1:
        weeks, rest = divmod(np.floor(days), 7)
        working_days = times.day_of_week.nunique()
        return weeks * working_days + min(rest, working_days)
    return np.floor(days / step + 1e-9)


def _longest_months(months: int) -> float:
    """The most days that so many months in a row can have."""
    starts = np.datetime64("2000-01") + np.arange(48).astype("m8[M]")
    ends = starts + np.timedelta64(months, "M")
    return float((ends.astype("M8[D]") - starts).max() / np.timedelta64(1, "D"))


def _days(max_gap: Any, offset: Any) -> float | None:
    """The length of `max_gap`; None if it is an `offset` of varying length, such as weekdays."""
    duration = pd.NaT
    with suppress(ValueError):
        if type(offset) is pd.DateOffset:
            duration = offset.n * pd.Timedelta(**offset.kwds or {"days": 1})
        elif offset is not None:
            duration = duration_of(offset)
        # pandas would read these months as milliseconds and minutes.
        elif isinstance(max_gap, str) and re.search(r"MS|^P[^T]*[MY]", max_gap):
            pass
        elif isinstance(max_gap, str | datetime.timedelta | np.timedelta64 | pd.offsets.Tick):
            duration = pd.Timedelta(max_gap)
    if duration is None:
        return None
    if not duration >= pd.Timedelta(0):
        raise InputError(
            'max_gap must be a number of steps, or a duration such as "6h", "3D" or "4MS" '
            f"(months), not {max_gap!r}."
        )
    return duration / _DAY


def too_long(data: Observations, longest: float) -> Bools:
    """The cells of gaps that are over `longest` steps, shaped like the data."""
    if longest == np.inf:
        return np.zeros(data.values.shape, dtype=bool)
    return (run_lengths(data.gap) > longest).reshape(data.values.shape)
