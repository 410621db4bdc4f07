"""Where the table lies among a file's records: past titles, units and comments, before footers."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from eqmbayes.errors import InputError
from eqmbayes.files.header import Body, Header, best_header
from eqmbayes.files.kinds import YEAR, Kind, commonest_kind, kind_of
from eqmbayes.files.numerals import Gaps
from eqmbayes.files.records import Records, Row
from eqmbayes.files.spaced import column_spans, refuse_packed_records
from eqmbayes.series.messages import Note, counted

# How many rows are looked at, at the top and again spread over the file.
_SAMPLE = 300


class Extent(NamedTuple):
    """The cells of the header, if there is one, and the positions of the data's records."""

    header: list[str]
    body: list[int]
    notes: tuple[Note, ...]


class Outline(NamedTuple):
    """The positions of the records that are `comments`, and of the `others` that hold anything."""

    comments: list[int]
    others: list[int]


def outline_of(records: Records, gaps: Gaps) -> Outline:
    """Tell comments from the other records."""
    filled = records.filled()
    signs = ("#", '"#', "%", "//") if records.separator == " " else ("#", '"#')
    signed = (records.row(k) for k in filled if records.texts[k].lstrip(" ").startswith(signs))
    comments = {row.position for row in signed if _is_comment(row, records.separator, gaps)}
    return Outline(sorted(comments), [k for k in filled if k not in comments])


def _is_comment(row: Row, separator: str, gaps: Gaps) -> bool:
    # A cell of ##### is a number too wide for its column, which must not vanish.
    too_wide = re.fullmatch("#{3,}", row.cell(0)) and separator != " "
    return not too_wide and not gaps.covers(row.cell(0))


def find_extent(records: Records, outline: Outline, gaps: Gaps) -> Extent:
    """The extent of a table that has a row for each time."""
    others = outline.others
    spread = others[_SAMPLE :: len(others) // _SAMPLE + 1]
    sample = [records.row(k) for k in others[:_SAMPLE] + spread]
    if sample and not any(separator in sample[-1].text for separator in ",;\t|"):
        refuse_packed_records(sample)
    body = _describe_body(sample, records.separator, gaps)
    first = _first_data(sample, body)
    above = [records.row(k) for k in others[:_SAMPLE] if k < first.position]
    comments = [records.row(k) for k in outline.comments if k < first.position]
    header = best_header(above, comments, body)
    if header and len(body.kinds) == 1:
        header, start = _top_of_one_column(header, above, body)
    else:
        start = _start(header, above, body)
    footer = list(_footer(records, others, first, body))
    stop = footer[-1].position if footer else len(records.texts)
    skipped = [row for row in above if row.position < start]
    # With nothing but values, an empty line is the only trace that a gap leaves.
    keep_empty = len(body.typed) == 1
    if not (keep_empty and header):
        start = next(k for k in others if k >= start)
    repeats = [row for row in skipped if header and row.position > header.row.position]
    positions = _data_records(
        records, range(start, stop), outline, [header.row, *repeats] if header else [], keep_empty
    )
    notes = [*header.notes] if header else [Note("The file has no header.")]
    notes += _skipped([row for row in skipped if not header or row != header.row], "above", body)
    notes += _skipped(footer[::-1], "below", body)
    if body.kinds[body.key] == "number" and keep_empty:
        if empty := sum(not records.texts[k].strip(" ") for k in positions):
            notes.append(Note(f"Took {counted(empty, 'empty line')} as gaps.", body.width > 1))
    return Extent(header.cells if header else [], positions, tuple(notes))


def _describe_body(sample: list[Row], separator: str, gaps: Gaps) -> Body:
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
    kinds: list[Kind] = []
    for column in range(max((len(row.cells) for row in rows), default=0)):
        cells = (row.cell(column) for row in rows)
        kinds.append(commonest_kind([cell for cell in cells if not gaps.covers(cell)]))
    if "number" not in kinds and "date" not in kinds:
        raise InputError(
            "The file has no rows of numbers. It needs a column of values, one row for each time."
        )
    body = Body(kinds, width, separator, gaps, [], False)
    data = [row.text for row in rows if body.is_data(row)]
    return body._replace(
        spans=column_spans(data, width) if separator == " " else [],
        padded=any(f"{separator} " in text for text in data),
    )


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


def _start(header: Header | None, above: list[Row], body: Body) -> int:
    """Where the data begin: after the header and any lines of words, such as units, below it."""
    words = [row.position for row in above if body.is_words(row) or body.is_prose(row)]
    if header is None:
        return max(words, default=-1) + 1
    return max([header.row.position, *words]) + 1


def _top_of_one_column(header: Header, above: list[Row], body: Body) -> tuple[Header, int]:
    """In a single column, units or a bad first value look like a header below a title."""
    row = header.row
    previous = next((other for other in above if other.line + 1 == row.line), None)
    if previous is not None and body.is_words(previous):
        if body.is_units(row):
            return Header(previous, previous.cells), row.position + 1
        if re.fullmatch(r"\w+", previous.cell(0)):
            return Header(previous, previous.cells), row.position
    following = next((other for other in above if other.line == row.line + 1), None)
    has_units = following is not None and body.is_units(following)
    return header, row.position + 1 + has_units


def _footer(records: Records, others: list[int], first: Row, body: Body) -> Iterator[Row]:
    """The rows below the data, from the last one up."""
    for k in range(len(others) - 1, others.index(first.position), -1):
        row = records.row(others[k])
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


def _data_records(
    records: Records, between: range, outline: Outline, headers: list[Row], keep_empty: bool
) -> list[int]:
    """The positions `between`, without comments, repeated `headers` and the last empty lines."""
    texts = records.texts
    comments = set(outline.comments)
    unwanted = {row.text.strip(" ") for row in headers} | (set() if keep_empty else {""})
    positions = [k for k in between if texts[k].strip(" ") not in unwanted and k not in comments]
    while not texts[positions[-1]].strip(" "):
        positions.pop()
    return positions


def _skipped(rows: list[Row], place: str, body: Body) -> list[Note]:
    if not rows:
        return []
    first = f"line {rows[0].line}: {' '.join(rows[0].cells).strip()[:40]!r}"
    text = f"Skipped {counted(len(rows), 'line')} {place} the data, from {first}."
    return [Note(text, important=any(body.has_data(r) and not body.is_prose(r) for r in rows))]
