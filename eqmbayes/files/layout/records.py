"""A text file or workbook as records of text, and the separator that cuts them into cells."""

import csv
import re
from collections.abc import Iterable
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.files.cells.kinds import kind_of
from eqmbayes.files.cells.limits import without_signs
from eqmbayes.files.cells.numerals import Texts, possible_marks
from eqmbayes.files.layout.encoding import Format, decode
from eqmbayes.files.layout.unpacking import SAVE_AS, unpack
from eqmbayes.files.layout.workbook import read_sheet
from eqmbayes.series.messages import Note
from eqmbayes.support.types import Ints

# The separator of a file with a single column: a character that text does not hold.
ONE_COLUMN = "\x1f"

_SAMPLE = 300
_INVISIBLE = "\u200b\u200e\u200f"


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
    format: Format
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
    path: PathLike,
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    limits: bool = False,
) -> Records:
    """Unpack and decode a file, and find its separator. `limits` says that it may hold some."""
    content = unpack(path, sheet)
    if content.is_workbook:
        rows, notes = read_sheet(content.data, path, content.sheet, limits)
        texts = [joined(cells, ",") for cells in rows]
        style = Format(loss="the workbook's formats, formulas and other sheets")
        return _numbered(texts, ",", style, content.notes + notes)
    if content.sheet is not None:
        raise InputError(f"{path} is not a workbook, so leave out sheet (--sheet).")
    text, style, guesses = decode(content.data, path, encoding)
    style = style._replace(gzipped=content.packing == "gzip", checksum=content.checksum)
    lines = _lines(text, path)
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        separator = declared[1]
        # A table that was set apart by spaces is written with commas.
        if separator != " ":
            style = style._replace(opening=f"{style.opening}{declared.string}\n")
        lines[0] = ""
    else:
        sample = _sample(lines)
        separator = _separator(list(map(without_signs, sample)) if limits else sample, decimal)
    if separator == " " and "\t" in text:
        lines = [line.expandtabs() for line in lines]
    if content.packing == "zip":
        style = style._replace(loss="the archive and any other files in it")
    elif any(mark in text for mark in _INVISIBLE):
        style = style._replace(loss="its invisible marks of direction or between words")
    elif guesses and separator in " |":
        # Half of a character in Shift-JIS, say, may look like either separator.
        style = style._replace(loss="text, unless you name its encoding (--encoding)")
    records = _numbered(lines, separator, style, content.notes + guesses)
    if '"' in text and any(line.count('"') % 2 for line in lines):
        return _with_quoted_breaks(records)
    return records


def _numbered(texts: list[str], separator: str, style: Format, notes: tuple[Note, ...]) -> Records:
    lines = np.arange(len(texts)) + 1
    return Records(np.array(texts, dtype=object), lines, separator, style, notes)


def _lines(text: str, path: PathLike) -> list[str]:
    # Joined files carry byte-order marks inside, and old tools end a file with Ctrl-Z or padding.
    for invisible in f"\ufeff{_INVISIBLE}":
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
