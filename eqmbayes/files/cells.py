"""A text file or workbook as rows of text cells."""

import codecs
import csv
import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.files.numerals import possible_marks
from eqmbayes.series.messages import Note, listed
from eqmbayes.series.stamps import split_stamp
from eqmbayes.support.extras import require

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
    ((codecs.BOM_UTF8,), "utf-8"),
)
_ONE_COLUMN = "\x1f"
_SAVE_AS = "Save it as CSV or .xlsx."


class Row(NamedTuple):
    """The cells of the row that starts on `line`, counted from 1."""

    line: int
    cells: list[str]


class Cells(NamedTuple):
    """A file's rows. `separator` is empty if a text file has a single column."""

    rows: list[Row]
    separator: str
    notes: tuple[Note, ...]


def kind_of(text: str) -> str:
    """What a cell holds: "number", "date" or "text"."""
    if possible_marks(text):
        return "number"
    return "date" if split_stamp(text) else "text"


def read_cells(
    path: PathLike, sheet: str | int | None, encoding: str | None, decimal: str | None
) -> Cells:
    """Read a file of either kind, going by its contents and not its name."""
    try:
        content = Path(path).expanduser().read_bytes()
    except FileNotFoundError as error:
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, path, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old .xls workbook or has a password. {_SAVE_AS}")
    if sheet is not None:
        raise InputError(f"{path} is not a workbook, so leave out sheet (--sheet).")
    text, notes = _decoded(content, path, encoding)
    if "\0" in text:
        raise InputError(
            f"{path} is not a text table. {_SAVE_AS} If it is text, name its encoding (--encoding)."
        )
    if text.lstrip().startswith(("{", "[{", "<!", "<?", "<html")):
        raise InputError(f"{path} holds JSON or a web page, not a table. {_SAVE_AS}")
    lines = re.sub(r"\r*\n|\r", "\n", text).split("\n")
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator([line for line in lines[:300] if line.strip()], decimal)
    return Cells(_split(lines, separator), separator.strip(_ONE_COLUMN), notes)


def _decoded(content: bytes, path: PathLike, encoding: str | None) -> tuple[str, tuple[Note, ...]]:
    known = next((name for marks, name in _BYTE_ORDER_MARKS if content.startswith(marks)), encoding)
    # Digits in UTF-16 are half zero bytes.
    for start, name in enumerate(("utf-16-be", "utf-16-le")):
        if known is None and (half := content[start:2000:2]).count(0) > 0.6 * len(half):
            known = name
    notes: tuple[Note, ...] = ()
    try:
        text = content.decode(known or "utf-8")
    except LookupError as error:
        raise InputError(
            f"encoding (--encoding) {encoding!r} is unknown. Use one such as utf-8 or cp1252."
        ) from error
    except UnicodeError as error:
        if known is not None:
            raise InputError(
                f"{path} is not in {known}: {error}. Name the right encoding (--encoding)."
            ) from error
        text = content.decode("cp1252", errors="replace")
        guess = "The file is not UTF-8 and was read as Windows-1252."
        notes = (Note(f"{guess} If names look wrong, give its encoding (--encoding).", True),)
    # Joined files carry byte-order marks inside, and old tools end a file with Ctrl-Z or padding.
    return re.sub("[\ufeff\u200b\u200e\u200f]", "", text).rstrip("\x1a\0"), notes


def _split(lines: list[str], separator: str) -> list[Row]:
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    done = 0
    unclosed = "A quotation mark in line {} is never closed. Close or remove it."
    try:
        for cells in reader:
            rows.append(Row(done + 1, cells if lines[done].strip(" ") else []))
            done = reader.line_num
    except csv.Error as error:
        raise InputError(unclosed.format(done + 1)) from error
    if rows and done > rows[-1].line and "".join(lines[rows[-1].line - 1 :]).count('"') % 2:
        raise InputError(unclosed.format(rows[-1].line))
    return rows


def _separator(lines: list[str], decimal: str | None) -> str:
    """The separator that cuts the lines into the largest share of numbers and dates."""

    def cut(line: str, separator: str) -> list[str]:
        cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
        return cells[:20]

    def score(separator: str) -> float:
        rows = (cut(line, separator) for line in lines if separator in line)
        return sum(sum(kind_of(c) != "text" for c in row) / len(row) for row in rows if row[1:])

    whole = [bool(possible_marks(cut(line, _ONE_COLUMN)[0])) for line in lines]
    scores = {separator: score(separator) for separator in "\t;|,"}
    best = max(scores, key=scores.__getitem__)
    if sum(whole) <= scores[best] / 2 and scores[best] > len(lines) / 50:
        return best
    if sum(whole) <= len(lines) / 2 and score(" ") > max(sum(whole), scores[best]):
        return " "
    if not any(whole):
        return best
    # "20,35" may be two cells or one number. A header with a single cell settles it.
    header = lines[: whole.index(True)][-1:]
    if header:
        return best if scores[best] and cut(header[0], best)[1:] else _ONE_COLUMN
    ragged = len({len(cut(line, best)) for line in lines}) > 1
    return _ONE_COLUMN if ragged or decimal == "," or not scores[best] else best


def _workbook(content: bytes, path: PathLike, sheet: str | int | None) -> Cells:
    openpyxl = require("openpyxl", "excel", "Reading an .xlsx file")
    try:
        # openpyxl warns about styles and extensions, which have no bearing on values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: _sheet_rows(page) for page in _candidates(book, sheet)}
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"{path} is not an .xlsx workbook, or is damaged. {_SAVE_AS}") from error
    tables = [
        title
        for title, rows in sheets.items()
        if sum(any(kind_of(cell) == "number" for cell in row.cells) for row in rows[:100]) > 2
    ]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets of {path} hold numbers: {listed(tables)}. "
            "Choose one with sheet (--sheet)."
        )
    title = (tables or list(sheets))[0]
    return Cells(sheets[title], ",", (Note(f"Read the sheet {title!r}."),))


def _candidates(book: Any, sheet: str | int | None) -> list[Any]:
    pages = book.worksheets
    if sheet is None:
        return [page for page in pages if page.sheet_state == "visible"] or pages
    named = [page for page in pages if page.title.strip().lower() == str(sheet).strip().lower()]
    numbered = [page for number, page in enumerate(pages, 1) if str(number) == str(sheet)]
    if not named and not numbered:
        raise InputError(
            f"There is no sheet {sheet!r}. Set sheet (--sheet) to one of "
            f"{listed(page.title for page in pages)}, or to its number, counted from 1."
        )
    return named or numbered


def _sheet_rows(page: Any) -> list[Row]:
    # Some programs record a wrong size, which would cut the sheet short.
    page.reset_dimensions()
    rows = (list(map(_cell_text, values)) for values in page.iter_rows(values_only=True))
    return [Row(line, cells if any(cells) else []) for line, cells in enumerate(rows, 1)]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
