"""Times that fit no grid: kept as they are, or averaged within steps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import eqmbayes as eb
from eqmbayes.files.reader import read_table
from eqmbayes.files.writer import filled_csv, new_times_csv
from eqmbayes.series.times.averaging import averaged

NAN = np.nan
WELL = "day,depth\n7.9,4\n0.2,1\n3.35,2\n3.35,3\n5.1,\n"
LOG = (
    "time,lead,sd,n,flow,crew\n"
    "2025-03-01 00:10,1,0.3,10,2,a\n"
    "2025-03-01 00:47,3,0.4,30,4,a\n"
    "2025-03-01 00:52,,,50,,a\n"
    "2025-03-01 02:59,5,0.1,20,6,b\n"
)
HOURLY = {"column": "lead", "freq": "h", "average": True}


def fills(series):
    return pd.DataFrame(
        {"value": series.fillna(9.5), "sd": 0.0, "lower": 1.0, "upper": 2.0}
    ).assign(observed=series.notna())


def test_the_refusal_names_each_way_on(saved):
    ways = "freq=False.*--continuous.*average=True.*--average.*impute.y, freq"
    with pytest.raises(eb.InputError, match=ways):
        eb.read(saved(LOG), column="lead")
    with pytest.raises(eb.InputError, match=ways):
        eb.fit(pd.read_csv(saved(LOG), usecols=["time", "lead"]), eb.ARMA(1, 0))


def test_times_are_kept_and_sorted_with_their_repeats(saved):
    y = eb.read(saved(WELL), freq=False)
    assert y.index.tolist() == [0.2, 3.35, 3.35, 5.1, 7.9]
    assert_array_equal(y, [1, 2, 3, NAN, 4])


def test_details_and_regressors_follow_their_rows(saved):
    text = "time,y,sd,x\n9.7,<2,,7\n1.1,5,0.5,8\n1.1,6,0.25,9\n"
    table = read_table(saved(text), freq=False, censored=True, sd="sd", exog=["x"])
    assert table.y.below.tolist() == [False, False, True]
    assert_array_equal(table.y.sd, [0.5, 0.25, NAN])
    assert table.exog["x"].tolist() == [8, 9, 7]


def test_a_filled_irregular_file_keeps_its_rows(saved):
    table = read_table(saved(WELL), freq=False)
    lines = filled_csv(table, fills(table.series)).splitlines()
    assert [line.split(",")[:2] for line in lines[1:]] == [
        line.split(",") for line in WELL.replace(",\n", ",9.5\n").splitlines()[1:]
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_log_goes_on_through_the_hour_that_autumn_repeats(saved, order):
    rows = [
        f"2025-10-26 {clock},{k}" for k, clock in enumerate(["02:10", "02:50", "02:20", "03:07"])
    ]
    y = eb.read(saved("\n".join(["time,y", *rows[::order]])), freq=False, timezone="Europe/Berlin")
    assert y.tolist() == [0, 1, 2, 3]
    assert y.index[2] - y.index[1] == pd.Timedelta("30min")


@pytest.mark.parametrize("freq", ["6h", "D", "W", "MS"])
def test_averages_are_those_of_resample_in_any_order_and_zone(freq):
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2025-02-20", tz="Europe/Berlin")
    times = start + pd.to_timedelta(rng.integers(0, 90 * 86_400, 200), "s")
    table = pd.DataFrame(np.where(rng.random((200, 2)) < 0.2, NAN, rng.random((200, 2))), times)
    grid, values, counts = averaged(times, table.to_numpy(), freq)
    steps = table.sort_index().resample(freq)
    assert grid.index.equals(steps.mean().index)
    assert_allclose(values, steps.mean())
    assert_array_equal(counts, steps.count())


@pytest.mark.parametrize(
    ("times", "freq", "starts"),
    [
        (pd.Index([0.3, 0.39, 0.5]), 0.1, [0.3, 0.4, 0.5]),
        (pd.Index([-7, -1, 19]), "10", [-10, 0, 10]),
        (pd.to_timedelta([65, 119, 180], "min"), "h", pd.to_timedelta([1, 2, 3], "h").tolist()),
    ],
)
def test_steps_of_numbers_start_at_multiples(times, freq, starts):
    grid, values, _ = averaged(times, np.array([1.0, 2.0, 4.0]), freq)
    assert grid.index.tolist() == starts
    assert_array_equal(values, [1.5, NAN, 4])


def test_errors_and_regressors_are_those_of_the_average(saved):
    table = read_table(saved(LOG), sd="sd", exog=["flow", "crew"], **HOURLY)
    assert table.series.index.equals(pd.date_range("2025-03-01", periods=3, freq="h"))
    assert_array_equal(table.series, [2, NAN, 5])
    assert_allclose(table.y.sd, [0.25, NAN, 0.1])
    assert_array_equal(table.exog["flow"], [3, NAN, 6])
    assert table.exog["crew"].dropna().tolist() == ["a", "b"]
    assert_allclose(eb.read(saved(LOG), sd=2, **HOURLY).sd, [2**0.5, 2, 2])


@pytest.mark.parametrize(("trials", "totals"), [("n", [40, NAN, 20]), (6, [12, 6, 6])])
def test_counts_are_added_up_with_their_sizes(saved, trials, totals):
    y = eb.read(saved(LOG), trials=trials, **HOURLY)
    assert_array_equal(y.values, [4, NAN, 5])
    assert_array_equal(y.trials, totals)


def test_an_average_with_a_limit_in_it_is_a_limit(saved, caplog):
    text = "t,y\n0.1,<1\n0.7,<3\n1.2,<1\n1.3,4\n2.9,5\n"
    y = eb.read(saved(text), freq=1, average=True, censored=True)
    assert y.values.tolist() == [2, 2.5, 5]
    assert y.below.tolist() == [True, True, False]
    assert "mixed in 1 step" in caplog.text


def test_each_series_of_a_long_file_has_its_own_averages(saved):
    text = "well,t,y\na,0.1,1\nb,0.2,10\na,0.7,2\nb,2.5,20\n"
    wide = eb.read(saved(text), by="well", freq=1, average=True)
    assert_array_equal(wide, [[1.5, 10], [NAN, NAN], [NAN, 20]])
    long = eb.read(saved(text), by="well", long=True, freq=1, average=True)
    assert long.fillna(0).to_dict() == {("a", 0): 1.5, ("b", 0): 10, ("b", 1): 0, ("b", 2): 20}


def test_averages_are_written_with_the_marks_of_the_file(saved):
    text = "Zeit;=y;x\n01.03.2025 10:10;1,5;1\n01.03.2025 17:00;2,0;2\n03.03.2025 08:21;4,5;3\n"
    table = read_table(saved(text), freq="D", average=True, dayfirst=True, exog=["x"])
    assert new_times_csv(table, fills(table.series)).splitlines()[:3] == [
        "Zeit;'=y;'=y_sd;'=y_lower;'=y_upper;'=y_observed;x",
        "2025-03-01;1,75;0,0;1,0;2,0;True;1,5",
        "2025-03-02;9,5;0,0;1,0;2,0;False;",
    ]


SITES = "t,site,y\n" + "".join(f"{t**1.5:.2f},{s},{t}.{ord(s)}\n" for t in range(9) for s in "ab")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (WELL, {"average": True}, "needs a step"),
        (WELL, {"average": True, "freq": False}, "needs a step"),
        (WELL, {"average": True, "freq": 1e-9}, "limit is 20,000,000"),
        (LOG, HOURLY | {"freq": "100us"}, "limit is 20,000,000"),
        (LOG, HOURLY | {"freq": "D", "exog": ["crew"]}, "line 2.*changes within its step"),
        (LOG, HOURLY | {"counts": True}, "no count.*--exposure 1"),
        ("t,y\n0.1,<1\n0.2,>9\n", {"average": True, "freq": 1, "censored": True}, "line 2.*other"),
        ("y\n1\n2\n", {"freq": False}, "needs a column of times"),
        (SITES, {"freq": False}, "--by site"),
        (SITES, {"freq": 5, "average": True}, "--by site"),
    ],
)
def test_what_has_no_average_or_no_times_is_refused(saved, text, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        read_table(saved(text), **options)
