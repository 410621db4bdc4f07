import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.stats import norm

import eqmbayes as eb
from eqmbayes.families.arma.checks import inverse_roots
from eqmbayes.series.observations import observe
from tests.dense import Dense, arma_cov, numeric_gradient, random_case, seeds


def prepared(seed, **options):
    model, params, y, exog = random_case(seed, most=3, **options)
    problem = model._problem(observe(y, exog))
    return problem, problem.parameters.checked(params), Dense(model, params, y, exog)


@settings(max_examples=100)
@given(seeds)
def test_the_likelihood_equals_dense_algebra(seed):
    model, params, y, exog = random_case(seed, most=4)
    expected = Dense(model, params, y, exog).loglik()
    assert eb.loglik(y, model, params, exog=exog) == pytest.approx(expected, rel=1e-7)


@given(seeds)
def test_the_score_equals_finite_differences(seed):
    model, params, y, exog = random_case(seed, most=4)
    found = eb.score(y, model, params, exog=exog)
    for name, value in numeric_gradient(
        lambda x: eb.loglik(y, model, x, exog=exog), params
    ).items():
        assert_allclose(found[name], value, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("q", [0, 1])
def test_the_score_is_exact_where_the_covariance_settles_between_gaps(q):
    params = {"ar": np.array([0.5, -0.3]), "sigma": 1.0} | ({"ma": np.array([0.3])} if q else {})
    model = eb.ARMA(2, q, mean=False)
    y = eb.simulate(model, params, 200, missing=0.02, seed=1).to_numpy()
    expected = numeric_gradient(lambda x: Dense(model, x, y).loglik(), params)
    for name, value in eb.score(y, model, params).items():
        assert_allclose(value, expected[name], rtol=1e-5, atol=1e-5)


@given(seeds)
def test_the_distribution_of_the_gaps_equals_dense_conditioning(seed):
    problem, theta, dense = prepared(seed)
    gaps, cov = problem.conditional(theta), dense.gap_cov / problem.series.scale**2
    centre = np.broadcast_to(problem.series.centre, problem.series.gap.shape)[
        problem.series.missing
    ]
    close = {"rtol": 1e-6, "atol": 1e-6 * cov.max()}
    assert_allclose(centre + problem.series.scale * gaps.mean, dense.gap_mean, rtol=1e-6, atol=1e-5)
    assert_allclose(gaps.variance(), cov.diagonal(), **close)
    assert_allclose([gaps.times(row) for row in np.eye(len(cov))], cov, **close)
    lower, levels = gaps.root_times(np.eye(len(cov)))
    assert_allclose(lower.T @ lower + levels.T @ levels, cov, **close)
    assert not np.triu(lower, 1).any()
    assert gaps.log_determinants()[0] == pytest.approx(np.linalg.slogdet(cov)[1], abs=1e-5)


@given(seeds)
def test_em_s_objective_equals_dense_algebra_and_touches_the_likelihood(seed):
    problem, theta, dense = prepared(seed)
    point = problem.parameters.free(theta)
    expected = problem.objective(problem.conditional(theta).expectation(), whole=True).evaluate
    assert_allclose(
        expected(point)[1], problem.objective(whole=True).evaluate(point)[1], rtol=1e-5, atol=1e-5
    )

    point = point + np.random.default_rng(seed).normal(0, 0.03, len(point))
    params = problem.parameters.layout.unpack(
        problem.parameters.units.to_user(problem.parameters.natural(point))
    )
    other = Dense(problem.model, params, problem.series.data.values, problem.series.data.exog)
    trace = np.sum(other.precision[np.ix_(dense.gap, dense.gap)] * dense.gap_cov)
    value, gradient, _ = expected(point)
    value -= len(other.cov) * np.log(problem.series.scale)
    assert value == pytest.approx(other.complete_loglik(dense.gap_mean) - trace / 2, rel=1e-6)
    numeric = numeric_gradient(lambda x: expected(x["point"])[0], {"point": point})["point"]
    assert_allclose(gradient, numeric, rtol=1e-4, atol=1e-4 + 1e-8 * abs(value))


@given(seeds)
def test_leave_one_out_equals_refilling_each_value(seed):
    problem, theta, dense = prepared(seed)
    seen, precision = ~dense.gap, dense.precision
    cross = precision[np.ix_(seen, dense.gap)]
    marginal = precision[np.ix_(seen, seen)] - cross @ dense.gap_cov @ cross.T
    sd = marginal.diagonal() ** -0.5
    expected = norm.logpdf(marginal @ dense.x[seen] * sd**2, scale=sd)
    assert_allclose(problem.conditional(theta).left_out_densities(), expected, rtol=1e-4, atol=1e-4)
    other = 0.5 * theta[-1] * np.eye(len(theta))[-1]
    rows = problem.left_out_densities(np.array([other, theta]))
    assert_allclose(rows, [problem.conditional(other).left_out_densities(), expected], 1e-4, 1e-4)


@given(seeds)
def test_residuals_are_the_one_step_errors(seed):
    problem, theta, dense = prepared(seed)
    residuals, y = problem.conditional(theta).residuals(), problem.series.data.values
    assert np.isfinite(residuals).sum() == problem.series.count
    x = dense.x.copy()
    x[dense.gap] = dense.gap_mean - dense.mean[dense.gap]
    assert np.nansum(residuals**2) == pytest.approx(x @ dense.precision @ x, rel=1e-5)
    last, params = (
        np.flatnonzero(~dense.gap)[-1],
        problem.parameters.layout.unpack(problem.parameters.units.to_user(theta)),
    )
    blind = Dense(
        problem.model,
        params,
        np.where(np.arange(len(y)) == last, np.nan, y),
        problem.series.data.exog,
    )
    at = blind.gap[:last].sum()
    expected = (y[last] - blind.gap_mean[at]) / np.sqrt(blind.gap_cov[at, at])
    assert residuals[last] == pytest.approx(expected, abs=1e-5)


def test_fourier_terms_are_regressors_and_shared_frequencies_appear_once(ar1):
    time = np.arange(1, 61)
    waves = [np.sin(2 * np.pi * time / 7.5), np.cos(2 * np.pi * time / 7.5)]
    by_hand = eb.fit(ar1, eb.ARMA(1, 0), exog=np.column_stack(waves)).params()
    assert_allclose(
        eb.fit(ar1, eb.ARMA(1, 0, fourier={7.5: 1})).params()["fourier"], by_hand["beta"], atol=1e-6
    )
    terms = eb.fit(ar1, eb.ARMA(1, 0, fourier={4: 2, 8: 2})).tree["estimates"]["fourier_term"]
    assert list(terms.values) == ["sin1_4", "cos1_4", "cos2_4", "sin1_8", "cos1_8"]


@pytest.mark.parametrize(
    ("transform", "by_hand"),
    [("log", np.log), (0, np.log), (0.5, lambda y: 2 * (y**0.5 - 1)), (-1, lambda y: 1 - 1 / y)],
)
def test_box_cox(ar1, transform, by_hand):
    result, plain = (
        eb.fit(ar1, eb.ARMA(1, 0, transform=transform)),
        eb.fit(by_hand(ar1), eb.ARMA(1, 0)),
    )
    assert result.params()["sigma"] == pytest.approx(plain.params()["sigma"])
    columns = ["value", "lower", "upper"]
    assert_allclose(by_hand(result.impute()[columns]), plain.impute()[columns], rtol=1e-7)


def test_simulated_series_have_the_model_s_autocovariance_and_the_gaps_asked_for():
    model, params = eb.ARMA(1, 1), {"ar": [0.7], "ma": [0.4], "mu": 3.0, "sigma": 2.0}
    y, gappy = (eb.simulate(model, params, 200_000, missing=share) for share in (0.0, 0.25))
    found = [y.cov(y.shift(lag)) for lag in range(3)]
    assert_allclose(found, arma_cov(params, 3)[0], rtol=0.03)
    assert gappy.isna().sum() == 50_000
    assert gappy.dropna().equals(y[gappy.notna()])


def test_a_model_is_an_immutable_value():
    model = eb.ARMA(1, 1, d=1, seasonal=[0, 1, 1, 12], fourier={365.25: 2}, transform="log")
    assert {model} == {pickle.loads(pickle.dumps(model)), eval(repr(model), vars(eb).copy())}
    with pytest.raises(AttributeError):
        model.p = 2
    with pytest.raises(TypeError):
        model.fourier[7] = 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p": -1}, "order p"),
        ({"q": 1.5}, "order q"),
        ({"d": 1, "mean": True}, "removes the mean"),
        ({"d": 2, "drift": True}, "drift"),
        ({"d": 4}, "limit is 3"),
        ({"seasonal": (1, 0, 0)}, "P, D, Q, period"),
        ({"seasonal": (1, 0, 0, 52.2)}, "fourier"),
        ({"seasonal": (1, 0, 0, 8760)}, "limit is 1,000.*fourier"),
        ({"fourier": {4: 3}}, "at most 2"),
        ({"transform": "cube"}, "transform"),
        ({"init": "diffuse"}, "init"),
    ],
)
def test_impossible_models_are_refused(options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.ARMA(**{"p": 1, "q": 0} | options)


@pytest.mark.parametrize("leading", [0, 1500])
def test_a_very_long_gap_under_two_differences_is_filled_accurately_or_refused(leading):
    length, x = 2000, np.random.default_rng(0).normal(size=60).cumsum().cumsum()
    y = np.r_[np.full(leading, np.nan), x[:30], np.full(length, np.nan), x[30:]]
    result = eb.fit(y, eb.ARMA(0, 0, d=2))
    # Two known values at each end clamp it like a beam, whose deflection has a closed form.
    t, n = np.arange(1.0, length + 1), length + 1.0
    beam = (
        t
        * (t + 1)
        * (n - t)
        * (n - t + 1)
        * (2 * t * (n - t) + n + 2)
        / (6 * n * (n + 1) * (n + 2))
    )
    found = result.impute()["sd"][leading + 30 : -30] / result.params()["sigma"]
    assert_allclose(found**2, beam, rtol=2e-3)
    with pytest.raises(eb.InputError, match="too long"):
        result.imputations()
    assert result.tree["gap"]["missing_information"].isnull()


@given(seeds)
def test_inverse_roots_multiply_out_to_their_polynomial(seed):
    rng = np.random.default_rng(seed)
    for count in (1, 2, 3):
        coefficients = rng.uniform(-2, 2, count)
        assert_allclose(np.poly(inverse_roots("ar", coefficients))[1:], -coefficients, atol=1e-12)
        assert_allclose(np.poly(inverse_roots("ma", coefficients))[1:], coefficients, atol=1e-12)
