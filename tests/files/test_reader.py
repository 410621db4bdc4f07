import logging
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from eqmbayes.errors import InputError
from eqmbayes.files.reader import read, read_table

NAN = np.nan
DAYS = pd.date_range("2025-03-11", periods=5)
VALUES = [1200.5, -3.25, NAN, 4, 5.125]
ROWS = "2025-03-11,1200.5\n2025-03-12,-3.25\n2025-03-13,\n2025-03-14,4\n2025-03-15,5.125\n"
CLEAN = "date,level\n" + ROWS

SAME_TABLE = {
    "clean": CLEAN,
    "Windows": CLEAN.replace("\n", "\r\n"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , ").replace("\n", " \n"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1200.5", '"$1,200.50"').replace("-3.25", "(3.25)"),
    "spaced thousands": CLEAN.replace("1200", "1\u202f200").replace("-3.", "−3."),
    "title and footer": f"Levels, daily\nStation,17\n\n{CLEAN}\nTotal,1206.375\nSource: us\n",
    "dated title": f"2025-04-01\n{CLEAN}",
    "units": f"date,level\n,m\n{ROWS}",
    "comments": f"# exported 2025\n# date,level\n{ROWS}# end\n",
    "empty rows": CLEAN.replace("4\n", "4\n\n,\n") + ",\n,\n",
    "no header": ROWS,
    "joined files": CLEAN + CLEAN,
    "absent row": CLEAN.replace("2025-03-13,\n", ""),
    "gap word": CLEAN.replace("13,", "13,#N/A"),
    "newest first": "date,level\n" + "\n".join(ROWS.split()[::-1]),
    "row numbers": pd.DataFrame({"date": DAYS, "level": VALUES}).to_csv(),
    "unnamed series": pd.Series(VALUES, DAYS).to_csv(),
    "day numbers": "date,level\n"
    + "".join(f"{45727 + k}{row[10:]}\n" for k, row in enumerate(ROWS.split())),
    "full-width digits": CLEAN.replace(",4", ",\uff14"),
    "parts": "Year,Month,Day,level\n" + ROWS.replace("2025-03-", "2025,3,"),
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_however_it_was_saved(saved, text):
    series = read(saved(text))
    assert_array_equal(series, VALUES)
    assert series.index.equals(DAYS)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(saved, encoding, caplog):
    series = read(saved(CLEAN.replace("level", "Höhe"), encoding), column="höhe")
    assert_array_equal(series, VALUES)
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("freq", "style"),
    [
        *(("D", s) for s in ("%d.%m.%Y", "%m/%d/%y", "%d-%b-%y", "%A, %B %d, %Y", "%Y%m%d")),
        *(("MS", s) for s in ("%Y-%m", "%b %Y", "%b-%y", "%YM%m", "%m/%Y", "%d/%m/%Y", "%Y%m")),
        *(("h", s) for s in ("%m/%d/%Y %I:%M %p", "%d.%m.%Y,%H:%M", "%a %b %d %H:%M:%S %Y")),
    ],
)
def test_date_spellings(saved, freq, style):
    times = pd.date_range("1999-03-31" if freq != "MS" else "1999-03", periods=30, freq=freq)
    cells = times.strftime(style if ",%" in style else f'"{style}"')
    header = "date,time,level\n" if ",%" in style else "date,level\n"
    series = read(saved(header + "".join(f"{cell},{k}.5\n" for k, cell in enumerate(cells))))
    assert series.index.equals(times)


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (["2024 Q4", "2025-Q1", "Q3 2025"], pd.date_range("2024-10", periods=4, freq="QS")),
        (["1990", "1991", "1993"], pd.RangeIndex(1990, 1994)),
        (["0:10", "0:20", "0:40"], pd.timedelta_range("10min", periods=4, freq="10min")),
        (
            ["2025-10-26T01:00+02:00", "2025-10-26T02:00+02:00", "2025-10-26T03:00+01:00"],
            pd.date_range("2025-10-25 23:00", periods=4, freq="h", tz="UTC"),
        ),
        (
            ["2025-10-25T00:00+02:00", "2025-10-26T00:00+02:00", "2025-10-28T00:00+01:00"],
            pd.date_range("2025-10-25", periods=4),
        ),
    ],
)
def test_other_times(saved, times, expected):
    series = read(saved("time,level\n" + "".join(f"{t},{k}\n" for k, t in enumerate(times))))
    assert_array_equal(series, [0, 1, NAN, 2])
    assert series.index.tolist() == expected.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "level\n1.5\n\n2.25\n3\n\n",
        "1.5\nNA\n2.25\n3",
        "level\n1,5\n\n2,25\n3\n",
        "# level\n1,5\n\n2,25\n3,0\n",
    ],
)
def test_a_single_column(saved, text):
    assert_array_equal(read(saved(text)), [1.5, NAN, 2.25, 3])


AMBIGUOUS = "date,level\n01/02/2025,1\n02/02/2025,2\n03/02/2025,3\n"
AUTUMN = "time,y\n" + "".join(f"2025-10-26 0{h}:00,{k}\n" for k, h in enumerate("1223"))


@pytest.mark.parametrize(
    ("text", "cause", "option", "values"),
    [
        (
            CLEAN.replace("13,", "13,-9999.0"),
            "-9999 in line 4.*--na-values",
            {"na_values": -9999},
            VALUES,
        ),
        ("y\n1\n2\n999\n", "--na-values none", {"na_values": "none"}, [1, 2, 999]),
        (CLEAN.replace("13,", "13,dry"), "'dry' in line 4", {"na_values": "x,dry"}, VALUES),
        ("a,b\n1,2\n4,3\n", "'a', 'b'.*--column", {"column": "b"}, [2, 3]),
        (AMBIGUOUS, "line 2.*--dayfirst", {"dayfirst": True}, [1, 2, 3]),
        ("t;y\n1;987\n2;1.234\n", "'1.234' in line 3.*--decimal", {"decimal": ","}, [987, 1234]),
        (AUTUMN, "02:00:00 is repeated", {"timezone": "Europe/Berlin"}, [0, 1, 2, 3]),
        ("t,y\n0,1\n9,2\n20,3\n", "no regular grid.*--freq", {"freq": "10"}, [1, 2, 3]),
        (CLEAN.replace("03-12", "13-12"), "'2025-13-12' in line 3", {"time": False}, VALUES),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(saved, text, cause, option, values):
    with pytest.raises(InputError, match=cause):
        read(saved(text))
    assert_array_equal(read(saved(text), **option), values)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        ("date,level\n", "no rows"),
        ("date,level\n2025-03-11,\n2025-03-12,NA\n", "all gaps"),
        (CLEAN.replace("13,", "13,inf"), "line 4.*infinite"),
        (CLEAN.replace("2025-03-11", "soon"), "'soon' in line 2"),
        (CLEAN.replace("2025-03-15", "2025-03-1x"), "line 6"),
        (CLEAN.replace("2025-03-12", ""), "Line 3 has a value but no time"),
        (CLEAN.replace("-3.25", "-3,25"), "Line 3 has 3 cells"),
        (CLEAN.replace("-3.25", '"-3.25'), "line 3 is never closed"),
        (CLEAN + "2025-03-12,8\n", "2025-03-12 is repeated.*line 3.*line 7"),
        ("level\n1\nhigh\n2\n3\n", "'high' in line 3"),
        ("level\nhigh\n1\n2\n3\n", "'high' in line 2"),
        ("level\n1\n2\n3\nhigh\n", "'high' in line 5"),
    ],
)
def test_faults_are_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text))


def test_inferences_are_logged_and_kept(saved, caplog):
    days = pd.bdate_range("2025-03-03", periods=15).delete(2)
    with caplog.at_level(logging.INFO, "eqmbayes"):
        series = read(saved(pd.Series(range(14), days, name="y").to_csv()))
    assert len(series) == 15
    assert series.attrs["notes"] == caplog.messages
    (warning,) = (r.message for r in caplog.records if r.levelno == logging.WARNING)
    assert "one weekday" in warning


def test_regressors_and_frames_share_the_grid(saved):
    path = saved("t,y,x,site\n3,5,6,a\n0,1,2,a\n1,,4,a\n")
    table = read_table(path, exog=["x"])
    assert_array_equal(table.series, [1, NAN, NAN, 5])
    assert_array_equal(table.exog["x"], [2, 4, NAN, 6])
    assert list(read(path, columns="all")) == ["y", "x"]


def test_workbooks(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["About these data"])
    page = book.create_sheet("Data")
    for row in [(None, "date", "level"), *zip([None] * 5, DAYS, VALUES, strict=True)]:
        page.append(row)
    book.save(path)
    assert_array_equal(read(path), VALUES)
    assert read(path).index.equals(DAYS)
    book.copy_worksheet(page)["C2"] = 7
    book.save(path)
    with pytest.raises(InputError, match="--sheet"):
        read(path)
    assert read(path, sheet=3).iloc[0] == 7


def test_reading_does_not_import_xarray():
    code = "import sys, eqmbayes.files.writer; sys.exit('xarray' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_an_empty_line_among_undated_rows_is_a_gap_with_a_warning(saved, caplog):
    assert_array_equal(read(saved("level,site\n1,a\n\n2,a\n")), [1, NAN, 2])
    assert "1 empty line" in caplog.text


def warnings_in(caplog):
    return " ".join(r.message for r in caplog.records if r.levelno == logging.WARNING)


@pytest.mark.parametrize(
    "above",
    [
        "# Upper well, daily means",
        "# Station 12, north",
        "Upper well, daily means",
        "Upper well",
        "Upper well,",
        "Station:,Upper",
    ],
)
def test_a_comment_or_title_is_not_a_header(saved, above):
    series = read(saved(f"{above}\n{ROWS}"))
    assert series.name == "column 2"
    assert_array_equal(series, VALUES)


@pytest.mark.parametrize(
    ("above", "name"),
    [
        ("#  yr  mo     level", "level"),
        ("#yr mo level", "level"),
        ("yr mo level", "level"),
        ("# time series data", "column 3"),
        ("#       mean  level", "column 3"),
        ("Flow at weir", "column 3"),
        ("Upper well levels", "column 3"),
    ],
)
def test_words_name_spaced_columns_only_if_they_belong_to_them(saved, above, name):
    body = "".join(f" 2015  {month:2}    {month**2:6.2f}\n" for month in (9, 10, 12))
    series = read(saved(f"{above}\n{body}"))
    assert series.name == name
    assert_array_equal(series, [81, 100, NAN, 144])


@pytest.mark.parametrize("flag", ["*", "#", " p", "E", " (e)", " bp", "**"])
def test_a_flag_after_a_value_is_noted(saved, caplog, flag):
    assert_array_equal(read(saved(CLEAN.replace("-3.25", f"-3.25{flag}"))), VALUES)
    assert f"({flag.strip()!r}), from line 3" in warnings_in(caplog)


@pytest.mark.parametrize("gap", ["---", ":", ": c", "****"])
def test_a_sign_for_a_gap_is_noted(saved, gap):
    series = read(saved(CLEAN.replace("13,", f"13,{gap}")))
    assert_array_equal(series, VALUES)
    assert any(repr(gap) in note for note in series.attrs["notes"])


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("<0.5", "is a limit"),
        ("> 100", "is a limit"),
        ("<LOD", "is a limit"),
        ("12k", "multiplier"),
        ("1.5 M", "multiplier"),
        ("1O", "not a number"),
        ("#####", "not a number"),
    ],
)
def test_a_sign_that_changes_the_value_is_refused(saved, cell, cause):
    with pytest.raises(InputError, match=f"line 4.*{cause}"):
        read(saved(CLEAN.replace("13,", f"13,{cell}")))


def test_a_column_of_mostly_limits_is_refused_for_them(saved):
    with pytest.raises(InputError, match="is a limit"):
        read(saved("t,site,lead\n1,a,<0.5\n2,a,<0.5\n3,a,0.7\n"))


def test_a_doubtful_code_is_a_warning(saved, caplog):
    assert read(saved("wind\n3.5\n99.0\n4.5\n")).iloc[1] == 99
    assert "--na-values=99" in warnings_in(caplog)


def hourly(events):
    lines = [f"2025-03-03 {hour:02}:00,{'' if hour in (3, 9) else hour}," for hour in range(1, 10)]
    lines += [f"2025-03-03 {clock},,Cable out" for clock in events]
    return "\n".join(["time,level,event", *sorted(lines)])


@pytest.mark.parametrize(
    "events", [["02:30"], ["04:02"], ["00:12", "09:41"], ["10:03"], ["02:20", "02:40", "05:10"]]
)
def test_an_event_off_the_grid_is_left_out(saved, caplog, events):
    series = read(saved(hourly(events)))
    assert_array_equal(series, [1, 2, NAN, 4, 5, 6, 7, 8, NAN])
    assert any(f"Left out {len(events)} row" in note for note in series.attrs["notes"])
    assert not warnings_in(caplog)


def test_empty_rows_that_make_a_finer_grid_are_gaps(saved):
    series = read(saved(hourly(f"{hour:02}:30" for hour in (1, 2, 3, 5, 6, 7))))
    assert (len(series), series.index.freq) == (17, "30min")


def test_a_row_off_the_grid_that_has_a_value_is_refused(saved):
    times = pd.date_range("2025-03-03", periods=30, freq="h")
    text = "time,y\n2025-03-03 02:37:00,5\n" + "".join(f"{time},1\n" for time in times)
    with pytest.raises(InputError, match="out of step is 2025-03-03 02:37"):
        read(saved(text))


def test_an_event_does_not_hide_the_order_of_day_and_month(saved):
    times = pd.date_range("2025-03-03", periods=60, freq="h").strftime("%d/%m/%Y %H:%M")
    lines = ["time,y", "03/03/2025 00:17,", *(f"{time},{k}" for k, time in enumerate(times))]
    assert_array_equal(read(saved("\n".join(lines))), range(60))


@pytest.mark.parametrize(
    ("times", "options"),
    [
        (["11032025", "12032025", "14032025"], {}),
        (["FY2021", "FY2022", "FY2024"], {}),
        (["2021/22", "2022/23", "2024/25"], {"time": False}),
        (["10", "20", "30"], {}),
        (["20250311", "20250312", "20250314"], {"time": False}),
    ],
)
def test_rows_in_order_beside_a_likely_time_are_a_warning(saved, caplog, times, options):
    text = "stamp,y\n" + "".join(f"{time},{k**2}\n" for k, time in enumerate(times))
    assert_array_equal(read(saved(text), column="y", **options), [0, 1, 4])
    assert "'stamp' may give the time" in warnings_in(caplog)


def test_measurements_are_not_taken_for_times(saved, caplog):
    text = "flow,mm,count,y\n2001,3,200103,1\n1987,7,199911,5\n2040,1,200801,2\n1990,4,190012,3\n"
    assert read(saved(text), column="y").index.tolist() == [0, 1, 2, 3]
    assert not warnings_in(caplog)


@pytest.mark.parametrize("date", ["20250230", "2025031"])
def test_a_bad_compact_date_is_refused_by_line(saved, date):
    dates = [*pd.date_range("2025-02-01", periods=20).strftime("%Y%m%d"), date]
    with pytest.raises(InputError, match=f"'{date}' in line 22"):
        read(saved("day,y\n" + "".join(f"{text},{k}\n" for k, text in enumerate(dates))))


def test_a_column_is_named_by_its_beginning(saved):
    path = saved('t,"Temp, °C (S/N 7)",Temp max,RH %\n1,2,3,4\n2,5,6,7\n')
    assert read(path, column="rh").name == "RH %"
    assert read(path, column="Temp,").name == "Temp, °C (S/N 7)"
    with pytest.raises(InputError, match=r"one of 'Temp, °C \(S/N 7\)', 'Temp max'\."):
        read(path, column="Temp")


def test_a_constant_is_the_series_only_if_nothing_else_is(saved):
    assert read(saved("t,site,y\n1,12,3\n2,12,4\n")).name == "y"
    assert read(saved("t,site,y\n1,12,3\n2,12,3\n")).name == "y"
    with pytest.raises(InputError, match="'y' is all gaps"):
        read(saved("t,site,y\n1,12,\n2,12,\n"))
    with pytest.raises(InputError, match="No column holds the values"):
        read(saved("t,site,sky,wind\n1,12,fog,calm\n2,12,sun,gale\n"))


@pytest.mark.parametrize("units", ["-", "m", "(m)", "°C", "m3/s"])
def test_units_in_a_single_column_are_not_a_gap(saved, units):
    assert_array_equal(read(saved(f"level\n{units}\n1.5\n\n2\n")), [1.5, NAN, 2])


def test_labelled_rows_that_begin_or_end_with_a_gap_are_data(saved):
    series = read(saved("site,level\na,\nb,NA\na,1.5\nb,2\na,\n"))
    assert series.name == "level"
    assert_array_equal(series, [NAN, NAN, 1.5, 2, NAN])


def test_a_first_row_that_begins_with_a_gap_is_no_header(saved):
    assert_array_equal(read(saved("NA,5\n3,1\n2,8\n7,2\n"), column="column 2"), [5, 1, 8, 2])


def test_a_word_after_a_row_does_not_stand_in_for_a_blank_cell(saved):
    lines = [f"{1990 + k}   {k:2}.5   {k + 50}.0" for k in range(40)]
    lines[7] = "1997          57.0  Provisional"
    frame = read(saved("\n".join(["year  level   rain", *lines])), columns="all")
    assert_array_equal(frame.loc[1996:1997], [[6.5, 56], [NAN, 57]])


def test_a_title_over_a_single_column_leaves_no_gap(saved):
    assert_array_equal(read(saved("Station: 17\n\n1.5\n2\n3\n")), [1.5, 2, 3])


def test_years_and_counts_below_a_title_are_not_decimals(saved):
    text = "Storms\n" + "".join(f"{1990 + k},{k**2}\n" for k in range(6))
    assert read(saved(text))[1993] == 9


def test_a_first_dash_is_a_gap_if_other_gaps_are_dashes(saved):
    assert_array_equal(read(saved("level\n-\n1.5\n-\n2\n")), [NAN, 1.5, NAN, 2])


def test_lines_are_counted_past_a_cell_with_a_line_break(saved):
    with pytest.raises(InputError, match="'high' in line 5"):
        read(saved('t,y,note\n1,2,"one\ntwo"\n2,3,5" pipe\n3,high,\n4,1,\n'))


def regressor(saved, cells):
    text = "t,y,x\n" + "".join(f"{k},{k**2},{cell}\n" for k, cell in enumerate(cells) if k != 2)
    return read_table(saved(text), column="y", exog=["x"]).exog["x"]


@pytest.mark.parametrize(("yes", "no"), [("True", "False"), ("TRUE", "false"), ("Yes", "no")])
def test_a_true_or_false_regressor_is_ones_and_zeros(saved, yes, no):
    assert_array_equal(regressor(saved, [yes, no, no, "", yes]), [1, 0, NAN, NAN, 1])


def test_a_regressor_of_text_is_categorical(saved):
    values = regressor(saved, ["tv", "none", "tv", "NA", "radio"])
    assert values.cat.categories.tolist() == ["none", "radio", "tv"]
    assert values.cat.codes.tolist() == [2, 0, -1, -1, 1]


@pytest.mark.parametrize(
    "cells",
    [["1", "2", "", "high", "3"], ["0", "1", "", "high"], ["True"] * 3 + ["high"] + ["no"] * 9],
)
def test_a_stray_word_in_a_regressor_is_refused_by_line(saved, cells):
    with pytest.raises(InputError, match="'high' in line 4"):
        regressor(saved, cells)
