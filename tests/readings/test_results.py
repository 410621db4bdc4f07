"""What a result offers for censored values, counts and noisy readings."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import eqmbayes as eb
from eqmbayes.kernels.sites.tables import LOG_MASS
from tests import quadrature

LATENT = eb.ARMA(1, 0)
PARAMS = {"ar": [0.7], "mu": 0.8, "sigma": 0.5}
DAYS = pd.date_range("2025-01-01", periods=120, name="day")
SHORT = eb.Posterior(300, tune=300, chains=2)
EXPOSURE = pd.Series(np.resize([1.0, 2.0, 4.0], 120), DAYS)


@pytest.fixture(scope="module")
def logged():
    return eb.ARMA(1, 0, transform="log")


@pytest.fixture(scope="module")
def censored(ozone, logged):
    readings = eb.Readings(ozone, below=15, above=100)
    return eb.compare(readings, logged, ["naive", "eqm_balanced", "em", "ppa", SHORT])


@pytest.fixture(scope="module")
def counted():
    y = eb.simulate(eb.Poisson(LATENT), PARAMS, 120, missing=0.15, index=DAYS, exposure=EXPOSURE)
    return eb.compare(eb.Readings(y, exposure=EXPOSURE), eb.Poisson(LATENT), ["naive", "em", SHORT])


def test_the_comparison_places_each_estimate_and_says_that_it_is_approximate(censored):
    summary = censored.summary()
    assert (summary["gap"][["eqm_balanced", "em", "ppa"]] < 0.01).all()
    assert summary["gap"]["naive"] > 3
    assert summary["posterior_level"]["naive"] > 0.8 > 0.2 > summary["posterior_level"]["em"]
    assert "31 censored" in str(censored)
    assert "approximate" in str(censored)
    assert "approximate" in censored._repr_html_()


def test_known_errors_alone_are_exact(ozone, logged):
    assert "approximate" not in str(eb.fit(eb.Readings(ozone, sd=0.2), logged))


@pytest.mark.parametrize("method", ["mle", "posterior"])
def test_fills_and_draws_keep_to_their_limits(censored, ozone, method):
    filled, draws = censored.impute(method), censored.imputations(30, method=method)
    low, high, exact = ozone <= 15, ozone >= 100, ozone.between(15, 100, "neither")
    assert filled["observed"].equals(exact.rename("observed"))
    assert (filled["upper"][low] <= 15).all()
    assert (filled["lower"][high] >= 100).all()
    assert (draws[low] <= 15).all(axis=None)
    assert (draws[high] >= 100).all(axis=None)
    assert draws[exact].eq(ozone[exact], axis=0).all(axis=None)
    assert (draws[~exact].nunique(axis=1) == 30).all()


def test_joint_draws_have_the_marginals_of_the_fill(censored):
    filled, draws = censored.impute("mle", prob=0.5), censored.imputations(2000, method="mle")
    inside = draws.ge(filled["lower"], axis=0) & draws.le(filled["upper"], axis=0)
    assert_allclose(inside[~filled["observed"]].mean(axis=1), 0.5, atol=0.045)


def test_counts_are_whole_and_follow_their_exposure(counted):
    tables = counted.impute(), counted.forecast(3, exposure=[1, 10, 100])
    for table in (*(x[["value", "lower", "upper"]] for x in tables), counted.imputations(5)):
        assert (table % 1 == 0).all(axis=None)
    ahead = counted.forecast(3, exposure=[1, 10, 1000], method="mle")["value"]
    rate = counted.smooth("mle", at=ahead.index)["value"]
    assert ahead.iloc[-1] == pytest.approx(1000 * rate.iloc[-1], rel=0.01)
    paths = counted.forecast_draws(3, 4000, exposure=[1, 10, 1000], method="mle")
    assert_allclose(paths.median(axis=1), ahead, rtol=0.05, atol=1)


def test_a_filled_count_has_the_quantiles_of_quadrature():
    y = eb.simulate(eb.Poisson(LATENT), PARAMS | {"mu": 2.0}, 30, missing=0.3).to_numpy()
    exact = quadrature.under_response("Poisson", PARAMS | {"mu": 2.0}, y)
    filled = eb.apply(y, eb.Poisson(LATENT), PARAMS | {"mu": 2.0}).impute(prob=0.8)
    for t in np.flatnonzero(np.isnan(y)):
        for name, level in (("lower", 0.1), ("value", 0.5), ("upper", 0.9)):
            counts = filled[name][t] - np.array([[1], [0]])
            before, at = stats.poisson.cdf(counts, np.exp(exact.grid)) @ exact.weights[t]
            assert before - 0.005 < level < at + 0.005


def test_smooth_at_chosen_times_is_that_of_the_whole_series(censored):
    chosen = censored.smooth("mle", at=["1973-10-03", "1973-05-03"])
    assert_allclose(chosen.iloc[1], censored.smooth("mle").loc["1973-05-03"])
    assert_allclose(chosen.iloc[0], censored.forecast(3, method="mle").iloc[-1])
    with pytest.raises(eb.InputError, match="1973-05-03 06:00"):
        censored.smooth(at="1973-05-03 06:00")


def test_leaving_one_out_is_a_ratio_of_likelihoods():
    y = eb.simulate(eb.Poisson(LATENT), PARAMS, 25).to_numpy()
    problem = eb.apply(y, eb.Poisson(LATENT), PARAMS)._contents.problem
    found = problem.conditional(problem.parameters.checked(PARAMS))
    whole = quadrature.under_response("Poisson", PARAMS, y).loglik
    for t in (0, 11):
        rest = quadrature.under_response("Poisson", PARAMS, np.where(np.arange(25) == t, np.nan, y))
        assert found.left_out_densities()[t] == pytest.approx(whole - rest.loglik, abs=0.01)
    assert_allclose(found.left_out_densities(), found.sites[LOG_MASS])


@pytest.mark.parametrize("kind", ["censored", "counted"])
def test_predictive_checks_accept_the_model(kind, request):
    result = request.getfixturevalue(kind)
    assert 1 < result.loo().p < 6
    pit = az.loo_pit(result.predictive_checks())["y"].to_numpy()
    assert 0.4 < pit.mean() < 0.6
    replicated = result.posterior_predictive(20)["posterior_predictive"]["y"]
    if kind == "censored":
        assert (replicated.min(), replicated.max()) == (15, 100)
    else:
        assert (replicated.fillna(0) % 1 == 0).all()


@pytest.mark.parametrize("model", [eb.Poisson(LATENT), eb.Binomial(LATENT), LATENT], ids=repr)
def test_quantile_residuals_are_standard_normal_under_the_true_model(model):
    y = eb.simulate(model, PARAMS, 3000, missing=0.1)
    result = eb.apply(eb.Readings(y, below=0.5) if model is LATENT else y, model, PARAMS)
    residuals = result.diagnose().residuals.dropna()
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    assert abs(residuals.autocorr()) < 0.05
    assert result.outliers().empty


def test_a_wild_count_is_an_outlier():
    y = eb.simulate(eb.Poisson(LATENT), PARAMS, 100).where(lambda x: x.index != 40, 150)
    assert eb.apply(y, eb.Poisson(LATENT), PARAMS).outliers().index.tolist() == [40]


def test_scores_on_hidden_readings(censored, counted):
    for result in (censored, counted):
        assert 0.75 < result.validate("mle").loc["mle", "coverage"] <= 1
        assert result.backtest(2, method="mle")["error"].notna().all()
    assert abs(censored.bootstrap(repeats=20).loc["sigma", "bias"]) < 0.05


def test_appended_readings_keep_their_limits(ozone, logged):
    first = eb.fit(ozone[:100], logged)
    whole = eb.Readings(ozone, below=np.where(np.arange(153) < 100, np.nan, 15))
    expected = eb.apply(whole, logged, first.params()).impute()
    pd.testing.assert_frame_equal(first.append(whole[100:]).impute(), expected)


@pytest.mark.parametrize("kind", ["censored", "counted"])
def test_saving_loses_nothing(kind, request, tmp_path):
    result = request.getfixturevalue(kind)
    result.save(tmp_path / "result.nc")
    loaded = eb.load(tmp_path / "result.nc")
    assert loaded.model == result.model
    assert loaded.tree.identical(result.tree)
    pd.testing.assert_frame_equal(loaded.impute("mle"), result.impute("mle"))
    pd.testing.assert_frame_equal(loaded.smooth("mle"), result.smooth("mle"))


def test_plots_mark_the_limits(censored):
    for kind in ("series", "smooth", "forecast"):
        (legend,) = censored.plot(kind, method="mle").legends
        assert {"at or under a limit", "at or over a limit"} <= {x.get_text() for x in legend.texts}


def test_the_report_shows_the_rate(tmp_path):
    y = eb.simulate(eb.Poisson(LATENT), PARAMS, 60)
    eb.fit(y, eb.Poisson(LATENT)).report(tmp_path / "report.html", steps=3, exposure=2)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 'id="smooth"' in page
    assert "approximate" in page


def test_the_posterior_of_a_model_of_one_s_own_matches_quadrature():
    def as_states(mu):
        matrices = {"transition": 0.7, "observation": 1.0, "state_cov": 0.25, "obs_cov": 0.0}
        return matrices | {"init_mean": 0.0, "init_cov": 0.25 / 0.51, "obs_mean": mu}

    y = eb.simulate(eb.Poisson(LATENT), PARAMS, 30).to_numpy()
    model = eb.StateSpace(as_states, {"mu": eb.Param(0.0, prior=pm.Normal.dist(0, 1))})
    draws = eb.fit(y, eb.Poisson(model), "posterior").tree["posterior"]["mu"]
    grid = np.linspace(-1, 2.5, 29)
    logs = [quadrature.under_response("Poisson", PARAMS | {"mu": x}, y).loglik for x in grid]
    weights = np.exp(logs - grid**2 / 2)
    mean = np.average(grid, weights=weights)
    assert draws.mean() == pytest.approx(mean, abs=0.03)
    assert draws.var() == pytest.approx(np.average((grid - mean) ** 2, weights=weights), rel=0.15)


def test_sites_that_do_not_settle_give_no_number():
    model, y = (
        eb.Poisson(eb.ARMA(0, 0, seasonal=(0, 1, 0, 4))),
        np.resize([3, 0, 5, 2, 1, 0, 4, 4], 40),
    )
    with pytest.warns(eb.FitWarning, match="did not settle"):
        assert np.isnan(eb.loglik(y, model, {"sigma": 0.2}))
    with pytest.raises(eb.InputError, match="did not settle"):
        eb.fit(y, model)


def test_long_runs_that_leave_sigma_unbounded_are_named():
    with pytest.warns(eb.FitWarning) as caught:
        eb.fit(np.arange(60) > 29, eb.Binomial(eb.ARMA(1, 0)), eb.MLE(1))
    assert any("sigma is on its boundary, infinity" in str(x.message) for x in caught)


def test_a_regressor_that_separates_the_readings_is_named():
    with pytest.warns(eb.FitWarning) as caught:
        eb.fit(np.arange(60) > 29, eb.Binomial(eb.ARMA(0, 0)), exog=np.arange(60.0))
    assert "predicted with certainty" in str(caught[0].message)
