"""Bounds on filled values, and the longest gap to fill."""

import datetime
from collections.abc import Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.errors import InputError
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import number, whole_number
from eqmbayes.support.types import Bools, Floats


class Bounds(NamedTuple):
    """One limit of each kind for every series; infinite where there is none."""

    lower: Floats
    upper: Floats

    def clip(self, values: Floats, columns: Any) -> Floats:
        """`values`, whose last axis runs over cells of those `columns`."""
        return np.clip(values, self.lower[columns], self.upper[columns])

    @property
    def are_open(self) -> bool:
        return not np.isfinite(self).any()


def checked_bounds(bounds: Any, values: Floats) -> Bounds:
    """From None, a pair, or "auto", which puts a floor of zero under a series never below it."""
    table = values.reshape(len(values), -1)
    lower, upper = np.full(table.shape[1], -np.inf), np.full(table.shape[1], np.inf)
    if isinstance(bounds, str) and bounds == "auto":
        lower[~(table < 0).any(axis=0)] = 0.0
    elif bounds is not None:
        if (
            isinstance(bounds, str)
            or not isinstance(bounds, Sequence | np.ndarray)
            or len(bounds) != 2
        ):
            raise InputError(
                f'bounds must be (lower, upper) with None for an open side, "auto" or None, '
                f"not {bounds!r}."
            )
        for limits, given in zip((lower, upper), bounds, strict=True):
            if given is not None and given != limits[0]:
                limits[:] = number("A bound", given)
        if not lower[0] < upper[0]:
            raise InputError(f"The lower bound must be below the upper one, not {bounds!r}.")
    return Bounds(lower, upper)


def longest_gap(max_gap: Any, index: pd.Index) -> float:
    """`max_gap`, which is None, a count of steps or a duration, as a count of steps."""
    if max_gap is None:
        return np.inf
    if isinstance(max_gap, str) and max_gap.strip().isdecimal():
        return int(max_gap)
    if isinstance(max_gap, Integral) and not isinstance(max_gap, np.timedelta64):
        return whole_number("max_gap", max_gap)
    duration = pd.NaT
    if isinstance(max_gap, str | datetime.timedelta | np.timedelta64 | pd.offsets.Tick):
        with suppress(ValueError):
            duration = pd.Timedelta(max_gap)
    if not duration >= pd.Timedelta(0):
        raise InputError(
            'max_gap must be a number of steps, or a duration such as "6h" or "3D", '
            f"not {max_gap!r}."
        )
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if times.dtype.kind not in "Mm" or len(times) < 2:
        raise InputError("The series has no dates, so max_gap must be a number of steps.")
    # The usual step, which for months is 31 days; a tenth of it allows for the shorter ones.
    step = (times[1:] - times[:-1]).median()
    return np.floor(duration / step + (0.1 if step > pd.Timedelta(days=13) else 1e-9))


def too_long(data: Observations, longest: float) -> Bools:
    """The cells of gaps that are over `longest` steps, shaped like the data."""
    if longest == np.inf:
        return np.zeros(data.values.shape, dtype=bool)
    return (run_lengths(np.isnan(data.table)) > longest).reshape(data.values.shape)
