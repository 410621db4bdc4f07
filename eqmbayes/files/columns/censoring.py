"""A column of values of which some are limits, as its own cells or other columns say."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.limits import ABOVE, BELOW, Limit, hints_at_a_limit, limit_in
from eqmbayes.files.cells.numerals import Texts, matching
from eqmbayes.files.columns.companions import Companion, option_name
from eqmbayes.files.columns.remarks import coded_sides, codes_in, worded_remarks
from eqmbayes.files.columns.values import Column, ValueReader
from eqmbayes.series.details import Details, require_sound
from eqmbayes.series.messages import Note, counted
from eqmbayes.support.types import Bools, Floats, Ints

_KEYWORDS = {BELOW: "below", ABOVE: "above"}


class _Limits(NamedTuple):
    """The fields of a `Limit`, for each row."""

    sides: Floats
    numbers: Texts
    strict: Bools

    @classmethod
    def of(cls, limits: list[Limit], positions: Ints) -> "_Limits":
        table = np.array(limits, dtype=object).reshape(-1, 3)[positions]
        return cls(table[:, 0].astype(float), table[:, 1], table[:, 2].astype(bool))


class CensoredReader(NamedTuple):
    """Reads one `column` of values with its `companions`. `groups` are the series of the rows."""

    reader: ValueReader
    column: int
    companions: Mapping[str, Companion]
    groups: Ints
    counts: bool

    def read(self) -> Column:
        """The values, with each censored one at its limit, and its side among the details."""
        sheet = self.reader.sheet
        remarks = self.companions.get("censored")
        codes = None if remarks is None else codes_in(sheet, int(remarks), self.reader.gaps)
        cells = self._in_cells()
        written, notes = self._with_remarks(cells, remarks if codes is None else None)
        sides, strict = written.sides, written.strict
        has_own = written.numbers != ""
        texts = np.where(has_own | (cells.sides != 0), written.numbers, sheet.texts(self.column))
        numbers = self.reader.numbers(self.column, texts, has_own | (sides == ABOVE))
        values = numbers.values
        marks = [] if remarks is None else [int(remarks)]
        if codes is not None:
            coded, found = coded_sides(sheet, marks[0], codes, values, self.groups)
            sides = self._merged(sides, coded, marks[0])
            notes += found
        limits = {}
        for side, keyword in _KEYWORDS.items():
            if (given := self.companions.get(keyword)) is None:
                continue
            if (flags := self._flags(keyword, given)) is None:
                limits[keyword] = self._given_limits(keyword, given)
            else:
                marks.append(int(given))
                sides = self._merged(sides, side * flags, marks[-1])
                notes.append(Note(f"Took {sheet.names[marks[-1]]!r} for flags, not for limits."))
        as_tables = Details(**limits).each(lambda limit: limit[:, None])
        require_sound(as_tables, values[:, None], self.reader.place(self.column))
        for side, keyword in _KEYWORDS.items():
            if keyword in limits:
                # A number beside a remark may only stand in for the limit, as 0 often does.
                limit = limits[keyword]
                reached = ((sides == 0) & (side * (values - limit) >= 0)) | (sides == side)
                reached &= ~has_own & ~np.isnan(limit)
                values = np.where(reached, limit, values)
                sides = np.where(reached, side, sides)
                strict = strict & ~reached
        self._require_limits(sides, values, marks)
        if self.counts:
            values = _whole_limits(values, sides, strict)
        notes = [*numbers.notes, *notes, *self._summary(values, sides, strict)]
        details = {"side": np.where(np.isnan(values), np.nan, sides)}
        return numbers._replace(values=values, notes=tuple(notes), details=details, marks=marks)

    def _in_cells(self) -> _Limits:
        """What the cells of the values say themselves. Each spelling is read only once."""
        texts = self.reader.sheet.texts(self.column)
        positions, distinct = pd.factorize(np.where(matching(texts, "[-+0-9.,]*"), "", texts))
        limits = [Limit() if self.reader.gaps.covers(x) else limit_in(x) for x in distinct]
        for k, text in enumerate(distinct):
            if not limits[k].side and hints_at_a_limit(text) and not self.reader.gaps.covers(text):
                raise InputError(
                    f"{self._cell(int(np.argmax(positions == k)))} is not a limit that can be "
                    "read. Write a sign and then one number, as in <0.05 or >120."
                )
        return _Limits.of(limits, positions)

    def _with_remarks(
        self, cells: _Limits, remarks: Companion | None
    ) -> tuple[_Limits, list[Note]]:
        """What the `cells` say, together with a column of `remarks` in signs or words."""
        if remarks is None:
            return cells, []
        meanings, positions, notes = worded_remarks(
            self.reader.sheet, int(remarks), self.reader.gaps
        )
        beside = _Limits.of(meanings, positions)
        sides = self._merged(cells.sides, beside.sides, int(remarks))
        has_own = cells.numbers != ""
        numbers = np.where(has_own, cells.numbers, beside.numbers)
        return _Limits(sides, numbers, np.where(has_own, cells.strict, beside.strict)), notes

    def _flags(self, keyword: str, given: Companion) -> Floats | None:
        """The flags in a column for `below` or `above`, or None if it gives the limits."""
        sheet = self.reader.sheet
        if not isinstance(given, int):
            return None
        codes = codes_in(sheet, given, self.reader.gaps)
        # A column with 1 in every row is a limit of 1.
        if codes is None or (sheet.kinds[given] == "number" and (np.abs(codes) == 1).all()):
            return None
        if (codes == BELOW).any():
            raise InputError(
                f"-1 in {sheet.describer(given)(int(np.argmax(codes == BELOW)))} is not a flag for "
                f"{option_name(keyword)}. Name a column of -1, 0 and 1 with censored "
                "(--censored-by)."
            )
        return np.nan_to_num(codes)

    def _given_limits(self, keyword: str, given: Companion) -> Floats:
        """One limit for every row, or those of a column, which may have their signs too."""
        if not isinstance(given, int):
            return self.reader.filled_with(given).values
        cells = self._replace(column=given)._in_cells()
        signed = cells.sides != 0
        if (remarked := signed & (cells.numbers == "")).any():
            raise InputError(
                f"{self._cell(int(remarked.argmax()), given)} is not a limit or a flag for "
                f"{option_name(keyword)}. Name a column of remarks with censored (--censored-by)."
            )
        texts = np.where(signed, cells.numbers, self.reader.sheet.texts(given))
        return self.reader.numbers(given, texts, signed).values

    def _merged(self, sides: Floats, further: Floats, source: int) -> Floats:
        """`sides` and the `further` ones of the column `source`, which must not contradict them."""
        if (opposed := sides * further < 0).any():
            row = int(opposed.argmax())
            raise InputError(
                f"{self._cell(row, source)} puts the value on one side of its limit, but that line "
                "also puts it on the other. Correct one of them."
            )
        return np.where(sides == 0, further, sides)

    def _require_limits(self, sides: Floats, values: Floats, marks: list[int]) -> None:
        if not (lacking := (sides != 0) & np.isnan(values)).any():
            return
        row = int(lacking.argmax())
        texts = {k: self.reader.sheet.texts(k)[row] for k in (self.column, *marks)}
        source = next(k for k, text in texts.items() if not self.reader.gaps.covers(text))
        sign = "<0.05" if sides[row] == BELOW else ">120"
        raise InputError(
            f"{self._cell(row, source)} marks a value beyond a limit, but does not give the limit. "
            f"Give it with {option_name(_KEYWORDS[int(sides[row])])}, as a number or a column, or "
            f"write it in the value's cell, as in {sign}. If nothing was measured, list "
            f"{texts[source]!r} in na_values (--na-values)."
        )

    def _cell(self, row: int, column: int | None = None) -> str:
        sheet = self.reader.sheet
        column = self.column if column is None else column
        return f"{sheet.texts(column)[row]!r} in {sheet.describer(column)(row)}"

    def _summary(self, values: Floats, sides: Floats, strict: Bools) -> list[Note]:
        known = ~np.isnan(values)
        text = (
            f"Of {counted(known.sum(), 'value')} in {self.reader.sheet.names[self.column]!r}, "
            f"{(sides == BELOW).sum():,} are at or under a limit and {(sides == ABOVE).sum():,} "
            "at or over one."
        )
        if strict.any() and self.counts:
            text += " As they are counts, <5 means at most 4, and >5 at least 6."
        elif strict.any() and (values[known] % 1 == 0).all():
            text += " If they are counts, so that <5 means at most 4, give exposure or trials."
        return [Note(text)]


def _whole_limits(values: Floats, sides: Floats, strict: Bools) -> Floats:
    """Each limit on a count as the nearest count that it allows."""
    outward = sides * values
    allowed = np.where(strict, np.floor(outward) + 1, np.ceil(outward))
    return np.where(sides == 0, values, sides * allowed + 0.0)
