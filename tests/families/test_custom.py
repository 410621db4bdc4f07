import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import multivariate_normal
from statsmodels.tsa.statespace.mlemodel import MLEModel
from statsmodels.tsa.statespace.varmax import VARMAX

import eqmbayes as eb
from eqmbayes.series.observations import observe
from tests.dense import numeric_gradient, state_space_moments

N = 70
TRUTH = {"ar": [0.7], "ma": [0.3], "mu": 2.0, "sigma": 1.5}
PARAMS = {
    "ar": eb.Param([0.1], -1, 1),
    "ma": eb.Param([0.1], -1, 1),
    "mu": eb.Param(0.0),
    "sigma": eb.Param(1.0, lower=0),
}


def arma_state_space(ar, ma, mu, sigma):
    transition, loading = (
        pt.as_tensor(np.eye(2, k=1))[0, 0].set(ar[0]),
        sigma * pt.stack([1, ma[0]]),
    )
    noise = pt.outer(loading, loading)
    start = pt.linalg.solve_discrete_lyapunov(transition, noise, method="direct")
    return {
        "transition": transition,
        "observation": [1, 0],
        "state_cov": noise,
        "obs_cov": 0,
        "init_mean": [0, 0],
        "init_cov": start,
        "obs_mean": mu,
    }


def arma_gaussian(ar, ma, mu, sigma):
    a, m, lag = ar[0], ma[0], np.abs(np.subtract.outer(np.arange(N), np.arange(N)))
    by_lag = pt.concatenate(
        [[1 + 2 * a * m + m * m], (1 + a * m) * (a + m) * a ** np.arange(N - 1)]
    )
    return mu, sigma**2 / (1 - a * a) * by_lag[lag]


FAMILIES = [eb.StateSpace(arma_state_space, PARAMS), eb.Gaussian(arma_gaussian, PARAMS)]
every_family = pytest.mark.parametrize("model", FAMILIES, ids=repr)


@pytest.fixture(scope="module")
def y():
    return eb.simulate(eb.ARMA(1, 1), TRUTH, N, missing=0.2, seed=5)


@every_family
def test_one_model_written_three_ways_gives_the_same_answers(model, y):
    assert eb.loglik(y, model, TRUTH) == pytest.approx(eb.loglik(y, eb.ARMA(1, 1), TRUTH), abs=1e-9)
    methods = {x: x for x in ("naive", "eqm", "eqm_balanced", "em", "ppa")}
    methods["ones"] = eb.EqM(direction="ones", max_iter=2, tol=0)
    found, expected = (eb.compare(y, x, methods) for x in (model, eb.ARMA(1, 1)))
    for name in [*TRUTH, "loglik"]:
        assert_allclose(found.tree["estimates"][name], expected.tree["estimates"][name], atol=2e-5)
        steps = [
            x.tree["iterations"][name].sel(iteration=[1, 2], estimator=list(methods))
            for x in (found, expected)
        ]
        assert_allclose(*steps, atol=2e-4)
    for name in ("gap", "gap_scale", "gap_predicted", "missing_information"):
        assert_allclose(found.tree["gap"][name], expected.tree["gap"][name], rtol=1e-3, atol=1e-4)
    assert_allclose(
        found.tree["standard_errors"]["ar"], expected.tree["standard_errors"]["ar"], rtol=1e-4
    )
    assert_allclose(found.impute().astype(float), expected.impute().astype(float), atol=1e-5)
    assert_allclose(found.diagnose().residuals, expected.diagnose().residuals, atol=1e-5)
    problems = [x._problem(observe(y)) for x in (model, eb.ARMA(1, 1))]
    assert_allclose(
        *[x.conditional(x.parameters.checked(TRUTH)).left_out_densities() for x in problems]
    )


@every_family
def test_a_saved_result_needs_its_model_only_to_compute(model, y, tmp_path):
    result = eb.fit(y, model)
    result.save(tmp_path / "own.nc")
    bare = eb.load(tmp_path / "own.nc")
    assert repr(bare) == repr(result)
    with pytest.raises(eb.InputError, match="model="):
        bare.impute()
    assert eb.load(tmp_path / "own.nc", model=model).impute().equals(result.impute())
    with pytest.raises(eb.InputError, match="was fitted with"):
        eb.load(tmp_path / "own.nc", model=eb.ARMA(1, 1))


@every_family
def test_simulation_has_the_right_spread(model):
    draws = np.array([eb.simulate(model, TRUTH, N, seed=seed)[:2] for seed in range(600)])
    assert_allclose(np.cov(draws.T), [[6.66, 5.34], [5.34, 6.66]], rtol=0.15)


def test_only_a_state_space_model_forecasts(y):
    assert_allclose(
        eb.fit(y, FAMILIES[0]).forecast(4), eb.fit(y, eb.ARMA(1, 1)).forecast(4), atol=1e-5
    )
    with pytest.raises(eb.InputError, match="cannot be extended"):
        eb.fit(y, FAMILIES[1], eb.MLE(1)).forecast(4)


@pytest.mark.parametrize("family", ["state space", "gaussian"])
def test_a_param_s_prior_gives_the_conjugate_posterior(family):
    y, params = (
        np.array([1.0, np.nan, 3.0, 2.5, np.nan, 0.5]),
        {"mu": eb.Param(0.0, prior=pm.Normal.dist(0, 0.5))},
    )
    still = {"transition": 1, "observation": 1, "state_cov": 0, "obs_cov": 1, "init_cov": 0}
    model = (
        eb.StateSpace(lambda mu: still | {"init_mean": mu}, params)
        if family == "state space"
        else eb.Gaussian(lambda mu: (mu, np.eye(6)), params)
    )
    tree = eb.compare(y, model, [eb.Posterior(2000)]).tree
    assert tree["posterior"]["mu"].mean().item() == pytest.approx(7 / 8, abs=0.03)
    assert tree["posterior"]["mu"].std().item() == pytest.approx(8**-0.5, abs=0.03)
    assert tree["log_likelihood"]["y"].shape == (4, 2000, 4)


def two_series(A, Z, q, r, a, s):
    start = s**2 * np.eye(3) + 0.1
    return {
        "transition": A,
        "observation": Z,
        "state_cov": q @ q.T,
        "obs_cov": r @ r.T,
        "init_mean": a,
        "init_cov": start,
    }


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(2)
    shapes = {"A": (3, 3), "Z": (2, 3), "q": (3, 2), "r": (2, 2), "a": (3,), "s": ()}
    params = {name: rng.normal(0, 0.45, shape) for name, shape in shapes.items()}
    model = eb.StateSpace(two_series, {name: eb.Param(value) for name, value in params.items()})
    return model, params, eb.simulate(model, params, 25, missing=0.3).to_numpy()


def test_two_series_match_dense_algebra_and_statsmodels(panel):
    model, params, y = panel
    parts, seen = two_series(**params), ~np.isnan(y.ravel())
    mean, cov = state_space_moments(parts, len(y))
    expected = multivariate_normal(mean[seen], cov[np.ix_(seen, seen)]).logpdf(y.ravel()[seen])
    assert eb.loglik(y, model, params) == pytest.approx(expected, abs=1e-9)

    peer = MLEModel(y, k_states=3)
    peer["design"], peer["selection"] = parts["observation"], np.eye(3)
    for name in ("transition", "state_cov", "obs_cov"):
        peer[name] = parts[name]
    peer.ssm.initialize_known(parts["init_mean"], parts["init_cov"])
    assert peer.ssm.loglike() == pytest.approx(expected, abs=1e-8)

    problem = model._problem(observe(y, several=True))
    gaps, slopes = (
        problem.conditional(problem.parameters.checked(params)),
        np.linalg.solve(cov[np.ix_(seen, seen)], cov[np.ix_(seen, ~seen)]),
    )
    given = cov[np.ix_(~seen, ~seen)] - cov[np.ix_(~seen, seen)] @ slopes
    assert_allclose(gaps.mean, mean[~seen] + (y.ravel() - mean)[seen] @ slopes, atol=1e-9)
    assert_allclose(gaps.variance(), given.diagonal(), atol=1e-9)
    assert_allclose([gaps.times(row) for row in np.eye(len(given))], given, atol=1e-9)
    lower = gaps.root_times(np.eye(len(given)))[0]
    assert_allclose(lower.T @ lower, given, atol=1e-9)


def test_two_series_have_exact_gradients_for_the_likelihood_and_for_em(panel):
    model, params, y = panel
    found = eb.score(y, model, params)
    for name, value in numeric_gradient(lambda x: eb.loglik(y, model, x), params).items():
        assert_allclose(found[name], value, rtol=1e-5, atol=1e-6)

    problem = model._problem(observe(y, several=True))
    gaps = problem.conditional(problem.parameters.checked(params))
    completion, point = (
        gaps.expectation(),
        np.random.default_rng(0).normal(0, 0.05, problem.parameters.layout.size),
    )
    probed = completion._replace(
        deviations=gaps.root_times(np.eye(len(gaps.mean)))[0], covariance=None
    )
    by_trace, by_probes = (problem.objective(x).evaluate(point) for x in (completion, probed))
    assert by_trace[0] == pytest.approx(by_probes[0])
    assert_allclose(by_trace[1], by_probes[1], rtol=1e-7, atol=1e-8)


def test_a_vector_autoregression_matches_statsmodels_and_em_reaches_its_mle(tmp_path):
    ar, model = np.array([[[0.5, 0.02], [-3, 0.3]], [[0.1, 0], [1, -0.2]]]), eb.StateSpace.var(2)
    truth = {"ar": ar, "mu": [1.0, 50.0], "sigma": [1.0, 10.0], "correlation": [0.4]}
    y = eb.simulate(model, truth, 150, missing=0.2)
    root = np.linalg.cholesky([[1, 4], [4, 100]])[np.tril_indices(2)]
    peer = VARMAX((y - truth["mu"]).to_numpy(), order=(2, 0), trend="n")
    assert eb.loglik(y, model, truth) == pytest.approx(
        peer.loglike(np.r_[np.hstack(ar).ravel(), root])
    )

    result = eb.compare(y, model, ["eqm", "em"])
    assert result.summary()["gap"]["em"] < 1e-6 < result.summary()["gap"]["eqm"]
    result.save(tmp_path / "var.nc")
    forecast = eb.load(tmp_path / "var.nc").forecast(200)
    fitted = result.params()
    assert_allclose(forecast["value"].iloc[-1], fitted["mu"])
    companion, noise = np.vstack([np.hstack(fitted["ar"]), np.eye(2, 4)]), np.zeros((4, 4))
    noise[:2, :2] = np.outer(fitted["sigma"], fitted["sigma"]) * np.where(
        np.eye(2), 1, fitted["correlation"]
    )
    assert_allclose(
        forecast["sd"].iloc[-1] ** 2, solve_discrete_lyapunov(companion, noise).diagonal()[:2]
    )
    with pytest.raises(eb.InputError, match="not stationary"):
        eb.loglik(y, model, truth | {"ar": 3 * ar})


def test_the_local_level_is_an_integrated_moving_average_in_any_units():
    model = eb.StateSpace.local_level()
    y = eb.simulate(model, {"sigma_level": 0.5, "sigma_obs": 1.0}, 400, missing=0.2)
    found, arima = eb.fit(1e6 * y, model).params(), eb.fit(y, eb.ARMA(0, 1, d=1)).params()
    assert found["sigma_obs"] == pytest.approx(
        1e6 * arima["sigma"] * (-arima["ma"][0]) ** 0.5, rel=1e-3
    )
    assert found["sigma_level"] == pytest.approx(
        1e6 * arima["sigma"] * (1 + arima["ma"][0]), rel=1e-3
    )


def test_a_trend_with_a_fixed_slope_warns_of_the_boundary_and_forecasts_the_line():
    y = 0.5 * np.arange(80) + np.where(np.arange(80) % 2, 1.0, -1.0)
    with pytest.warns(eb.FitWarning) as caught:
        result = eb.fit(y, eb.StateSpace.local_linear_trend())
    assert any("sigma_slope is on its boundary" in str(x.message) for x in caught)
    assert_allclose(result.forecast(2)["value"], [40, 40.5], atol=0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"observation": [1, 0, 0]}, r"observation of shape \(1, 3\)"),
        ({"state_cov": -np.eye(2)}, "state_cov is not a valid covariance"),
        ({"init_cov": [[1, 0.5], [0, 1]]}, "init_cov .* not symmetric"),
        ({"obs_cov": np.nan}, "obs_cov that is not finite"),
        ({"init_mean": np.zeros((2, 2))}, "init_mean with 2 dimensions"),
        ({"design": 1}, "unknown key 'design'"),
        ({"state_cov": np.zeros((2, 2))}, "singular"),
    ],
)
def test_a_faulty_builder_is_told_which_matrix(y, change, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.fit(y, eb.StateSpace(lambda **x: arma_state_space(**x) | change, PARAMS))


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: eb.Param(0.0, lower=0), "strictly between"),
        (lambda: eb.Gaussian(print, {"loglik": eb.Param(0)}), "uses the name 'loglik'"),
        (lambda: eb.Gaussian(print, {"a": 1.0}), "must be an eb.Param"),
        (lambda: eb.fit(np.arange(9.0), FAMILIES[1]), r"covariance of shape \(70, 70\)"),
        (lambda: eb.fit(np.arange(3001.0), FAMILIES[1]), "at most 3,000"),
        (lambda: eb.fit(np.arange(9.0), eb.Gaussian(lambda other: 0, PARAMS)), "build failed"),
        (lambda: eb.fit(np.eye(9), eb.StateSpace.local_level()), "takes one series"),
    ],
)
def test_other_mistakes_are_named(attempt, cause):
    with pytest.raises(eb.InputError, match=cause):
        attempt()


@pytest.mark.filterwarnings("ignore")
def test_a_climb_steps_back_from_a_singular_solve_in_build():
    line = np.arange(9.0)
    assert eb.fit(line, FAMILIES[0], exog=line).params()["beta"] == pytest.approx(1, abs=0.01)


def test_a_climb_steps_back_from_parameters_with_no_likelihood():
    y = np.arange(200) + np.random.default_rng(0).normal(size=200).cumsum()
    y[::4] = np.nan
    with pytest.warns(eb.FitWarning, match="differencing"):
        expected = eb.fit(y, eb.ARMA(1, 0)).summary()["loglik"].item()
    found = eb.fit(y, eb.StateSpace.var(1), eb.MLE(1)).summary()["loglik"].item()
    assert found == pytest.approx(expected, abs=1e-6)
