import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import eqmbayes as eb

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning", "ignore::FutureWarning")
AR1, TRUTH = eb.ARMA(1, 0), {"ar": [0.7], "mu": 2.0, "sigma": 0.3}
QUICK = eb.Posterior(300, tune=200, chains=2)


def test_the_pit_is_that_of_each_value_given_its_neighbours():
    y = eb.simulate(AR1, TRUTH, 1000, missing=0.3)
    tree = eb.fit(y, AR1, QUICK).predictive_checks(600)
    assert_allclose(tree["observed_data"]["y"], y.dropna())
    assert {group.sizes["draw"] for group in tree.children.values() if "draw" in group.dims} == {
        600
    }
    pit = az.loo_pit(tree)["y"].to_series()
    assert stats.kstest(pit, "uniform").pvalue > 0.05
    mean = 2 + 0.7 / 1.49 * (y.shift(1) + y.shift(-1) - 4)
    exact = pd.Series(stats.norm.cdf(y, mean, 0.3 / 1.49**0.5)).dropna()
    assert (pit[exact.index] - exact).abs().mean() < 0.03
    assert 0.24 < az.loo_metrics(tree, kind="rmse").mean < 0.3


def test_the_pit_plots_run_through_gaps_and_differences(ozone):
    result = eb.fit(ozone, eb.ARMA(0, 1, d=1, transform="log"), QUICK).append([30.0, np.nan])
    tree = result.predictive_checks()
    assert tree["observed_data"]["y"].shape == (116,)
    assert az.loo(tree).elpd == pytest.approx(result.loo().elpd, abs=0.5)
    for plot in (az.plot_loo_pit, az.plot_ppc_pit):
        assert "y" in plot(tree, backend="matplotlib").viz["plot"].data_vars


def test_loo_is_in_the_user_s_units_so_that_transforms_compare(ozone, comparison):
    on_logs = az.loo(comparison.tree).elpd
    assert comparison.loo().elpd == pytest.approx(on_logs - np.log(ozone).sum())
    shifted = eb.fit(ozone, eb.ARMA(1, 1, transform=1), QUICK).loo()
    plain = eb.fit(ozone, eb.ARMA(1, 1), eb.Posterior(300, chains=2, log_likelihood=False)).loo()
    assert shifted.elpd == pytest.approx(plain.elpd, abs=1.0)
    assert az.compare({"plain": plain, "log": comparison.loo()}).index[0] == "log"
    assert np.isfinite(eb.fit(ozone - 1, eb.ARMA(1, 0, transform=0.5), QUICK).loo().elpd)
    with pytest.raises(eb.InputError, match="no posterior"):
        eb.fit(ozone, AR1).loo()


@pytest.mark.parametrize("sampler_priors", [None, {"mu": pm.Normal.dist(18, 0.5)}])
def test_the_tree_holds_the_priors(ar1, sampler_priors):
    tree = eb.fit(ar1, AR1, eb.Posterior(500, chains=2, priors=sampler_priors)).tree
    sd = np.nanstd(ar1, ddof=1)
    centre, width = (18, 0.5) if sampler_priors else (np.nanmean(ar1), 2.5 * sd)
    for name, prior in {
        "mu": stats.norm(centre, width),
        "sigma": stats.expon(scale=sd),
        "ar": stats.uniform(-1, 2),
    }.items():
        assert stats.kstest(tree["prior"][name].to_numpy().ravel(), prior.cdf).pvalue > 0.001
        expected = prior.logpdf(tree["posterior"][name].squeeze())
        found = tree["log_prior"][name if name != "ar" else "ar_pacf"]
        assert np.ptp(found.to_numpy() - expected) < 1e-8
    sensitivity = az.psense_summary(tree).loc["mu", "prior"]
    assert (sensitivity > 0.05) == bool(sampler_priors)
    assert len(az.plot_prior_posterior(tree, backend="matplotlib").viz["plot"].data_vars) == 3
    draw = {name: x.to_numpy()[1, 5] for name, x in tree["posterior"].items()}
    assert tree["joint_log_likelihood"]["y"][1, 5] == pytest.approx(eb.loglik(ar1, AR1, draw))
