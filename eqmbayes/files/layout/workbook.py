"""One sheet of an .xlsx workbook as the rows of a CSV file."""

import datetime
import io
import warnings
import zipfile
import zlib
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.files.cells.kinds import kind_of
from eqmbayes.files.layout.unpacking import SAVE_AS
from eqmbayes.series.messages import listed
from eqmbayes.support.extras import require


def read_sheet(data: bytes, path: PathLike, sheet: str | int | None) -> tuple[str, list[list[str]]]:
    """The title and the cells of `sheet`, or else of the only visible sheet with numbers."""
    openpyxl = require("openpyxl", "excel", "Reading an .xlsx file")
    try:
        # openpyxl warns about styles and extensions, which have no bearing on values.
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {page.title: _rows(page) for page in _candidates(book, sheet)}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, OSError, SyntaxError) as error:
        raise InputError(f"{path} is not an .xlsx workbook, or is damaged. {SAVE_AS}") from error
    tables = [title for title, rows in sheets.items() if _holds_numbers(rows)]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets of {path} hold numbers: {listed(tables)}. "
            "Choose one with sheet (--sheet)."
        )
    title = (tables or list(sheets))[0]
    return title, sheets[title]


def _holds_numbers(rows: list[list[str]]) -> bool:
    counts = [sum(kind_of(cell) == "number" for cell in row) for row in rows[:100]]
    return sum(count > 0 for count in counts) > 2 or max(counts, default=0) > 10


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


def _rows(page: Any) -> list[list[str]]:
    # Some programs record a wrong size, which would cut the sheet short.
    page.reset_dimensions()
    rows = (list(map(_cell_text, values)) for values in page.iter_rows(values_only=True))
    return [cells if any(cells) else [] for cells in rows]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
