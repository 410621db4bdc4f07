"""Series and regressors that `select` must not refuse for a choice of its own."""

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")

TIME = np.arange(64.0)
NOISE = np.random.default_rng(0).normal(size=64)
DAYS = pd.date_range("2022-01-03", periods=64)
MONTHS = pd.date_range("2015-01", periods=64, freq="MS")
SMALL = {"max_p": 1, "max_q": 1}


@pytest.mark.parametrize("index", [DAYS, MONTHS], ids=["days", "months"])
def test_no_seasonal_difference_wipes_out_a_regressor(index):
    place = index.day_of_week if index is DAYS else index.month
    mean, exog = 15.0 * (place * 3 % 7), pd.DataFrame({"busy": place == 5}, index)
    chosen = eb.select(pd.Series(mean + NOISE, index)[:60], exog=exog[:60], **SMALL)
    assert len(chosen.result.params()["beta"]) == 1
    np.testing.assert_allclose(chosen.result.forecast(4, exog=exog[60:]).value, mean[60:], atol=3)


def test_no_second_difference_wipes_out_a_trend_regressor():
    y = NOISE.cumsum().cumsum() + TIME**3 / 50
    assert eb.select(y, **SMALL).model.d == 2
    assert eb.select(y, exog=TIME, **SMALL).model.d < 2


@pytest.mark.parametrize(
    ("truth", "index"),
    [
        (3 - 0.7 * TIME, DAYS),
        (np.resize([4.0, 1, 8, 8, 2, 6, 0], 64), DAYS),
        (np.resize([4.0, 1, 8, 8, 2], 64) + TIME, None),
        (1.0 * (MONTHS.month % 5), MONTHS),
        (1.1**TIME, None),
        (np.full(64, 2.5), None),
    ],
    ids=["line", "week", "line and cycle", "year", "growth", "constant"],
)
def test_an_exact_pattern_is_continued_with_a_warning(truth, index):
    y = pd.Series(truth, index).iloc[:60].mask(TIME[:60] % 11 == 3)
    with pytest.warns(eb.FitWarning, match="follows this model exactly"):
        result = eb.select(y, transform="auto").result
    np.testing.assert_allclose(result.impute().value, truth[:60], atol=1e-5)
    np.testing.assert_allclose(result.forecast(4).value, truth[60:], atol=1e-5)


@pytest.mark.parametrize(
    "y",
    [1.0 * (TIME >= 32), np.select([TIME == 20, TIME == 52], [5.0, np.nan], 0.0)],
    ids=["jump", "spike"],
)
def test_what_happens_once_is_no_exact_cycle(y):
    ahead = eb.select(y, **SMALL).result.forecast(30)
    assert np.abs(ahead.value - y[-1]).max() < 0.9
    assert ahead.sd.min() > 0.01


def test_select_leaves_out_a_constant_regressor_and_fit_refuses_it():
    exog = pd.DataFrame({"open": 1.0, "price": np.cos(TIME**2)}, DAYS)
    y = pd.Series(8 * exog["price"] + NOISE)[:60]
    chosen = eb.select(y, exog=exog[:60], **SMALL)
    assert "The regressor 'open' is left out: where y is observed, it is constant." in chosen.notes
    ahead = chosen.result.forecast(4, exog=exog[60:])
    np.testing.assert_allclose(ahead.value, 8 * exog["price"][60:], atol=2)
    with pytest.raises(eb.InputError, match="is constant"):
        eb.fit(y, eb.ARMA(0, 0), exog=exog[:60])


def test_categories_are_selected_with_as_indicators():
    exog, mean = pd.Categorical(TIME.astype(int) % 3), np.resize([0.0, 20, 5], 64)
    result = eb.select((mean + NOISE)[:60], exog=exog[:60], **SMALL).result
    np.testing.assert_allclose(result.forecast(4, exog=exog[60:]).value, mean[60:], atol=2)


def test_a_zero_still_allows_the_root_nearest_to_the_logarithm():
    params = {"ar": [0.6], "mu": 2.0, "sigma": 0.8}
    y = np.exp(eb.simulate(eb.ARMA(1, 0), params, 200, missing=0.2))
    y.iloc[50] = 0.0
    chosen = eb.select(y, transform="auto", **SMALL)
    assert chosen.model.transform == 0.25
    assert chosen.result.impute().lower.min() >= 0
    assert eb.select(y - 0.01, transform="auto", **SMALL).model.transform is None


def test_absurd_orders_are_capped_or_refused():
    y, huge = eb.simulate(eb.ARMA(1, 0), {"ar": [0.7], "mu": 0, "sigma": 1}, 200), 10**12
    assert eb.select(y, max_p=huge, max_q=huge, d=0).model == eb.ARMA(1, 0)
    refusals = {
        "combinations of orders": {"max_p": huge, "max_q": huge, "stepwise": False},
        "seasonal_d is 1,000": {"period": 12, "seasonal_d": huge},
        "states, and the limit": {"period": huge, "seasonal_d": 1},
    }
    for cause, options in refusals.items():
        with pytest.raises(eb.InputError, match=cause):
            eb.select(y, **options)
