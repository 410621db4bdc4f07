"""Tables whose times are in a column, through `impute` and `fit_many`."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb

pytestmark = pytest.mark.filterwarnings("error::eqmbayes.FitWarning")

DAYS = pd.date_range("2025-02-01", periods=70, name="day")
LEVEL = pd.Series(np.random.default_rng(5).normal(size=70).cumsum(), DAYS, name="level")
LEVEL.iloc[[12, 40, 41, 42]] = np.nan
TABLE = LEVEL.reset_index()


@pytest.fixture(scope="module")
def expected():
    return eb.impute(LEVEL).value


def test_a_complete_table_keeps_its_rows_and_columns():
    table = TABLE.astype({"day": str})
    filled = eb.impute(table, max_gap="2D")
    assert filled.value.index.equals(table.index)
    assert filled.value["day"].equals(table["day"])
    assert_allclose(filled.value["level"], eb.impute(table["level"], max_gap=2).value)
    assert filled.result["level"].forecast(1).index.tolist() == [70]


def test_shuffled_rows_are_filled_by_date_and_come_back_as_they_were(expected):
    table = TABLE.sample(frac=1, random_state=1, ignore_index=True)
    filled = eb.impute(table)
    assert filled.value["day"].equals(table["day"])
    assert filled.observed.equals(table.notna())
    assert_allclose(filled.value["level"], expected[table["day"]])


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas])
def test_absent_days_get_rows(convert, expected):
    value = eb.impute(convert(TABLE.dropna().reset_index(drop=True))).value
    assert list(value.index) == list(value["day"]) == list(DAYS)
    assert_allclose(value["level"], expected)


def test_row_labels_with_holes_are_completed_and_line_up_regressors():
    x = pd.Series(np.cos(np.arange(70)), name="x")
    value = eb.impute(TABLE.dropna(), exog=x).value
    assert value.index.equals(TABLE.index)
    assert_allclose(value["level"], eb.impute(TABLE["level"], exog=x).value)


@pytest.mark.parametrize("label", [DAYS.day_name(), DAYS.month_name(), np.repeat(["a", "b"], 35)])
def test_a_label_of_one_series_does_not_make_a_table_long(label):
    with pytest.warns(eb.FitWarning, match="Could not fill 'kind'"):
        value = eb.impute(TABLE[["level"]].assign(kind=label)).value
    assert value["level"].notna().all()


@pytest.mark.parametrize(
    "parts",
    [
        {"date": DAYS[:10].repeat(7), "period": np.tile(range(7), 10)},
        {"month": DAYS.strftime("%Y-%m")},
    ],
)
def test_a_part_of_the_time_leaves_the_rows_in_order(parts):
    with pytest.warns(eb.FitWarning, match="Could not fill"):
        value = eb.impute(TABLE[["level"]].assign(**parts)).value["level"]
    assert value.notna().all()
    assert value.mask(LEVEL.isna().to_numpy()).equals(TABLE["level"])


def test_fit_many_goes_by_the_dates():
    model, table = eb.ARMA(1, 0), TABLE.dropna().sample(frac=1, random_state=1, ignore_index=True)
    with pytest.warns(eb.FitWarning):
        fits = eb.fit_many(pl.from_pandas(table).lazy(), model, workers=0)
    assert_allclose(fits["ar"].sel(series="level"), eb.fit(LEVEL, model).params()["ar"])
    with pytest.raises(eb.InputError, match="long table"):
        eb.fit_many(pd.concat([table.assign(at="x"), table.assign(at="y")]), model)
