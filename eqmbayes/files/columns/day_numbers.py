"""Dates that a spreadsheet has written as its count of days, such as 45727.25."""

import re

import numpy as np
import pandas as pd

from eqmbayes.files.cells.headings import folded, speaks_of_time
from eqmbayes.series.messages import Note, time_text
from eqmbayes.series.times.dates import Times
from eqmbayes.support.types import Floats

SPREADSHEET_EPOCH = pd.Timestamp("1899-12-30")

_DATE_WORD = re.compile(r"\b(date|datum|fecha)")
_TIME_WORD = re.compile(rf"{_DATE_WORD.pattern}|^(period|tag|when)$| at$")
_OTHER_UNIT = re.compile(
    r"\b([mnuμ]?s|(milli)?sec(ond)?s?|min(ute)?s?|h|h(ou)?rs?|y(ea)?rs?|m?jd|elapsed)\b"
)


def _words(heading: str) -> str:
    """A heading such as SampleTime or sampled_at, with spaces between its words."""
    return folded(re.sub("(?<=[a-z])(?=[A-Z])|_", " ", heading))


def names_a_time(heading: str) -> bool:
    """Whether day numbers under this heading would be dates."""
    return speaks_of_time(_words(heading)) or bool(_TIME_WORD.search(_words(heading)))


def may_be_days(numbers: Floats, heading: str) -> bool:
    """Whether they are from 1927 to 2119 under a word for a date, or else from 1970 to 2049."""
    if _DATE_WORD.search(_words(heading)):
        return bool(np.all((numbers > 10_000) & (numbers < 80_000)))
    recent = np.all((numbers >= 25_569) & (numbers < 54_789))
    return bool(recent) and not _OTHER_UNIT.search(_words(heading))


def from_day_numbers(times: Times, heading: str) -> Times:
    """`times` as dates if they are day numbers, or with a note if they may be."""
    if times.index.dtype.kind not in "if":
        return times
    numbers = times.index.to_numpy(dtype=float)
    if not may_be_days(numbers, heading):
        return times
    wall = SPREADSHEET_EPOCH + pd.to_timedelta(np.rint(numbers * 86_400).astype("m8[s]"))
    reading = f"a spreadsheet's day number: {time_text(wall[0])}"
    if not names_a_time(heading):
        text = f"The time {numbers[0]:.12g} may be {reading}. If it is, head its column 'date'."
        return times._replace(notes=(Note(text),))
    text = (
        f"Read the time {numbers[0]:.12g} as {reading}. If the times are plain numbers, give "
        "their step as a number with freq (--freq)."
    )
    return Times(wall, wall, (Note(text, important=True),))
