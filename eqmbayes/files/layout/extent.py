"""Where the table lies among a file's records: past titles, units and comments, before footers."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.headings import is_sentence
from eqmbayes.files.cells.kinds import Kind, commonest_kind, kind_of
from eqmbayes.files.cells.numerals import YEAR, GapWords
from eqmbayes.files.layout.header import Body, Header, best_header
from eqmbayes.files.layout.records import Records, Row
from eqmbayes.files.layout.spaced import column_spans, refuse_packed_records
from eqmbayes.series.messages import Note, counted
from eqmbayes.support.types import Ints

# How many rows are looked at, at the top and again spread over the file.
_SAMPLE = 300


class Extent(NamedTuple):
    """The header, if there is one, and the positions of the data's records."""

    header: Header | None
    body: Ints
    notes: tuple[Note, ...]


class Outline(NamedTuple):
    """The positions of the records that are `comments`, and of the `others` that hold anything.

    `trimmed` is the text of every record, without the spaces around it.
    """

    comments: list[int]
    others: Ints
    trimmed: pd.Series


class _Top(NamedTuple):
    """The `header`, the other rows above the data, and the position where the data may `start`."""

    header: Header | None
    skipped: list[Row]
    start: int


def outline_of(records: Records, gaps: GapWords) -> Outline:
    """Tell comments from the other records."""
    texts = pd.Series(records.texts, dtype="str").str.strip(" ")
    filled = texts.str.strip(f' \t\xa0"{records.separator}').ne("").to_numpy(copy=True)
    signs = "#|%|//" if records.separator == " " else "#"
    signed = map(records.row, np.flatnonzero(texts.str.match(f'"?({signs})')).tolist())
    comments = [row.position for row in signed if _is_comment(row, records.separator, gaps)]
    filled[comments] = False
    return Outline(comments, np.flatnonzero(filled), texts)


def _is_comment(row: Row, separator: str, gaps: GapWords) -> bool:
    # A cell of ##### is a number too wide for its column, which must not vanish.
    too_wide = re.fullmatch("#{3,}", row.cell(0)) and separator != " "
    return not too_wide and not gaps.covers(row.cell(0))


def find_extent(records: Records, outline: Outline, gaps: GapWords) -> Extent:
    """The extent of a table that has a row for each time."""
    sample = _sample(records, outline.others)
    body = _describe_body(sample, records.separator, gaps)
    first = _first_data(sample, body)
    top = _top(records, outline, first, body)
    footer = list(_footer(records, outline.others, first, body))[::-1]
    stop = footer[0].position if footer else len(records.texts)
    positions = _data_records(outline, top, stop, body)
    notes = [*top.header.notes] if top.header else [Note("The file has no header.")]
    notes += _skipped(top.skipped, "above", body) + _skipped(footer, "below", body)
    if top.header and len(body.kinds) == 1:
        positions, dash = _without_dash_for_units(records, positions, gaps)
        notes += dash
    empty = (outline.trimmed == "").to_numpy()[positions].sum()
    if empty and body.kinds[body.key] == "number":
        notes.append(Note(f"Took {counted(empty, 'empty line')} as gaps.", body.width > 1))
    return Extent(top.header, positions, tuple(notes))


def first_unread(records: Records, outline: Outline, extent: Extent) -> Row | None:
    """The first record that holds anything but data or the header."""
    unread = np.zeros(len(records.texts), dtype=bool)
    unread[outline.others] = unread[outline.comments] = True
    unread[extent.body] = False
    header = extent.header.row.text.strip(" ") if extent.header else None
    positions = np.flatnonzero(unread).tolist()
    return next((records.row(k) for k in positions if outline.trimmed.iloc[k] != header), None)


def _sample(records: Records, positions: Ints) -> list[Row]:
    spread = positions[_SAMPLE :: len(positions) // _SAMPLE + 1]
    rows = [records.row(k) for k in np.append(positions[:_SAMPLE], spread).tolist()]
    if rows and not any(separator in rows[-1].text for separator in ",;\t|"):
        refuse_packed_records(rows)
    return rows


def _describe_body(sample: list[Row], separator: str, gaps: GapWords) -> Body:
    """What the rows of data look like, going by a sample that includes titles and footers."""
    counts = [sum(kind_of(cell) != "text" for cell in row.cells[:40]) for row in sample]
    widths: Counter[int] = Counter()
    for row, count in zip(sample, counts, strict=True):
        widths[len(row.cells)] += count
    first = next((k for k, count in enumerate(counts) if count), len(sample))
    rows = sample[first:]
    width = max(widths, key=widths.__getitem__, default=0)
    if separator == " ":
        rows = [row for row in rows if len(row.cells) == width]
    # Titles and notes about the data are likelier near the top.
    kinds = _kinds(rows[len(rows) // 3 :], gaps)
    if "number" not in kinds:
        kinds = _kinds(rows, gaps)
    if "number" not in kinds and "date" not in kinds:
        raise InputError(
            "The file has no rows of numbers. It needs a column of values, one row for each time."
        )
    body = Body(kinds, width, separator, gaps)
    data = [row for row in rows if body.is_data(row)] or rows
    return body._replace(
        kinds=_kinds(data, gaps),
        spans=column_spans([row.text for row in data], width) if separator == " " else [],
        padded=any(f"{separator} " in row.text for row in data),
        labels=frozenset(cell for row in data for cell in row.filled),
    )


def _kinds(rows: list[Row], gaps: GapWords) -> list[Kind]:
    width = max((len(row.cells) for row in rows), default=0)
    columns = ([row.cell(k) for row in rows] for k in range(width))
    return [commonest_kind([text for text in texts if not gaps.covers(text)]) for texts in columns]


def _first_data(sample: list[Row], body: Body) -> Row:
    """The first sound row of data. Dates and numbers above a fuller header are part of a title."""
    sound = [k for k, row in enumerate(sample) if body.is_data(row)]
    first = sound[0]
    for k in range(first + 1, min(first + 40, sound[-1])):
        title = sample[first:k]
        narrow = all(len(row.filled) < len(sample[k].filled) for row in title)
        labelled = len(title) < 4 or sum(map(body.is_data, title)) < len(title) / 2
        if narrow and labelled and body.is_words(sample[k]):
            return sample[next(later for later in sound if later > k)]
    # Tables of climate indices begin with their first and last year.
    span_of_years = len(sample[first].cells) == 2 and all(map(YEAR.fullmatch, sample[first].cells))
    return sample[sound[1] if span_of_years and body.width > 12 else first]


def _top(records: Records, outline: Outline, first: Row, body: Body) -> _Top:
    """Sort out the rows above the `first` sound one into a header, titles and faulty data."""
    above = [records.row(k) for k in outline.others[outline.others < first.position].tolist()]
    comments = [records.row(k) for k in outline.comments if k < first.position]
    header = best_header(above, comments, body)
    if header and len(body.kinds) == 1 and _is_title_of_one_column(header.row, outline):
        header = None
    if header and len(body.kinds) == 1:
        header, start = _top_of_one_column(header, above, body)
    else:
        titles = [r for r in above if body.is_words(r) or body.is_prose(r) or body.is_data(r)]
        start = 1 + max([header.row.position if header else -1, *(r.position for r in titles)])
    skipped = [row for row in above if row.position < start and not (header and row == header.row)]
    return _Top(header, skipped, start)


def _top_of_one_column(header: Header, above: list[Row], body: Body) -> tuple[Header, int]:
    """In a single column, units or a bad first value look like a header below a title."""
    row = header.row
    previous = next((other for other in above if other.line + 1 == row.line), None)
    if previous is not None and body.is_words(previous):
        one_word = re.fullmatch(r"\w+", previous.cell(0))
        if body.is_units(row) and (one_word or row.cell(0).startswith(("(", "["))):
            return Header(previous, previous.cells), row.position + 1
        if one_word:
            return Header(previous, previous.cells), row.position
    return header, row.position + 1


def _is_title_of_one_column(row: Row, outline: Outline) -> bool:
    """Whether `row` is a sentence that an empty line sets apart, which is then no gap."""
    set_apart = not outline.trimmed.iloc[row.position + 1]
    return set_apart and is_sentence(row.text) and bool(re.search("[:,] ", row.text))


def _footer(records: Records, others: Ints, first: Row, body: Body) -> Iterator[Row]:
    """The rows below the data, from the last one up."""
    for k in range(len(others) - 1, np.searchsorted(others, first.position), -1):
        row = records.row(int(others[k]))
        if not _is_footer(row, records.lines[others[k - 1]], body):
            return
        yield row


def _is_footer(row: Row, previous_line: int, body: Body) -> bool:
    text = row.cell(body.key)
    if body.separator == " " and body.width > 12 and len(row.cells) == 1:
        return not YEAR.fullmatch(text)
    if body.is_data(row) or (text[:1].isdigit() and not re.search(r"\s[^\W\d]{3}", text)):
        return False
    if body.kinds[body.key] == "date" or body.is_prose(row):
        return True
    if body.gaps.covers(text):
        return body.is_words(row) and body.key > 0
    # In a column of numbers, a single word right below the rest is a bad value.
    summary = re.search(r"[\s:#]|^(total|sum|mean|average|end|\W+)$", text.lower())
    return bool(summary) or row.line > previous_line + 1


def _data_records(outline: Outline, top: _Top, stop: int, body: Body) -> Ints:
    """The positions from the top to `stop`, without comments and repeats of the header."""
    # With nothing but values, an empty line is the only trace that a gap leaves.
    keeps_empty = len(body.typed) == 1
    unwanted = [] if keeps_empty else [""]
    if top.header:
        units = [row for row in top.skipped if row.position > top.header.row.position]
        unwanted += [row.text.strip(" ") for row in (top.header.row, *units)]
    wanted = ~outline.trimmed.isin(unwanted).to_numpy()
    wanted[outline.comments] = False
    start = top.start
    if not (keeps_empty and top.header):
        start = outline.others[np.searchsorted(outline.others, start)]
    positions = start + np.flatnonzero(wanted[start:stop])
    written = np.flatnonzero((outline.trimmed != "").to_numpy()[positions])
    return positions[: written[-1] + 1]


def _without_dash_for_units(
    records: Records, positions: Ints, gaps: GapWords
) -> tuple[Ints, list[Note]]:
    """A dash below a lone header means "no unit" if the file writes its gaps in another way."""
    first = records.row(positions[0])
    if first.cell(0) not in ("-", "–", "—"):
        return positions, []
    spellings = {records.texts[k].strip(' "') for k in positions[1:]}
    if first.cell(0) in spellings:
        return positions, []
    if any(map(gaps.covers, spellings)):
        return positions[1:], [Note(f"Took the dash in line {first.line} for a row of units.")]
    text = f"Took the dash in line {first.line} for a gap. If it is a row of units, remove it."
    return positions, [Note(text, important=True)]


def _skipped(rows: list[Row], place: str, body: Body) -> list[Note]:
    if not rows:
        return []
    first = f"line {rows[0].line}: {' '.join(rows[0].cells).strip()[:40]!r}"
    text = f"Skipped {counted(len(rows), 'line')} {place} the data, from {first}."
    return [Note(text, important=any(body.has_data(r) and not body.is_prose(r) for r in rows))]
