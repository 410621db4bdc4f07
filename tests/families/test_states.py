"""States, matrices that vary, and the structural and factor models."""

import arviz as az
import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.linalg import block_diag, solve_discrete_lyapunov
from statsmodels.tsa.statespace.dynamic_factor import DynamicFactor
from statsmodels.tsa.statespace.structural import UnobservedComponents

import eqmbayes as eb
from eqmbayes.families.joining import observed_for, problem_of
from tests.agreement import require_agreement_with_cov, some_errors
from tests.dense import numeric_gradient, seeds

STEPS = 9


def random_parts(rng, m, d):
    """Each part that may vary with time does so half the time."""

    def drawn(*shape):
        return rng.normal(size=(STEPS, *shape) if rng.random() < 0.5 else shape)

    shocks, noise, first = drawn(m, m), drawn(d, d + 1), rng.normal(size=(m, m))
    parts = {"transition": 0.5 * drawn(m, m), "observation": drawn(d, m), "obs_mean": drawn(d)}
    parts |= {"state_cov": shocks @ shocks.mT, "obs_cov": noise @ noise.mT + 0.1 * np.eye(d)}
    return parts | {"init_mean": rng.normal(size=m), "init_cov": first @ first.T}


def moments(parts):
    """The means and covariances of all the states and of the series, and the covariance between."""
    d, m = parts["observation"].shape[-2:]
    names = ("transition", "observation", "state_cov", "obs_cov")
    A, Z, Q, R = (np.broadcast_to(parts[k], (STEPS, *parts[k].shape[-2:])) for k in names)
    paths = np.linalg.inv(np.eye(STEPS * m) - np.roll(block_diag(*A[:-1], np.zeros((m, m))), m, 0))
    mean, reads = paths[:, :m] @ parts["init_mean"], block_diag(*Z)
    cov = paths @ block_diag(parts["init_cov"], *Q[:-1]) @ paths.T
    level = np.broadcast_to(parts["obs_mean"], (STEPS, d)).ravel()
    return mean, cov, level + reads @ mean, reads @ cov @ reads.T + block_diag(*R), cov @ reads.T


@settings(max_examples=8)
@given(seeds)
def test_states_and_matrices_that_vary_match_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    m, d = rng.integers(1, 4, 2)
    parts, exog = random_parts(rng, m, d), rng.normal(size=(STEPS, 1))
    model = eb.StateSpace(
        lambda factors: {name: x * factors[i] for i, (name, x) in enumerate(parts.items())},
        {"factors": eb.Param(np.ones(7), lower=0)},
    )
    params = {"factors": np.ones(7), "beta": rng.normal(size=(1, d))}
    state_mean, state_cov, mean, cov, cross = moments(parts)
    mean = mean + (exog @ params["beta"]).ravel()
    y = rng.multivariate_normal(mean, cov)
    y[rng.permutation(len(y))[: max(len(y) // 3, 4)]] = np.nan
    seen, y = ~np.isnan(y), y.reshape(STEPS, d)
    for sd in (np.zeros(y.shape), some_errors(rng, y.shape)):
        require_agreement_with_cov(model, params, y, sd, mean, cov, exog)
        noisy = (cov + np.diag(sd.ravel() ** 2))[np.ix_(seen, seen)]
        gain = np.linalg.solve(noisy, cross[:, seen].T).T
        states = eb.apply(eb.Readings(y, sd=sd), model, params, exog=exog).states()
        assert_allclose(
            np.ravel(states["value"]), state_mean + gain @ (y.ravel() - mean)[seen], atol=1e-7
        )
        variances = (state_cov - gain @ cross[:, seen].T).diagonal()
        assert_allclose(np.ravel(states["sd"]) ** 2, variances, atol=1e-7)


def drifting(sigma_slope, sigma_obs, exog):
    return {
        "transition": [[1.0]],
        "observation": exog[:, None, :],
        "state_cov": [[sigma_slope**2]],
        "obs_cov": [[sigma_obs**2]],
        "init_mean": [1.0],
        "init_cov": [[4.0]],
    }


def test_a_drifting_coefficient_is_followed_forecast_and_appended():
    scales = {name: eb.Param(0.2, lower=0) for name in ("sigma_slope", "sigma_obs")}
    model, x = (
        eb.StateSpace(drifting, scales, states=["slope"]),
        np.random.default_rng(0).normal(3, 1, 90),
    )
    y = eb.simulate(model, {"sigma_slope": 0.1, "sigma_obs": 0.2}, 90, exog=x)
    result = eb.fit(y[:80], model, exog=x[:80])
    slope = result.states()["value"]["slope"]
    assert np.corrcoef(slope, (y / x)[:80])[0, 1] > 0.9
    assert_allclose(result.forecast(2, exog=[1, 10])["value"], slope.iloc[-1] * np.array([1, 10]))
    whole = eb.apply(y, model, result.params(), exog=x)
    assert_frame_equal(result.append(y[80:], exog=x[80:]).states(), whole.states())

    fixed = eb.StateSpace(lambda **given: drifting(**given, exog=x[:80, None]), scales)
    with pytest.raises(eb.InputError, match="argument named exog"):
        eb.apply(y[:80], fixed, result.params()).forecast(2)
    with pytest.raises(eb.InputError, match="Pass exog"):
        eb.fit(y, model)


def test_a_gaussian_model_takes_regressors_and_keeps_its_own_beta():
    rng = np.random.default_rng(0)
    x = rng.normal(size=40)
    y = 3 + 200 * x + rng.normal(size=40)
    params = {"mu": eb.Param(0.0), "sigma": eb.Param(1.0, lower=0)}
    model = eb.Gaussian(lambda mu, sigma: (mu, sigma**2 * pt.eye(40)), params)
    found = eb.fit(y, model, exog=x).params()
    assert_allclose([*found["beta"], found["mu"]], np.polyfit(x, y, 1), rtol=1e-5)
    own = eb.Gaussian(
        lambda beta, exog: (beta, exog * pt.eye(40)),
        {"beta": params["mu"], "exog": params["sigma"]},
    )
    assert eb.fit(y, own).params()["beta"] == pytest.approx(y.mean(), rel=1e-4)
    with pytest.raises(eb.InputError, match="has already"):
        eb.fit(y, own, exog=x)


STRUCTURAL = eb.StateSpace.structural(slope=True, seasons={12: 2, 5.5: 1}, lags=2)
TRUTH = {"sigma_level": 0.3, "sigma_slope": 0.02, "sigma_season": [0.05, 0.1], "ar": [0.6, -0.3]}
TRUTH |= {"sigma_ar": 0.5, "sigma_obs": 0.4}


def test_a_structural_model_is_that_of_statsmodels():
    x, params = np.random.default_rng(0).normal(5, 1, (120, 1)), TRUTH | {"beta": [2.0]}
    y = eb.simulate(STRUCTURAL, params, 120, exog=x, missing=0.2)
    seasons = [{"period": 12, "harmonics": 2}, {"period": 5.5, "harmonics": 1}]
    peer = UnobservedComponents(y, "lltrend", freq_seasonal=seasons, autoregressive=2, exog=x)
    stationary = solve_discrete_lyapunov(np.array([[0.6, -0.3], [1, 0]]), np.diag([0.25, 0]))
    first = np.eye(10)[0] * (y - 2 * x[:, 0]).mean()
    peer.initialize_known(first, block_diag(y.var() * np.diag([100.0, *[1] * 7]), stationary))
    peer.loglikelihood_burn = 0
    theirs = peer.smooth([*np.square([0.4, 0.3, 0.02, 0.05, 0.1, 0.5]), 0.6, -0.3, 2.0])
    assert eb.loglik(y, STRUCTURAL, params, exog=x) == pytest.approx(theirs.llf, abs=1e-6)
    states = eb.apply(y, STRUCTURAL, params, exog=x).states()
    parts = theirs.level, theirs.trend, *theirs.freq_seasonal, theirs.autoregressive
    names = ["level", "slope", "season 12", "season 5.5", "ar"]
    assert list(states["value"]) == names
    for name, part in zip(names, parts, strict=True):
        assert_allclose(states["value"][name], part.smoothed, atol=1e-5)
        if "season" not in name:  # for a season, statsmodels leaves out the harmonics' covariances
            assert_allclose(states["sd"][name] ** 2, part.smoothed_cov, atol=1e-4)


def test_a_variance_of_zero_is_reached_and_named(tmp_path):
    y = 0.1 * np.arange(80) + np.resize([1.0, -1.0, 0.5, -0.3, -0.2], 80)
    with pytest.warns(eb.FitWarning, match="on its boundary, 0") as caught:
        result = eb.fit(y, eb.StateSpace.structural(slope=True))
    assert len(caught) == 2
    assert result.params()["sigma_level"] < 1e-6 and result.params()["sigma_slope"] < 1e-7
    assert_allclose(
        result.states()["value"]["slope"], np.polyfit(np.arange(80), y, 1)[0], rtol=1e-3
    )
    result.save(tmp_path / "trend.nc")
    assert_frame_equal(eb.load(tmp_path / "trend.nc").states(), result.states())


def test_the_search_tries_a_slope_that_moves_as_much_as_the_level():
    model, y = eb.StateSpace.structural(slope=True), np.sin(np.arange(50.0))
    problem = problem_of(model, observed_for(model, y))
    starts = problem.hints.starts(np.random.default_rng(0))
    (level, slope, _), rival = (problem.parameters.natural(next(starts)) for _ in range(2))
    assert slope < 0.1 * level and rival[1] == pytest.approx(level)


def test_the_posterior_of_a_trend_mixes_and_widens_the_states(tmp_path):
    model = eb.StateSpace.structural(slope=True)
    y = eb.simulate(
        model, {"sigma_level": 0.05, "sigma_slope": 0.02, "sigma_obs": 1.0}, 200, missing=0.2
    )
    result = eb.compare(y, model, ["eqm_balanced", "posterior"])
    checks = az.summary(result.tree, round_to="none")
    assert checks["r_hat"].max() < 1.01 and checks["ess_bulk"].min() > 400
    widths = [result.states(x)["sd"]["level"].mean() for x in ("posterior", "mle")]
    assert 1 < widths[0] / widths[1] < 1.5
    assert [axes.get_ylabel() for axes in result.plot("states", method="mle").axes] == [
        "level",
        "slope",
    ]


def test_a_wandering_level_lies_behind_counts():
    level = 1.5 + np.cumsum(np.random.default_rng(0).normal(0, 0.1, 150))
    counts = np.random.default_rng(1).poisson(np.exp(level))
    model, walk = eb.Poisson(eb.StateSpace.structural()), eb.Poisson(eb.ARMA(0, 0, d=1))
    states = eb.apply(counts, model, {"sigma_level": 0.1, "sigma_obs": 0.0}).states()
    found, same = states.xs("level", axis=1, level=1), eb.apply(counts, walk, {"sigma": 0.1})
    limits = ["value", "lower", "upper"]
    assert_allclose(found[limits], np.log(same.smooth()[limits]), atol=0.02)
    assert pd.Series(level).between(found["lower"], found["upper"]).mean() > 0.8
    result = eb.fit(counts, model)
    assert result.params()["sigma_level"] == pytest.approx(0.1, abs=0.05)


FACTORS = eb.StateSpace.factors(2)
LOADED = {
    "loadings": np.array([[1.0, 0], [0.5, 2], [-1, 1], [0.3, -0.8], [2, 0.4]]),
    "ar": np.array([[[0.8, 0.1], [-0.2, 0.4]]]),
    "mu": np.arange(5.0),
    "sigma_obs": np.array([0.5, 1, 0.7, 0.4, 0.9]),
}


@pytest.fixture(scope="module")
def table():
    return eb.simulate(FACTORS, LOADED, 200, missing=0.2)


def test_factors_are_those_of_statsmodels(table):
    peer = DynamicFactor(table - LOADED["mu"], k_factors=2, factor_order=1)
    theirs = peer.smooth(
        np.r_[LOADED["loadings"].ravel(), LOADED["sigma_obs"] ** 2, LOADED["ar"].ravel()]
    )
    assert eb.loglik(table, FACTORS, LOADED) == pytest.approx(theirs.llf, abs=1e-6)
    states = eb.apply(table, FACTORS, LOADED).states()
    assert_allclose(states["value"], theirs.smoothed_state.T, atol=1e-6)
    assert_allclose(states["sd"] ** 2, theirs.smoothed_state_cov.diagonal(), atol=1e-6)


def test_the_rotation_and_the_signs_of_factors_are_fixed(table, tmp_path):
    problem = problem_of(FACTORS, observed_for(FACTORS, table))
    point, objective = problem.parameters.checked_point(LOADED), problem.objective()
    point[0] *= -1
    assert problem.parameters.natural(point)[0] > 0
    numeric = numeric_gradient(lambda x: objective.evaluate(x["point"])[0], {"point": point})
    assert_allclose(objective.evaluate(point)[1], numeric["point"], rtol=1e-4, atol=1e-4)

    result = eb.compare(table, FACTORS, ["ppa", eb.Posterior(300, chains=2)])
    draws = result.tree["posterior"]["loadings"]
    assert draws.dims[2:] == ("series", "factor") and (draws[..., 0, 1] == 0).all()
    assert_allclose(draws.mean(["chain", "draw"]), LOADED["loadings"], atol=0.35)
    assert draws.std(["chain", "draw"]).max() < 0.25
    assert result.summary()["gap"]["ppa"] < 1e-3
    result.save(tmp_path / "factors.nc")
    assert_frame_equal(eb.load(tmp_path / "factors.nc").states("mle"), result.states("mle"))
    with pytest.raises(eb.InputError, match="zero above its diagonal"):
        eb.loglik(table, FACTORS, LOADED | {"loadings": np.ones((5, 2))})
    with pytest.raises(eb.InputError, match="table of 3 to 500 series"):
        eb.fit(table.iloc[:, :2], FACTORS)
