"""A column that says which values are limits: in signs, in words, in codes or as flags."""

import re

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import folded
from eqmbayes.files.cells.limits import ABOVE, BELOW, Limit, hints_at_a_limit, limit_in, remark_in
from eqmbayes.files.cells.numerals import GapWords, any_number
from eqmbayes.files.columns.values import TRUTH
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, counted, listed
from eqmbayes.support.types import Bools, Floats, Ints

_EXACT = re.compile(r"'?=|detect(ed)?|exact|observed|uncensored")
_SAYS_DETECTED = re.compile(r"(is[ _]?)?detect(ed)?([ _]?flag)?")
_WHERE = {BELOW: "at or under", ABOVE: "at or over"}


def _code(text: str) -> float | None:
    return TRUTH.get(text.lower(), any_number(text))


def codes_in(sheet: Sheet, column: int, gaps: GapWords) -> Floats | None:
    """A column of True and False or of -1, 0 and 1 as numbers, with NaN at gaps. Else None."""
    positions, distinct = pd.factorize(sheet.texts(column))
    codes = np.full(len(distinct), np.nan)
    for k in np.flatnonzero(~gaps.among(distinct)):
        if _is_stray(distinct[k], gaps):
            return None
        codes[k] = _code(distinct[k])
    return codes[positions]


def worded_remarks(
    sheet: Sheet, column: int, gaps: GapWords
) -> tuple[list[Limit], Ints, list[Note]]:
    """The meaning of each distinct remark, and which of them each row has."""
    describe = sheet.describer(column)
    positions, distinct = pd.factorize(sheet.texts(column))
    meanings = [Limit() if gaps.covers(text) else remark_in(text) for text in distinct]
    present = np.flatnonzero(~gaps.among(distinct))
    others = [k for k in present if not meanings[k].side and not _is_exact(distinct[k])]
    doubtful = [k for k in others if _is_doubtful(distinct[k])]
    # Where most entries are codes or flags, the fault is in one that is not.
    strays = [k for k in present if _is_stray(distinct[k], gaps)]
    counts = np.bincount(positions)
    has_flags = any(_code(text) in (-1, 1) for text in distinct[present])
    if has_flags and 2 * counts[strays].sum() < counts[present].sum():
        doubtful = strays
    if doubtful:
        row = int(np.argmax(positions == doubtful[0]))
        raise InputError(
            f"The remark {distinct[doubtful[0]]!r} in {describe(row)} does not say plainly whether "
            "the value is a limit. Write <, > or nothing there, or use -1, 1 and 0 in the whole "
            "column. To pass it over, list it in na_values (--na-values)."
        )
    if not others:
        return meanings, positions, []
    rows = np.flatnonzero(np.isin(positions, others))
    text = (
        f"Passed over {counted(len(rows), 'remark')} without a sign of a limit "
        f"({listed(distinct[others])}), from {describe(int(rows[0]))} on. Their values count as "
        "observed."
    )
    return meanings, positions, [Note(text, important=True)]


def _is_exact(remark: str) -> bool:
    return bool(_EXACT.fullmatch(folded(remark))) or any_number(remark) == 0


def _is_doubtful(remark: str) -> bool:
    """Whether a remark may mean a limit. A single letter such as Y is a laboratory's own code."""
    return hints_at_a_limit(remark) or bool(any_number(remark) or (_code(remark) and remark[1:]))


def _is_stray(text: str, gaps: GapWords) -> bool:
    return not gaps.covers(text) and _code(text) not in (-1, 0, 1)


def coded_sides(
    sheet: Sheet, column: int, codes: Floats, values: Floats, groups: Ints
) -> tuple[Floats, list[Note]]:
    """The side of its limit that each value is on, from the `codes` of a column.

    With a -1 among them they are the sides themselves. Flags say only that a value is a limit, so
    the side must be plain from their heading or from the `values` that they mark.
    """
    name = sheet.names[column]
    if _SAYS_DETECTED.fullmatch(folded(name)) and not (codes == BELOW).any():
        note = f"Took the values that {name!r} marks as not detected to be at or under their limit."
        return np.where(codes == 0, BELOW, 0.0), [Note(note, important=True)]
    if (codes == BELOW).any() or not (flagged := codes == 1).any():
        return np.nan_to_num(codes), []
    if side := limit_in(re.sub(r"(?i)^is[ _]|[ _]flag$", "", name)).side:
        reason = "as its heading says"
    elif side := _side_of_extremes(values, flagged, groups):
        reason = f"as they are all the {'lowest' if side == BELOW else 'highest'} value"
    else:
        row = int(flagged.argmax())
        raise InputError(
            f"{sheet.texts(column)[row]!r} in {sheet.describer(column)(row)} does not say on which "
            f"side of its limit the value lies. If it marks one at or under its limit, pass "
            f"below={name!r} (--below) in place of censored (--censored-by), and if at or over, "
            f"above={name!r} (--above)."
        )
    text = (
        f"Took the values that {name!r} marks to be {_WHERE[side]} their limit, {reason}. "
        "To say so yourself, name it with below (--below) or above (--above)."
    )
    return side * flagged.astype(float), [Note(text, important=True)]


def _side_of_extremes(values: Floats, flagged: Bools, groups: Ints) -> int:
    """The end of every series at which its flagged values are tied, or 0."""
    by_series = pd.Series(values).groupby(groups)
    lowest, highest = (by_series.transform(end).to_numpy()[flagged] for end in ("min", "max"))
    # Flags on the detected values may also mark the highest, but hardly tie while the rest vary.
    if flagged.sum() < 2 or pd.Series(values[~flagged]).nunique() < 2:
        return 0
    at_lowest, at_highest = (values[flagged] == lowest).all(), (values[flagged] == highest).all()
    return int(at_highest) - int(at_lowest)


def unnamed_remarks(sheet: Sheet, taken: list[int]) -> list[Note]:
    """A warning if a column that is not read holds the signs of limits."""
    for column, kind in enumerate(sheet.kinds):
        if kind == "text" and column not in taken:
            cells = sheet.cells[:, column]
            if (signed := (cells == "<") | (cells == ">")).any():
                row = int(signed.argmax())
                text = (
                    f"{cells[row]!r} in {sheet.describer(column)(row)} may mark a limit. If that "
                    "column describes the values, name it with censored (--censored-by)."
                )
                return [Note(text, important=True)]
    return []
