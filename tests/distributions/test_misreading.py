"""Input that `ARMA` could take for something else is read rightly, refused or remarked on."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import eqmbayes as eb
from eqmbayes.distributions import ARMA
from eqmbayes.graph.building import INTERPRETED

MODEL, PARAMS = eb.ARMA(1, 0, mean=False), {"ar": [0.8], "sigma": 1.0}
Y = eb.simulate(MODEL, PARAMS, 40, missing=0.4, index=pd.date_range("2020", periods=40))
ROWS = np.random.default_rng(0).normal(size=(4, 30))


def logp(**options):
    with pm.Model() as own:
        ARMA("y", **PARAMS | options)
    return own.compile_logp(mode=INTERPRETED)({})


def test_absent_and_shuffled_dates_go_on_their_grid():
    expected = eb.loglik(Y, MODEL, PARAMS)
    for observed in (Y.dropna(), Y.sample(frac=1, random_state=0), Y.dropna().to_frame().T):
        assert logp(observed=observed) == pytest.approx(expected)
    with pytest.raises(eb.InputError, match="absent"):
        logp(observed=Y.dropna(), mu=np.zeros(Y.count()))
    with pytest.raises(eb.InputError, match="CARMA"):
        logp(
            observed=Y.set_axis(
                pd.to_datetime(np.random.default_rng(0).integers(10**9, size=40), unit="s")
            )
        )


@pytest.mark.filterwarnings("error")
def test_a_table_has_a_series_a_row():
    each = sum(eb.loglik(row, MODEL, PARAMS) for row in ROWS)
    assert logp(observed=pd.DataFrame(ROWS, list("abcd"))) == pytest.approx(each)
    assert np.isfinite(logp(observed=pd.DataFrame(ROWS.T, columns=["t1", "t2", "t3", "t4"])))
    for down in (
        Y.reset_index(drop=True).to_frame(),
        pd.concat([Y, Y], axis=1),
        Y.to_frame().to_xarray().to_dataarray().T,
    ):
        with pytest.raises(eb.InputError, match="transpose"):
            logp(observed=down)
    with pytest.warns(eb.FitWarning, match="30 series of 4 steps"):
        logp(observed=pd.DataFrame(ROWS.T, columns=["north", "east", "south", "west"]))


def test_a_parameter_for_each_series_is_not_taken_for_lags():
    dims = ("person", "time")
    with pm.Model(coords={"person": range(4), "time": range(30), "lag": range(4)}):
        by_person = pt.tanh(pm.Normal("ar", dims="person"))
        with pytest.raises(eb.InputError, match=r"ar\[:, None\]"):
            ARMA("y", ar=by_person, observed=ROWS, dims=dims)
        with pytest.raises(eb.InputError, match=r"sigma has the shape \(4, 1\)"):
            ARMA("y", sigma=pt.exp(by_person)[:, None], observed=ROWS)
        with pytest.raises(eb.InputError, match="transpose"):
            ARMA("y", observed=ROWS.T, dims=dims[::-1])
        with pytest.warns(eb.FitWarning, match="4 lags that all series share"):
            ARMA("unlabelled", ar=pm.Normal("plain", shape=4), observed=ROWS)
        ARMA("shared", ar=pm.Normal("lags", dims="lag"), observed=ROWS, dims=dims)


def test_a_draw_that_is_not_stationary_spoils_no_other():
    drawn = pm.draw(ARMA.dist(ar=np.array([[0.5], [1.5]]), shape=(2, 10)), mode=INTERPRETED)
    assert np.isfinite(drawn[0]).all() and np.isnan(drawn[1]).all()
