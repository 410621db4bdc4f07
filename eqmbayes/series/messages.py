"""The wording that notes and refusals about data share."""

import logging
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

_UNITS = {
    "day": 86_400 * 10**9,
    "hour": 3_600 * 10**9,
    "minute": 60 * 10**9,
    "second": 10**9,
    "millisecond": 10**6,
}


class Note(NamedTuple):
    """Something that was inferred. It is `important` if a wrong inference changes the answer."""

    text: str
    important: bool = False


def announce(notes: Iterable[Note]) -> None:
    """Log important notes as warnings and the others as information."""
    for note in notes:
        level = logging.WARNING if note.important else logging.INFO
        logging.getLogger("eqmbayes").log(level, "%s", note.text)


def counted(count: float, noun: str) -> str:
    """A count with its noun: '1 day', '1,200 days'."""
    return f"{count:,.12g} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[Any], most: int = 12) -> str:
    """Quoted names, cut short after `most` of them."""
    quoted = [repr(str(name)) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def duration_text(duration: pd.Timedelta) -> str:
    """A duration in the largest unit that divides it."""
    nanoseconds = int(duration.asm8.astype("int64")) * pd.Timedelta(1, duration.unit).value
    for unit, size in _UNITS.items():
        if nanoseconds % size == 0:
            return counted(nanoseconds // size, unit)
    return counted(nanoseconds / 1e9, "second")


def time_text(time: Any) -> str:
    """A time or label as a person would write it, without a midnight that says nothing."""
    if isinstance(time, pd.Timestamp) and not any((time.hour, time.minute, time.second)):
        return str(time) if time.microsecond else str(time.date())
    return str(time)


def row_text(index: pd.Index, position: int) -> str:
    """Name a row by its number, counted from 1, and its label."""
    label = time_text(index[position])
    return f"row {position + 1} ({'index ' if index.dtype.kind in 'iuf' else ''}{label})"
