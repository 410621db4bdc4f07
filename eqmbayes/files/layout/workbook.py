"""One sheet of an .xlsx workbook as the rows of a CSV file."""

import datetime
import io
import re
import warnings
import zipfile
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.files.cells.kinds import kind_of
from eqmbayes.files.cells.limits import shown_limit
from eqmbayes.files.layout.unpacking import SAVE_AS
from eqmbayes.series.messages import Note, counted, listed
from eqmbayes.support.extras import require

type CellRows = list[list[str]]

# By the name of a part, its elements that bear on the values. Number formats tell dates apart.
_ESSENTIALS = {
    r"xl/styles\.xml": b"numFmts|cellXfs",
    r"xl/workbook\.xml": b"workbookPr|sheets",
    r"xl/worksheets/[^/]+\.xml": b"sheetData",
}
_INESSENTIAL = re.compile("docProps/|xl/(chartsheets|worksheets/_rels)/")


def read_sheet(
    data: bytes, path: PathLike, sheet: str | int | None, limits: bool
) -> tuple[CellRows, tuple[Note, ...]]:
    """The cells of `sheet`, or else of the only visible sheet with numbers.

    With `limits`, a number that its format shows as a limit is written as one.
    """
    require("openpyxl", "excel", "Reading an .xlsx file")
    # openpyxl warns about styles and extensions, which have no bearing on values.
    with warnings.catch_warnings(action="ignore"):
        for prepared in (bytes, _simplified):
            try:
                return _read(prepared(data), path, sheet, _awaits_calculation(data), limits)
            except InputError:
                raise
            except Exception as error:  # openpyxl lets through whatever a faulty part causes
                fault = error
    raise InputError(
        f"{path} is not an .xlsx workbook, or is damaged ({fault.__cause__ or fault}). {SAVE_AS}"
    ) from fault


def _read(
    data: bytes, path: PathLike, sheet: str | int | None, placeholders: bool, limits: bool
) -> tuple[CellRows, tuple[Note, ...]]:
    book = _opened(data, values=True)
    sheets = {page.title: _rows(page) for page in _candidates(book, sheet)}
    if limits and _holds(data, r"xl/styles\.xml", 'formatCode="[^"]*(&[lg]t;|>|≤|≥)'.encode()):
        for title, rows in sheets.items():
            _show_limits(rows, book[title])
    notes = {}
    if _has_formulas(data):
        formulas = _opened(data, values=False)
        for title, rows in sheets.items():
            notes[title] = _show_uncomputed(rows, book[title], formulas[title], placeholders)
    tables = [title for title, rows in sheets.items() if _holds_numbers(rows)]
    if len(tables) > 1:
        raise InputError(
            f"Several sheets of {path} hold numbers: {listed(tables)}. "
            "Choose one with sheet (--sheet)."
        )
    title = (tables or [title for title in notes if notes[title]] or list(sheets))[0]
    rows = [cells if any(cells) else [] for cells in sheets[title]]
    return rows, (Note(f"Read the sheet {title!r}."), *notes.get(title, ()))


def _opened(data: bytes, values: bool) -> Any:
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)
    if not book.worksheets:
        raise ValueError("it has no sheet of cells")
    for page in book.worksheets:
        # Some programs record a wrong size, which would cut the sheet short.
        page.reset_dimensions()
    return book


def _simplified(data: bytes) -> bytes:
    """The workbook without its looks, and with the usual names for those of Strict Open XML."""
    simple = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(simple, "w") as target:
        for name in (name for name in source.namelist() if not _INESSENTIAL.match(name)):
            xml = re.sub(
                rb'(?<=="http://)purl\.oclc\.org/ooxml/(\w+)/',
                rb"schemas.openxmlformats.org/\1/2006/",
                source.read(name),
            )
            wanted = next((tags for part, tags in _ESSENTIALS.items() if re.match(part, name)), b"")
            target.writestr(name, _only(xml, wanted) if wanted else xml)
    return simple.getvalue()


def _only(xml: bytes, tags: bytes) -> bytes:
    """A document with just these elements. A broken one is left for the parser to explain."""
    root = re.search(rb"<([\w:]+)[^>]*>", xml)
    element = rb"<((?:\w+:)?(?:%b))\b(?:[^>]*/>|.*?</\1>)" % tags
    kept = [found[0] for found in re.finditer(element, xml, re.DOTALL)]
    return b"".join([xml[: root.end()], *kept, b"</%b>" % root[1]]) if root and kept else xml


def _holds(data: bytes, part: str, pattern: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = (name for name in archive.namelist() if re.fullmatch(part, name))
        return any(re.search(pattern, archive.read(name)) for name in names)


def _has_formulas(data: bytes) -> bool:
    """A quick look, which spares most workbooks a second reading."""
    return _holds(data, r".*sheet.*\.xml", rb"</(\w+:)?f>")


def _awaits_calculation(data: bytes) -> bool:
    return _holds(data, r"xl/workbook\.xml", rb'fullCalcOnLoad="(1|true)"')


def _show_uncomputed(rows: CellRows, values: Any, formulas: Any, placeholders: bool) -> list[Note]:
    """Put in `rows` each formula that has no value, so that it cannot pass for a gap or a zero."""
    cells = [
        (written, stored)
        for pair in zip(formulas.iter_rows(), values.iter_rows(), strict=True)
        for written, stored in zip(*pair, strict=True)
        if written.data_type == "f"
    ]
    # XlsxWriter stores 0 for every formula, and asks that they be worked out on opening.
    if not (placeholders and all(stored.value == 0 for _, stored in cells)):
        # A formula whose result is an empty text has the type "str".
        cells = [(a, b) for a, b in cells if b.value is None and b.data_type != "str"]
    for cell, _ in cells:
        rows[cell.row - 1][cell.column - 1] = str(getattr(cell.value, "text", cell.value))
    if not cells:
        return []
    text = (
        f"The sheet has {counted(len(cells), 'formula')} with no stored value, from cell "
        f"{cells[0][0].coordinate}. To work them out, open it in a spreadsheet and save it."
    )
    return [Note(text, important=True)]


def _show_limits(rows: CellRows, page: Any) -> None:
    for cell in (cell for row in page.iter_rows() for cell in row):
        if type(cell.value) in (int, float) and (
            text := shown_limit(cell.value, cell.number_format)
        ):
            rows[cell.row - 1][cell.column - 1] = text


def _holds_numbers(rows: CellRows) -> bool:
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


def _rows(page: Any) -> CellRows:
    return [list(map(_cell_text, values)) for values in page.iter_rows(values_only=True)]


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return "" if value is None else str(value)
