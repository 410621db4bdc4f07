"""Known errors are exact, so every family must agree with dense algebra."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import null_space, solve_discrete_lyapunov

import eqmbayes as eb
from tests.agreement import Posterior, require_agreement, some_errors
from tests.dense import Dense, arma_cov, random_case, seeds, state_space_moments


def require_agreement_with_moments(model, params, y, sd, mean, cov):
    constant = -0.5 * np.linalg.slogdet(2 * np.pi * cov)[1]
    require_agreement(model, params, y, sd, mean, np.linalg.inv(cov), constant)


@given(seeds)
def test_arma_with_seasons_differences_and_regressors(seed):
    model, params, y, exog = random_case(seed, most=3)
    dense, sd = Dense(model, params, y, exog), some_errors(np.random.default_rng(seed), len(y))
    # The flat prior is on the values at the first readings that fix the levels.
    constant = dense.loglik() - Posterior(dense.mean, dense.precision, y, 0 * sd).loglik
    fixed = null_space(dense.D)[: len(y) // 2][~np.isnan(y[: len(y) // 2])]
    if np.linalg.matrix_rank(fixed, tol=1e-8) == fixed.shape[1] and sd[~np.isnan(y)].any():
        require_agreement(model, params, y, sd, dense.mean, dense.precision, constant, exog)


@settings(max_examples=12)
@given(seeds)
def test_an_autoregression_with_lags_of_its_own(seed):
    rng = np.random.default_rng(seed)
    ar, init = rng.uniform(-0.3, 0.3, 3), str(rng.choice(["stationary", "zero"]))
    model, params = eb.AR([1, 2, 6], init=init), {"ar": ar, "mu": 3.0, "sigma": 1.3}
    y = eb.simulate(model, params, 40, missing=0.2, seed=seed).to_numpy()
    cov = arma_cov({"ar": [*ar[:2], 0, 0, 0, ar[2]], "sigma": 1.3}, 40, init)
    require_agreement_with_moments(model, params, y, some_errors(rng, 40), np.full(40, 3.0), cov)


@pytest.mark.parametrize("model", [eb.VAR(1), eb.StateSpace.var(1)], ids=repr)
@settings(max_examples=8)
@given(seeds)
def test_several_series(model, seed):
    rng = np.random.default_rng(seed)
    ar, sigma, mu = rng.uniform(-0.4, 0.4, (2, 2)), np.array([0.5, 3.0]), np.array([1.0, -4.0])
    params = {"ar": ar[None], "mu": mu, "sigma": sigma, "correlation": np.array([0.4])}
    noise = np.array([[1, 0.4], [0.4, 1]]) * np.outer(sigma, sigma)
    parts = {"transition": ar, "observation": np.eye(2), "state_cov": noise, "obs_cov": 0}
    parts |= {"init_mean": np.zeros(2), "init_cov": solve_discrete_lyapunov(ar, noise)}
    y = eb.simulate(model, params, 20, missing=0.2, seed=seed).to_numpy()
    moments = state_space_moments(parts | {"obs_mean": mu}, 20)
    require_agreement_with_moments(model, params, y, some_errors(rng, y.shape), *moments)


def trend(sigma, damping, level):
    return {
        "transition": pt.stack([pt.as_tensor([1.0, 1.0]), pt.stack([0.0, damping])]),
        "observation": np.array([[1.0, 0.0]]),
        "state_cov": sigma**2 * np.eye(2),
        "obs_cov": np.array([[0.1]]),
        "init_mean": np.zeros(2),
        "init_cov": 4 * np.eye(2),
        "obs_mean": level,
    }


def kernel(sigma, reach, level):
    return level, sigma**2 * pt.exp(-np.abs(np.subtract.outer(*[np.arange(25.0)] * 2)) / reach)


STATE_SPACE = eb.StateSpace(
    trend, {"sigma": eb.Param(1.0, 0), "damping": eb.Param(0.5, -1, 1), "level": eb.Param(0.0)}
)
GAUSSIAN = eb.Gaussian(
    kernel, {"sigma": eb.Param(1.0, 0), "reach": eb.Param(2.0, 0), "level": eb.Param(0.0)}
)


@settings(max_examples=8)
@given(seeds)
def test_models_of_the_user_s_own(seed):
    rng = np.random.default_rng(seed)
    params = {"sigma": 0.7, "damping": rng.uniform(-0.8, 0.8), "level": 2.0}
    y = eb.simulate(STATE_SPACE, params, 25, missing=0.2, seed=seed).to_numpy()
    parts = trend(0.7, 0.0, 2.0) | {"transition": np.array([[1, 1], [0, params["damping"]]])}
    moments = state_space_moments(parts, 25)
    require_agreement_with_moments(STATE_SPACE, params, y, some_errors(rng, 25), *moments)

    params = {"sigma": 1.5, "reach": rng.uniform(1, 9), "level": 2.0}
    cov = 1.5**2 * np.exp(-np.abs(np.subtract.outer(*[np.arange(25)] * 2)) / params["reach"])
    require_agreement_with_moments(GAUSSIAN, params, y, some_errors(rng, 25), np.full(25, 2.0), cov)


def test_unknown_noise_adds_its_variance_on_the_transformed_scale():
    params = {"ar": [0.8], "mu": 1.0, "sigma": 0.3, "sigma_obs": 0.2}
    model, sd = eb.Noisy(eb.ARMA(1, 0, transform="log")), np.linspace(0.0, 0.5, 30)
    y = eb.simulate(model, params, 30)
    law = stats.multivariate_normal(np.ones(30), arma_cov(params, 30) + np.diag(sd**2 + 0.04))
    assert eb.loglik(eb.Readings(y, sd=sd), model, params) == pytest.approx(law.logpdf(np.log(y)))


def test_a_noisy_random_walk_is_an_integrated_moving_average(ozone):
    noisy = eb.compare(np.log(ozone), eb.Noisy(eb.ARMA(0, 0, d=1)), ["em", "ppa", "eqm_balanced"])
    same = eb.fit(np.log(ozone), eb.ARMA(0, 1, d=1))
    assert noisy.tree.attrs["likelihood"] == "exact"
    assert_allclose(noisy.summary()["loglik"], same.summary()["loglik"].item(), atol=0.01)
    pd.testing.assert_frame_equal(noisy.forecast(3), same.forecast(3), rtol=1e-4)


def test_with_nothing_censored_every_number_is_the_same(ozone):
    model, methods = eb.ARMA(1, 1, transform="log"), ["naive", "eqm", "em", eb.Posterior(200)]
    readings = eb.Readings(ozone, below=0.5, above=ozone > 1000, sd=0)
    plain, wrapped = (eb.compare(y, model, methods) for y in (ozone, readings))
    for table in (lambda x: x.summary().drop(columns="seconds"), eb.Result.impute):
        pd.testing.assert_frame_equal(table(wrapped), table(plain), check_exact=True)
