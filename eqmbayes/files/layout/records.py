"""A text file or workbook as records of text, and the separator that cuts them into cells."""

import codecs
import csv
import re
from collections.abc import Iterable
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.files.cells.kinds import kind_of
from eqmbayes.files.cells.numerals import Texts, possible_marks
from eqmbayes.files.layout.unpacking import SAVE_AS, unpack
from eqmbayes.files.layout.workbook import read_sheet
from eqmbayes.series.messages import Note
from eqmbayes.support.types import Ints

# The separator of a file with a single column: a character that text does not hold.
ONE_COLUMN = "\x1f"

_SAMPLE = 300
# UTF-32 first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)


class Row(NamedTuple):
    """The record at `position` among a file's records, which starts on `line`."""

    position: int
    line: int
    text: str
    cells: list[str]

    def cell(self, column: int) -> str:
        """A trimmed cell, empty past the end of the row."""
        return self.cells[column].strip() if column < len(self.cells) else ""

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell.strip() for cell in self.cells if cell.strip()]


class Records(NamedTuple):
    """A file's records, each a line unless a quoted cell spans several, and where they start."""

    texts: Texts
    lines: Ints
    separator: str
    notes: tuple[Note, ...]

    def row(self, position: int) -> Row:
        """One record, cut into cells."""
        text = self.texts[position]
        try:
            return Row(position, int(self.lines[position]), text, cut(text, self.separator))
        except csv.Error as error:
            raise InputError(
                f"Line {self.lines[position]} is too long to be a row of a table. {SAVE_AS}"
            ) from error


def cut(text: str, separator: str) -> list[str]:
    """The cells of one record."""
    text = text.strip() if separator == " " else text
    return next(csv.reader([text], delimiter=separator, skipinitialspace=True))


def joined(cells: Iterable[str], separator: str) -> str:
    """The record that `cut` turns into `cells`."""
    return separator.join('"' + cell.replace('"', '""') + '"' for cell in cells)


def read_records(
    path: PathLike, sheet: str | int | None, encoding: str | None, decimal: str | None
) -> Records:
    """Unpack and decode a file, and find its separator."""
    content = unpack(path, sheet)
    if content.is_workbook:
        title, rows = read_sheet(content.data, path, content.sheet)
        texts = [joined(cells, ",") for cells in rows]
        notes = (*content.notes, Note(f"Read the sheet {title!r}."))
        return _numbered(texts, ",", notes)
    if content.sheet is not None:
        raise InputError(f"{path} is not a workbook, so leave out sheet (--sheet).")
    text, guesses = _decoded(content.data, path, encoding)
    lines = _lines(text, path)
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        separator = declared[1]
        lines[0] = ""
    else:
        separator = _separator(_sample(lines), decimal)
    if separator == " " and "\t" in text:
        lines = [line.expandtabs() for line in lines]
    records = _numbered(lines, separator, content.notes + guesses)
    if '"' in text and any(line.count('"') % 2 for line in lines):
        return _with_quoted_breaks(records)
    return records


def _numbered(texts: list[str], separator: str, notes: tuple[Note, ...]) -> Records:
    return Records(np.array(texts, dtype=object), np.arange(len(texts)) + 1, separator, notes)


def _decoded(data: bytes, path: PathLike, encoding: str | None) -> tuple[str, tuple[Note, ...]]:
    known = next((name for marks, name in _BYTE_ORDER_MARKS if data.startswith(marks)), encoding)
    # Digits in UTF-16 are half zero bytes.
    for start, name in enumerate(("utf-16-be", "utf-16-le")):
        if known is None and (half := data[start:2000:2]).count(0) > 0.6 * len(half):
            known = name
    try:
        return data.decode(known or "utf-8"), ()
    except LookupError as error:
        raise InputError(
            f"encoding (--encoding) {encoding!r} is unknown. Use one such as utf-8 or cp1252."
        ) from error
    except UnicodeError as error:
        if known is not None:
            raise InputError(
                f"{path} is not in {known}: {error}. Name the right encoding (--encoding)."
            ) from error
    guess = (
        "The file is not UTF-8 and was read as Windows-1252. "
        "If names look wrong, give its encoding (--encoding)."
    )
    return data.decode("cp1252", errors="replace"), (Note(guess, important=True),)


def _lines(text: str, path: PathLike) -> list[str]:
    # Joined files carry byte-order marks inside, and old tools end a file with Ctrl-Z or padding.
    for invisible in "\ufeff\u200b\u200e\u200f":
        text = text.replace(invisible, "")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(
            f"{path} is not a text table. {SAVE_AS} If it is text, name its encoding (--encoding)."
        )
    if text.lstrip().startswith(("{", "[{", "<!", "<?", "<html")):
        raise InputError(f"{path} holds JSON or a web page, not a table. {SAVE_AS}")
    while "\r\n" in text:
        text = text.replace("\r\n", "\n")
    return text.replace("\r", "\n").split("\n")


def _sample(lines: list[str]) -> list[str]:
    """The first lines, without any comments but the last, for they may fill hundreds of lines."""
    filled = (line[:10_000] for line in lines if line.strip())
    sample: list[str] = []
    for commented, run in groupby(filled, lambda line: bool(re.match(r"\s*[#%](\s|$)", line))):
        kept = list(islice(run, None if commented else _SAMPLE - len(sample)))
        sample += kept[-1:] if commented else kept
        if len(sample) >= _SAMPLE:
            break
    return sample


def _separator(lines: list[str], decimal: str | None) -> str:
    """The separator that cuts the lines into the largest share of numbers and dates."""

    def score(separator: str) -> float:
        rows = (cut(line, separator)[:20] for line in lines if separator in line)
        return sum(sum(kind_of(c) != "text" for c in row) / len(row) for row in rows if row[1:])

    whole = [bool(possible_marks(cut(line, ONE_COLUMN)[0])) for line in lines]
    scores = {separator: score(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if sum(whole) <= scores[best] / 2 and scores[best] > len(lines) / 50:
        # A few lines of prose with commas may stand above a table that has none.
        rare = sum(best in line for line in lines) < len(lines) / 3
        return " " if rare and score(" ") > 3 * scores[best] else best
    if sum(whole) <= len(lines) / 2 and score(" ") > max(sum(whole), scores[best]):
        return " "
    if not any(whole):
        return best
    # "20,35" may be two cells or one number. A header with a single cell settles it.
    first = whole.index(True)
    if _begin_with_times(lines[first:]):
        return ","
    if first:
        return best if scores[best] and cut(lines[first - 1], best)[1:] else ONE_COLUMN
    ragged = len({len(cut(line, best)) for line in lines}) > 1
    return ONE_COLUMN if ragged or decimal == "," or not scores[best] else best


def _begin_with_times(lines: list[str]) -> bool:
    """Whether lines such as "1990,35" begin with years, or longer times, that go by one step."""
    starts = [re.match(r"\s*(\d{4,14}),", line) for line in lines[:20]]
    steps = np.diff([int(start[1]) for start in starts if start])
    if not all(starts) or len(steps) < 4:
        return False
    return bool(steps.min() > 0 and np.mean(steps == steps.min()) > 0.7)


def _with_quoted_breaks(records: Records) -> Records:
    """Join the lines over which a quoted cell runs."""
    lines = records.texts
    # A quotation mark in a comment opens nothing.
    fed = ("\n" if line.startswith("# ") else f"{line.strip(' ')}\n" for line in lines)
    reader = csv.reader(fed, delimiter=records.separator, skipinitialspace=True)
    texts: list[str] = []
    starts = [1]
    try:
        for _ in reader:
            texts.append("\n".join(lines[starts[-1] - 1 : reader.line_num]))
            starts.append(reader.line_num + 1)
    except csv.Error as error:
        raise unclosed_quote(starts[-1]) from error
    if "\n" in texts[-1] and texts[-1].count('"') % 2:
        raise unclosed_quote(starts[-2])
    return records._replace(texts=np.array(texts, dtype=object), lines=np.array(starts[:-1]))


def unclosed_quote(line: int) -> InputError:
    """The refusal of a quoted cell that swallows the lines after it."""
    return InputError(f"A quotation mark in line {line} is never closed. Close or remove it.")
