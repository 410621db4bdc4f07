import io
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from eqmbayes.errors import InputError
from eqmbayes.files.reader import read, read_table

DAYS = pd.date_range("2025-03-11", periods=6)
LEVELS = [1.5, 2.5, 4, 3, 7, 6]


@pytest.fixture
def workbook(tmp_path):
    """Save columns beside the dates, with each of `changes` made in the XML."""

    def workbook(changes=(), **columns):
        book, plain = openpyxl.Workbook(), io.BytesIO()
        columns = {"date": DAYS, "level": LEVELS} | columns
        for row in [list(columns), *zip(*columns.values(), strict=True)]:
            book.active.append(row)
        book.save(plain)
        with zipfile.ZipFile(plain) as source:
            parts = {name: source.read(name).decode() for name in source.namelist()}
        for old, new in changes:
            assert any(re.search(old, xml) for xml in parts.values())
            parts = {name: re.sub(old, new, xml) for name, xml in parts.items()}
        with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as target:
            for name, xml in parts.items():
                target.writestr(name, xml)
        return tmp_path / "book.xlsx"

    return workbook


UNUSUAL = {
    "Strict Open XML": (
        r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/",
        r"purl.oclc.org/ooxml/\1/",
    ),
    "an empty fill": ("</fills>", "<fill/></fills>"),
    "a bad colour": ('<color theme="1"', '<color rgb="red"'),
    "a bad date of creation": (r">\d{4}-[^<]*</dcterms:created", ">today</dcterms:created"),
    "an unknown view": ("<sheetView ", '<sheetView odd="1" '),
    "a bad margin": ('left="0.75"', 'left=""'),
}


@pytest.mark.parametrize("change", UNUSUAL.values(), ids=UNUSUAL)
def test_what_has_no_bearing_on_the_values_does_not_stop_them(workbook, change):
    series = read(workbook([change]))
    assert series.tolist() == LEVELS
    assert series.index.equals(DAYS)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("</sheetData>.*", ""), "no element found"),
        (("<sheets>.*</sheets>", "<sheets/>"), "no sheet of cells"),
        (('t="n"><v>2.5', 't="s"><v>99'), "out of range"),
    ],
)
def test_a_damaged_workbook_is_refused_with_the_cause(workbook, change, cause):
    with pytest.raises(InputError, match=f"damaged.*{cause}"):
        read(workbook([change]))


NO_VALUE = r"</f><v\s*(/>|></v>)"
DOUBLED = [*LEVELS[:2], "=B3*2", *LEVELS[3:]]
FORMULAS = [f"=B{row}*2" for row in range(2, 8)]


@pytest.mark.parametrize(
    ("columns", "changes", "cell"),
    [
        ({"level": DOUBLED}, [], "B4"),
        ({"level": DOUBLED}, [(NO_VALUE, "</f><v>0</v>")], "B4"),
        ({"level": FORMULAS}, [], "B2"),
        ({"date": [DAYS[0], *(f"=A{row}+1" for row in range(2, 7))]}, [], "A3"),
    ],
)
def test_a_formula_with_no_value_is_no_gap_and_no_zero(workbook, columns, changes, cell):
    with pytest.raises(InputError, match=f"no stored value, from cell {cell}.*save it"):
        read(workbook(changes, **columns))


def test_such_formulas_in_another_column_matter_only_if_it_is_used(workbook, caplog):
    path = workbook(twice=FORMULAS)
    assert read(path).tolist() == LEVELS
    assert "6 formulas with no stored value" in caplog.text
    with pytest.raises(InputError, match="'twice', is a formula"):
        read_table(path, exog=["twice"])


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ([(NO_VALUE, "</f><v>5</v>")], 5),
        ([(NO_VALUE, "</f><v>0</v>"), ('fullCalcOnLoad="1"', "")], 0),
        ([('<c r="B4"', '<c r="B4" t="str"')], float("nan")),
    ],
)
def test_the_stored_value_of_a_formula_is_read(workbook, changes, value):
    assert_array_equal(read(workbook(changes, level=DOUBLED)), [1.5, 2.5, value, 3, 7, 6])
