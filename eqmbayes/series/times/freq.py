"""The grid for a step that the user names."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from eqmbayes.errors import InputError
from eqmbayes.series.messages import time_text
from eqmbayes.series.times import layouts

# Words, and the letters that pandas used before version 3.
_SPELLINGS = {
    "s": ("S", "sec", "second", "seconds"),
    "min": ("T", "minute", "minutes"),
    "h": ("H", "hour", "hours", "hourly"),
    "D": ("d", "day", "days", "daily"),
    "B": ("b", "weekday", "weekdays"),
    "W": ("w", "week", "weeks", "weekly"),
    "MS": ("M", "month", "months", "monthly"),
    "QS": ("Q", "q", "quarter", "quarters", "quarterly"),
    "YS": ("Y", "y", "A", "year", "years", "yearly", "annual"),
}
_ALIASES = {word: alias for alias, words in _SPELLINGS.items() for word in words}
_MONTHS_IN = {"M": 1, "Q": 3, "Y": 12}


def named_layout(times: pd.Index, freq: Any) -> layouts.GridLayout | None:
    """Lay sorted, distinct `times` on a grid of step `freq`, each at its nearest point."""
    if times.dtype.kind in "iuf":
        step = number_of(freq)
        whole = times.dtype.kind != "f" and step.is_integer()
        return layouts.integers(times, int(step)) if whole else layouts.floats(times, step)
    offset = offset_of(freq)
    if (duration := duration_of(offset)) is not None:
        return layouts.fixed(times, duration)
    if not isinstance(times, pd.DatetimeIndex):
        raise InputError(f"freq (--freq) {freq!r} needs dates, but the times are durations.")
    if months := months_in(offset):
        return layouts.months(times, months)
    twice_a_month = isinstance(offset, offsets.SemiMonthBegin | offsets.SemiMonthEnd)
    if twice_a_month and offset.n == 1 and (layout := layouts.days_of_month(times)):
        return layout
    if offset == offsets.BusinessDay() and (layout := layouts.weekdays(times, given=True)):
        return layout
    grid = pd.date_range(times[0], times[-1], freq=offset, unit=times.unit)
    positions = grid.get_indexer(times)
    if (positions < 0).any():
        raise InputError(
            f"{time_text(times[positions.argmin()])} is not on the grid of freq (--freq) {freq!r}. "
            "Remove that row or give another step."
        )
    return layouts.GridLayout(
        positions.astype(np.int64), lambda count: grid[:count], offset.freqstr
    )


def duration_of(offset: Any) -> pd.Timedelta | None:
    """The length of a step of weeks, days or less; None for any other step."""
    if isinstance(offset, offsets.Day | offsets.Week):
        days = offset.n * (7 if isinstance(offset, offsets.Week) else 1)
        return pd.Timedelta(days=days).as_unit("s")
    return pd.Timedelta(offset) if isinstance(offset, offsets.Tick) else None


def months_in(freq: Any) -> int | None:
    """The months in a step of months, quarters or years; None for any other step."""
    offset = offset_of(freq)
    if type(offset) is pd.DateOffset:
        parts = dict(offset.kwds)
        months = offset.n * (12 * parts.pop("years", 0) + parts.pop("months", 0))
        return None if parts or months <= 0 else int(months)
    kind = offset.rule_code.split("-")[0].removeprefix("B")
    if kind in {letter + edge for letter in _MONTHS_IN for edge in "SE"}:
        return int(offset.n * _MONTHS_IN[kind[0]])
    return None


def number_of(freq: Any) -> float:
    """The step of times that are plain numbers."""
    with suppress(TypeError, ValueError):
        if 0 < float(freq) < 2**62:
            return float(freq)
    if _ALIASES.get(freq, freq) in ("YS", "YE"):
        return 1.0
    raise InputError(
        f"The times are plain numbers, so freq (--freq) must be a positive number, not {freq!r}."
    )


def offset_of(freq: Any) -> Any:
    """The pandas offset for a step in any of its spellings."""
    name = freq
    if isinstance(freq, str):
        unit = freq.strip().lstrip("0123456789.")
        name = freq.strip().removesuffix(unit) + _ALIASES.get(unit.strip(), unit)
    with suppress(TypeError, ValueError, OverflowError):
        if (offset := to_offset(name)).n > 0:
            return offset
    raise InputError(
        f"freq (--freq) {freq!r} is not a step. Use one such as 10min, h, D, B (weekdays), W, "
        "MS (months), QS (quarters) or YS (years)."
    )
