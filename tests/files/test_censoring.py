"""Limits in cells, in remarks and in flags."""

import logging

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import eqmbayes as eb
from eqmbayes.errors import InputError
from eqmbayes.files.reader import read, read_table

VALUES = [0.31, 0.05, 0.12, np.nan, 0.05, 0.4]
SIDES = [0, -1, 0, 0, -1, 0]


def lab(second="<0.05", fifth="<0.05", separator=","):
    cells = ["0.31", second, "0.12", "", fifth, "0.4"]
    rows = [f"2025-03-1{k}{separator}{cell}" for k, cell in enumerate(cells)]
    return "\n".join([f"date{separator}lead", *rows, ""])


def remarked(remarks, values=(0.31, 0.05, 0.12, "", 0.05, 0.4), heading="remark"):
    rows = [f"2025-03-1{k},{x},{y}" for k, (x, y) in enumerate(zip(remarks, values, strict=True))]
    return "\n".join([f"date,{heading},lead", *rows, ""])


def check(readings, values=VALUES, sides=SIDES):
    assert isinstance(readings, eb.Readings)
    assert_array_equal(readings.values, values)
    assert_array_equal(readings.above.astype(int) - readings.below.astype(int), sides)


def warnings_in(caplog):
    return " ".join(x.message for x in caplog.records if x.levelno >= logging.WARNING)


@pytest.mark.parametrize(
    "cell",
    [
        *("<0.05", "< 0.05", "<=0.05", "=<0.05", "≤0.05", "≦ 0.05", "<\xa00.05", "<.05", "<5e-2"),
        *("\uff1c\uff10\uff0e\uff10\uff15", "<5.0E-02", "'<0.05", '"=""<0.05"""', "(<0.05)"),
        *("<0.05*", "<0.05%", "<0.05 U", "0.05 U", "0.05U", "0.05 UJ", "ND (0.05)", "ND<0.05"),
        *("ND(<0.05)", "<0.05 ND", "<LOD (0.05)", "LT 0.05", "less than 0.05"),
    ],
)
def test_a_lower_limit_however_it_is_written(saved, cell):
    check(read(saved(lab(cell, cell)), censored=True))


@pytest.mark.parametrize("cell", [">9999", "> 9999", ">=9999", "≥9999", "\uff1e9999", '">9,999"'])
def test_an_upper_limit_is_never_a_code_for_a_gap(saved, cell):
    for options in ({}, {"na_values": 9999}):
        readings = read(saved(lab(cell)), censored=True, **options)
        check(readings, [0.31, 9999, *VALUES[2:]], [0, 1, *SIDES[2:]])


@pytest.mark.parametrize("separator", [";", "\t"])
@pytest.mark.parametrize("cell", ["<0,05", "< 0,05", "≤ 0,05"])
def test_decimal_commas(saved, separator, cell):
    check(read(saved(lab(cell, cell, separator).replace(".", ",")), censored=True))


def test_limits_alone_may_show_the_decimal_mark(saved):
    check(read(saved("t;x\n1;1,234\n2;<0,5\n3;2\n"), censored=True), [1.234, 0.5, 2], [0, -1, 0])


@pytest.mark.parametrize("cell", ["<0,05", "< 0,05", "\uff1c0,05", "ND (0,05)"])
@pytest.mark.parametrize("layout", ["{cell}", "2025-03-1{k};a;{cell}", "2025-03-1{k} a {cell}"])
def test_a_column_that_is_mostly_limits(saved, cell, layout):
    cells = [cell, cell, "0,31", cell, cell, "0,4", cell]
    header = layout.replace("2025-03-1{k}", "date").replace("a;", "site;").replace("a ", "site ")
    if " " in layout:
        cells = [x.replace(",", ".").replace("ND ", "ND") for x in cells]
    rows = [layout.format(k=k, cell=x) for k, x in enumerate(cells)]
    readings = read(saved("\n".join([header.format(cell="lead"), *rows])), censored=True)
    check(readings, [0.05, 0.05, 0.31, 0.05, 0.05, 0.4, 0.05], [-1, -1, 0, -1, -1, 0, -1])


def test_a_sign_that_stands_apart_is_no_column_among_aligned_ones(saved):
    text = "t   lead    flow\n1   < 0.05  3\n2   < 0.05  4\n3     0.3   5\n4   ≤ 0.05  6\n"
    check(read(saved(text), column="lead", censored=True), [0.05, 0.05, 0.3, 0.05], [-1, -1, 0, -1])


def test_the_readings_have_the_notes_and_the_grid(saved):
    readings = read(saved(lab().replace("2025-03-13,\n", "")), censored=True)
    check(readings)
    assert readings.values.index.freq == "D"
    assert any("2 are at or under a limit" in x for x in readings.values.attrs["notes"])


@pytest.mark.parametrize("cell", ["ND", "n.d.", "BDL", "<LOD", "< LOQ", "Not detected", "<"])
def test_a_word_without_a_limit_needs_one(saved, cell):
    path = saved(lab(cell))
    with pytest.raises(InputError, match=r"line 3.*does not give the limit.*--below.*na_values"):
        read(path, censored=True)
    check(read(path, below=0.05))
    gap = read(path, censored=True, na_values=cell)
    check(gap, [0.31, np.nan, *VALUES[2:]], [0, 0, *SIDES[2:]])


@pytest.mark.parametrize("cell", ["0.05<", "<0.05 mg/L", "<5k", "<>0.05", "<0.05-0.1", "ND-0.05"])
def test_a_limit_that_is_not_plain_is_refused(saved, cell):
    with pytest.raises(InputError, match="line 3"):
        read(saved(lab(cell)), censored=True)


def test_without_the_keyword_the_refusal_names_it(saved):
    with pytest.raises(InputError, match=r"line 3.*censored=True \(--censored\)"):
        read(saved(lab()))
    with pytest.raises(InputError, match=r"line 3.*below \(--below\)"):
        read(saved(lab("ND")))


def test_a_column_of_nothing_but_words_holds_the_values(saved):
    check(read(saved("t,x\n1,ND\n2,ND\n3,BDL\n"), below=0.5), [0.5] * 3, [-1] * 3)


def test_a_column_of_limits_may_have_signs_but_not_signs_alone(saved):
    path = saved("t,x,lod,r\n1,ND,<0.5,<\n2,5,<0.5,\n3,0.1,0.2,\n")
    check(read(path, column="x", below="lod"), [0.5, 5, 0.2], [-1, 0, -1])
    with pytest.raises(InputError, match=r"'<' in line 2.*--censored-by"):
        read(path, column="x", below="r")


def test_a_limit_that_is_given_applies_to_plain_numbers_only(saved):
    readings = read(saved(lab("0", "<0.2")), below=0.12, above=0.35)
    check(readings, [0.31, 0.12, 0.12, np.nan, 0.2, 0.35], [0, -1, -1, 0, -1, 1])
    with pytest.raises(InputError, match=r"lower limit 2 is not under the upper limit 1 in line 2"):
        read(saved(lab()), below=2, above=1)


@pytest.mark.parametrize(
    "remark", ["<", "<=", "ND", "U", "Not Detected", "Below", "Less than", "A:<", "<MDL", "<0.05"]
)
def test_remarks(saved, remark, caplog):
    check(read(saved(remarked(["", remark, "=", "NA", remark, "'="])), censored="remark"))
    assert not warnings_in(caplog)


def test_other_remarks_count_as_observed_with_a_warning(saved, caplog):
    readings = read(saved(remarked(["E", "<", "", "", "<", ">"])), censored="rem")
    check(readings, sides=[*SIDES[:5], 1])
    assert "('E'), from line 2" in warnings_in(caplog)


def test_the_water_quality_portal_s_limits_are_in_a_column_of_their_own(saved):
    path = saved(
        "ActivityStartDate,ResultDetectionConditionText,ResultMeasureValue,Limit\n"
        "2025-03-10,,0.31,0.05\n2025-03-11,Not Detected,,0.05\n2025-03-12,,0.12,\n"
        "2025-03-13,Present Below Quantification Limit,0,0.1\n"
    )
    options = {"column": "ResultMeasureValue", "censored": "ResultDetection"}
    check(read(path, below="Limit", **options), [0.31, 0.05, 0.12, 0.1], [0, -1, 0, -1])
    with pytest.raises(InputError, match=r"'Not Detected' in line 3.*does not give the limit"):
        read(path, **options)


@pytest.mark.parametrize(
    ("remarks", "fault"),
    [
        (["", "<", "well below normal", "", "<", ""], "'well below normal' in line 4"),
        ([0, -1, 2, "", -1, 0], "'2' in line 4"),
        ([0, 1, 0, "", "<", 0], "'<' in line 6"),
        (["", "True", "", "", "<", "<"], "'True' in line 3"),
        (["N", "Y", "N", "", "Yse", "N"], "'Yse' in line 6"),
    ],
)
def test_a_doubtful_remark_is_refused(saved, remarks, fault):
    with pytest.raises(InputError, match=f"{fault}.*does not say plainly"):
        read(saved(remarked(remarks)), censored="remark")


def test_a_remark_may_not_contradict_its_cell(saved):
    with pytest.raises(InputError, match=r"'>' in line 3.*on the other"):
        read(saved(remarked(["", ">", ""], [1, "<2", 3])), censored="remark")


def test_signed_codes(saved):
    readings = read(saved(remarked([0, -1, "0.0", "", "-1.0", 1])), censored="remark")
    check(readings, sides=[*SIDES[:5], 1])


@pytest.mark.parametrize(("no", "yes"), [(0, 1), ("FALSE", "TRUE"), ("", "y"), ("", 1)])
def test_flags_need_their_side_to_be_plain(saved, caplog, no, yes):
    flags = [no, yes, no, no, yes, no]
    check(read(saved(remarked(flags)), censored="remark"))
    assert "at or under their limit, as they are all the lowest" in warnings_in(caplog)
    ceiling = [3, 9, 4, np.nan, 9, 5]
    check(read(saved(remarked(flags, ceiling)), censored="remark"), ceiling, np.negative(SIDES))
    two_limits = [3, 1, 4, np.nan, 2, 5]
    path = saved(remarked(flags, two_limits))
    with pytest.raises(InputError, match=r"line 3.*which side.*below='remark'.*above='remark'"):
        read(path, censored="remark")
    check(read(path, below="remark"), two_limits)
    check(read(path, above="remark"), two_limits, np.negative(SIDES))
    check(read(saved(remarked(flags, two_limits, "non_detect")), censored="non"), two_limits)


def test_flags_on_the_detected_values_are_not_taken_for_a_ceiling(saved):
    flags = ["Y", "N", "Y", "", "N", "Y"]
    check(read(saved(remarked(flags, heading="detect_flag")), censored="detect_flag"))
    with pytest.raises(InputError, match="which side"):
        read(saved(remarked(flags, heading="status")), censored="status")


def test_signs_in_a_column_that_was_not_named_get_a_warning(saved, caplog):
    assert_array_equal(read(saved(remarked(["", "<", "", "", "<", ""]))), VALUES)
    assert "'<' in line 3, column 'remark', may mark a limit" in warnings_in(caplog)


def test_a_repeated_time_must_agree_on_its_side(saved):
    check(read(saved(lab() + "2025-03-11,<0.05\n"), censored=True))
    with pytest.raises(InputError, match=r"line 3 and.*line 8.*under a limit"):
        read(saved(lab() + "2025-03-11,0.05\n"), censored=True)


def test_nothing_but_limits_gets_a_warning(saved, caplog):
    read(saved("t,a,b\n1,<1,2\n2,<2,<1\n3,,3\n"), columns="all", censored=True)
    assert "nothing but limits in 'a'." in warnings_in(caplog)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("t,a,b\n1,<1,5\n2,2,>9\n3,3,6\n", {"columns": "all", "censored": True}),
        ("t,ra,a,rb,b\n1,<,1,,5\n2,,2,>,9\n3,,3,,6\n", {"columns": "all", "censored": "ra,rb"}),
        (
            "t,ra,a,rb,b\n1,-1,1,0,5\n2,0,2,0,>9\n3,0,3,0,6\n",
            {"columns": "a,b", "censored": ["ra", "rb"]},
        ),
        ("s,t,x\na,1,<1\nb,1,5\na,2,2\nb,2,>9\nb,3,6\na,3,3\n", {"by": "s", "censored": True}),
        (
            "s,t,r,x\na,1,<,1\na,2,,2\na,3,,3\nb,1,,5\nb,2,>,9\nb,3,,6\n",
            {"by": "s", "censored": "r"},
        ),
        ("site,2001,2002,2003\na,<1,2,3\nb,5,>9,6\n", {"columns": "all", "censored": True}),
    ],
)
def test_every_shape_of_table(saved, text, options):
    readings = read(saved(text), **options)
    check(readings, [[1, 5], [2, 9], [3, 6]], [[-1, 0], [0, 1], [0, 0]])
    assert list(readings.below) == ["a", "b"]


def test_a_year_a_row_has_its_limits_in_the_cells(saved):
    path = saved("year,Q1,Q2,Q3,Q4,note\n2001,1,<2,3,4,\n2002,5,6,>7,8,x\n")
    check(read(path, censored=True), range(1, 9), [0, -1, 0, 0, 0, 0, 1, 0])
    with pytest.raises(InputError, match="Each row of this file is a year"):
        read(path, censored="note")


def test_regressors_are_read_beside_limits_but_cannot_have_them(saved):
    path = saved("t,r,x,flow,rain\n1,<,1,10,0\n2,,2,12,<1\n3,,3,11,4\n")
    table = read_table(path, column="x", censored="r", exog=["flow"])
    assert table.exog["flow"].equals(read(path, column="flow"))
    with pytest.raises(InputError, match=r"line 3.*A regressor"):
        read_table(path, column="x", censored="r", exog=["rain"])


@pytest.mark.parametrize(
    ("cell", "number_format"),
    [
        ("< 0.05", "@"),
        (0.05, '"<"0.00'),
        (0.05, r"\<\ General"),
        (0.01, '[<0.05]"<0.05";0.00'),
    ],
)
def test_a_workbook_gives_the_limits_that_it_shows(tmp_path, cell, number_format):
    book = openpyxl.Workbook()
    book.active.append(["date", "lead"])
    for row in zip(
        pd.date_range("2025", periods=6), [0.31, cell, 0.12, None, cell, 0.4], strict=True
    ):
        book.active.append(row)
    for row in range(2, 8) if "[" in number_format else (3, 6):
        book.active.cell(row, 2).number_format = number_format
    book.save(tmp_path / "lab.xlsx")
    check(read(tmp_path / "lab.xlsx", censored=True))
