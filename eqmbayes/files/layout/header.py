"""Which of the lines above the data, if any, names the columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from eqmbayes.files.cells.headings import (
    TIME_NAME,
    are_units,
    is_sentence,
    plain_heading,
    speaks_of_time,
)
from eqmbayes.files.cells.kinds import Kind, kind_of
from eqmbayes.files.cells.numerals import YEAR, GapWords
from eqmbayes.files.layout.records import Row, cut
from eqmbayes.files.layout.spaced import Span, lines_up, words_by_column
from eqmbayes.series.messages import Note

# The row of widths and types below the header of a USGS table.
_FORMAT_CODE = re.compile(r"\d+[sdn]")


class Body(NamedTuple):
    """What a file's rows of data look like, by which they are told from the other rows.

    `width` is their usual number of cells, `spans` are where columns set apart by spaces lie,
    `padded` says that a space follows the separator, and `labels` are the texts among the data.
    """

    kinds: list[Kind]
    width: int
    separator: str
    gaps: GapWords
    spans: Sequence[Span] = ()
    padded: bool = False
    labels: frozenset[str] = frozenset()

    @property
    def typed(self) -> list[int]:
        """The columns of numbers or dates."""
        return [k for k, kind in enumerate(self.kinds) if kind in ("number", "date")]

    @property
    def key(self) -> int:
        """The column that best shows a row to be data."""
        return self.kinds.index("date" if "date" in self.kinds else "number")

    def is_data(self, row: Row) -> bool:
        """Whether the key cell of `row` is like those of the data."""
        text = row.cell(self.key)
        if self.kinds[self.key] == "date":
            return kind_of(text) == "date" or bool(YEAR.fullmatch(text) and row.filled[1:])
        return kind_of(text) == "number" and not _is_format_row(row) and not self.is_prose(row)

    def has_data(self, row: Row) -> bool:
        """Whether `row` has a number or a date where the data do."""
        return any(kind_of(row.cell(k)) != "text" for k in self.typed) and not _is_format_row(row)

    def is_words(self, row: Row) -> bool:
        """Whether `row` holds text and no data."""
        return not self.has_data(row) and not self.is_gap(row)

    def is_gap(self, row: Row) -> bool:
        """Whether `row` holds nothing but gaps and the labels that rows of data have."""
        if not all(self.gaps.covers(row.cell(k)) for k in self.typed):
            return False
        if self.kinds[self.key] == "number" and row.cell(self.key) and len(row.cells) == self.width:
            return True
        return all(self.gaps.covers(cell) or cell in self.labels for cell in row.filled)

    def is_prose(self, row: Row) -> bool:
        """Whether spaces have cut up a line of text, which puts any numbers in it anywhere."""
        if self.separator != " ":
            return False
        cells = [row.cell(k) for k in self.typed]
        words = sum(kind_of(cell) == "text" and not self.gaps.covers(cell) for cell in cells)
        return words > 1 and 2 * words >= sum(map(bool, cells))

    def is_units(self, row: Row) -> bool:
        """Whether `row` gives the columns' units."""
        return self.is_words(row) and are_units(row.filled)


def _is_format_row(row: Row) -> bool:
    return len(row.cells) > 1 and all(map(_FORMAT_CODE.fullmatch, row.cells))


class Header(NamedTuple):
    """A row, and the heading that it gives to each column."""

    row: Row
    cells: list[str]
    notes: tuple[Note, ...] = ()


class _Merit(NamedTuple):
    """The signs of a header, from the weightiest down."""

    names_every_column: bool
    is_wide_enough: bool
    has_no_data: bool
    names_the_time: bool
    is_not_units: bool
    speaks_of_time: bool
    is_not_a_comment: bool
    is_labelled_title: bool
    names_the_key: bool
    line: int


def best_header(rows: list[Row], comments: list[Row], body: Body) -> Header | None:
    """The header among the `rows` and `comments` above the data. The nearest wins a tie."""
    read_plain = _spaced_header if body.separator == " " else _delimited_header
    plain = [read_plain(row, body) for row in rows if _may_be_header(row, body)]
    candidates = [(_merit(header, body, plain=True), header) for header in plain if header]
    # A comment above a sound header is only ever a comment.
    sound = [
        merit.line for merit, _ in candidates if merit.names_every_column and merit.is_not_units
    ]
    later = (row for row in comments if row.line > max(sound, default=0))
    for header in filter(None, (_comment_header(row, body) for row in later)):
        candidates.append((_merit(header, body, plain=False), header))
    return max(candidates)[1] if candidates else None


def _may_be_header(row: Row, body: Body) -> bool:
    if body.is_gap(row):
        return False
    key = row.cell(body.key)
    if not body.has_data(row):
        return True
    # Data whose key is faulty or a gap are no header, but pandas heads an unnamed series ",0".
    lacks_key = body.gaps.covers(key) and (bool(key) or row.line > 1)
    return not key[:1].isdigit() and not lacks_key


def _merit(header: Header, body: Body, plain: bool) -> _Merit:
    row = header.row._replace(cells=header.cells)
    return _Merit(
        names_every_column=all(row.cell(k) for k in body.typed[1:]),
        is_wide_enough=len(row.cells) > body.typed[-1],
        has_no_data=body.is_words(row),
        names_the_time=bool(TIME_NAME.fullmatch(plain_heading(row.cell(body.key)))),
        is_not_units=len(body.kinds) == 1 or not body.is_units(row),
        speaks_of_time=_speaks_of_time(row.cells, body),
        is_not_a_comment=plain,
        is_labelled_title=row.cell(0) == "Title" and body.key == 0,
        names_the_key=bool(row.cell(body.key)),
        line=row.line,
    )


def _speaks_of_time(cells: list[str], body: Body) -> bool:
    headings = (cells[k] for k in body.typed[:4] if k < len(cells))
    return any(speaks_of_time(text) and not is_sentence(text) for text in headings)


def _has_commas_of_prose(row: Row, body: Body) -> bool:
    return not body.padded and f"{body.separator} " in re.sub('"[^"]*"', "", row.text)


def _delimited_header(row: Row, body: Body) -> Header | None:
    if len(body.typed) > 1 and len(row.cells) == 1:
        return None
    if len(body.typed) > 1 and not _speaks_of_time(row.cells, body):
        padded_title = row.filled == [row.cell(0)]
        several_words = " " in row.cell(0) and body.kinds[0] == "date"
        too_short = len(row.cells) <= body.typed[-1]
        prose = _has_commas_of_prose(row, body) and (several_words or too_short)
        if padded_title or prose or row.cell(0).endswith(":"):
            return None
    return Header(row, row.cells)


def _spaced_header(row: Row, body: Body) -> Header | None:
    cells = row.cells
    timed = _speaks_of_time(cells, body)
    if len(cells) == body.width:
        return None if _is_spaced_title(row, body, timed) else Header(row, cells)
    if len(wide := re.split(r"\s{2,}", row.text.strip())) == body.width:
        return Header(row, wide)
    if is_sentence(row.text):
        return None
    if timed and len(cells) == body.width - 1 and body.kinds[body.key :][:2] == ["date", "date"]:
        return Header(row, [*cells[: body.key + 1], "", *cells[body.key + 1 :]])
    groups = words_by_column(row.text, body.spans)
    padded = "  " in row.text
    if padded and groups and all(groups[k] for k in body.typed[1:]) and len(cells) < body.width:
        return Header(row, [" ".join(words) for words in groups])
    if not timed and not (padded and len(cells) > body.width):
        return None
    return Header(row, cells, _doubt(row, body))


def _is_spaced_title(row: Row, body: Body, timed: bool) -> bool:
    text = row.text.strip()
    if "  " in text or '"' in text:
        return False
    sentence_case = re.fullmatch(r"[A-Z][a-z]+,?( [a-z]{3,},?)+( \d{4})?\.?", text)
    out_of_line = bool(body.spans) and not lines_up(row.text, body.spans)
    return is_sentence(text) or (bool(sentence_case) and out_of_line and not timed)


def _doubt(row: Row, body: Body) -> tuple[Note, ...]:
    """A warning if the words of a header that is longer than the rows may be out of step."""
    if len(row.cells) < body.width:
        return ()
    first_words = [words[:1] for words in words_by_column(row.text, body.spans)]
    if first_words == [[cell] for cell in row.cells[: body.width]]:
        return ()
    text = (
        f"Line {row.line} has {len(row.cells)} words for {body.width} columns, and they were given "
        "to the columns in order. If a heading has several words, put it in quotation marks."
    )
    return (Note(text, important=True),)


def _comment_header(row: Row, body: Body) -> Header | None:
    if body.separator == " ":
        text = re.sub(r"^\s*[#%/]+", lambda sign: " " * len(sign[0]), row.text)
        cells = cut(text, " ")
        if len(cells) != body.width or is_sentence(text) or "," in text:
            return None
        attached = len(row.cells) == len(cells) and _speaks_of_time(cells, body)
        in_line = lines_up(text, body.spans) and not any(kind_of(c) == "number" for c in cells)
        return Header(row, cells) if attached or in_line else None
    if len(body.kinds) == 1:
        one_name = re.fullmatch(r"[^\W\d]\w*", plain_heading(row.cell(0))) and len(row.cells) == 1
        return Header(row, row.cells) if one_name else None
    if not all(row.cell(k) for k in body.typed) or len(row.filled) > len(body.kinds):
        return None
    prose = _has_commas_of_prose(row, body) or is_sentence(row.cell(0)) or body.has_data(row)
    return Header(row, row.cells) if _speaks_of_time(row.cells, body) or not prose else None
