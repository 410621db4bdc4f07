"""Every search on series in which few observed values are adjacent."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import eqmbayes as eb
from tests.dense import seeds

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")

PATTERNS = {
    "about regular": lambda rng, step: np.cumsum(rng.integers(step - 2, step + 3, 160)),
    "random": lambda rng, step: np.cumsum(rng.geometric(1 / step, 160)),
    "periodic": lambda rng, step: (2 * step * np.arange(80)[:, None] + [0, step - 3]).ravel(),
    "in pairs": lambda rng, step: (2 * step * np.arange(80)[:, None] + [0, 1]).ravel(),
    "seldom late": lambda rng, step: np.cumsum(step + (rng.random(160) < 0.1)),
}
patterns = st.sampled_from(list(PATTERNS))


def observed_at(times, model, params, seed):
    y = eb.simulate(model, params, int(times[-1]) + 1, seed=seed)
    return y.where(np.isin(np.arange(len(y)), times))


def sparse_case(seed, pattern, p, q=0):
    """One real root or one wave, whose memory spans a few observed values."""
    rng = np.random.default_rng(seed)
    step = int(rng.choice([7, 14, 30]))
    radius, angle = (
        rng.uniform(0.6, 0.95) ** (1 / step),
        rng.uniform(0.3, 3) / rng.choice([1, step]),
    )
    ar = [radius * rng.choice([1, 1, -1])] if p == 1 else [2 * radius * np.cos(angle), -(radius**2)]
    params = {"ar": ar, "ma": rng.uniform(-0.8, 0.8, q), "mu": 3.0, "sigma": 1.0}
    return observed_at(PATTERNS[pattern](rng, step), eb.ARMA(p, q), params, seed), params


def best_markov_loglik(y):
    """The highest AR(1) likelihood on a grid, from each value given the one before."""
    times, x = np.flatnonzero(y.notna()), y.dropna().to_numpy()
    kept = np.tanh(np.linspace(-5, 5, 2000))[:, None] ** np.diff(times)
    kept = np.c_[np.zeros(len(kept)), kept]
    sd = np.sqrt(1 - kept**2)
    errors, level = (x - kept * np.roll(x, 1)) / sd, (1 - kept) / sd
    errors -= level * ((errors * level).sum(1) / (level**2).sum(1))[:, None]
    logliks = -len(x) / 2 * (np.log(2 * np.pi * (errors**2).mean(1)) + 1) - np.log(sd).sum(1)
    return logliks.max()


def fitted_loglik(y, model, method="mle"):
    return eb.loglik(y, model, eb.fit(y, model, method).params())


@given(seeds, patterns)
def test_the_mle_of_an_ar1_is_the_highest_point_of_its_likelihood(seed, pattern):
    y, _ = sparse_case(seed, pattern, 1)
    assert fitted_loglik(y, eb.ARMA(1, 0)) > best_markov_loglik(y) - 1e-3


@given(seeds, patterns, st.sampled_from([(1, 1), (2, 0), (2, 1)]))
def test_the_mle_is_as_high_as_a_climb_from_the_truth(seed, pattern, orders):
    y, params = sparse_case(seed, pattern, *orders)
    model = eb.ARMA(*orders)
    assert fitted_loglik(y, model) > fitted_loglik(y, model, eb.MLE(1, start=params)) - 0.5


@settings(max_examples=10)
@given(seeds, patterns)
def test_an_autoregression_and_select_find_a_wave(seed, pattern):
    y, params = sparse_case(seed, pattern, 2)
    truth = eb.loglik(y, eb.ARMA(2, 0), params)
    assert fitted_loglik(y, eb.AR(2)) > truth
    assert eb.select(y, d=0, period=1).table["loglik"].max() > truth


@pytest.mark.parametrize("seasonal_ar", [0.96, -0.96])
def test_a_seasonal_lag_that_is_never_observed(seasonal_ar):
    model = eb.ARMA(0, 0, seasonal=(1, 0, 0, 12))
    params = {"seasonal_ar": [seasonal_ar], "mu": 0.0, "sigma": 1.0}
    y = observed_at(np.arange(0, 3000, 7), model, params, 0)
    assert eb.fit(y, model).params()["seasonal_ar"] == pytest.approx([seasonal_ar], abs=0.02)


def test_every_method_and_family_reaches_the_peak_of_a_fortnightly_series():
    model, params = eb.ARMA(1, 0), {"ar": [0.975], "mu": 5.0, "sigma": 1.0}
    y = observed_at(PATTERNS["about regular"](np.random.default_rng(1), 14), model, params, 1)
    peak = best_markov_loglik(y)
    result = eb.compare(y, model, ["em", "ppa", "eqm_balanced", eb.Posterior(300)])
    assert result.summary()["loglik"].min() > peak - 0.05
    assert result.tree["posterior"]["ar"].min() > 0.9
    assert fitted_loglik(y, eb.StateSpace.var(1)) > peak - 1e-3


def test_the_groundwater_well_has_the_likelihood_of_nlme(outside):
    well = pd.read_csv(outside.parent / "beyond" / "groundwater_head.csv", index_col="time")
    well = well.reindex(range(well.index[-1] + 1))
    result = eb.fit(well["value"], eb.ARMA(1, 0), exog=well[["rain_smooth", "evap_smooth"]])
    assert result.summary().loc["mle", "loglik"] == pytest.approx(719.141, abs=1e-3)
