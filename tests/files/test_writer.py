import pandas as pd
import pytest

from eqmbayes.files.reader import read_table
from eqmbayes.files.writer import filled_csv, frame_csv


def filled_lines(path, value=-2.5, **options):
    table = read_table(path, **options)
    y = table.series
    columns = {"value": y.fillna(value), "sd": 0.5, "lower": -3.5, "upper": 1.5}
    return filled_csv(table, pd.DataFrame(columns | {"observed": y.notna()})).splitlines()


def test_the_users_rows_order_and_marks_are_kept(saved):
    path = saved("Tag;Wert;id\n16.03.2025;1,50;007\n13.03.2025;NA;008\n12.03.2025;2;009\n")
    assert filled_lines(path, column="Wert") == [
        "Tag;Wert;id;Wert_sd;Wert_lower;Wert_upper;Wert_observed",
        "16.03.2025;1,50;007;0,5;-3,5;1,5;True",
        "15.03.2025;-2,5;;0,5;-3,5;1,5;False",
        "14.03.2025;-2,5;;0,5;-3,5;1,5;False",
        "13.03.2025;-2,5;008;0,5;-3,5;1,5;False",
        "12.03.2025;2;009;0,5;-3,5;1,5;True",
    ]


@pytest.mark.parametrize(
    "times",
    [
        ["3/29/2025", "3/30/2025", "3/31/2025", "4/1/2025"],
        ["Nov-24", "Dec-24", "Jan-25", "Feb-25"],
        ["2024Q3", "2024Q4", "2025Q1", "2025Q2"],
        ["20250227", "20250228", "20250301", "20250302"],
        ["1990", "1991", "1992", "1993"],
        ["0.1", "0.2", "0.3", "0.4"],
        ["00:10:00", "00:20:00", "00:30:00", "00:40:00"],
        [f"2025-10-26T{clock}:00" for clock in ("02:30+02", "02:00+01", "02:30+01", "03:00+01")],
        ["2025-03-01 23:00", "2025-03-01 23:20", "2025-03-01 23:40", "2025-03-02 00:00"],
        ["2025-01-01", "2025-02-01", "2025-03-01", "2025-04-01"],
    ],
)
def test_an_absent_time_is_written_like_the_others(saved, times):
    path = saved("time,y\n" + "".join(f"{time},1\n" for time in times[:2] + times[3:]))
    assert [line.split(",")[0] for line in filled_lines(path)[1:]] == times


def test_an_unfilled_code_is_left_empty_and_names_are_not_reused(saved):
    path = saved("y,y_sd\n1,0\n-999,0\n")
    lines = filled_lines(path, float("nan"), column="y", na_values=-999)
    assert lines[0].startswith("y,y_sd,y_filled_sd,")
    assert lines[2].startswith(",0,")


def test_nothing_written_is_a_formula(saved):
    lines = filled_lines(saved("=y,note\n-1,@SUM(A1)\n+2,-1+2\n"), column="=y")
    assert lines[0].startswith("'=y,note,'=y_sd")
    assert [line.split(",")[:2] for line in lines[1:]] == [["-1", "'@SUM(A1)"], ["+2", "'-1+2"]]


def test_frames_have_plain_dates():
    frame = pd.DataFrame({"=a": [-1e-5, None]}, pd.date_range("2025-03-01", periods=2, name="date"))
    assert frame_csv(frame) == "date,'=a\n2025-03-01,-1e-05\n2025-03-02,\n"
    assert "2025-03-01 01:00:00," in frame_csv(frame.shift(freq="h"))


def test_events_flags_and_remarks_are_kept(saved):
    times = ["01:00,1*,", "01:07,,Cable out", "02:00,2,", "03:00,3,", "05:00,4,"]
    lines = filled_lines(saved("time,y,event\n" + "".join(f"2025-03-03 {t}\n" for t in times)))
    assert [line[11:].rsplit(",", 4)[0] for line in lines[1:]] == [
        *times[:4],
        "04:00,-2.5,",
        times[4],
    ]
    assert lines[2].endswith("Cable out,,,,")


def test_spaced_columns_are_written_as_csv(saved):
    path = saved("yyyy  mm  rain\n2015  11   ---\n2015  12   3.5  Provisional\n2016   2   4.5\n")
    assert [line.rsplit(",", 4)[0] for line in filled_lines(path)] == [
        "yyyy,mm,rain,",
        "2015,11,-2.5,",
        "2015,12,3.5,Provisional",
        "2016,1,-2.5,",
        "2016,2,4.5,",
    ]


@pytest.mark.parametrize("absent", [1, 2, 3])
def test_an_absent_hour_is_written_like_hours_that_run_to_24(saved, absent):
    times = [f"2025030{1 + k // 24},{1 + k % 24}" for k in range(21, 50)]
    rows = "".join(f"{time},{k}\n" for k, time in enumerate(times) if k != absent)
    lines = filled_lines(saved("date,hour,y\n" + rows))
    assert [line.rsplit(",", 5)[0] for line in lines[1:]] == times


def filled_with_limits(path, value=0.025, **options):
    """The lines of a file whose gaps and censored values are all filled with `value`."""
    table = read_table(path, **options)
    y = pd.DataFrame(table.series)
    observed = pd.DataFrame(table.details["side"]) == 0
    parts = {"value": y.where(observed, value), "observed": observed}
    parts |= {name: pd.DataFrame(1.0, y.index, y.columns) for name in ("sd", "lower", "upper")}
    return filled_csv(table, pd.concat(parts, axis=1)).splitlines()


def test_a_limit_that_is_filled_is_kept_as_it_was_written(saved):
    path = saved("t;x\n1;0,30\n2;< 0,05\n3;ND\n5;0,2\n")
    assert filled_with_limits(path, below=0.05) == [
        "t;x;x_sd;x_lower;x_upper;x_observed;x_original",
        "1;0,30;1,0;1,0;1,0;True;",
        "2;0,025;1,0;1,0;1,0;False;< 0,05",
        "3;0,025;1,0;1,0;1,0;False;ND",
        "4;0,025;1,0;1,0;1,0;False;",
        "5;0,2;1,0;1,0;1,0;True;",
    ]


@pytest.mark.parametrize(
    ("no", "yes", "keyword"), [("E", "<", "censored"), ("0", "-1", "censored"), ("0", "1", "below")]
)
def test_a_remark_moves_aside_with_its_limit(saved, no, yes, keyword):
    path = saved(f"t,r,x\n1,{no},0.3\n2,{yes},0.05\n3,{no},0.2\n")
    assert filled_with_limits(path, **{keyword: "r"})[:3] == [
        "t,r,x,x_sd,x_lower,x_upper,x_observed,x_original,r_original",
        f"1,{no},0.3,1.0,1.0,1.0,True,,",
        f"2,,0.025,1.0,1.0,1.0,False,0.05,{yes}",
    ]


def test_a_limit_that_is_not_filled_stays_even_at_a_repeated_time(saved):
    path = saved("t,r,x\n1,,0.3\n2,<,<0.05\n2,<,<0.05\n3,,0.2\n")
    lines = filled_with_limits(path, float("nan"), censored="r")
    assert lines[2] == lines[3] == "2,<,<0.05,1.0,1.0,1.0,False"


def test_a_new_row_has_the_exposure_of_all_but_no_remark(saved):
    path = saved("t,r,n,x\n1,E,7,3\n2,E,7,4\n4,E,7,5\n")
    lines = filled_with_limits(path, 2.6, censored="r", exposure="n", counts=True)
    assert lines[3] == "3,,7,3,1.0,1,1,False"


def test_limits_are_kept_in_a_table_with_a_series_a_row(saved):
    path = saved("site,2001,2002,2003\na,<1,2,3\nb,5,6,7\n")
    lines = filled_with_limits(path, 0.5, columns="all", censored=True)
    assert lines[1] == "a,0.5,2,3"
    assert "a_original,<1,," in lines


def test_a_count_and_its_interval_are_whole():
    frame = pd.DataFrame({"value": [1.0], "sd": [2.0], "lower": [0.0], "upper": [4.0]})
    assert frame_csv(frame, counts=True).splitlines()[1] == "0,1,2.0,0,4"
    both = pd.concat({"a": frame, "b": frame}, axis=1).swaplevel(axis=1)
    assert frame_csv(both, counts=True).splitlines()[1] == "0,1,2.0,0,4,1,2.0,0,4"
