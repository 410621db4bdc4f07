"""Writing a time the way a file's other rows write theirs."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import pandas as pd

from eqmbayes.files.columns.day_numbers import SPREADSHEET_EPOCH
from eqmbayes.series.messages import time_text

type Field = Callable[[pd.Timestamp], str]

_ZONE = re.compile(r"(.*?(?::\d\d){1,2}(?:[.,]\d+)?)(\s*(?:Z|[A-Z]{3,4})?(?:[+-]\d\d:?(?:\d\d)?)?)")


def _strftime(code: str, change: Callable[[str], str] = str) -> Field:
    return lambda time: change(time.strftime(code))


def _unpadded(digits: str) -> str:
    return str(int(digits))


_FIELDS: tuple[Field, ...] = (
    *(_strftime(f"%{code}") for code in "YmdyHMSIpbBaAf"),
    *(_strftime(f"%{code}", _unpadded) for code in "mdHIM"),
    *(_strftime(f"%{code}", change) for code in "bBp" for change in (str.upper, str.lower)),
    *map(_strftime, ("%Y%m", "%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%H%M%S")),
    *map(_strftime, ("%G", "%V")),
    _strftime("%f", lambda text: text[:3]),
    lambda time: str(time.quarter),
    lambda time: str((time.month + 5) // 6),
    *(_strftime(code, change) for code in ("%j", "%V", "%H%M") for change in (str, _unpadded)),
    _strftime("%y%m%d"),
    _strftime("%G%V"),
    lambda time: str((time - SPREADSHEET_EPOCH).days),
    lambda time: f"{time.timestamp():.0f}",
    lambda time: f"{time.timestamp() * 1000:.0f}",
)


def _tokens(text: str) -> tuple[list[str], str]:
    """The runs of digits, of letters and of anything else, and the zone that ends the text."""
    found = _ZONE.fullmatch(text)
    return re.findall(r"\d+|[^\W\d]+|\W+", found[1] if found else text), found[2] if found else ""


def _fraction_field(times: dict[str, pd.Timestamp]) -> Field | None:
    """The field for a spreadsheet's day numbers with a fraction, or for that fraction alone."""
    found = [re.fullmatch(r"(\d{5}|0)(?:([.,])(\d+))?", text) for text in times]
    fractions = [own for own in found if own and own[2]]
    if not all(found) or not fractions:
        return None
    longest = max(fractions, key=lambda own: len(own[3]))
    digits = max(len(longest[3]), 5)

    def field(time: pd.Timestamp) -> str:
        start = time.normalize() if longest[1] == "0" else SPREADSHEET_EPOCH
        days = (time - start) / pd.Timedelta(days=1)
        return f"{days:.{digits}f}".rstrip("0").rstrip(".").replace(".", longest[2])

    return field


class DateStyle:
    """The layout of one time column, learnt from its `texts` and their `wall` times."""

    def __init__(self, texts: Sequence[str], wall: pd.Index) -> None:
        self._texts = texts
        self._fields: list[Field | str] | None = None
        if not isinstance(wall, pd.DatetimeIndex) or wall.empty:
            return
        # A spread of rows, and a run of them in case the spread falls in step with the calendar.
        rows = {*range(0, len(texts), len(texts) // 150 + 1), *range(min(len(texts), 50))}
        if field := _fraction_field({texts[row]: wall[row] for row in rows}):
            self._fields = [field]
            return
        samples = [(_tokens(texts[row])[0], wall[row]) for row in sorted(rows)]
        # Spreadsheets leave out midnight, so the longest layout is the whole one.
        length = max(len(tokens) for tokens, _ in samples)
        samples = [sample for sample in samples if len(sample[0]) == length]
        fields: list[Field | str] = []
        for k, token in enumerate(samples[0][0]):
            fitting = (f for f in _FIELDS if all(f(time) == own[k] for own, time in samples))
            field = next(fitting, None)
            if field is None and any(own[k] != token for own, _ in samples):
                return
            fields.append(field or token)
        self._fields = fields

    def write(self, times: Iterable[Any], neighbours: Iterable[int]) -> list[str] | None:
        """Wall-clock `times`, each in the zone of its neighbour's row; None without a style."""
        if self._fields is None:
            return None
        return [
            "".join(field if isinstance(field, str) else field(time) for field in self._fields)
            + _tokens(self._texts[neighbour])[1]
            for time, neighbour in zip(times, neighbours, strict=True)
        ]


def plain_time(time: Any, decimal: str) -> str:
    """A time for a column whose style is not known."""
    if isinstance(time, pd.Timedelta):
        parts = time.components
        fraction = f"{time.total_seconds() % 1:.6f}"[1:].rstrip("0.")
        return f"{24 * parts.days + parts.hours:02}:{parts.minutes:02}:{parts.seconds:02}{fraction}"
    return f"{time:.15g}".replace(".", decimal) if isinstance(time, float) else time_text(time)
