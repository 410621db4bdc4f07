"""A column of text as numbers or, for a regressor, as truth values or categories."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import islice
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.kinds import kind_of
from eqmbayes.files.cells.limits import limit_in
from eqmbayes.files.cells.numerals import (
    LIMIT,
    GapWords,
    Texts,
    matching,
    possible_marks,
    shown_mark,
    split_flag,
    to_number,
)
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import Note, counted, listed
from eqmbayes.support.types import Bools, Floats

_GAP_CODES = np.array(
    [sign * (10.0**k - last) for sign in (-1, 1) for k in range(3, 10) for last in (1, 0.1, 0.01)]
    + [-99, -99.9, -99.99, -8888, -7777, -7999, -6999, -32767, -32768, 32767, 65535, 9.96921e36]
    + [sign * 10.0**k for sign in (-1, 1) for k in (20, 30, 35, 36, 37, 38)]
)
# These are measurements too often for a refusal.
_DOUBTFUL_CODES = np.array([99, 99.9, 99.99, -9, -9.9, -9.99, -0.99])
TRUTH = {"true": 1.0, "yes": 1.0, "t": 1.0, "y": 1.0, "false": 0.0, "no": 0.0, "f": 0.0, "n": 0.0}
_EITHER_MARK = r"[+-]?([0-9]*|[1-9][0-9]{0,2}[.,][0-9]{3})"


class Column(NamedTuple):
    """A value for each row, NaN at gaps. With `categories`, each is a position among them."""

    values: Floats
    notes: tuple[Note, ...] = ()
    decimal: str = "."
    categories: tuple[str, ...] = ()
    #: For each row of a series, the `side` of its limit, and its `sd`, `exposure` or `trials`.
    details: Mapping[str, Floats] = MappingProxyType({})
    #: The columns whose remarks or flags say which of the values are limits.
    marks: Sequence[int] = ()

    def take(self, rows: Bools) -> "Column":
        """These rows alone."""
        details = {name: entries[rows] for name, entries in self.details.items()}
        return self._replace(values=self.values[rows], details=details)


class ValueReader(NamedTuple):
    """Reads the columns of `sheet` other than `time`. `decimal` is the user's mark, if any."""

    sheet: Sheet
    time: list[int]
    separator: str
    decimal: str | None
    gaps: GapWords

    def numbers(
        self, column: int, texts: Texts | None = None, limits: Bools | None = None
    ) -> Column:
        """A column that must hold numbers, or `texts` in place of its cells.

        The rows that are `limits`, as in >9999, are never codes for a gap.
        """
        texts = self.sheet.texts(column) if texts is None else texts
        describe = self.sheet.describer(column)
        mark, notes = self._decimal_mark(column, texts)
        parsed = parse_numbers(texts, mark, self.gaps, describe)
        notes += parsed.notes
        values = measured = parsed.values
        if limits is not None:
            measured = np.where(limits, np.nan, values)
            stated = parse_numbers(np.where(limits, texts, ""), mark, GapWords(), describe)
            values = np.where(limits, stated.values, values)
        if self.gaps.suspect_codes:
            notes += _check_codes(measured, describe)
        return Column(values, notes, mark)

    def filled_with(self, source: int | float) -> Column:
        """The numbers of a column or, given a float, that number for every row."""
        if isinstance(source, int):
            return self.numbers(source)
        return Column(np.full(len(self.sheet), source))

    def place(self, column: int) -> Callable[[int, int], str]:
        """A function that names a row of this column, for the checks of `Details`."""
        lines, headings = self.sheet.lines[:, column], self.sheet.headings[:, column]
        return lambda row, _: f"line {lines[row]} of {headings[row]!r}"

    def regressor(self, column: int) -> Column:
        """A column of numbers, of True and False, or of categories."""
        texts = self.sheet.texts(column)
        codes, distinct = pd.factorize(texts)
        counts = np.bincount(codes)
        present = ~self.gaps.among(distinct)
        truth = np.array([TRUTH.get(text.lower(), np.nan) for text in distinct])
        if not np.isnan(truth).all():
            truth[distinct == "1"] = 1.0
            truth[distinct == "0"] = 0.0
            strays = present & np.isnan(truth)
            if not strays.any():
                return Column(np.where(present, truth, np.nan)[codes])
            if counts[strays].sum() == 1 and counts[present].sum() >= 10:
                row = int(strays[codes].argmax())
                raise InputError(
                    f"{texts[row]!r} in {self.sheet.describer(column)(row)} is neither true nor "
                    "false. Correct it or, if it marks a gap, list it in na_values (--na-values)."
                )
        if self.sheet.kinds[column] != "text" or _mostly_numbers(distinct[present]):
            return self.numbers(column)
        # Among "radio" and "television", "none" is a category like them.
        present |= matching(distinct, "(?i:none|nil)")
        categories = tuple(sorted(distinct[present]))
        positions = pd.Index(categories).get_indexer(texts)
        note = Note(f"Read {self.sheet.names[column]!r} as categories: {listed(categories)}.")
        return Column(np.where(positions < 0, np.nan, positions), (note,), categories=categories)

    def _decimal_mark(self, column: int, texts: Texts) -> tuple[str, tuple[Note, ...]]:
        """A column's decimal mark: as given, as it or another column shows, or by custom."""
        sheet = self.sheet
        numeric = (k for k, kind in enumerate(sheet.kinds) if kind == "number")
        others = list(islice((k for k in numeric if k != column and k not in self.time), 20))
        mark = (
            self.decimal
            or shown_mark(self._present(texts[:1000]))
            or shown_mark(self._present(texts[~matching(texts, _EITHER_MARK)])[:1000])
            or shown_mark(pd.unique(sheet.cells[:200, others].ravel()))
        )
        if mark is not None:
            return mark, ()
        return _assumed_mark(texts, self.gaps, self.separator, sheet.describer(column))

    def _present(self, texts: Texts) -> Texts:
        return texts[~self.gaps.among(texts)]


def _mostly_numbers(distinct: Texts) -> bool:
    """Whether a column that a word fills, such as "dry", holds measurements in its other rows."""
    numbers = [text for text in distinct[:1000] if possible_marks(text) or text.startswith("=")]
    return len(numbers) > 2 * (len(distinct[:1000]) - len(numbers))


def _assumed_mark(
    texts: Texts, gaps: GapWords, separator: str, describe: Callable[[int], str]
) -> tuple[str, tuple[Note, ...]]:
    """The decimal mark of numbers that all read both ways, such as 1,234, by the file's habits."""
    usual = "," if separator == ";" else "."
    marked = (k for k, text in enumerate(texts.tolist()) if "." in text or "," in text)
    numeric = (k for k in marked if kind_of(texts[k]) == "number" and not gaps.covers(texts[k]))
    row = next(numeric, None)
    if row is None or not possible_marks(text := split_flag(texts[row]).number):
        return usual, ()
    written = "." if "." in text else ","
    if written == usual == ".":
        return ".", ()
    mark = "." if separator == "," else written
    remedy = 'decimal="." or "," (--decimal)'
    # Three decimals in some rows and none in the others look like thousands after all.
    unmarked = pd.unique(texts[matching(texts, "[^.,]+")])
    some_whole = any(possible_marks(other) and not gaps.covers(other) for other in unmarked)
    if separator != "," and (some_whole or separator != ";"):
        raise InputError(
            f"{text!r} in {describe(row)} may be {to_number(text, '.'):g} or "
            f"{to_number(text, ','):g}. Name the decimal mark with {remedy}."
        )
    note = f"Read {text!r} as {to_number(text, mark):g}. If that is wrong, pass {remedy}."
    return mark, (Note(note, important=True),)


def parse_numbers(
    texts: Texts, mark: str, gaps: GapWords, describe: Callable[[int], str]
) -> Column:
    """The values of trimmed `texts`, with notes on gaps and flags; `describe` names a cell."""
    values = np.full(len(texts), np.nan)
    plain = matching(texts, rf"[+-]?([0-9]+[{mark}]?[0-9]*|[{mark}][0-9]+)([eE][+-]?[0-9]+)?")
    pointed = texts[plain] if mark == "." else [text.replace(",", ".") for text in texts[plain]]
    values[plain] = np.asarray(pointed, dtype=object).astype(float)
    # The other cells are read one by one, but each spelling only once.
    codes, others = pd.factorize(texts[~plain])
    absent = gaps.among(others)
    flagged = [split_flag(text) for text in others]
    numbers = [to_number(cell.number, mark) for cell in flagged]
    numbers = [np.inf if number is None else number for number in numbers]
    values[~plain] = np.where(absent, np.nan, np.array(numbers, dtype=float))[codes]
    if np.isinf(values).any():
        row = int(np.isinf(values).argmax())
        raise InputError(f"{texts[row]!r} in {describe(row)} {_fault(texts[row], mark)}")
    values[np.isin(values, gaps.numbers)] = np.nan
    rows = np.flatnonzero(~plain)
    notes = []
    if (worded := (absent & (others != ""))[codes]).any():
        words = listed(pd.unique(texts[rows[worded]]))
        place = describe(int(rows[worded][0])).rstrip(",")
        notes.append(Note(f"Took {words} as gaps: {counted(worded.sum(), 'cell')}, from {place}."))
    flags = np.where(absent, "", np.array([cell.flag for cell in flagged], dtype=object))[codes]
    if (marked := flags != "").any():
        text = (
            f"Read {counted(marked.sum(), 'value')} without the marks after them "
            f"({listed(pd.unique(flags[marked]))}), from {describe(int(rows[marked][0]))} on. "
            "They count as observed."
        )
        notes.append(Note(text, important=True))
    return Column(values, tuple(notes), mark)


def _fault(text: str, mark: str) -> str:
    if re.match('=[^"]', text):
        return "is a formula. Put its value in its place."
    limit = limit_in(text)
    if LIMIT.match(text) or limit.number:
        return (
            "is a limit, not a measurement. To read a series with such values, pass censored=True "
            "(--censored). A regressor, or any other column, cannot have them."
        )
    if limit.side:
        return (
            "is not a number. If it marks a value beyond a limit, give that limit with below "
            "(--below) or above (--above). If it marks a gap, list it in na_values (--na-values)."
        )
    if possible_marks(split_flag(text).number) not in ("", mark, ".,"):
        return (
            f"is not a number with the decimal mark {mark!r}. Use one mark throughout, or name it "
            "with decimal (--decimal)."
        )
    if re.fullmatch(r"[-+$€£]*[\d.,]+ ?([kKmMbBG]|bn)", text):
        return "is not a number: its letter may be a multiplier or a unit. Write the number alone."
    infinite = possible_marks(text) or text.lower().lstrip("+-") in ("inf", "infinity", "∞")
    return (
        f"is {'infinite' if infinite else 'not a number'}. Correct it or, if it marks a gap, "
        "list it in na_values (--na-values)."
    )


def _check_codes(values: Floats, describe: Callable[[int], str]) -> tuple[Note, ...]:
    """Refuse a value that is plainly a code for a gap, and warn of one that may be."""

    def advice(row: int) -> str:
        code = f"{values[row]:.12g}"
        return (
            f"{code} in {describe(row)} is far from the other values and looks like a code for a "
            f"gap. If it is, pass na_values={code} (--na-values={code}). If it is a measurement, "
            'pass na_values="none" (--na-values none).'
        )

    if (row := _far_code(values, _GAP_CODES)) is not None:
        raise InputError(advice(row))
    row = _far_code(values, _DOUBTFUL_CODES)
    return () if row is None else (Note(advice(row), important=True),)


def _far_code(values: Floats, codes: Floats) -> int | None:
    """The first row with one of `codes` that the other values come nowhere near."""
    coded = np.isin(values, codes)
    others = values[~coded & ~np.isnan(values)]
    if not coded.any() or not len(others):
        return None
    low, high = others.min(), others.max()
    below = values < (0 if low >= 0 else low - (high - low))
    far = coded & (below | (values > high + 2 * (high - low)))
    return int(far.argmax()) if far.any() else None
