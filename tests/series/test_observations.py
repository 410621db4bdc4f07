import datetime

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from eqmbayes import datasets
from eqmbayes.errors import InputError
from eqmbayes.series.observations import observe, regressors

NAN = np.nan
DAYS = pd.date_range("2025-03-03", periods=4, name="date")
Y = pd.Series([1, 2, NAN, 4], DAYS, name="level")
X = pd.DataFrame({"a": [1.0, 2, 3, 4], "b": [5.0, 6, 7, 9]}, DAYS)


@pytest.mark.parametrize(
    "y",
    [
        [1, 2, None, 4],
        (1, 2, pd.NA, 4),
        [1, 2, np.ma.masked, 4],
        np.ma.masked_equal([1, 2, -9, 4], -9),
        pd.Series([1, 2, None, 4], dtype="Int64"),
        pd.Series([1, 2, None, 4]).dropna(),
        pd.Series([4, 1, 2], ["2025-03-06", "2025-03-03", "2025-03-04"]),
        pd.Series([1, 2, 4], [datetime.date(2025, 3, day) for day in (3, 4, 6)]),
        pd.Series([1, 2, None, 4], list("zyxw")),
        pd.concat([Y, Y]),
        Y[::-1],
        Y.to_frame(),
        xr.DataArray(Y.dropna()),
    ],
)
def test_every_form_of_a_gap(y):
    assert_array_equal(observe(y).values, [1, 2, NAN, 4])


def test_the_input_is_copied():
    y = np.arange(4.0)
    assert_array_equal(observe(y, [1, NAN, 3, 4], exog_gaps="skip").values, [0, NAN, 2, 3])
    assert y[1] == 1


@pytest.mark.parametrize(
    ("y", "exog", "cause"),
    [
        ([], None, "no rows"),
        ([None, NAN], None, "all gaps"),
        (Y.replace(4, np.inf), None, r"row 4 \(2025-03-06\) is infinite"),
        ([1, "high", 3], None, "row 2 .*'high'"),
        ([1, 2j], None, "row 2 .*complex"),
        (pd.Series(DAYS), None, "not a real number"),
        ("data.csv", None, "eqmbayes.read"),
        (X, None, "'a', 'b'"),
        (pd.concat([Y, Y[:1] + 1]), None, "2025-03-03 is repeated"),
        (Y, X.replace(6, NAN), r"'b' is missing in row 2 \(2025-03-04\).*--exog-gaps skip"),
        (Y, [1, 2, 3], "3 rows, but y has 4"),
        (Y, X.reset_index(drop=True), "holds numbers"),
        (Y, X.shift(9, freq="D"), "no row for any time"),
    ],
)
def test_refusals_name_the_cause(y, exog, cause):
    with pytest.raises(InputError, match=cause):
        observe(y, exog)


def test_regressors_align_by_index_or_by_original_row():
    y = Y.dropna()[::-1]
    assert_array_equal(observe(y, X).exog, X)
    assert_array_equal(observe(y, [40, 20, 10]).exog[:, 0], [10, 20, NAN, 40])
    assert regressors(X, 4)[1] == ("a", "b")


def test_future_regressors_are_matched_by_name():
    obs = observe(Y, X)
    longer = obs.extended(2, {"b": [7, 8], "a": [1, 2]})
    assert_array_equal(longer.exog[4:], [[1, 7], [2, 8]])
    assert longer.row_label(5) == "row 6 (2025-03-08)"
    for steps, exog, cause in [(2, None, "'a', 'b'"), (0, X, "steps"), (2, X[["a"]], "lacks 'b'")]:
        with pytest.raises(InputError, match=cause):
            obs.extended(steps, exog)


def test_appended_data_keep_their_dates():
    obs = observe(Y)
    assert_array_equal(obs.appended([5, 6]).values[4:], [5, 6])
    assert_array_equal(obs.appended(pd.Series([5, 6])).values[4:], [5, 6])
    later = obs.appended(pd.Series([7], pd.to_datetime(["2025-03-09"])))
    assert_array_equal(later.values[4:], [NAN, NAN, 7])
    assert later.index.equals(pd.date_range("2025-03-03", "2025-03-09"))
    for time, cause in [("2025-03-06", "overlap"), ("2025-03-08 12:00", "not on the grid")]:
        with pytest.raises(InputError, match=cause):
            obs.appended(pd.Series([7], pd.to_datetime([time])))


def test_row_numbers_and_dates_meet_by_position():
    assert_array_equal(observe(Y.to_numpy(), X).extended(4, X).exog[4:], X)
    assert_array_equal(observe(Y, X).extended(2, X.reset_index()[["a", "b"]][2:]).exog[4:], X[2:])


def test_appended_series_are_matched_by_name():
    obs = observe(X, several=True).appended(pd.DataFrame({"b": [0], "a": [8]}))
    assert_array_equal(obs.values[-1], [8, 0])


@pytest.mark.parametrize(
    ("load", "rows", "gaps"),
    [(datasets.ozone, 153, 37), (datasets.presidents, 120, 6), (datasets.co2, 2284, 59)],
)
def test_example_data(load, rows, gaps):
    values = observe(load().iloc[:, 0]).values
    assert (len(values), np.isnan(values).sum()) == (rows, gaps)
