"""The columns, or single numbers, that say what else is known of each series' values."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import folded
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import counted

#: A column's position, or as a float the number that stands for a whole column.
type Companion = int | float


def option_name(keyword: str) -> str:
    """A keyword of `read` with its flag, for a message."""
    return f"{keyword} (--{'censored-by' if keyword == 'censored' else keyword})"


def find_companions(sheet: Sheet, given: Mapping[str, Any]) -> dict[str, list[Companion]]:
    """By keyword, the columns and numbers that the user gave."""
    found = {}
    for keyword, entries in given.items():
        if isinstance(entries, str):
            entries = [entries] if sheet.matches(entries) else entries.split(",")
        elif not isinstance(entries, list | tuple):
            entries = [entries]
        found[keyword] = [_companion(sheet, keyword, entry) for entry in entries]
    return found


def _companion(sheet: Sheet, keyword: str, entry: Any) -> Companion:
    takes_numbers = keyword != "censored"
    if isinstance(entry, str):
        # A number is no abbreviation: 10 is not the column "10 m wind".
        is_heading = folded(entry) in map(folded, sheet.names)
        if is_heading or not takes_numbers or (number := _number(entry)) is None:
            return sheet.find(entry, option_name(keyword))
        entry = number
    is_number = isinstance(entry, Real) and not isinstance(entry, bool) and math.isfinite(entry)
    if takes_numbers and is_number:
        return float(entry)
    forms = "the name of a column, or one number" if takes_numbers else "True or a column's name"
    raise InputError(f"{option_name(keyword)} takes {forms}, not {entry!r:.40}.")


def _number(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def columns_of(companions: Mapping[str, Sequence[Companion]]) -> list[int]:
    """Those of the companions that are columns."""
    return [k for entries in companions.values() for k in entries if isinstance(k, int)]


def paired(
    sheet: Sheet, companions: Mapping[str, Sequence[Companion]], series: list[int]
) -> dict[int, dict[str, Companion]]:
    """For each column of values, its own companions. One may serve all, unless it holds remarks."""
    pairs: dict[int, dict[str, Companion]] = {column: {} for column in series}
    for keyword, entries in companions.items():
        if len(entries) == 1 and keyword != "censored":
            entries = [entries[0]] * len(series)
        if len(entries) != len(series):
            raise InputError(
                f"{option_name(keyword)} has {counted(len(entries), 'item')}, but the values are "
                f"in {counted(len(series), 'column')}. Give one for each, in the same order."
            )
        for column, entry in zip(series, entries, strict=True):
            if isinstance(entry, int) and entry in series:
                raise InputError(
                    f"{sheet.names[entry]!r} holds the values, so it cannot be "
                    f"{option_name(keyword)} too. For limits among the values, such as <0.05, "
                    "pass censored=True (--censored)."
                )
            pairs[column][keyword] = entry
    return pairs
