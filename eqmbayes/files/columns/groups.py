"""Long tables, in which a column says which series each row belongs to."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.files.cells.headings import folded
from eqmbayes.files.cells.numerals import GapWords
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note
from eqmbayes.support.types import Ints

_WHOLE_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,17})([.,]0+)?")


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
    codes, spellings = pd.factorize(sheet.joined(columns))
    tidied = [" ".join(unicodedata.normalize("NFC", text).split()) or None for text in spellings]
    merged, names = pd.factorize(np.array(tidied, dtype=object))
    return Groups(columns, merged[codes].astype(np.int64), names.tolist())


def unit_labels(groups: Groups, codes: Ints) -> pd.Index:
    """The names of these groups, as integers if they all are, so that 2 sorts before 10."""
    positions, used = pd.factorize(codes)
    labels = pd.Index([groups.names[k] for k in used])
    wholes = [match[1] for match in map(_WHOLE_NUMBER.fullmatch, labels) if match]
    if len(wholes) == len(labels):
        numbers = pd.Index([int(whole) for whole in wholes])
        labels = numbers if numbers.is_unique else labels
    return labels[positions]


def alike_names(groups: Groups) -> list[Note]:
    """A warning if two groups may be one, with its name typed in two ways."""
    seen: dict[str, str] = {}
    for name in groups.names:
        plain = whole[1] if (whole := _WHOLE_NUMBER.fullmatch(name)) else folded(name)
        first = seen.setdefault(plain.strip(".,;:"), name)
        if first != name:
            text = (
                f"{first!r} and {name!r} were read as two series. If they are one, name it one way."
            )
            return [Note(text, important=True)]
    return []


def is_constant(sheet: Sheet, column: int, groups: Groups, gaps: GapWords) -> bool:
    """Whether a column has one value throughout each series, as a station's number has."""
    texts = sheet.texts(column)
    first = texts[:200][~gaps.among(texts[:200])]
    if len(set(first)) > len(groups.names):
        return False
    rows = np.flatnonzero(~gaps.among(texts))
    values = pd.Series(texts[rows], dtype=object).groupby(groups.codes[rows]).nunique()
    # In a table that was turned, the cells of one line are repeated.
    return bool((values == 1).all()) and len(pd.unique(sheet.lines[rows, column])) > len(values)
