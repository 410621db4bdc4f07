"""Finding the table among a file's rows: its header, its body and what each column holds."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from eqmbayes.errors import InputError
from eqmbayes.files.cells import Cells, Row, kind_of
from eqmbayes.files.numerals import Gaps
from eqmbayes.series.messages import Note, counted, listed

TIME_NAME = re.compile(
    r"t|ds|(date|time|datetime|timestamp|year|datum|zeit|jahr|fecha|epoch|unix)([\W_].*)?"
)


class Sheet(NamedTuple):
    """A rectangular table. Each of `kinds` is "number", "date", "text" or "empty"."""

    header: list[str]
    names: list[str]
    kinds: list[str]
    rows: list[Row]
    notes: tuple[Note, ...]

    def texts(self, column: int) -> list[str]:
        """The trimmed cells of a column."""
        return [row.cells[column].strip() for row in self.rows]

    def describer(self, column: int) -> Callable[[int], str]:
        """A function that names a column's cell in a given row."""
        return lambda row: f"line {self.rows[row].line}, column {self.names[column]!r},"

    def find(self, name: object, option: str) -> int:
        """The column with this name, exactly or but for case and spacing."""
        for fold in (str, folded):
            found = [k for k, own in enumerate(self.names) if fold(own) == fold(str(name))]
            if len(found) == 1:
                return found[0]
        raise InputError(
            f"There is no single column {name!r}. Set {option} to one of {listed(self.names, 30)}."
        )


def folded(name: str) -> str:
    """A name without the differences that a reader would not notice."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_table(cells: Cells, gaps: Gaps) -> Sheet:
    """Set aside titles, units, comments and footers, and name the columns."""
    rows = [row for row in cells.rows if "".join(row.cells).strip()]
    kinds = _column_kinds([row for row in rows if not _is_comment(row, gaps)], gaps)
    typed = [k for k, kind in enumerate(kinds) if kind in ("number", "date")]
    if not typed:
        raise InputError(
            "The file has no rows of numbers. It needs a column of values, one row for each time."
        )
    finder = _Finder(kinds, typed, kinds.index("date") if "date" in kinds else typed[0], gaps)
    head, start = finder.top(rows)
    end = finder.bottom(rows, start)
    header = rows[head].cells if head is not None else []
    # With nothing but values, an empty line is the only trace that a gap leaves.
    alone = len(typed) == 1
    first_line = rows[start - 1].line + 1 if alone and head is not None else rows[start].line
    last_line = rows[end].line if end < len(rows) else cells.rows[-1].line + 1
    body = [row for row in cells.rows if first_line <= row.line < last_line]
    while body and not body[-1].cells:
        body.pop()
    body = [
        row
        for row in body
        if (row.cells or alone)
        and not _is_comment(row, gaps)
        and (not header or row.cells != header)
    ]
    if header:
        _check_widths(body, len(header), cells.separator)
    width = max(len(header), *(len(row.cells) for row in body))
    header = header + [""] * (width - len(header))
    empty = sum(not row.cells for row in body) if kinds[finder.key] == "number" else 0
    for row in body:
        row.cells.extend([""] * (width - len(row.cells)))
    notes = [] if head is not None else [Note("The file has no header.")]
    if empty:
        notes.append(Note(f"Took {counted(empty, 'empty line')} as gaps.", important=width > 1))
    above = [row for k, row in enumerate(rows[:start]) if k != head]
    for place, skipped in (("above", above), ("below", rows[end:])):
        if skipped:
            text = f"line {skipped[0].line}: {' '.join(skipped[0].cells).strip()[:40]!r}"
            note = f"Skipped {counted(len(skipped), 'line')} {place} the data, from {text}."
            notes.append(Note(note, important=any(map(finder.has_data, skipped))))
    kinds = (kinds + ["empty"] * width)[:width]
    return Sheet(header, _names(header), kinds, body, tuple(notes))


def _is_comment(row: Row, gaps: Gaps) -> bool:
    # A row of ##### is a number too wide for its column, which must not vanish.
    first = row.cells[0] if row.cells else ""
    return first.startswith("#") and not first.startswith("###") and not gaps.covers(first)


def _column_kinds(rows: list[Row], gaps: Gaps) -> list[str]:
    """Each column's commonest kind, from the first row that has a number or a date."""
    first = next(
        (k for k, row in enumerate(rows) if any(kind_of(c) != "text" for c in row.cells)), len(rows)
    )
    rows, kinds = rows[first:], []
    for column in range(max((len(row.cells) for row in rows), default=0)):
        texts = [row.cells[column] for row in rows if column < len(row.cells)]
        texts = [text for text in texts if not gaps.covers(text)]
        counts = Counter(map(kind_of, texts[:: len(texts) // 100 + 1]))
        kinds.append(max(("number", "date", "text"), key=counts.__getitem__) if texts else "empty")
    return kinds


class _Finder(NamedTuple):
    """Tells data rows from the rest by the `typed` columns, above all the `key` column."""

    kinds: list[str]
    typed: list[int]
    key: int
    gaps: Gaps

    def key_text(self, row: Row) -> str:
        return row.cells[self.key].strip() if self.key < len(row.cells) else ""

    def is_data(self, row: Row) -> bool:
        return kind_of(self.key_text(row)) == self.kinds[self.key] and not _is_comment(
            row, self.gaps
        )

    def has_data(self, row: Row) -> bool:
        cells = (row.cells[k] for k in self.typed if k < len(row.cells))
        return not _is_comment(row, self.gaps) and any(kind_of(c) != "text" for c in cells)

    def is_words(self, row: Row) -> bool:
        return not self.has_data(row) and not all(map(self.gaps.covers, row.cells))

    def top(self, rows: list[Row]) -> tuple[int | None, int]:
        """The header's position, if there is one, and that of the first data row."""
        first = next(k for k, row in enumerate(rows) if self.is_data(row))
        # A lone date or number above the header is part of the title.
        for k in range(first + 1, min(first + 4, len(rows) - 1)):
            if self.is_words(rows[k]) and all(_filled(r) < _filled(rows[k]) for r in rows[first:k]):
                later = (j for j in range(k, len(rows)) if self.is_data(rows[j]))
                first = next(later, first)
                break
        width = Counter(len(row.cells) for row in rows[first : first + 50]).most_common(1)[0][0]

        def merit(k: int) -> tuple[bool, ...]:
            row = rows[k]
            fills = all(c < len(row.cells) and row.cells[c].strip() for c in self.typed[1:])
            names_time = bool(TIME_NAME.fullmatch(folded(self.key_text(row))))
            plain, words = not _is_comment(row, self.gaps), self.is_words(row)
            return (
                fills,
                len(row.cells) >= width,
                plain,
                words,
                names_time,
                bool(self.key_text(row)),
            )

        candidates = [
            k
            for k in reversed(range(first))
            if not all(map(self.gaps.covers, rows[k].cells))
            and (len(rows[k].cells) > 1 or len(self.typed) == 1)
            and not (self.has_data(rows[k]) and self.key_text(rows[k])[:1].isdigit())
            and not (self.has_data(rows[k]) and rows[k].line > 1 and not self.key_text(rows[k]))
        ]
        head = max(candidates, key=merit, default=None)
        if head is not None and len(self.kinds) == 1:
            return self._top_of_one_column(rows, head)
        # Between the header and the first sound row, only a line of words can be units.
        after = range(0 if head is None else head + 1, first)
        return head, next((k for k in after if not self.is_words(rows[k])), first)

    def _top_of_one_column(self, rows: list[Row], head: int) -> tuple[int, int]:
        """In a single column, a bad first value looks like a header below a title."""
        text = self.key_text(rows[head])
        if head and rows[head - 1].line + 1 == rows[head].line:
            if re.fullmatch(r"[(\[].*[)\]]", text):
                return head - 1, head + 1
            above = rows[head - 1]
            if self.is_words(above) and re.fullmatch(r"\w+", self.key_text(above)):
                return head - 1, head
        return head, head + 1

    def bottom(self, rows: list[Row], start: int) -> int:
        """The position after the last data row."""
        end = len(rows)
        while end > start + 1 and self._is_footer(rows[end - 1], rows[end - 2]):
            end -= 1
        return end

    def _is_footer(self, row: Row, previous: Row) -> bool:
        text = self.key_text(row)
        if self.is_data(row) or (text[:1].isdigit() and not re.search(r"\s[^\W\d]{3}", text)):
            return False
        if self.kinds[self.key] == "date":
            return True
        if self.gaps.covers(text):
            return self.is_words(row) and self.key > 0
        # In a column of numbers, a single word right below the rest is a bad value.
        summary = re.search(r"[\s:#]|^(total|sum|mean|average|end|\W+)$", text.lower())
        return bool(summary) or row.line > previous.line + 1


def _filled(row: Row) -> int:
    return sum(bool(cell.strip()) for cell in row.cells)


def _check_widths(rows: list[Row], width: int, separator: str) -> None:
    for row in rows:
        if any(cell.strip()[:1].isdigit() for cell in row.cells[width:]):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells, but the header has {width}: "
                f"{separator.join(row.cells)[:60]!r}. Name every column, and put quotation marks "
                f"around a value that contains {separator!r}."
            )


def _names(header: list[str]) -> list[str]:
    """A distinct name for each column: its header, else its number counted from 1."""
    names: dict[str, None] = {}
    for number, cell in enumerate(header, 1):
        name = " ".join(cell.removeprefix("# ").split()) or f"column {number}"
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return list(names)
