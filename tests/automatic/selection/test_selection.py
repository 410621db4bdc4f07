import itertools

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa import stattools

import eqmbayes as eb
from eqmbayes.automatic.selection.differencing import kpss

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")


@pytest.mark.parametrize("seed", range(4))
def test_no_model_scores_below_one_that_it_holds(seed):
    params = {"ar": [0.5], "ma": [0.4], "mu": 0.0, "sigma": 1.0}
    y = eb.simulate(eb.ARMA(1, 1), params, 120, missing=0.35, seed=seed)
    chosen = eb.select(
        y, max_p=3, max_q=3, period=4, max_seasonal_p=1, max_seasonal_q=0, stepwise=seed < 2
    )
    table = chosen.table
    assert table["d"].nunique() == table["D"].nunique() == 1
    assert seed < 2 or len(table) >= 32
    for small, large in itertools.permutations(table[["p", "q", "P", "loglik"]].to_numpy(), 2):
        if (small[:3] <= large[:3]).all() and "drift" not in table:
            assert small[3] <= large[3] + 1e-6
    assert chosen.model == table["model"][table["aicc"].idxmin()]
    assert chosen.result.diagnose().aicc == pytest.approx(table["aicc"].min(), abs=1e-5)


def test_clear_structure_is_found_through_gaps():
    model, params = eb.ARMA(2, 0, d=1, drift=True), {"ar": [0.6, -0.5], "drift": 0.5, "sigma": 1.0}
    found = [
        eb.select(eb.simulate(model, params, 400, missing=0.2, seed=seed), max_p=3, max_q=2).model
        for seed in range(20)
    ]
    # The KPSS test asks for a second difference one time in twenty, by design.
    assert sum(x.d == 1 and x.drift and x.p >= 2 for x in found) >= 18
    assert found.count(model) >= 10


def test_a_difference_that_the_fit_undoes_is_dropped(ozone):
    assert kpss(np.log(ozone.to_numpy())) > 0.463
    assert eb.select(ozone, transform="log", period=1).model == eb.ARMA(1, 1, transform="log")
    line = eb.select(np.arange(300) / 10 + np.random.default_rng(0).normal(size=300)).model
    assert (line.d, line.drift) == (0, True)


def test_the_dates_give_the_season_and_the_data_the_transform():
    model = eb.ARMA(0, 1, d=1, seasonal=(0, 1, 1, 12))
    noise = eb.simulate(
        model, {"ma": [-0.4], "seasonal_ma": [-0.6], "sigma": 0.02}, 180, missing=0.15
    )
    logs = noise + 0.3 * np.sin(np.arange(180) * np.pi / 6) + np.arange(180) / 50
    y = np.exp(logs).set_axis(pd.date_range("2001-01-01", periods=180, freq="MS"))
    chosen = eb.select(y, max_p=1, max_q=1, transform="auto").model
    assert (chosen.transform, chosen.seasonal[1], chosen.seasonal[3]) == ("log", 1, 12)
    assert (
        eb.select(logs + 5, period=12, max_p=1, max_q=1, transform="auto").model.transform is None
    )


def test_a_fractional_season_gets_its_harmonics():
    model = eb.ARMA(1, 0, fourier={30.5: 3})
    params = {"ar": [0.4], "mu": 0.0, "fourier": [1, 0, 0, 0, 0.8, 0], "sigma": 1.0}
    chosen = eb.select(eb.simulate(model, params, 500, missing=0.3), period=30.5, max_p=1, max_q=1)
    assert chosen.model.fourier == {30.5: 3}


@pytest.mark.filterwarnings("ignore:The test statistic", "ignore::FutureWarning")
def test_kpss_is_that_of_statsmodels(ar1):
    assert kpss(ar1) == pytest.approx(stattools.kpss(ar1[~np.isnan(ar1)], nlags=1)[0])


def test_a_short_series_gets_a_small_model_and_a_shorter_one_a_refusal():
    assert len(eb.select([1.0, 3, np.nan, 2, 5, 3, 4]).table.query("p + q > 2")) == 0
    with pytest.raises(eb.InputError, match="too short"):
        eb.select([1.0, 3, 2])
    with pytest.raises(eb.InputError, match="needs a season"):
        eb.select(np.cos(np.arange(40)), seasonal_d=1)
