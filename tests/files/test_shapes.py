"""Several series in a file, in each shape: reading them, and writing them back filled."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from eqmbayes.errors import InputError
from eqmbayes.files.reader import read, read_table
from eqmbayes.files.writer import filled_csv, frame_csv

NAN = np.nan
BOTH = [[1, 5], [NAN, 6], [NAN, NAN], [4, NAN], [2, 9]]
WIDE = "year,a,b\n2001,1,5\n2002,,6\n2004,4,\n2005,2,9\n"
LONG = "site,year,y\na,2001,1\na,2004,4\na,2005,2\nb,2001,5\nb,2002,6\nb,2005,9\n"
BY_TIME = "year,site,y\n2001,a,1\n2001,b,5\n2002,b,6\n2004,a,4\n2005,a,2\n2005,b,9\n"
ACROSS = "site,code,2001,2002,2004,2005\na,X,1,,4,2\nb,Y,5,6,,9\n"
QUARTERS = "Year,Q1,Q2,Q3,Q4,Total\n2001,1,,3,4,8\n2003,5,6,7,8,26\n"
MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


def filled_frame(table, value=0.5):
    y = pd.DataFrame(table.series)
    quantities = {"value": y.fillna(value), "sd": y.isna() * 1.0, "lower": y.fillna(-1.0)}
    return pd.concat(quantities | {"upper": y.fillna(7.0), "observed": y.notna()}, axis=1)


def filled_lines(path, **options):
    table = read_table(path, **options)
    return filled_csv(table, filled_frame(table)).splitlines()


def first_cells(lines, count):
    return [",".join(line.split(",")[:count]) for line in lines]


SHAPES = {
    "wide": (WIDE, {"columns": "all"}),
    "wide, by name": (WIDE, {"columns": ["a", "b"]}),
    "long": (LONG, {"by": "site"}),
    "long, by time": (BY_TIME, {"by": "site", "column": "y"}),
    "long, newest first": ("year,site,y\n" + "\n".join(BY_TIME.split()[:0:-1]), {"by": "site"}),
    "a series a row": (ACROSS, {"columns": "all"}),
    "newest column first": ("2005,2004,2002,2001,id\n2,4,,1,a\n9,,6,5,b\n", {"columns": "a,b"}),
}


@pytest.mark.parametrize(("text", "options"), SHAPES.values(), ids=SHAPES)
def test_each_shape_gives_the_same_frame_and_reads_again_once_filled(saved, text, options):
    frame = read(saved(text), **options)[["a", "b"]]
    assert_array_equal(frame, BOTH)
    assert frame.index.tolist() == [2001, 2002, 2003, 2004, 2005]
    written = saved("\n".join(filled_lines(saved(text), **options)))
    again = {"column": "y"} if "by" in options else {"columns": ["a", "b"]}
    assert_array_equal(read(written, **options | again)[["a", "b"]], frame.fillna(0.5))


def test_a_wide_table_gets_columns_for_each_series(saved):
    lines = filled_lines(saved(WIDE), columns="all")
    assert lines[0] == "year,a,b,a_sd,a_lower,a_upper,a_observed,b_sd,b_lower,b_upper,b_observed"
    assert lines[2] == "2002,0.5,6,1.0,-1.0,7.0,False,0.0,6.0,6.0,True"


def test_a_long_table_stays_long_and_in_its_order(saved):
    lines = filled_lines(saved(LONG), by="site")
    assert lines[0] == "site,year,y,y_sd,y_lower,y_upper,y_observed"
    assert first_cells(lines[1:], 2) == [f"{s},{t}" for s in "ab" for t in range(2001, 2006)]
    years = first_cells(filled_lines(saved(BY_TIME), by="site")[1:], 1)
    assert years == [str(t) for t in range(2001, 2006) for _ in "ab"]


def test_a_series_a_row_gets_a_row_for_each_quantity(saved):
    assert filled_lines(saved(ACROSS), column="X") == [
        "site,code,2001,2002,2003,2004,2005",
        "a,X,1,0.5,0.5,4,2",
        "a_sd,X,0.0,1.0,1.0,0.0,0.0",
        "a_lower,X,1.0,-1.0,-1.0,4.0,2.0",
        "a_upper,X,1.0,7.0,7.0,4.0,2.0",
        "a_observed,X,True,False,False,True,True",
        "b,Y,5,6,,,9",
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_year_a_row_gets_its_absent_years(saved, order):
    header, *years = QUARTERS.split()
    lines = filled_lines(saved("\n".join([header, *years[::order]])))
    expected = ["2001,1,0.5,3,4,8", "2002,0.5,0.5,0.5,0.5,", "2003,5,6,7,8,26"]
    assert first_cells(lines[1:], 6) == expected[::order]
    assert lines[0].startswith("Year,Q1,Q2,Q3,Q4,Total,Q1_sd,Q2_sd,Q3_sd,Q4_sd,Q1_lower")
    assert lines[1:][::order][0].endswith("True,False,True,True")


def test_years_of_several_stations(saved):
    path = saved("id,Year,Q1,Q2,Q3,Q4\na,2001,1,2,3,4\na,2002,5,6,,8\nb,2002,4,3,2,1\n")
    with pytest.raises(InputError, match="--by id"):
        read(path)
    assert_array_equal(read(path, by="id")["b"], [NAN] * 4 + [4, 3, 2, 1])
    assert first_cells(filled_lines(path, by="id")[1:], 6) == [
        "a,2001,1,2,3,4",
        "a,2002,5,6,0.5,8",
        "b,2001,0.5,0.5,0.5,0.5",
        "b,2002,4,3,2,1",
    ]


def test_a_month_that_is_named_is_a_yearly_series(saved):
    series = read(saved(QUARTERS), column="Q3")
    assert series.to_dict() == {2001: 3, 2003: 7}
    assert read(saved(QUARTERS), column="tot").to_dict() == {2001: 8, 2003: 26}


def test_dates_down_the_rows_are_the_time_although_the_headings_are_years(saved):
    path = saved("date,2001,2002,2003\n2025-03-11,1,2,3\n2025-03-12,4,5,7\n")
    assert read(path, columns="all").columns.tolist() == ["2001", "2002", "2003"]


@pytest.mark.parametrize(
    ("text", "options", "kept"),
    [
        (WIDE, {"columns": "all"}, "2004,3.0,0.5,0.0,4.0,4.0,False,4,"),
        (LONG, {"by": "site"}, "a,2004,3.0,0.0,4.0,4.0,False,4\n"),
        (ACROSS, {"columns": "all"}, "a_original,X,,,,4,\n"),
        (QUARTERS, {}, "True,False,True,False,,,,4\n"),
    ],
)
def test_a_replaced_value_is_kept_beside_the_new_one(saved, text, options, kept):
    table = read_table(saved(text), **options)
    filled = filled_frame(table)
    name = filled["value"].columns[0]
    filled.loc[filled.index[3], [("value", name), ("observed", name)]] = [3.0, False]
    assert kept in filled_csv(table, filled)


def test_a_value_that_was_not_filled_stays_empty_and_none_is_erased(saved):
    table = read_table(saved(WIDE), columns="all")
    filled = filled_frame(table, NAN)
    filled.loc[2001, [("value", "a"), ("observed", "a")]] = [NAN, False]
    lines = filled_csv(table, filled).splitlines()
    assert first_cells(lines[1:4], 3) == ["2001,1,5", "2002,,6", "2003,,"]


@pytest.mark.parametrize(
    ("text", "options"), [(LONG, {"by": "site"}), (ACROSS, {"columns": "all"})]
)
def test_a_name_is_not_written_as_a_formula(saved, text, options):
    lines = filled_lines(saved(text.replace("\na,", "\n=a,")), **options)
    assert sum(line.startswith("'=a") for line in lines) == 5


def test_a_frame_of_several_series_has_one_header_row(saved):
    frame = filled_frame(read_table(saved(WIDE), columns="all"))[["value", "sd"]]
    assert frame_csv(frame).splitlines()[:2] == ["year,a,a_sd,b,b_sd", "2001,1.0,0.0,5.0,0.0"]


def test_numbered_shops_are_neither_values_nor_hours(saved):
    lines = [f"2025-03-1{day},{shop},{day * shop}" for day in (1, 2, 4) for shop in range(1, 25)]
    path = saved("\n".join(["date,shop,sales", *lines]))
    with pytest.raises(InputError, match="--by shop"):
        read(path)
    assert_array_equal(read(path, by="shop")["3"], [3, 6, NAN, 12])


def test_series_may_be_told_apart_by_two_columns(saved):
    lines = [
        f"{t},{shop},{item},{t}{len(item)}"
        for t in (1, 2, 3)
        for shop in "ab"
        for item in ("x", "yy")
    ]
    path = saved("\n".join(["t,shop,item,sold", *lines]))
    with pytest.raises(InputError, match="--by shop,item"):
        read(path, by="shop")
    assert_array_equal(read(path, by="shop,item")["b yy"], [12, 22, 32])


def panel(keys, names, time="date"):
    """Thirty times for each key, with counts and a flag that tell many rows apart by chance."""
    times = pd.date_range("2024", periods=30) if time == "date" else range(1990, 2020)
    frame = pd.DataFrame([(*key, t) for key in keys for t in times], columns=[*names, time])
    rng = np.random.default_rng(0)
    highest = {"flag": 2, "wind": 9, "index": 150, "dust": 40}
    return frame.assign(**{name: rng.integers(n, size=len(frame)) for name, n in highest.items()})


@pytest.mark.parametrize("time", ["date", "year"])
@pytest.mark.parametrize(
    ("keys", "by"),
    [
        ([(70, 1), (70, 3), (71, 3), (72, 1), (72, 2)], "site,unit"),
        ([(a, b, c) for a in "xy" for b in (1, 2, 3) for c in "pq"], "land,site,gas"),
        ([(a, b) for a in (50.25, 50.75) for b in (-1.5, 0.5)], "lat,lon"),
        ([(site, 1) for site in range(40)] + [(7, 2)], "site,unit"),
    ],
)
def test_the_refusal_names_every_column_of_the_key(saved, keys, by, time):
    frame = panel(keys, by.split(","), time)
    path = saved(frame.to_csv(index=False))
    for options in ({}, {"column": "dust"}, {"column": "dust", "by": by.split(",")[0]}):
        with pytest.raises(InputError, match=rf"--by {by}\)"):
            read(path, **options)
    assert_array_equal(read(path, column="dust", by=by).T, frame["dust"].to_numpy().reshape(-1, 30))


def test_measurements_are_not_taken_for_a_key(saved):
    frame = panel([(k,) for k in range(12)], ["site"]).drop(columns="site").astype({"index": float})
    with pytest.raises(InputError, match="repeated with different values"):
        read(saved(frame.to_csv(index=False)), column="dust")


def test_new_rows_get_the_labels_of_their_series_and_no_measurement(saved):
    rows = [
        f"{year},{site},{height},mm,0,{'wet' if year == 2001 else ''},{year % 5},{year % 7}\n"
        for site, height in (("a", 12.5), ("b", 80))
        for year in (2001, 2002, 2004)
    ]
    path = saved("year,site,height,unit,snow,note,wind,y\n" + "".join(rows))
    lines = first_cells(filled_lines(path, by="site", column="y"), 8)
    assert [lines[3], lines[7]] == ["2003,a,12.5,mm,,,,0.5", "2003,b,80,mm,,,,0.5"]
    path = saved("year,site,height,unit,snow,note,wind,y\n" + "".join(rows[:3]))
    assert first_cells(filled_lines(path, column="y"), 8)[3] == "2003,a,12.5,mm,,,,0.5"


def test_a_constant_row_is_not_a_label_of_new_columns(saved):
    lines = filled_lines(saved(ACROSS.replace("5,6,,9", "5,5,5,5")), column="a")
    assert lines[-1] == "b,Y,5,5,,5,5"


def test_a_long_table_is_not_said_to_repeat_its_times(saved):
    assert not any("Merged" in note for note in read(saved(LONG), by="site").attrs["notes"])


def test_series_without_times_each_begin_at_their_first_row(saved):
    frame = read(saved("id,y\na,3\na,1\na,4\nb,1\nb,5\n"), by="id")
    assert_array_equal(frame, [[3, 1], [1, 5], [4, NAN]])


def test_each_series_has_its_own_repeated_hour(saved):
    lines = [f"{s},2025-10-26 0{h}:00,{k}" for s in "ab" for k, h in enumerate("1223")]
    frame = read(saved("\n".join(["id,time,y", *lines])), by="id", timezone="Europe/Berlin")
    assert_array_equal(frame.T, [[0, 1, 2, 3]] * 2)


def test_names_that_differ_only_in_case_are_a_warning(saved, caplog):
    assert read(saved(LONG.replace("a,2005", "A,2005")), by="site").shape == (5, 3)
    assert "'a' and 'A'" in caplog.text


def test_the_series_of_a_long_table_share_their_regressors(saved):
    text = "t,id,y,x\n1,a,3,7\n1,b,4,7\n2,a,5,8\n2,b,1,\n"
    assert_array_equal(read_table(saved(text), by="id", exog=["x"]).exog["x"], [7, 8])
    with pytest.raises(InputError, match="'x' differs"):
        read_table(saved(text.replace("4,7", "4,6")), by="id", exog=["x"])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (LONG, {}, "'site'.*--by site"),
        (LONG + ",2003,8\n", {"by": "site"}, "Line 8 has a value but nothing in column 'site'"),
        (LONG + "b,2002,8\n", {"by": "site"}, "2002 is repeated.*line 6.*line 8"),
        (LONG, {"by": "y", "column": "y"}, "column of labels"),
        (WIDE, {"column": "a", "columns": "all"}, "not both"),
        (WIDE, {"columns": []}, "at least one"),
        (QUARTERS, {"freq": "D"}, "leave out freq"),
        (QUARTERS, {"time": "when"}, "no single column 'when'"),
        (ACROSS, {}, "Several rows.*'a', 'b'"),
        (ACROSS, {"by": "site"}, "is a series already"),
        (ACROSS.replace(",6,", ",six,"), {"column": "b"}, "'six' in line 3, column '2002'"),
        (QUARTERS.replace(",7,", ",<7,"), {}, "'<7' in line 3, column 'Q3', is a limit"),
        (f"Year,{MONTHS[36:]},{MONTHS[:35]}\n2001{',1' * 12}\n", {}, "from 'Oct' to 'Sep'"),
    ],
)
def test_refusals(saved, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(saved(text), **options)
