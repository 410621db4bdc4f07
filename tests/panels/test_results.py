"""What a panel takes, and what its result gives."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import eqmbayes as eb

MODEL = eb.Pooled(eb.ARMA(1, 0))
PARAMS = {"ar": [0.6], "mu": 5.0, "sigma": 1.0, "sigma_unit": [2.0]}
DAYS = pd.date_range("2024-03-01", periods=24, name="day")


@pytest.fixture(scope="module")
def y():
    """Units that begin and end on different days, with absent rows, and one with a single value."""
    names = [f"well {i}" for i in range(30)]
    whole = eb.simulate(MODEL, PARAMS, 24, index=DAYS, units=names, missing=0.2).rename("depth")
    number, step = np.divmod(np.arange(len(whole)), 24)
    kept = (step >= number % 5) & (step < 24 - number % 3) & ((number < 29) | (step == 10))
    return whole.fillna({("well 29", DAYS[10]): 5.0})[kept].dropna()


@pytest.fixture(scope="module")
def result(y):
    return eb.compare(y, MODEL, ["naive", "eqm", "eqm_balanced", "em", "ppa", eb.Posterior(400)])


def test_every_method_runs_and_has_its_place(result):
    table = result.summary()
    assert (table["gap"][["eqm_balanced", "em", "ppa"]] < 0.01).all()
    assert table["gap"]["naive"] > table["gap"]["eqm"] > 0.01
    assert table["posterior_level"]["mle"] < 0.2
    assert result.params()["sigma_unit"] == pytest.approx(2.0, abs=0.6)
    assert "30 units" in repr(result)


def test_the_order_of_the_rows_and_the_shape_change_nothing(y, result):
    expected = eb.loglik(y, MODEL, PARAMS)
    assert eb.loglik(y.sample(frac=1, random_state=0), MODEL, PARAMS) == pytest.approx(expected)
    wide = y.unstack("unit")
    assert eb.loglik(wide, MODEL, PARAMS) == pytest.approx(expected)
    given, long = eb.apply(wide, MODEL, PARAMS), eb.apply(y, MODEL, PARAMS).impute()
    filled = given.impute()
    assert filled["value"].columns.equals(wide.columns) and filled.index.equals(wide.index)
    assert_allclose(filled["value"].unstack()[long.index], long["value"])
    assert given.forecast(2)["sd"].shape == (2, 30)
    assert given.imputations(3).shape == (24, 90)
    assert given.diagnose().residuals.shape == wide.shape


def test_each_unit_is_filled_and_forecast_over_its_own_days(y, result):
    filled, ahead = result.impute(), result.forecast(3)
    assert filled.index.names == ["unit", "day"] and filled["value"].notna().all()
    assert (filled["value"][y.index] == y).all() and filled["observed"].sum() == len(y)
    assert len(filled.loc["well 29"]) == 1
    assert ahead.loc["well 29"].index.tolist() == DAYS[11:14].tolist()
    far, own = result.forecast(40, method="mle").groupby("unit").last(), result.effects("mle")
    assert_allclose(
        far["value"], result.params("mle")["mu"] + own["value"]["mu"][far.index], atol=1e-4
    )
    assert_frame_equal(result.smooth("mle", at=ahead.index), result.forecast(3, method="mle"))
    assert result.forecast_draws(3, 7).shape == (90, 7)


def test_regressors_line_up_by_row_by_time_or_by_unit(y):
    days = pd.DataFrame({"rain": np.sin(np.arange(24.0))}, DAYS)
    deep = pd.Series(np.arange(30) % 2 == 0, y.index.unique("unit"), name="deep")
    long = y.to_frame().join(days).join(deep)[["rain", "deep"]]
    for name, short in (("rain", days), ("deep", deep)):
        params = PARAMS | {"beta": [0.5]}
        forms = (long[[name]], long[[name]][::-1], long[name].to_numpy(), short)
        assert np.ptp([eb.loglik(y, MODEL, params, exog=x) for x in forms]) < 1e-9
    fitted = eb.fit(y, MODEL, exog=long[["deep"]])
    assert fitted.impute()["value"].notna().all()  # a trait holds at the absent rows too
    assert fitted.forecast(2, exog=deep).shape == (60, 4)
    with pytest.raises(eb.InputError, match="Pass their values"):
        fitted.forecast(2)


def test_it_is_checked_as_any_result_is(y, result):
    scores = result.validate("mle", repeats=2)
    assert scores["ratio"]["mle"] < 1 and 0.8 < scores["coverage"]["mle"] < 0.98
    ahead = result.backtest(2, origins=3, method="mle", refit=True)
    assert ahead["n"].min() > 50 and 0.8 < ahead["coverage"].mean() < 0.98
    checks = result.diagnose(lags=3)
    lagged = y.rename(lambda day: day + pd.Timedelta(days=1), level="day")
    assert checks.autocorrelation["pairs"][1] == len(y.index.intersection(lagged.index))
    assert checks.portmanteau.p_value > 0.01 and "<table" in checks._repr_html_()
    assert result.loo().n_data_points == len(y)
    assert 0.45 < az.loo_pit(result.predictive_checks(100))["y"].mean() < 0.55
    assert result.bootstrap(repeats=20)["sd"]["ar[1]"] == pytest.approx(0.045, rel=0.5)
    wild = y.copy()
    wild.iloc[40] += 12
    assert eb.apply(wild, MODEL, PARAMS).outliers().index.tolist() == [y.index[40]]


def test_later_rows_and_new_units_are_appended_and_saved(y, result, tmp_path):
    keys = [("well 3", DAYS[-1] + pd.Timedelta(days=2)), ("new", DAYS[5]), ("new", DAYS[7])]
    new = pd.Series([4.0, 9.0, 9.5], pd.MultiIndex.from_tuples(keys))
    longer, whole = result.append(new), eb.apply(pd.concat([y, new]), MODEL, result.params("mle"))
    assert_allclose(longer.impute("mle")["value"], whole.impute()["value"])
    longer.save(tmp_path / "panel.nc")
    back = eb.load(tmp_path / "panel.nc")
    assert back.model == MODEL
    assert_frame_equal(back.forecast(2, method="mle"), longer.forecast(2, method="mle"))
    assert back.loo().elpd == pytest.approx(result.loo().elpd)
    with pytest.raises(eb.InputError, match=r"overlap.*'well 3'"):
        result.append(pd.Series([4.0], pd.MultiIndex.from_tuples([("well 3", DAYS[9])])))


def test_limits_and_transforms_go_with_the_rows(y):
    model, positive = eb.Pooled(eb.ARMA(1, 0, transform="log")), np.exp(y / 3)
    flagged = eb.Readings(positive.clip(lower=3), below=(positive <= 3)[::-1])
    fitted = eb.fit(flagged, model)
    assert fitted.params()["mu"] == pytest.approx(eb.fit(positive, model).params()["mu"], abs=0.03)
    assert (fitted.impute()["upper"][positive.index[positive <= 3]] <= 3).all()


def test_the_report_shows_units_and_effects(result, tmp_path):
    assert len(result.plot("series").axes) == 8
    (axes,) = result.plot("forecast", series="well 29", steps=3).axes
    assert axes.get_ylabel() == "well 29"
    result.report(tmp_path / "panel.html", method="mle")
    page = (tmp_path / "panel.html").read_text()
    assert "in order of each effect" in page and "Each state over time" not in page


def test_the_priors_can_be_seen_before_sampling(y):
    tree = eb.fit(y, MODEL).prior_predictive(50)
    drawn = tree["prior_predictive"]["y"]
    assert drawn.shape == (1, 50, len(tree["observed_data"]["y"]))
    means = drawn.mean("observation")[0]
    assert np.corrcoef(means, tree["prior"]["mu"][0])[0, 1] > 0.95


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            lambda y: eb.fit(pd.concat([y, y[5:6]]), MODEL),
            "several rows for the unit 'well 0' at 2024",
        ),
        (lambda y: eb.fit(y.swaplevel(), MODEL), "swaplevel"),
        (lambda y: eb.fit(y["well 1"], MODEL), "takes a panel"),
        (lambda y: eb.fit(y[["well 1"]], MODEL), "One unit"),
        (lambda y: eb.fit(y.groupby("unit").head(1), MODEL), "No unit has two values"),
        (lambda y: eb.fit(y, eb.ARMA(1, 0)), "eb.Pooled"),
        (lambda y: eb.fit(y, eb.Pooled(eb.ARMA(1, 0), ["dose"])), "varying names 'dose'"),
        (lambda y: eb.fit(y, eb.Pooled(eb.ARMA(0, 0, d=2), [])), "Too few.*'well 29'"),
        (lambda y: eb.Pooled(eb.ARMA(0, 1, d=1)), "no mu to vary"),
        (lambda y: eb.Pooled(eb.VAR(1)), "model of one series"),
        (lambda y: eb.Pooled(eb.Poisson(eb.AR(1))), "inside the response"),
        (lambda y: eb.simulate(MODEL, PARAMS, 5), "units=20"),
        (lambda y: eb.simulate(MODEL, PARAMS, 5, units=10**8), "limit is 1,000,000"),
        (lambda y: eb.loglik(y, MODEL, PARAMS | {"sigma_unit": [-1]}), "cannot be negative"),
        (lambda y: eb.apply(y, MODEL, PARAMS).states(), "no states"),
    ],
)
def test_a_mistake_is_named(y, attempt, message):
    with pytest.raises(eb.InputError, match=message):
        attempt(y)


def test_a_numbered_panel_is_not_taken_for_one_series_without_a_word(caplog):
    index = pd.MultiIndex.from_product([range(4), range(6)], names=["unit", "time"])
    y, params = pd.Series(np.sin(np.arange(24)), index), {"mu": 0.0, "sigma": 1.0}
    panel = eb.Pooled(eb.ARMA(0, 0), varying=[])
    eb.apply(eb.Readings(y, sd=y.abs()), panel, params | {"beta": [1.0]}, exog=y.cumsum())
    assert "eb.Pooled" not in caplog.text
    eb.loglik(y, eb.ARMA(0, 0), params)
    assert "looks like that of a panel. If it is one, use eb.Pooled" in caplog.text
