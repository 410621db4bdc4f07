"""`select`, `impute` and `fit_many` on censored values and counts."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb

LATENT = eb.ARMA(1, 0)
PARAMS = {"ar": [0.8], "mu": 0.5, "sigma": 0.5}


@pytest.fixture(scope="module")
def truth():
    return eb.simulate(LATENT, PARAMS, 400, seed=2)


@pytest.fixture(scope="module")
def censored(truth):
    return eb.Readings(truth.mask(truth.index % 9 == 4), below=0.2)


@pytest.fixture(scope="module")
def counts():
    return eb.simulate(eb.Poisson(LATENT), PARAMS, 400, seed=2)


def test_select_chooses_the_model_behind_the_counts():
    """Their noise would pass for an MA term. AICc picks too large a model now and then."""
    models = []
    for seed in range(6):
        counts = eb.simulate(eb.Poisson(LATENT), PARAMS, 400, seed=seed)
        chosen = eb.select(counts, response=eb.Poisson, d=0)
        models.append(chosen.model)
        assert not chosen.result.warnings
    assert models.count(eb.Poisson(LATENT)) >= 4
    best = chosen.table["loglik"].iloc[0]
    assert best == pytest.approx(eb.loglik(counts, chosen.model, chosen.result.params()))
    assert best == pytest.approx(eb.fit(counts, chosen.model).summary()["loglik"].item(), abs=1e-4)


def test_select_ranks_censored_values_by_their_own_likelihood(censored):
    chosen = eb.select(censored, d=0)
    assert chosen.model == LATENT
    assert chosen.result.params()["sigma"] == pytest.approx(0.5, abs=0.05)


def test_an_exposure_implies_counts(counts):
    assert isinstance(eb.select(eb.Readings(counts[:80], exposure=2), max_q=0).model, eb.Poisson)


@pytest.mark.parametrize("call", [eb.select, eb.impute])
def test_a_response_is_given_as_its_class(call, counts):
    with pytest.raises(eb.InputError, match=r"eb\.Poisson itself"):
        call(counts, response=eb.Poisson(LATENT))
    with pytest.raises(eb.InputError, match="no use for trials"):
        call(eb.Readings(counts, trials=100), response=eb.Poisson)


def test_censored_values_are_filled_better_than_by_their_limit(truth, censored):
    filled, low = eb.impute(censored, bounds=None), censored.values <= 0.2
    assert not filled.observed[low].any()
    assert (filled.upper[low] <= 0.2).all()
    assert (filled.draws(10)[low] <= 0.2).all(axis=None)
    assert (filled.value - truth)[low].abs().mean() < 0.6 * (0.2 - truth)[low].mean()
    assert 0.8 < truth.between(filled.lower, filled.upper)[low].mean() < 0.98


def test_filled_counts_are_whole_and_their_intervals_hold(counts, tmp_path):
    hidden = np.random.default_rng(0).random(400) < 0.25
    filled = eb.impute(counts.mask(hidden), response=eb.Poisson, out=tmp_path)
    for part in (filled.value, filled.lower, filled.upper, filled.draws(5)):
        assert (part % 1 == 0).all(axis=None)
    assert counts.between(filled.lower, filled.upper)[hidden].mean() > 0.88
    resumed = eb.impute(counts.mask(hidden), response=eb.Poisson, out=tmp_path)
    pd.testing.assert_frame_equal(resumed.to_frame(), filled.to_frame())


def test_a_column_of_nothing_but_limits_spoils_no_other(truth):
    table = pd.DataFrame({"well": truth[:100], "clean": 0.2})
    with pytest.warns(eb.FitWarning, match="clean"):
        filled = eb.impute(eb.Readings(table, below=0.2), bounds=None)
    assert (filled.value["well"][truth[:100] <= 0.2] < 0.2).all()
    with pytest.warns(eb.FitWarning):
        fits = eb.fit_many(eb.Readings(table, below=0.2), LATENT, workers=0)
    assert fits["failed"].values.tolist() == [False, True]


def test_each_of_many_columns_has_its_own_limit(truth):
    table, limits = pd.DataFrame({"a": truth, "b": -truth}), {"a": 0.2, "b": -1.0}
    fits = eb.fit_many(eb.Readings(table, below=limits), LATENT, workers=0)
    alone = [eb.fit(eb.Readings(table[x], below=limits[x]), LATENT).params() for x in table]
    assert_allclose(fits["mu"], [x["mu"] for x in alone])
