"""Which columns hold the series when the user names none, and which are only labels."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import folded
from eqmbayes.files.cells.limits import limit_in
from eqmbayes.files.cells.numerals import GapWords, matching
from eqmbayes.files.columns.groups import Groups, is_constant
from eqmbayes.files.columns.time_columns import holds_times
from eqmbayes.files.layout.shapes import Shape
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, listed

_IDENTIFIER = re.compile(r"(.*[\W_])?(id|stn|site|station|serial|code|no|nr|number)")
_ROW_NUMBER = re.compile(r"#|record|recnbr|rec|row|no\.?|nr\.?|index|id|scan|sample|unnamed: 0")


def with_worded_limits(shape: Shape, gaps: GapWords) -> Shape:
    """With each column that holds nothing but words such as ND taken for one of values."""
    sheet = shape.tidy
    kinds = list(sheet.kinds)
    for k in (k for k, kind in enumerate(sheet.kinds) if kind == "empty"):
        if any(limit_in(text).side and not gaps.covers(text) for text in pd.unique(sheet.texts(k))):
            kinds[k] = "number"
    return shape._replace(tidy=replace(sheet, kinds=kinds))


def offered_series(
    shape: Shape, taken: list[int], groups: Groups, gaps: GapWords
) -> tuple[list[int], list[Note]]:
    """The columns of measurements or, failing that, the one whose refusal will explain most."""
    sheet = shape.tidy
    free = [k for k in range(len(sheet.names)) if k not in taken]
    numbers = [k for k in free if sheet.kinds[k] == "number"]
    others = [k for k in free if sheet.kinds[k] in ("text", "empty") and sheet.header[k].strip()]
    empty = [sheet.names[k] for k in others if sheet.kinds[k] == "empty"]
    notes = [Note(f"Passed over {listed(empty)}, for lack of any value.")] if empty else []
    if (numbers and shape.periods) or (len(numbers) == 1 and not others):
        return numbers, notes
    constant = [k for k in numbers if is_constant(sheet, k, groups, gaps)]
    varying = [k for k in numbers if k not in constant]
    uncounted = [k for k in varying if not _numbers_the_rows(sheet, k)]
    # From the likeliest to be a measurement to the least. A constant identifier is never one.
    chosen = (
        [k for k in uncounted if not holds_times(sheet, k)]
        or uncounted
        or [k for k in constant if not _IDENTIFIER.fullmatch(folded(sheet.header[k]))]
        or (others if len(others) == 1 and (empty or not varying) else varying)
    )
    if not chosen:
        raise InputError(
            f"No column holds the values: the columns are {listed(sheet.names)}. Choose one "
            "with column (--column), and list any words for a gap in na_values (--na-values)."
        )
    if passed := [sheet.names[k] for k in numbers if k not in chosen]:
        notes.append(Note(f"Passed over {listed(passed)}, as constants, row numbers or times."))
    return chosen, notes


def _numbers_the_rows(sheet: Sheet, column: int) -> bool:
    heading = folded(sheet.header[column])
    # The row numbers that pandas and R save have no name.
    if not heading:
        return column == 0 and any(sheet.header)
    if not _ROW_NUMBER.fullmatch(heading):
        return False
    steps = np.diff(pd.to_numeric(sheet.texts(column)[:1000], errors="coerce"))
    return bool(len(steps) and np.mean(np.abs(steps) == 1) > 0.5)


def label_columns(sheet: Sheet, groups: Groups, taken: list[int]) -> list[int]:
    """The columns that say one thing in every row of a series, such as its name or its unit."""
    free = (k for k in range(len(sheet.names)) if k not in taken)
    constant = (k for k in free if is_constant(sheet, k, groups, GapWords(frozenset())))
    # A column of zeros is as likely the rain of a dry month.
    return [
        k
        for k in constant
        if _IDENTIFIER.fullmatch(folded(sheet.header[k]))
        or not matching(sheet.texts(k), "0[.,]?0*").all()
    ]
