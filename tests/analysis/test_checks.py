import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar
from scipy.stats import jarque_bera
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.arima.model import ARIMA

import eqmbayes as eb

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
MODEL, PARAMS = eb.ARMA(1, 1), {"ar": [0.7], "ma": [0.3], "mu": 0.0, "sigma": 1.0}


def series(seed, n=300, missing=0.3):
    return eb.simulate(MODEL, PARAMS, n, missing=missing, seed=seed)


def test_without_gaps_the_diagnostics_are_the_usual_ones():
    result = eb.fit(y := series(0, missing=0), MODEL)
    found, p = result.diagnose(lags=12), result.params()
    peer = ARIMA(y, order=(1, 0, 1)).filter([p["mu"], *p["ar"], *p["ma"], p["sigma"] ** 2])
    assert_allclose(found.residuals, peer.standardized_forecasts_error[0], atol=1e-7)
    box = acorr_ljungbox(found.residuals, [12], model_df=2).iloc[0]
    assert_allclose(found.portmanteau, [box["lb_stat"], 10, box["lb_pvalue"]])
    assert_allclose(found.normality[::2], jarque_bera(found.residuals))
    assert_allclose([found.aic, found.aicc, found.bic], [peer.aic, peer.aicc, peer.bic])


def test_with_gaps_the_portmanteau_test_keeps_its_size_and_has_power():
    def rejected(model, count):
        fits = (eb.fit(series(seed), model, eb.MLE(1)) for seed in range(count))
        return np.mean([fit.diagnose().portmanteau.p_value < 0.05 for fit in fits])

    assert 0.025 < rejected(MODEL, 500) < 0.085
    assert rejected(eb.ARMA(0, 1), 20) > 0.9


def test_criteria_count_observed_values_and_residuals_are_nan_at_gaps(comparison, ozone):
    found = comparison.diagnose()
    assert found.residuals.isna().equals(ozone.isna())
    assert found.bic == pytest.approx(2 * 127.224549 + 4 * np.log(116))
    assert "not normal" in repr(found)


def test_the_part_of_the_gap_due_to_sigma(comparison, ozone):
    params, row = comparison.params("eqm"), comparison.summary().loc["eqm"]
    best = minimize_scalar(
        lambda x: -eb.loglik(ozone, comparison.model, params | {"sigma": x}), bounds=(0.1, 2)
    )
    assert row["gap_scale"] == pytest.approx(-best.fun - row["loglik"], abs=1e-6)


def test_small_gaps_are_predicted_without_the_mle():
    errors = []
    for seed in range(40):
        table = (
            eb.compare(series(seed, 200, 0.1), MODEL, ["naive", "eqm"])
            .summary()
            .query("0.01 < gap < 1")
        )
        errors.extend(np.abs(table["gap_predicted"] / table["gap"] - 1))
    assert len(errors) > 10
    assert np.median(errors) < 0.2


def test_the_missing_information_is_em_s_rate():
    tree = eb.compare(series(1, missing=0.4), MODEL, [eb.EM(tol=1e-7)]).tree
    steps = np.diff(tree["iterations"]["ma"].sel(estimator="em").dropna("iteration")[:, 0])
    assert steps[-4] / steps[-5] == pytest.approx(
        tree["gap"]["missing_information"].item(), abs=0.01
    )
    assert 0 < tree["gap"]["mu_missing_information"] < tree["gap"]["ma_missing_information"] < 1


def test_the_bootstrap_finds_the_bias_of_eqm_and_the_sd_of_the_mle():
    result = eb.compare(series(2, 400, 0.2), MODEL, ["eqm"])
    mle, eqm = result.bootstrap(), result.bootstrap("eqm", repeats=60).loc["sigma"]
    errors = result.tree["standard_errors"]
    assert_allclose(mle["sd"], np.hstack([errors[name] for name in PARAMS]), rtol=0.2)
    assert eqm["bias"] == pytest.approx(eqm["estimate"] - mle["estimate"]["sigma"], abs=0.03)
    assert eqm["lower"] < mle["estimate"]["sigma"] < eqm["upper"]
    assert (eqm["lower"] + eqm["upper"]) / 2 == pytest.approx(
        eqm["estimate"] - eqm["bias"], abs=0.02
    )
