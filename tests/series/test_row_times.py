"""Times in columns, Arrow types, integer codes and other libraries' containers."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from eqmbayes.errors import InputError
from eqmbayes.series.observations import observe

NAN = np.nan
DAYS = pd.date_range("2023-12-20", periods=30, name="date")
KEPT = np.delete(np.arange(30), [4, 5, 20])
WITH_GAPS = np.where(np.isin(np.arange(30), KEPT), np.arange(30), NAN)
TABLE = pd.DataFrame({"date": DAYS, "level": np.arange(30.0)}).iloc[KEPT].reset_index(drop=True)
WIDE = TABLE.set_index("date").assign(flow=lambda table: -table["level"])
LONG = WIDE.reset_index().melt("date", var_name="gauge")

SPELLINGS = {
    "datetime": lambda days: days,
    "zoned": lambda days: days.dt.tz_localize("Asia/Tokyo"),
    "objects": lambda days: days.dt.date,
    "periods": lambda days: days.dt.to_period("D"),
    "iso": lambda days: days.astype(str),
    "day first": lambda days: days.dt.strftime("%d/%m/%Y"),
    "categories": lambda days: days.astype(str).astype("category"),
    "digits": lambda days: days.dt.strftime("%Y%m%d"),
    "integers": lambda days: days.dt.strftime("%Y%m%d").astype(int),
    "date32": lambda days: days.astype("date32[pyarrow]"),
    "date64": lambda days: days.astype("date64[pyarrow]"),
    "timestamp": lambda days: days.astype("timestamp[ms][pyarrow]"),
    "arrow text": lambda days: days.astype(str).astype(pd.ArrowDtype(pa.string())),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("in_index", [False, True])
def test_dates_of_any_type_are_sorted_and_completed(spelling, in_index):
    table = TABLE.assign(date=SPELLINGS[spelling](TABLE["date"])).sample(frac=1, random_state=0)
    table = table.set_index("date") if in_index else table
    before = table.copy()
    data = observe(table)
    assert_array_equal(data.values, WITH_GAPS)
    assert list(data.index.strftime("%Y-%m-%d")) == list(DAYS.strftime("%F"))
    assert data.name == "level"
    assert table.equals(before)


def test_arrow_zones_and_durations():
    hours = pd.date_range("2024-03-30 12:00", periods=30, freq="h", tz="Europe/Paris")
    zoned = pd.ArrowDtype(pa.timestamp("us", "Europe/Paris"))
    for times, dtype in [(hours, zoned), (hours - hours[0], "duration[s][pyarrow]")]:
        y = pd.Series(KEPT, pd.Index(pd.Series(times[KEPT]).astype(dtype)))
        for data in (observe(y), observe(y.reset_index())):
            assert list(data.index) == list(times)
            assert_array_equal(data.values, WITH_GAPS)


def test_a_time_in_several_columns():
    hours = pd.date_range("2023-12-31 10:00", periods=30, freq="h")
    kept = hours[KEPT]
    for parts in [
        {"date": kept.date, "hour": kept.hour},
        {"date": kept.strftime("%F"), "time": kept.strftime("%H:%M")},
        {"date": kept.normalize(), "clock": kept.time},
        {"Year": kept.year, "Month": kept.month, "Day": kept.day, "Hour": kept.hour},
    ]:
        table = pd.DataFrame(parts | {"level": KEPT})
        for data in (observe(table), observe(table.set_index(list(parts)))):
            assert list(data.index) == list(hours)
            assert_array_equal(data.values, WITH_GAPS)


@pytest.mark.parametrize("name", ["year", "t"])
def test_a_column_that_counts_the_time(name):
    assert_array_equal(observe(pd.DataFrame({name: 1990 + KEPT, "v": KEPT})).values, WITH_GAPS)
    measured = pd.DataFrame({name: [3, 1, 4, 1, 5, 9, 2, 6, 5, 3], "v": 1.0})
    assert_array_equal(observe(measured, several=True).values, measured)


@pytest.mark.parametrize(
    ("freq", "code"),
    [
        ("QS", lambda t: 10 * t.year + t.quarter),
        ("QS", lambda t: 100 * t.year + t.quarter),
        ("QS", lambda t: t.strftime("%Y%m")),
        ("MS", lambda t: t.strftime("%Y%m")),
        ("W-MON", lambda t: t.strftime("%G%V")),
        ("D", lambda t: t.strftime("%Y%j")),
        ("D", lambda t: t.strftime("%y%m%d")),
        ("h", lambda t: t.strftime("%Y%m%d%H")),
        ("h", lambda t: (t - pd.Timedelta("1h")).strftime("%Y%m%d%H").astype(int) + 1),
        ("10min", lambda t: t.strftime("%Y%m%d%H%M")),
        ("30s", lambda t: t.strftime("%Y%m%d%H%M%S")),
    ],
)
@pytest.mark.parametrize("dtype", ["int64", "Int64", "float64"])
def test_integer_dates_also_for_regressors_and_later_rows(freq, code, dtype):
    start = pd.date_range(end="2021-01-01", periods=9, freq=freq)[0]
    times = pd.date_range(start, periods=33, freq=freq)
    x = pd.Series(np.arange(33.0), code(times).astype(int).astype(dtype), name="x")
    data = observe(x.iloc[KEPT], x)
    assert list(data.index) == list(times[:30])
    assert_array_equal(data.values, WITH_GAPS)
    assert_array_equal(data.exog[:, 0], range(30))
    assert_array_equal(data.extended(2, x).exog[30:, 0], [30, 31])
    assert_array_equal(data.appended(x.iloc[32:], x).values[30:], [NAN, NAN, 32])


@pytest.mark.parametrize(
    "counts",
    [
        1990 + KEPT,
        20_001 + KEPT,
        200_101 + KEPT,
        201_990 + KEPT,
        2_000_001 + KEPT,
        190_001 + 100 * KEPT,
        1_701_010_000 + 3_600 * KEPT,
    ],
)
def test_counts_and_years_stay_numbers(counts):
    data = observe(pd.Series(KEPT, counts))
    assert_array_equal(data.index[KEPT], counts)
    assert_array_equal(data.values, WITH_GAPS)


def test_months_of_one_year_turn_out_to_be_dates():
    data = observe(pd.Series(1.0, np.arange(202401, 202413))).appended(pd.Series([2], [202502]))
    assert list(data.index) == list(pd.date_range("2024-01", "2025-02", freq="MS"))


def test_a_thirteenth_month_is_refused():
    months = [100 * year + month for year in (2020, 2021, 2022) for month in range(1, 14)]
    with pytest.raises(InputError, match=r"YYYYMM, but row 13 \(index 202013\)"):
        observe(pd.Series(1.0, months))


@pytest.mark.parametrize(
    "table",
    [
        pl.from_pandas(WIDE.reset_index()).with_columns(pl.col("date").cast(pl.Date)),
        pl.from_pandas(WIDE.reset_index()).reverse().lazy(),
        pa.Table.from_pandas(WIDE),
        pa.table({"date": WIDE.index.date, "level": KEPT, "flow": -KEPT}),
        WIDE.to_xarray().assign_coords(height=2.0).assign(crs=0),
        WIDE.reset_index().to_xarray().set_coords("date"),
        xr.DataArray(WIDE).T,
        xr.DataArray(WIDE).T.expand_dims("depth"),
        xr.DataArray(WIDE).T.to_dataset(name="reading"),
    ],
)
def test_tables_of_other_libraries(table):
    data = observe(table, several=True)
    assert data.series_names == ("level", "flow")
    assert list(data.index) == list(DAYS)
    assert_array_equal(data.values, np.c_[WITH_GAPS, -WITH_GAPS])


def test_containers_without_an_index_go_row_by_row():
    data = observe(WIDE["level"], pl.DataFrame({"x": KEPT}))
    assert data.exog_names == ("x",)
    assert_array_equal(data.exog[:, 0], WITH_GAPS)
    for y in (pl.Series([1, None, 3]), pa.chunked_array([[1, None], [3]])):
        data = observe(y, WIDE[:3])
        assert data.name == "y"
        assert_array_equal(data.values, [1, NAN, 3])


def test_regressors_meet_a_column_of_dates_by_date_or_by_row_label():
    dated = pd.DataFrame({"date": pd.date_range(DAYS[0], periods=33), "x": np.arange(33.0)})[::-1]
    for exog in (dated, dated.set_index("date"), pl.from_pandas(dated)):
        data = observe(TABLE, exog)
        assert_array_equal(data.exog[:, 0], range(30))
        assert_array_equal(data.extended(2, exog).exog[30:, 0], [30, 31])
        later = pd.DataFrame({"date": ["2024-01-20"], "level": [7]})
        assert_array_equal(data.appended(later, exog).values[30:], [NAN, 7])
    assert_array_equal(observe(TABLE[::-1], TABLE["level"]).exog[:, 0], WITH_GAPS)


def test_dates_that_repeat_among_regressors_are_categories():
    data = observe(TABLE["level"], {"month": TABLE["date"].dt.strftime("%Y-%m"), "x": KEPT})
    longer = data.extended(1, {"month": ["2024-01"], "x": [5]})
    assert_array_equal(longer.exog[-1], [1, 5])


@pytest.mark.parametrize(
    ("y", "cause"),
    [
        (LONG, r"pivot\(index='date', columns='gauge'\)"),
        (LONG.sort_values("date"), "'gauge' tells"),
        (LONG.set_index("date"), "'gauge' tells"),
        (LONG.set_index("gauge"), "'gauge' tells"),
        (LONG.assign(gauge=np.repeat([7, 9], 27)), "'gauge' tells"),
        (LONG.assign(date=np.tile(KEPT, 2)), "'gauge' tells"),
        (LONG.drop(columns="date"), "'gauge' tells"),
        (LONG.sort_values(["date", "gauge"])[["gauge", "value"]], "'gauge' tells"),
        (pd.DataFrame({"store_id": np.repeat([1, 2], 9), "v": 1.0}), "'store_id' tells"),
        (pl.from_pandas(LONG), "'gauge' tells"),
        (LONG.drop(columns="gauge"), "several rows for one time in 'date'"),
        (LONG.set_index(["gauge", "date"]), "unstack"),
        (LONG.astype({"date": str}).set_index(["date", "gauge"]), "unstack"),
        (pd.concat({"a": TABLE["level"], "b": TABLE["level"]}), "unstack"),
        (TABLE.assign(date=TABLE["date"].mask(KEPT == 7)), "Row 6 of y has no time"),
        (TABLE.assign(date=DAYS[0] + pd.to_timedelta(KEPT**2.5, "h")), "'date'.*no regular grid"),
        (LONG.assign(other=1.0).set_index(["gauge", "date"]).to_xarray(), r"sel\(\)"),
        (xr.Dataset({"a": 1.0}), "no dimensions"),
    ],
)
def test_refusals_give_the_remedy(y, cause):
    with pytest.raises(InputError, match=cause):
        observe(y, several=True)


def test_an_index_of_days_and_unnamed_hours_keeps_its_labels():
    index = pd.MultiIndex.from_product([["2024-05-01", "2024-05-02"], range(24)])
    assert list(observe(pd.Series(1.0, index)).index) == list(index)


def test_an_index_of_years_and_months_keeps_its_labels():
    for months in (range(1, 13), pd.date_range("2020", periods=12, freq="MS").strftime("%b")):
        index = pd.MultiIndex.from_product([[2020, 2021], months], names=["year", "month"])
        assert list(observe(pd.Series(1.0, index)).index) == list(index)


@pytest.mark.parametrize("in_index", [False, True])
@pytest.mark.parametrize(("start", "warnings"), [("2024-01-10", 1), ("2024-03-10", 0)])
def test_cst_gets_a_warning_unless_cdt_shows_it_to_be_american(caplog, in_index, start, warnings):
    hours = pd.date_range(start, periods=12, freq="h", tz="America/Chicago")
    table = pd.DataFrame({"time": hours.strftime("%F %H:%M %Z"), "level": np.arange(12.0)})
    data = observe(table.set_index("time") if in_index else table)
    assert data.index.tolist() == hours.tolist()
    assert caplog.text.count("China") == warnings
