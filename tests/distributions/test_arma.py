import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb
from eqmbayes.distributions import ARMA
from eqmbayes.graph.building import INTERPRETED
from tests.dense import Dense, arma_cov

PARAMS = {"ar": [0.6], "ma": [0.3], "mu": 20.0, "sigma": 1.5}


def test_gaps_are_integrated_out_not_sampled(ar1):
    with pm.Model() as model:
        ARMA("y", **PARAMS | {"mu": pm.Flat("mu")}, observed=ar1)
    assert [rv.name for rv in model.free_RVs] == ["mu"]
    found = model.compile_logp(mode=INTERPRETED)({"mu": 20.0})
    assert found == pytest.approx(Dense(eb.ARMA(1, 1), PARAMS, ar1).loglik())


@pytest.mark.parametrize("init", ["stationary", "zero"])
def test_draws_have_the_model_s_moments(init):
    series = ARMA.dist(**PARAMS, init=init, shape=(20_000, 4))
    draws = pm.draw(series, random_seed=0, mode=INTERPRETED)
    assert_allclose(draws.mean(axis=0), 20, atol=0.06)
    assert_allclose(np.cov(draws.T), arma_cov(PARAMS, 4, init), atol=0.15)


def test_several_series_each_with_its_own_parameters(ar1):
    table, ar = np.array([ar1, ar1[::-1]]), np.array([[0.6], [-0.2]])
    with pm.Model() as model:
        ARMA("y", ar=pm.Flat("ar", shape=(2, 1)), ma=[0.3], sigma=1.5, mu=20.0, observed=table)
    cases = [(y, eb.ARMA(1, 1), PARAMS | {"ar": a}) for y, a in zip(table, ar, strict=True)]
    assert model.compile_logp()({"ar": ar}) == pytest.approx(sum(eb.loglik(*x) for x in cases))
    assert_allclose(model.compile_dlogp()({"ar": ar}), [eb.score(*x)["ar"][0] for x in cases])


def test_the_model_of_a_series_has_its_likelihood_and_can_draw(ar1):
    model = eb.pymc_model(ar1, eb.ARMA(1, 1), priors={"mu": pm.Normal.dist(20, 1)})
    point = {
        "ar_pacf_interval__": [0.0],
        "ma_pacf_interval__": [0.0],
        "mu": 19.0,
        "sigma_scaled_log__": 0.0,
    }
    white = {"ar": [0.0], "ma": [0.0], "mu": 19.0, "sigma": np.nanstd(ar1, ddof=1)}
    found = model.compile_logp(model["y"], mode=INTERPRETED)(point)
    assert found == pytest.approx(eb.loglik(ar1, eb.ARMA(1, 1), white))
    prior = pm.sample_prior_predictive(
        200, model=model, random_seed=0, compile_kwargs={"mode": INTERPRETED}
    )
    assert prior["prior_predictive"]["y"].shape == (1, 200, 60)
    assert prior["prior"]["mu"].std().item() == pytest.approx(1, abs=0.15)
    assert {"ar", "ma", "mu", "sigma"} <= set(prior["prior"].data_vars)


def test_the_length_must_be_known():
    with pytest.raises(eb.InputError, match="length"):
        ARMA.dist(ar=[0.5])
