import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import lognorm

import eqmbayes as eb
from tests.dense import Dense

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")


@pytest.mark.parametrize(
    ("model", "params"),
    [
        (eb.ARMA(1, 1, transform="log"), {"ar": [0.7], "ma": [0.3], "mu": 1.0, "sigma": 0.5}),
        (
            eb.ARMA(0, 1, d=1, seasonal=(0, 1, 1, 4)),
            {"ma": [-0.4], "seasonal_ma": [-0.5], "sigma": 1.0},
        ),
    ],
    ids=["log", "seasonal"],
)
def test_ninety_percent_intervals_hold_the_truth_that_often(model, params):
    filled, ahead = [], []
    for seed in range(600):
        truth = eb.simulate(model, params, 306, seed=seed)
        result = eb.fit(
            eb.simulate(model, params, 306, missing=0.25, seed=seed)[:300], model, eb.MLE(1)
        )
        for hits, table in (
            (filled, result.impute().query("not observed")),
            (ahead, result.forecast(6)),
        ):
            hits.extend(truth[table.index].between(table["lower"], table["upper"]))
    assert 0.88 < np.mean(filled) < 0.92
    assert 0.88 < np.mean(ahead) < 0.92


def test_a_log_model_fills_with_the_lognormal(ozone):
    found = eb.fit(ozone, eb.ARMA(1, 1, transform="log")).impute(prob=0.8)
    logs = eb.fit(np.log(ozone), eb.ARMA(1, 1)).impute().query("not observed")
    law = lognorm(logs["sd"], scale=np.exp(logs["value"]))
    expected = np.column_stack([law.median(), law.std(), law.ppf(0.1), law.ppf(0.9)])
    assert_allclose(found.query("not observed").iloc[:, :4], expected, rtol=1e-6)
    assert found.query("observed")["value"].equals(ozone.dropna().rename("value"))


def test_joint_draws_have_the_conditional_covariance(ar1):
    y, model = np.r_[np.nan, np.nan, ar1[:40]], eb.ARMA(1, 0, d=1)
    result = eb.fit(y, model)
    draws, dense = result.imputations(20_000).to_numpy(), Dense(model, result.params(), y)
    assert_allclose(draws[dense.gap].mean(axis=1), dense.gap_mean, atol=0.04)
    assert_allclose(np.cov(draws[dense.gap]), dense.gap_cov, atol=0.07)
    assert (draws[~dense.gap] == y[~dense.gap, None]).all()


def test_posterior_intervals_mix_over_the_parameters(ar1):
    result = eb.compare(ar1[:25], eb.ARMA(1, 0), ["posterior"])
    assert (
        result.forecast(20)["sd"].iloc[-1] > 1.15 * result.forecast(20, method="mle")["sd"].iloc[-1]
    )
    table, draws = result.impute().query("not observed"), result.imputations(20_000)
    quantiles = draws.loc[table.index].quantile([0.5, 0.05, 0.95], axis=1).T
    assert_allclose(table[["value", "lower", "upper"]], quantiles, atol=0.12)
    assert_allclose(table["sd"], draws.loc[table.index].std(axis=1), rtol=0.05)


def test_posterior_predictive_draws_look_like_the_data(comparison, ozone):
    draws = comparison.posterior_predictive(100)["posterior_predictive"]["y"]
    assert (draws.isnull() == ozone.isna().to_numpy()).all()
    low, high = draws.median("time").quantile([0.1, 0.9])
    assert low < ozone.median() < high
    assert "posterior_predictive" not in comparison.tree.children


def test_co2_keeps_rising_and_keeps_its_season():
    y = eb.datasets.co2()["co2"]
    model = eb.ARMA(1, 1, d=1, drift=True, fourier={52.1775: 3})
    forecast = eb.fit(y[:-104], model).forecast(104)
    assert forecast.index.equals(y.index[-104:])
    assert (forecast["value"] - y[-104:]).abs().max() < 1.5


def test_a_forecast_uses_the_future_regressors(ar1):
    result = eb.fit(ar1, eb.ARMA(1, 0), exog=np.cos(np.arange(60)))
    moved = result.forecast(2, exog=[1.0, 3.0]) - result.forecast(2, exog=[0.0, 0.0])
    assert_allclose(moved["value"], result.params()["beta"] * [1, 3])
    with pytest.raises(eb.InputError, match="exog"):
        result.forecast(2)
    with pytest.raises(eb.InputError, match="prob"):
        result.impute(prob=90)
