"""`AR` and `VAR` against dense algebra, and against the other families where they overlap."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import multivariate_normal, norm

import eqmbayes as eb
from eqmbayes.analysis.pointwise import pointwise_loglik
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
    assert_allclose(pointwise_loglik(problem, theta), expected, atol=1e-6)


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
