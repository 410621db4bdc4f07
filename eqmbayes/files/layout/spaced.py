"""Columns that are set apart by spaces, where an empty cell leaves no trace but its position."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.files.cells.kinds import kind_of
from eqmbayes.files.cells.numerals import GapWords, split_flag
from eqmbayes.files.layout.records import Records, Row, cut, joined
from eqmbayes.series.messages import Note, counted
from eqmbayes.support.types import Ints

_WORD = re.compile(r'"[^"]*"|\S+')
_REMARK = re.compile(r"\s+[^\W\d]{2}.*")
_NUMBERS_RUN_TOGETHER = re.compile(r"-?\d*\.\d+(-[\d.]+)+|-?[\d.]+-(99+|\d+\.)[-\d.]*")
# A station, a date and an element, say, with nothing between them.
_PACKED_KEY = re.compile(
    r"[A-Z]*\d[\dA-Z]*\d{9}[A-Z]{3}\S*|\d{20}\S*|(19|20)\d\d[01]\d[0-3]\d{11,}"
)


class Span(NamedTuple):
    """The characters of a line that a word or a column covers."""

    start: int
    end: int

    def overlap(self, other: "Span") -> int:
        """The number of characters shared or, if negative, the distance between the two."""
        return min(self.end, other.end) - max(self.start, other.start)


def _spans(text: str) -> list[Span]:
    return [Span(*word.span()) for word in _WORD.finditer(text)]


def word_count(text: str) -> int:
    """The number of cells in a record."""
    return len(cut(text, " ") if '"' in text or not text.isascii() else text.split())


def column_spans(texts: Sequence[str], width: int) -> list[Span]:
    """Where the columns lie, from the rows that fill all of them. Empty if they do not line up."""
    full = [spans for spans in map(_spans, texts) if len(spans) == width]
    if not full:
        return []
    columns = [_extent(words) for words in zip(*full, strict=True)]
    return columns if all(left.end <= right.start for left, right in pairwise(columns)) else []


def _extent(words: Sequence[Span]) -> Span:
    """What a column's words cover, leaving out the odd row that was typed out of line."""
    spare = len(words) // 20
    starts = sorted(word.start for word in words)
    ends = sorted(word.end for word in words)
    return Span(starts[spare], ends[-1 - spare])


def lines_up(text: str, columns: Sequence[Span]) -> bool:
    """Whether `text` has one word over each column."""
    words = _spans(text)
    if len(words) != len(columns):
        return False
    pairs = list(zip(words, columns, strict=True))
    padded = any(right.start - left.end > 1 for left, right in pairwise(columns))
    if padded and "  " not in text.strip():
        # Running text passes over columns by chance, but hardly keeps to their edges.
        return all(word.start == own.start or word.end == own.end for word, own in pairs[1:])
    return all(word.overlap(own) > 0 for word, own in pairs)


def words_by_column(text: str, columns: Sequence[Span]) -> list[list[str]]:
    """The words of `text` that are nearest to each column."""
    groups: list[list[str]] = [[] for _ in columns]
    for word in _spans(text) if columns else ():
        overlaps = [word.overlap(column) for column in columns]
        groups[overlaps.index(max(overlaps))].append(text[word.start : word.end].strip('"'))
    return groups


def refuse_packed_records(rows: Sequence[Row]) -> None:
    """Refuse a file whose lines are fixed-width fields with nothing between them."""
    packed = [bool(_PACKED_KEY.fullmatch(row.text.strip().split(" ")[0])) for row in rows]
    # Long identifiers may also begin the rows of an ordinary table, which has a header or dates.
    dated = any(len(cell) >= 8 and kind_of(cell) == "date" for cell in rows[0].cells)
    if packed[0] and sum(packed) > len(rows) / 2 and not dated:
        raise _fixed_width(rows[0].line, rows[0].text.split()[0])
    if sum(bool(_run_together(row.text)) for row in rows) > len(rows) / 2:
        row = next(row for row in rows if _run_together(row.text))
        raise _fixed_width(row.line, _run_together(row.text)[0])


def _run_together(text: str) -> list[str]:
    words = filter(_NUMBERS_RUN_TOGETHER.fullmatch, text.split())
    return [word for word in words if kind_of(word) == "text"]


def _fixed_width(line: int, word: str) -> InputError:
    return InputError(
        f"The file holds fixed-width records, which are not read: fields run together in "
        f"{word[:40]!r} in line {line}. Get it as CSV, or convert it with pandas.read_fwf."
    )


def with_signs_attached(records: Records) -> Records:
    """With each limit such as "< 5" as one word that ends where it did."""
    apart = re.compile(r"([<>≤≥]=?)( +)(?=[-.]?\d)")
    texts = [apart.sub(r"\2\1", text) for text in records.texts.tolist()]
    return records._replace(texts=np.array(texts, dtype=object))


def evened(
    texts: list[str], lines: Ints, headings: int, gaps: GapWords
) -> tuple[list[str], list[Note]]:
    """The records with each cell in its own column, and any words after a row in one more."""
    counts = list(map(word_count, texts))
    usual = Counter(filter(None, counts)).most_common(1)[0][0]
    longer = (text for text, count in zip(texts, counts, strict=True) if count > usual)
    fullest = max((_data_width(_with_flags(cut(text, " ")), gaps) for text in longer), default=0)
    width = max(usual, min(fullest, headings) if headings else fullest)
    full = [text for text, count in zip(texts, counts, strict=True) if count == width]
    full = full[:: len(full) // 200 + 1]
    unremarked = [text for text in full if not text.rstrip()[-1].isalpha()]
    columns = column_spans(unremarked if len(unremarked) > len(full) / 2 else full, width)
    even = [text.strip() for text in texts]
    unsure = []
    for k, count in enumerate(counts):
        if count > width:
            even[k] = joined(_shortened(cut(texts[k], " "), max(width, headings), gaps), " ")
        elif columns and (remark := _REMARK.match(texts[k], columns[-1].end)):
            # The words after the row may make up the number of its blank cells.
            if cells := _spread(texts[k][: remark.start()], lines[k], columns, width):
                even[k] = joined([*cells, remark[0].strip()], " ")
        elif 0 < count < width:
            if cells := _spread(texts[k], lines[k], columns, width):
                even[k] = joined(cells, " ")
            elif count > 1 and _data_width(cut(texts[k], " "), gaps):
                unsure.append(lines[k])
    if not unsure:
        return even, []
    text = (
        f"Took the last cells to be the empty ones in {counted(len(unsure), 'short row')}, from "
        f"line {unsure[0]}. If others are, write NA in them."
    )
    return even, [Note(text, important=True)]


def _data_width(cells: list[str], gaps: GapWords) -> int:
    """The number of cells before the words that end a row."""
    is_data = [kind_of(cell) != "text" or gaps.covers(cell) for cell in cells]
    first = is_data.index(True) if any(is_data) else len(cells)
    remark = (k for k in range(first, len(cells) - 1) if not is_data[k] and not is_data[k + 1])
    last = max((k + 1 for k in range(len(cells)) if is_data[k]), default=0)
    return min(next(remark, last), last)


def _with_flags(cells: list[str]) -> list[str]:
    """`cells` with each flag that stands apart, as in "12.5 E" or "< 5", joined to its number."""
    merged: list[str] = []
    for cell in cells:
        if merged and (merged[-1] in ("<", ">") or split_flag(f"{merged[-1]} {cell}").flag == cell):
            merged[-1] += f" {cell}"
        else:
            merged.append(cell)
    return merged


def _shortened(cells: list[str], width: int, gaps: GapWords) -> list[str]:
    merged = _with_flags(cells)
    if len(cells) > width and len(merged) >= width:
        cells = merged
    if len(cells) <= width or _data_width(cells, gaps) > width:
        return cells
    return [*cells[:width], " ".join(cells[width:])]


def _spread(text: str, line: int, columns: Sequence[Span], width: int) -> list[str] | None:
    """The cells of a short row, if the positions of its words show which are empty."""
    if words := _run_together(text):
        raise _fixed_width(line, words[0])
    if len(singly := text.split(" ")) == width and singly[0]:
        return [cell.strip('"') for cell in singly]
    groups = words_by_column(text, columns)
    cells = [_with_flags(group) or [""] for group in groups]
    return [cell for (cell,) in cells] if set(map(len, cells)) == {1} else None
