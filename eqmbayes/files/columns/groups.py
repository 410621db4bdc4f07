"""Long tables, in which a column says which series each row belongs to."""

import shlex
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import folded
from eqmbayes.files.cells.kinds import Kind
from eqmbayes.files.cells.numerals import matching
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, listed
from eqmbayes.support.types import Ints


class Groups(NamedTuple):
    """The `columns` that tell series apart, the group of each row, and the name of each group.

    A table that is not long has one group, whose name is empty. A row without a name has -1.
    """

    columns: list[int]
    codes: Ints
    names: list[str]


def find_groups(sheet: Sheet, columns: list[int]) -> Groups:
    """Group the rows by what they hold in `columns`, in order of first appearance."""
    if not columns:
        return Groups([], np.zeros(len(sheet), dtype=np.int64), [""])
    labels = sheet.texts(columns[0])
    for column in columns[1:]:
        labels = labels + " " + sheet.texts(column)
    codes, spellings = pd.factorize(labels)
    tidied = [" ".join(unicodedata.normalize("NFC", text).split()) or None for text in spellings]
    merged, names = pd.factorize(np.array(tidied, dtype=object))
    return Groups(columns, merged[codes].astype(np.int64), names.tolist())


def alike_names(groups: Groups) -> list[Note]:
    """A warning if two groups may be one, with its name typed in two ways."""
    seen: dict[str, str] = {}
    for name in groups.names:
        first = seen.setdefault(folded(name).strip(".,;:"), name)
        if first != name:
            text = (
                f"{first!r} and {name!r} were read as two series. If they are one, name it one way."
            )
            return [Note(text, important=True)]
    return []


def splitting_column(
    sheet: Sheet, time: Sequence[int], kinds: Sequence[Kind] = ("text", "number")
) -> int | None:
    """The column of a few labels within each of which the repeated times are distinct."""
    times = _codes(sheet, time)
    repeats = len(sheet) - len(pd.unique(times))
    if repeats < max(2, len(sheet) / 20):
        return None
    faults = {}
    for k in (k for k, kind in enumerate(sheet.kinds) if kind in kinds and k not in time):
        if sheet.kinds[k] == "number" and not matching(sheet.texts(k), r"\d*").all():
            continue
        labels = _codes(sheet, [k])
        size = int(labels.max()) + 1
        left = len(sheet) - len(pd.unique(times * size + labels))
        if size <= len(sheet) / 2 and left <= repeats / 20:
            faults[k] = (labels.min() == 0, size)
    # Best is a column that labels every row, and with the fewest labels.
    return min(faults, key=faults.__getitem__, default=None)


def _codes(sheet: Sheet, columns: Sequence[int]) -> Ints:
    return find_groups(sheet, list(columns)).codes + 1


def refuse_if_long(sheet: Sheet, time: list[int], by: list[int]) -> None:
    """Refuse a table whose times repeat because `by` does not tell its series apart."""
    if not time or (column := splitting_column(sheet, time + by)) is None:
        return
    names = ",".join(sheet.names[k] for k in [*by, column])
    raise InputError(
        f"Times are repeated because the file holds a series for each value of "
        f"{sheet.names[column]!r}: {listed(pd.unique(sheet.texts(column)), 5)}. Read them as a "
        f"column each with by={names!r} (--by {shlex.quote(names)})."
    )
