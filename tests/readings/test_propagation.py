"""Limits and counts against quadrature, and against a dense form of the same approximation."""

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import simpson

import eqmbayes as eb
from tests import quadrature
from tests.dense import Dense, numeric_gradient, random_case, seeds

KINDS = ["Noisy", "Poisson", "NegativeBinomial", "Binomial"]
OWN = {"Noisy": "sigma_obs", "NegativeBinomial": "dispersion"}
SIZE = {"Poisson": "exposure", "NegativeBinomial": "exposure", "Binomial": "trials"}


def random_readings(kind, inner, params, rng, n, largest=10):
    """A model, its parameters, readings of which some are censored, and the oracle's arguments."""
    model, params = getattr(eb, kind)(inner), dict(params)
    if kind in OWN:
        params[OWN[kind]] = np.exp(rng.uniform(-1.2, 1 if kind == "Noisy" else 6))
    sizes = np.ceil(np.exp(rng.uniform(-1, np.log(largest), n)))
    size = {SIZE[kind]: sizes} if kind in SIZE else {}
    y = eb.simulate(model, params, n, missing=0.1, seed=int(rng.integers(1000)), **size).to_numpy()
    sides = rng.choice([0, -1, 1], n, p=[0.7, 0.15, 0.15])
    readings = eb.Readings(y, below=sides < 0, above=sides > 0, **size)
    return model, params, readings, (y, sides, sizes)


def require_gradient(readings, model, params, exog=None):
    numeric = numeric_gradient(lambda x: eb.loglik(readings, model, x, exog=exog), params, 1e-5)
    for name, slope in eb.score(readings, model, params, exog=exog).items():
        assert_allclose(slope, numeric[name], rtol=2e-4, atol=2e-4)


@given(seeds, st.sampled_from(KINDS))
def test_independent_readings_have_their_exact_likelihood(seed, kind):
    rng = np.random.default_rng(seed)
    params = {"mu": rng.normal(0, 1.5), "sigma": np.exp(rng.uniform(-5, 0.8))}
    model, params, readings, rows = random_readings(kind, eb.ARMA(0, 0), params, rng, 12, 60)
    x = params["mu"] + params["sigma"] * np.linspace(-9, 9, 20_001)
    density = stats.norm(params["mu"], params["sigma"]).pdf(x)
    masses = [
        simpson(density * quadrature.probability(kind, x, *row, **params), x=x)
        for row in zip(*rows, strict=True)
        if not np.isnan(row[0])
    ]
    assert eb.loglik(readings, model, params) == pytest.approx(np.log(masses).sum(), abs=1e-6)
    require_gradient(readings, model, params)


@given(seeds, st.sampled_from(KINDS))
def test_correlated_readings_are_close_to_quadrature(seed, kind):
    rng = np.random.default_rng(seed)
    params = {
        "ar": rng.uniform(-0.9, 0.9, 1),
        "mu": rng.normal(0, 0.7),
        "sigma": rng.uniform(0.2, 0.6),
    }
    model, params, readings, rows = random_readings(kind, eb.ARMA(1, 0), params, rng, 40, 5)
    exact = quadrature.under_response(kind, params, *rows)
    assert eb.loglik(readings, model, params) == pytest.approx(exact.loglik, abs=0.03)
    require_gradient(readings, model, params)
    link = {"Noisy": lambda x: x, "Binomial": lambda x: np.log(x / (1 - x))}.get(kind, np.log)
    smoothed = link(eb.apply(readings, model, params).smooth(prob=0.5)[["lower", "value", "upper"]])
    expected = np.transpose([exact.quantile(level) for level in (0.25, 0.5, 0.75)])
    assert_allclose(smoothed, expected, atol=0.06)


@pytest.mark.parametrize(
    ("ar", "limit", "tolerance"), [(0.3, 0.0, 0.005), (0.7, -0.5, 0.06), (0.9, 0.5, 0.4)]
)
def test_censored_values_are_close_to_quadrature(ar, limit, tolerance):
    params = {"ar": [ar], "mu": 0.0, "sigma": (1 - ar**2) ** 0.5}
    x = eb.simulate(eb.ARMA(1, 0), params, 80, missing=0.1, seed=4).to_numpy()
    steps = np.maximum(np.ceil((x - limit) / quadrature.SPACING), 0)
    readings = eb.Readings(limit + steps * quadrature.SPACING, below=limit)
    exact = quadrature.censored(params, steps, limit)
    assert eb.loglik(readings, eb.ARMA(1, 0), params) == pytest.approx(exact.loglik, abs=tolerance)
    filled = eb.apply(readings, eb.ARMA(1, 0), params).impute(prob=0.8)
    for name, level in (("lower", 0.1), ("value", 0.5), ("upper", 0.9)):
        unknown = ~(steps > 0)
        assert_allclose(
            filled[name][unknown], exact.quantile(level)[unknown], atol=0.02 + tolerance / 3
        )


def dense_propagation(mean, cov, limits, sides):
    """The textbook's log-probability that each entry is on its side, one site at a time."""
    tau, nu, log_masses, cavities = *np.zeros((3, len(mean))), np.zeros((2, len(mean)))
    for i in list(range(len(mean))) * 60:
        now = np.linalg.inv(np.linalg.inv(cov) + np.diag(tau))
        variance = 1 / (1 / now[i, i] - tau[i])
        centre = variance * ((now @ nu)[i] / now[i, i] - nu[i])
        cut = sides[i] * (limits[i] - mean[i] - centre) / variance**0.5
        moved, kept = stats.truncnorm.stats(cut, np.inf, moments="mv")
        tau[i] = (1 / kept - 1) / variance
        nu[i] = ((centre + sides[i] * moved * variance**0.5) / kept - centre) / variance
        log_masses[i], cavities[:, i] = stats.norm.logsf(cut), (centre, variance)
    sites = stats.multivariate_normal(0 * mean, cov + np.diag(1 / tau)).logpdf(nu / tau)
    own = stats.norm(cavities[0], (cavities[1] + 1 / tau) ** 0.5).logpdf(nu / tau)
    return sites + (log_masses - own).sum()


def test_the_approximation_is_the_textbook_s():
    """So what separates it from quadrature is the method, and not a fault."""
    model, params = eb.ARMA(1, 1), {"ar": [0.8], "ma": [0.3], "mu": 0.0, "sigma": 0.5}
    x = eb.simulate(model, params, 40, seed=4).to_numpy()
    low, high = np.quantile(x, [0.25, 0.85])
    sides = (x >= high) * 1 - (x <= low)
    exact = Dense(model, params, np.where(sides, np.nan, x), None)
    censored = x.clip(low, high)[sides != 0], sides[sides != 0]
    expected = exact.loglik() + dense_propagation(exact.gap_mean, exact.gap_cov, *censored)
    found = eb.loglik(eb.Readings(x, below=low, above=high), model, params)
    assert found == pytest.approx(expected, abs=1e-7)


@settings(max_examples=25)
@given(seeds, st.sampled_from([-40.0, -6.0, -1.0, 2.0, 12.0]))
def test_one_limit_is_exact_in_any_arma_model(seed, z):
    model, params, y, exog = random_case(seed, most=3)
    at = np.flatnonzero(~np.isnan(y))[-3]
    is_limit = np.arange(len(y)) == at
    without = Dense(model, params, np.where(is_limit, np.nan, y), exog)
    place = without.gap[:at].sum()
    limit = without.gap_mean[place] + z * without.gap_cov[place, place] ** 0.5
    readings = eb.Readings(np.where(is_limit, limit, y), below=is_limit)
    expected = without.loglik() + stats.norm.logcdf(z)
    assert eb.loglik(readings, model, params, exog=exog) == pytest.approx(expected, rel=1e-6)


@settings(max_examples=25)
@given(seeds)
def test_the_gradient_under_many_limits_in_any_arma_model(seed):
    model, params, y, exog = random_case(seed, most=2)
    flags = np.random.default_rng(seed).choice([0, 1, -1], len(y), p=[0.7, 0.15, 0.15])
    require_gradient(eb.Readings(y - flags, below=flags < 0, above=flags > 0), model, params, exog)


def as_states(ar, mu, sigma):
    return {
        "transition": ar,
        "observation": 1.0,
        "state_cov": sigma**2,
        "obs_cov": 0.0,
        "init_mean": 0.0,
        "init_cov": sigma**2 / (1 - ar**2),
        "obs_mean": mu,
    }


def as_moments(ar, mu, sigma):
    lags = np.abs(np.subtract.outer(*[np.arange(30)] * 2))
    return mu, sigma**2 / (1 - ar**2) * pt.exp(lags * pt.log(ar))


PARAMS = {"ar": eb.Param([0.5], 0, 1), "mu": eb.Param(0.0), "sigma": eb.Param(1.0, 0)}
SAME_MODELS = [eb.AR(1), eb.StateSpace(as_states, PARAMS), eb.Gaussian(as_moments, PARAMS)]


@pytest.mark.parametrize("other", SAME_MODELS, ids=repr)
@pytest.mark.parametrize("kind", KINDS)
def test_every_family_gives_the_same_answers(other, kind):
    params = {"ar": np.array([0.8]), "mu": 0.5, "sigma": 0.6}
    rng = np.random.default_rng(KINDS.index(kind))
    model, params, readings, _ = random_readings(kind, eb.ARMA(1, 0), params, rng, 30)
    other = type(model)(other)
    assert eb.loglik(readings, other, params) == pytest.approx(eb.loglik(readings, model, params))
    ours, theirs = (eb.score(readings, x, params) for x in (model, other))
    assert_allclose(np.hstack([theirs[x] for x in ours]), np.hstack([*ours.values()]), atol=1e-6)
    ours, theirs = (eb.apply(readings, x, params) for x in (model, other))
    assert_allclose(theirs.smooth(), ours.smooth(), rtol=1e-6)
    assert_allclose(theirs.diagnose().residuals, ours.diagnose().residuals, atol=1e-5)


def test_a_long_censored_run_near_a_unit_root_settles():
    params = {"ar": [0.999], "mu": 0.0, "sigma": 0.05}
    y = eb.simulate(eb.ARMA(1, 0), params, 3000, seed=1)
    require_gradient(eb.Readings(y, below=y.quantile(0.9)), eb.ARMA(1, 0), params)


def test_large_counts_are_nearly_exact_readings_of_their_logarithms():
    params = {"ar": [0.6], "mu": 18.0, "sigma": 0.2}
    counts = eb.simulate(eb.Poisson(eb.ARMA(1, 0)), params, 100)
    fitted, logged = (
        eb.fit(counts, eb.Poisson(eb.ARMA(1, 0))),
        eb.fit(np.log(counts), eb.ARMA(1, 0)),
    )
    assert not fitted.warnings
    assert_allclose(
        np.hstack([*fitted.params().values()]), np.hstack([*logged.params().values()]), rtol=1e-4
    )
