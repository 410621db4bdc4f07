"""`AR` and `VAR` against dense algebra, and against the other families where they overlap."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import multivariate_normal, norm

import eqmbayes as eb
from eqmbayes.series.observations import observe
from tests.dense import numeric_gradient, seeds, stable, state_space_moments

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
POINT_METHODS = ["naive", "eqm", "eqm_balanced", "em", "ppa", "mle"]


class Case(NamedTuple):
    model: object
    params: dict
    y: np.ndarray
    exog: np.ndarray | None


def companion(lags, ar):
    d, longest = ar.shape[1], max(lags, default=1)
    matrix = np.eye(d * longest, k=-d)
    for lag, block in zip(lags, ar, strict=True):
        matrix[:d, d * (lag - 1) : d * lag] = block
    return matrix


def random_params(rng, lags, d):
    ar = rng.normal(0, 0.5, (len(lags), d, d))
    while np.abs(np.linalg.eigvals(companion(lags, ar))).max() > 0.95:
        ar *= 0.9
    correlation = np.corrcoef(rng.normal(size=(d, d + 4))).reshape(d, d)[np.triu_indices(d, 1)]
    params = {"ar": ar, "mu": rng.normal(5, 3, d), "sigma": rng.uniform(0.3, 3, d)}
    return params | {"correlation": correlation}


def random_case(seed, n=30):
    rng = np.random.default_rng(seed)
    d = int(rng.choice([1, 1, 2, 3]))
    lags = sorted(rng.choice(np.arange(1, 10), rng.integers(0, 5), replace=False).tolist())
    params, exog = random_params(rng, lags, d), None
    options = {"init": str(rng.choice(["stationary", "zero"])), "drift": bool(rng.random() < 0.3)}
    if options["drift"]:
        params["drift"] = rng.normal(size=d)
    if rng.random() < 0.5:
        exog, params["beta"] = rng.normal(5, 3, (n, 2)), rng.normal(size=(2, d))
    params = {name: x for name, x in params.items() if x.size}
    if d == 1:
        params = {name: x[:, 0, 0] if name == "ar" else x[..., 0] for name, x in params.items()}
    model = (eb.AR if d == 1 else eb.VAR)(lags, **options)
    y = eb.simulate(model, params, n, exog=exog, missing=rng.uniform(0.05, 0.5), seed=seed)
    return Case(model, params, y.to_numpy(), exog)


class Dense:
    """The joint normal distribution of every value, by way of the state space form."""

    def __init__(self, model, params, y, exog):
        n, d = y.reshape(len(y), -1).shape
        transition = companion(model.lags, np.reshape(params.get("ar", []), (-1, d, d)))
        correlation = np.eye(d)
        correlation[np.triu_indices(d, 1)] = params.get("correlation", [])
        noise = np.zeros(transition.shape)
        noise[:d, :d] = (correlation + np.triu(correlation, 1).T) * np.outer(*[params["sigma"]] * 2)
        start = noise if model.init == "zero" else solve_discrete_lyapunov(transition, noise)
        parts = {"transition": transition, "observation": np.eye(d, len(noise)), "obs_cov": 0}
        parts |= {"state_cov": noise, "init_mean": np.zeros(len(noise)), "init_cov": start}
        self.cov = state_space_moments(parts, n)[1]
        mean = params["mu"] + np.outer(np.arange(1, n + 1), params.get("drift", np.zeros(d)))
        if exog is not None:
            mean = mean + exog @ np.reshape(params["beta"], (-1, d))
        self.mean, self.y = mean.ravel(), y.ravel()
        self.gap = np.isnan(self.y)
        self.gap_mean, self.gap_cov = self.given(self.gap, ~self.gap)

    def given(self, wanted, known):
        cross = self.cov[np.ix_(known, wanted)]
        weights = np.linalg.solve(self.cov[np.ix_(known, known)], cross)
        mean = self.mean[wanted] + (self.y - self.mean)[known] @ weights
        return mean, self.cov[np.ix_(wanted, wanted)] - cross.T @ weights

    def loglik(self):
        seen = ~self.gap
        return multivariate_normal(self.mean[seen], self.cov[np.ix_(seen, seen)]).logpdf(
            self.y[seen]
        )


def prepared(seed):
    model, params, y, exog = case = random_case(seed)
    problem = model._problem(observe(y, exog, several=y.ndim == 2))
    return problem, problem.parameters.checked(params), Dense(*case)


@given(seeds)
def test_the_likelihood_and_its_gradient_equal_dense_algebra(seed):
    model, params, y, exog = case = random_case(seed)
    assert eb.loglik(y, model, params, exog=exog) == pytest.approx(Dense(*case).loglik(), abs=1e-7)
    found = eb.score(y, model, params, exog=exog)
    expected = numeric_gradient(lambda x: eb.loglik(y, model, x, exog=exog), params)
    for name in params:
        assert_allclose(found[name], expected[name], rtol=1e-4, atol=1e-4)


@given(seeds)
def test_the_gaps_have_the_dense_distribution(seed):
    problem, theta, dense = prepared(seed)
    gaps, series = problem.conditional(theta), problem.series
    scale = series.scale_at(series.missing)
    cov = dense.gap_cov / np.outer(scale, scale)
    assert_allclose(series.transformed(gaps.mean, series.missing), dense.gap_mean, atol=1e-7)
    assert_allclose(gaps.variance(), cov.diagonal(), rtol=1e-7)
    assert_allclose(gaps.times(np.arange(len(cov), dtype=float)), cov @ range(len(cov)), atol=1e-7)
    root = gaps.root_times(np.eye(len(cov)))[0].T
    assert_allclose(root @ root.T, cov, atol=1e-8)
    assert not np.tril(root, -1).any()

    seen = ~dense.gap
    with_gaps = np.linalg.cholesky(dense.cov[np.ix_(seen, seen)]).diagonal()
    excess = 2 * np.log(with_gaps / np.linalg.cholesky(dense.cov).diagonal()[seen]).sum()
    assert_allclose(gaps.log_determinants(), (np.linalg.slogdet(cov)[1], excess), atol=1e-6)


@given(seeds)
def test_residuals_and_leave_one_out_equal_dense_algebra(seed):
    problem, theta, dense = prepared(seed)
    seen = ~dense.gap
    cov, x = dense.cov[np.ix_(seen, seen)], (dense.y - dense.mean)[seen]
    residuals = problem.conditional(theta).residuals()
    assert_allclose(residuals[seen], np.linalg.solve(np.linalg.cholesky(cov), x), atol=1e-6)
    assert np.isnan(residuals[dense.gap]).all()
    precision = np.linalg.inv(cov)
    expected = norm.logpdf(precision @ x / precision.diagonal(), 0, precision.diagonal() ** -0.5)
    assert_allclose(problem.conditional(theta).left_out_densities(), expected, atol=1e-6)
    other = theta * np.where(np.arange(len(theta)) < problem.arrays.ar_size, 0.0, 0.5)
    rows = problem.left_out_densities(np.array([other, theta]))
    assert_allclose(rows, [problem.conditional(other).left_out_densities(), expected], atol=1e-6)


@given(seeds)
def test_em_s_objective_is_the_dense_expectation_with_its_exact_gradient(seed):
    problem, theta, dense = prepared(seed)
    parameters, gaps = problem.parameters, problem.conditional(theta)
    point = parameters.free(theta) * np.random.default_rng(seed).uniform(0.97, 1, len(theta))
    params = parameters.layout.unpack(parameters.units.to_user(parameters.natural(point)))
    other = Dense(problem.model, params, problem.series.data.values, problem.series.data.exog)
    filled = dense.y.copy()
    filled[dense.gap] = dense.gap_mean
    trace = (np.linalg.inv(other.cov)[np.ix_(dense.gap, dense.gap)] * dense.gap_cov).sum()
    expected = multivariate_normal(other.mean, other.cov).logpdf(filled) - 0.5 * trace
    expected += np.log(problem.series.scale_at(slice(None))).sum()

    by_band = gaps.expectation()
    probes = gaps.root_times(np.eye(len(gaps.mean)))[0]
    for completion in (by_band, by_band._replace(deviations=probes, covariance=None)):
        evaluate = problem.objective(completion).evaluate
        assert evaluate(point)[0] == pytest.approx(expected, abs=1e-6)
    slope = numeric_gradient(lambda x: evaluate(x["point"])[0], {"point": point})["point"]
    assert_allclose(evaluate(point)[1], slope, rtol=1e-4, atol=1e-3)


@settings(max_examples=10)
@given(seeds)
def test_draws_have_the_dense_covariance(seed):
    problem, theta, dense = prepared(seed)

    class Basis:
        def __init__(self, noise):
            self.standard_normal = lambda _: noise

    units = np.eye(len(dense.y))
    draws = np.array([problem.series.transformed(problem.simulate(theta, Basis(x))) for x in units])
    assert_allclose((draws - dense.mean).T @ (draws - dense.mean), dense.cov, atol=1e-7)


def test_with_a_zero_past_the_first_step_is_least_squares():
    lags, rng = [1, 4], np.random.default_rng(0)
    model = eb.VAR(lags, mean=False, init="zero")
    truth = {name: x for name, x in random_params(rng, lags, 3).items() if name != "mu"}
    y = eb.simulate(model, truth, 200).to_numpy()
    problem = model._problem(observe(y, several=True))
    objective, start = problem.objective(), np.zeros(problem.parameters.layout.size)
    moved = start + objective.preconditioner(start)(objective.evaluate(start)[1])
    found = problem.parameters.layout.unpack(problem.parameters.units.to_user(moved))["ar"]
    past = np.hstack([np.vstack([np.zeros((lag, 3)), y[:-lag]]) for lag in lags])
    assert_allclose(np.hstack(found), np.linalg.lstsq(past, y)[0].T, atol=1e-7)


def assert_same_answers(ours, theirs, methods):
    for label in methods:
        for name, value in theirs.params(label).items():
            assert_allclose(ours.params(label)[name], value, rtol=2e-4, atol=2e-4, err_msg=label)
    assert_allclose(ours.summary()["loglik"], theirs.summary()["loglik"], atol=2e-3)
    assert_allclose(ours.impute().astype(float), theirs.impute().astype(float), atol=1e-4)
    for name, errors in theirs.tree["standard_errors"].items():
        assert ours.tree["standard_errors"][name].dims == errors.dims
        assert_allclose(ours.tree["standard_errors"][name], errors, rtol=1e-3)


@settings(max_examples=12)
@given(seeds)
def test_every_method_has_the_limit_that_it_has_for_arma(seed):
    rng = np.random.default_rng(seed)
    p, options = int(rng.integers(1, 5)), {"init": str(rng.choice(["stationary", "zero"]))}
    truth = {"ar": -stable(rng, p, 0.8), "mu": 3.0, "beta": [0.5], "sigma": 0.3}
    exog, options["transform"] = rng.normal(size=200), rng.choice([None, "log"])
    y = eb.simulate(eb.ARMA(p, 0, **options), truth, 200, exog=exog, missing=0.12, seed=seed)
    ours, theirs = (
        eb.compare(y, model, POINT_METHODS, exog=exog)
        for model in (eb.AR(p, **options), eb.ARMA(p, 0, **options))
    )
    assert_same_answers(ours, theirs, POINT_METHODS)


@pytest.mark.parametrize(("order", "d"), [(1, 3), (2, 2)])
def test_every_method_has_the_limit_that_it_has_for_the_state_space_var(order, d):
    truth = random_params(np.random.default_rng(d), range(1, order + 1), d)
    y = eb.simulate(eb.VAR(order), truth, 120, missing=0.1)
    assert eb.loglik(y, eb.VAR(order), truth) == pytest.approx(
        eb.loglik(y, eb.StateSpace.var(order), truth)
    )
    ours, theirs = (
        eb.compare(y, x, POINT_METHODS) for x in (eb.VAR(order), eb.StateSpace.var(order))
    )
    assert_same_answers(ours, theirs, POINT_METHODS)


@pytest.fixture(scope="module")
def network():
    truth = random_params(np.random.default_rng(1), [1], 14)
    return eb.simulate(eb.VAR(1), truth, 400, missing=0.1), truth


def test_a_large_model_gets_lighter_defaults_and_says_so(network):
    y, _ = network
    result = eb.compare(
        y, eb.VAR(1), {"usual": "em", "exact": eb.EM(tol=1e-6), "eqm": "eqm_balanced"}
    )
    table = result.summary()
    # The usual stop leaves each of the 315 parameters under a tenth of a standard error short.
    assert table.loc["exact", "gap"] < 1e-6 < table.loc["usual", "gap"] < 0.5 * 315 * 0.1**2
    assert table.loc["usual", "iterations"] < table.loc["exact", "iterations"]
    assert result.tree["standard_errors"]["ar"].isnull().all()
    assert 'standard_errors="always"' in result.warnings["mle"][0]
    assert "14 series (y1 to y14)" in repr(result)
    assert "... and 192 more" in repr(result)
    assert len(repr(result).splitlines()) < 70

    errors = eb.fit(y, eb.VAR(1), eb.MLE(standard_errors="always")).tree["standard_errors"]
    z = (result.params()["ar"] - network[1]["ar"]) / errors["ar"]
    assert 0.8 < z.std() < 1.25


def test_a_result_forecasts_appends_and_comes_back_from_a_file(tmp_path):
    index = pd.date_range("2024-01-01", periods=300, freq="h")
    model = eb.VAR([1, 24], calendar={"day": 1}, transform="log")
    truth = random_params(np.random.default_rng(0), [1, 24], 2)
    truth |= {"calendar": np.ones((2, 2)), "sigma": [0.1, 0.2]}
    y = eb.simulate(model, truth, 300, missing=0.2, index=index)
    result = eb.fit(y[:280], model)
    assert result.tree["estimates"]["ar_lag"].to_numpy().tolist() == [1, 24]
    result.append(y[280:290]).save(tmp_path / "var.nc")
    back = eb.load(tmp_path / "var.nc")
    assert back.model == model
    blind = y.copy()
    blind[290:] = np.nan
    expected = (
        eb.apply(blind, model, result.params()).impute()[290:].drop(columns="observed", level=0)
    )
    assert_allclose(back.forecast(10), expected, rtol=1e-6)
    assert back.diagnose().portmanteau.p_value > 0.001


def test_the_posterior_is_that_of_the_state_space_var_by_importance_sampling():
    truth = random_params(np.random.default_rng(3), [1], 2)
    y = eb.simulate(eb.VAR(1), truth, 300, missing=0.2)
    result = eb.fit(y, eb.VAR(1), "posterior")
    assert not result.warnings
    assert 6 < result.loo().p < 12

    # A wide normal about the draws, weighed by the other family's likelihood and our priors.
    problem = eb.StateSpace.var(1)._problem(observe(y, several=True))
    draws = problem.parameters.units.from_user(result._contents.rows["posterior"])
    proposal = multivariate_normal(draws.mean(axis=0), 1.3 * np.cov(draws.T), seed=0)
    thetas = proposal.rvs(2000)
    prior = norm.logpdf(thetas[:, :4]).sum(1) + norm.logpdf(thetas[:, 4:6], 0, 2.5).sum(1)
    logs = (
        [problem.loglik(x) for x in thetas]
        + prior
        - thetas[:, 6:8].sum(1)
        - proposal.logpdf(thetas)
    )
    weights = np.exp(logs - logs.max())
    mean = np.average(thetas, 0, weights)
    sd = np.sqrt(np.average((thetas - mean) ** 2, 0, weights))
    assert np.abs((draws.mean(axis=0) - mean) / sd).max() < 0.12
    assert_allclose(draws.std(axis=0), sd, rtol=0.1)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda y: y.assign(copy=32 + 1.8 * y["y2"]), "'copy' repeats 'y2'"),
        (
            lambda y: y.assign(total=y["y1"] + y["y3"]),
            "'total' repeats a combination of 'y1', 'y3'",
        ),
        (lambda y: y.assign(new=y["y1"].where(y.index < 6) ** 2), "'new' is nearly all gaps"),
        (lambda y: y.assign(dead=np.nan), "'dead' is all gaps"),
        (lambda y: y.assign(stuck=7.0), "'stuck' is constant"),
    ],
)
def test_a_useless_series_is_refused_by_name(network, change, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.fit(change(network[0].iloc[:, :3]), eb.VAR(1))


def test_a_shifted_copy_or_a_sparse_series_is_named_in_a_warning(network):
    y = network[0].iloc[:, :2].interpolate().bfill()
    late = eb.fit(y.assign(late=y["y1"].shift(1)), eb.VAR(1))
    assert "leaves 'late' no noise" in " ".join(late.warnings["mle"])
    sparse = eb.fit(y.assign(rare=network[0]["y3"].where(y.index < 35)), eb.VAR(1))
    assert "90% of 'rare' is gaps" in " ".join(sparse.warnings["mle"])


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: eb.AR(10**12), "limit is 2,000 lags"),
        (lambda: eb.AR([1, 10**6]), "limit on a lag"),
        (lambda: eb.AR([1, 2, 2]), "2 twice"),
        (lambda: eb.AR([0, 1]), "from 1 up"),
        (lambda: eb.AR(1.5), "whole number"),
        (lambda: eb.fit(np.ones((999, 30)), eb.VAR([1, 168])), "30 series times .* 168 .* limit"),
        (lambda: eb.fit(np.arange(99.0) % 7, eb.AR([1, 168])), "99 steps, and the longest lag"),
        (lambda: eb.fit(np.r_[np.arange(50.0) % 7, [np.nan] * 40_000], eb.AR([1, 20_000])), "band"),
        (lambda: eb.loglik([1, 2, 3], eb.AR(1), {"ar": 1.1, "mu": 0, "sigma": 1}), "stationary"),
        (lambda: eb.fit(np.ones((9, 2)), eb.AR(1)), "takes one series"),
    ],
)
def test_what_is_out_of_range_is_refused(attempt, cause):
    with pytest.raises(eb.InputError, match=cause):
        attempt()


def test_a_model_prints_as_it_is_written():
    model = eb.AR([*range(1, 13), 23, 24], calendar={"day": 3}, transform=0.5)
    assert repr(model) == "AR([*range(1, 13), 23, 24], calendar={'day': 3}, transform=0.5)"
    assert eb.VAR([2, 1]) == eb.VAR(2) != eb.AR(2)


def relay(overlap):
    """Two series, of which the second takes over from the first."""
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 2)), columns=["old", "new"])
    table.iloc[150 + overlap :, 0] = table.iloc[:150, 1] = np.nan
    return table


@pytest.mark.parametrize("model", [eb.VAR(1), eb.VAR([1, 24]), eb.StateSpace.var(1)], ids=repr)
def test_series_that_never_overlap_are_refused_by_name(model):
    with pytest.raises(eb.InputError, match="'old' and 'new' never overlap"):
        eb.fit(relay(0), model)


def test_a_brief_overlap_warns_and_taking_turns_does_not():
    assert "overlap in only 20 steps" in " ".join(eb.fit(relay(20), eb.VAR(1)).warnings["mle"])
    turns = relay(150).fillna(0.5)
    turns.iloc[::2, 0] = turns.iloc[1::2, 1] = np.nan
    assert "overlap" not in " ".join(eb.fit(turns, eb.VAR(1)).warnings.get("mle", []))
