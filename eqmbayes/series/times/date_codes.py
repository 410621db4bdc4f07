"""Whole numbers that stand for dates, such as 202312 or 20231231, told apart from counts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.messages import Note, announce, row_text, time_text
from eqmbayes.series.times.grid import grid_share, is_whole
from eqmbayes.support.types import Ints


class _Code(NamedTuple):
    """A way to write dates, with pandas' `format` for it and the fewest `days` between two."""

    name: str
    format: str
    days: float
    #: The last field is the remainder by `base`, and is at most `highest`.
    base: int
    highest: int

    def suits(self, numbers: Ints) -> bool:
        """Whether nine in ten are such dates. The last field rules out most counts quickly."""
        if len(self.name) != len(str(numbers[0])):
            return False
        in_range = np.mean(numbers % self.base <= self.highest) >= 0.9
        return bool(in_range and self.dates(numbers).notna().mean() >= 0.9)

    def dates(self, numbers: Ints) -> pd.DatetimeIndex:
        """The start of each period, and NaT where a number is no such date."""
        clock = np.zeros(len(numbers), "m8[s]")
        sound = np.ones(len(numbers), dtype=bool)
        if self.days < 1:
            numbers, time = np.divmod(numbers * 10 ** (14 - len(self.name)), 10**6)
            clock, sound = time_of_day(time), time <= 240_000
        elif self.name.endswith("Q"):
            year, quarter = np.divmod(numbers, self.base)
            numbers, sound = 100 * year + 3 * quarter - 2, quarter <= 4
        elif self.name.endswith("W"):
            numbers = 10 * numbers + 1
        days = pd.to_datetime(numbers.astype(str), format=self.format, errors="coerce")
        return (days + clock).where(sound & (days.year >= 1600) & (days.year < 2200))


_CODES = (
    _Code("YYYYQ", "%Y%m", 89, 10, 4),
    _Code("YYYY0Q", "%Y%m", 89, 100, 4),
    _Code("YYYYMM", "%Y%m", 28, 100, 12),
    _Code("YYYYWW", "%G%V%u", 7, 100, 53),
    _Code("YYMMDD", "%y%m%d", 1, 100, 31),
    _Code("YYYYDDD", "%Y%j", 1, 1000, 366),
    _Code("YYYYMMDD", "%Y%m%d", 1, 100, 31),
    _Code("YYYYMMDDHH", "%Y%m%d", 1 / 24, 100, 24),
    _Code("YYYYMMDDHHMM", "%Y%m%d", 0, 100, 59),
    _Code("YYYYMMDDHHMMSS", "%Y%m%d", 0, 100, 59),
)


def time_of_day(digits: Ints) -> np.ndarray:
    """Times written HHMMSS as durations, NaT where there is no such time."""
    # By hand, as pandas refuses the hour 24 with which many records end a day.
    hour, minute, second = digits // 10**4, digits // 100 % 100, digits % 100
    clock = (3_600 * hour + 60 * minute + second).astype("m8[s]")
    return np.where((hour <= 24) & (minute < 60) & (second < 60), clock, np.timedelta64("NaT", "s"))


def _numbers(index: pd.Index) -> Ints | None:
    """The labels as integers, if they are whole and as long as a date."""
    if not len(index) or not isinstance(index[0], str | int | float | np.number):
        return None
    first = str(index[0]).removesuffix(".0")
    if len(first) < 5 or not first.isdecimal():
        return None
    numbers = pd.to_numeric(index, errors="coerce").to_numpy(dtype=float)
    alike = (numbers >= 10 ** (len(first) - 1)) & (numbers < 10 ** min(len(first), 14))
    return numbers.astype(np.int64) if alike.all() and not (numbers % 1).any() else None


def readings(index: pd.Index) -> dict[_Code, pd.DatetimeIndex]:
    """The dates by each code that nine in ten of the labels follow, longest period first."""
    if (sample := _numbers(index[:: len(index) // 200 + 1])) is None:
        return {}
    codes = [code for code in _CODES if code.suits(sample)]
    if not codes or (numbers := _numbers(index)) is None:
        return {}
    return {code: code.dates(numbers).rename(index.name) for code in codes}


def decoded(index: pd.Index, subject: str) -> pd.Index:
    """`index` as dates, if it holds a code for them that would mislead as it stands.

    Numbers mislead once they jump at the end of a year, month or day, which counts never do.
    """
    if index.dtype.kind in "Mm" or isinstance(index, pd.RangeIndex):
        return index
    if not (found := readings(index)):
        return index
    numbers, is_text = pd.to_numeric(index).to_numpy(np.int64), index.dtype.kind not in "iuf"
    steps = np.diff(np.unique(numbers))
    if not len(steps) or (not is_text and steps.min() == steps.max()):
        return index
    shares = {code: (grid_share(x.dropna()), x.notna().sum()) for code, x in found.items()}
    code = max(shares, key=shares.__getitem__)
    dates = found[code]
    if is_text:
        if dates.hasnans or is_whole(dates):
            return index
    else:
        share_as_counts = (len(steps) + 1) / (steps.sum() // np.gcd.reduce(steps) + 1)
        if not np.ptp(numbers // code.base) or 0 < shares[code][0] <= share_as_counts:
            return index
    if dates.hasnans:
        raise InputError(
            f"The times of {subject} look like dates written {code.name}, but "
            f"{row_text(index, int(dates.isna().argmax()))} is no such date. Correct it, or give "
            "the rows real dates. To take them in order, use reset_index(drop=True)."
        )
    text = f"Took the times for dates written {code.name}: {index[0]} is {time_text(dates[0])}."
    announce([Note(text, important=True)])
    return dates


def decoded_beside(index: pd.Index, known: pd.Index) -> pd.Index:
    """`index` as dates, if it holds a code for them that suits the step of the `known` dates."""
    if not isinstance(known, pd.DatetimeIndex) or len(known) < 2:
        return index
    for code, dates in readings(index).items():
        if not dates.hasnans and code.days <= (known[1] - known[0]) / pd.Timedelta(days=1):
            return dates
    return index
