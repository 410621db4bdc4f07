import subprocess
import sys

import arviz as az
import numpy as np
import nutpie
import pymc as pm
import pytest
from numba.core import event
from numpy.testing import assert_allclose
from pytensor.graph.traversal import applys_between
from scipy import stats

import eqmbayes as eb
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.graph import arma as graph
from eqmbayes.graph.general import ARMA_DENSITY, ARMA_LOGLIK
from eqmbayes.methods.sampling import nutpie_sampler, tuning
from eqmbayes.methods.sampling.pymc_priors import PyMCPriors
from eqmbayes.series.observations import observe

AR1 = eb.ARMA(1, 0)
WIDE_AXES = np.linspace(-1, 1, 202)[1:-1], np.linspace(12, 28, 241), np.linspace(0.5, 2.2, 60)


def quadrature(y, prior, axes=WIDE_AXES):
    """The grid of an AR(1) posterior and its weights, from the Markov form of the likelihood."""
    ar, mu, sigma = grid = np.meshgrid(*axes, indexing="ij", sparse=True)
    times = np.flatnonzero(~np.isnan(y))
    squares, log_det, last = 0.0, 0.0, None
    for t in times:
        memory = 0 * ar if last is None else ar ** (t - last)
        variance = (1 - memory**2) / (1 - ar**2)
        squares = (
            squares + (y[t] - mu - memory * (y[t if last is None else last] - mu)) ** 2 / variance
        )
        log_det, last = log_det + np.log(variance), t
    density = prior(*grid) - 0.5 * (log_det + squares / sigma**2) - len(times) * np.log(sigma)
    weights = np.exp(density - density.max())
    return dict(zip(("ar", "mu", "sigma"), grid, strict=True)), weights / weights.sum()


def assert_matches(tree, grid, weights):
    for name, values in grid.items():
        draws, mean = tree["posterior"][name], (weights * values).sum()
        sd = np.sqrt((weights * (values - mean) ** 2).sum())
        assert abs(draws.mean() - mean) < 4 * az.mcse(tree, var_names=name)[name].item()
        assert abs(draws.std() - sd) < 4 * az.mcse(tree, var_names=name, method="sd")[name].item()


def default_prior(y):
    mean, sd = np.nanmean(y), np.nanstd(y, ddof=1)
    return lambda ar, mu, sigma: stats.norm.logpdf(mu, mean, 2.5 * sd) - sigma / sd


def test_an_ar1_posterior_and_the_place_of_estimates_in_it_match_quadrature(ar1):
    result = eb.compare(ar1, AR1, ["naive", eb.Posterior(4000)])
    grid, weights = quadrature(ar1, default_prior(ar1))
    assert_matches(result.tree, grid, weights)
    naive, place = result.params("naive"), result.tree["gap"].sel(estimator="naive")
    assert place["ar_quantile"].item() == pytest.approx(
        (weights * (grid["ar"] < naive["ar"])).sum(), abs=0.03
    )
    nearest = tuple(np.abs(grid[name].ravel() - naive[name]).argmin() for name in grid)
    assert place["posterior_level"].item() == pytest.approx(
        weights[weights > weights[nearest]].sum(), abs=0.06
    )


def test_a_user_s_priors_are_in_the_user_s_units_and_cut_to_the_range(ar1):
    priors = {
        "mu": pm.Normal.dist(18, 0.5),
        "ar_pacf": pm.Normal.dist(0, 0.2),
        "sigma": pm.Gamma.dist(20, 10),
    }

    def prior(ar, mu, sigma):
        return (
            stats.norm.logpdf(mu, 18, 0.5)
            + stats.norm.logpdf(ar, 0, 0.2)
            + stats.gamma.logpdf(sigma, 20, scale=0.1)
        )

    assert_matches(
        eb.fit(ar1, AR1, eb.Posterior(2000, priors=priors)).tree, *quadrature(ar1, prior)
    )


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_pymc_s_own_sampler_agrees(ar1):
    tree = eb.fit(ar1, AR1, eb.Posterior(800, chains=2, sampler="pymc")).tree
    assert_matches(tree, *quadrature(ar1, default_prior(ar1)))


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_the_posterior_does_not_depend_on_the_units(ar1):
    means = [
        eb.fit(y, AR1, "posterior").params()["ar"][0]
        for y in (ar1, 1e-12 * ar1, 1e12 * ar1, ar1 + 1e9)
    ]
    assert np.ptp(means) < 0.015


def test_the_seed_alone_decides_the_draws(ar1, monkeypatch):
    def draws(seed, cores):
        monkeypatch.setenv("EQMBAYES_CORES", cores)
        return eb.fit(ar1, AR1, "posterior", seed=seed).tree["posterior"]["ar"].values

    assert np.array_equal(draws(0, "1"), draws(0, "2"))
    assert not np.array_equal(draws(0, "2"), draws(1, "2"))


def test_estimators_and_the_sampler_use_the_same_graph(ar1, monkeypatch):
    real, calls = ARMA_LOGLIK.function, []

    def shifted(*arguments):
        calls.append(arguments)
        value, *rest = real(*arguments)
        return value + 7.0, *rest

    methods = ["naive", "eqm", "eqm_balanced", "em", "ppa", "mle"]
    before = eb.compare(ar1, AR1, methods).summary()["loglik"]
    with monkeypatch.context() as patch:
        patch.setattr(ARMA_LOGLIK, "function", shifted)
        assert_allclose(eb.compare(ar1, AR1, methods).summary()["loglik"], before + 7.0)
    assert any(not np.isnan(arguments[3]).any() for arguments in calls), "the M steps use it too"

    models = PyMCPriors(AR1._problem(observe(ar1)), None).lean_model(), eb.pymc_model(ar1, AR1)
    general = [ARMA_LOGLIK.graph().outputs, ARMA_DENSITY.graph().outputs]
    for outputs in (*general, *([model.logp()] for model in models)):
        ops = [
            node.op for node in applys_between([], outputs) if isinstance(node.op, graph.ARMALoglik)
        ]
        assert len(ops) == 1


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_another_series_or_order_compiles_nothing(ar1):
    points = ["naive", "eqm", "eqm_balanced", "em", "ppa"]
    eb.compare(ar1, AR1, [*points, "posterior"])
    other = np.random.default_rng(0).normal(size=200).cumsum()
    other[[1, 50, 51]] = np.nan
    with event.install_recorder("numba:compiler_lock") as recorder:
        eb.compare(other, AR1, [*points, "posterior"])
        seasonal = eb.ARMA(3, 2, d=1, seasonal=(1, 1, 0, 4))
        eb.compare(other, seasonal, [*points, eb.Posterior(20, tune=20, chains=1)])
    assert not recorder.buffer


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_a_posterior_with_every_kind_of_term_is_near_the_mle():
    model = eb.ARMA(1, 0, d=1, seasonal=(0, 0, 1, 4), drift=True, fourier={10.5: 1})
    truth = {
        "ar": [0.5],
        "seasonal_ma": [-0.4],
        "drift": 30.0,
        "beta": [2.0],
        "fourier": [40.0, -30.0],
        "sigma": 10.0,
    }
    exog = np.random.default_rng(0).normal(100, 5, 400)
    y = eb.simulate(model, truth, 400, exog=exog, missing=0.2)
    y[0] = np.nan
    tree = eb.compare(y, model, [eb.Posterior(2000)], exog=exog).tree
    for name in truth:
        assert np.abs(tree["gap"][f"{name}_z"]).max() < 0.5
        assert_allclose(
            tree["posterior"][name].std(["chain", "draw"]), tree["standard_errors"][name], rtol=0.15
        )
    assert np.isfinite(az.loo(tree).elpd)


def test_the_short_cuts_for_a_nearly_normal_posterior_match_quadrature():
    y = eb.simulate(AR1, {"ar": [0.5], "mu": 20.0, "sigma": 1.0}, 1200, missing=0.2).to_numpy()
    axes = np.linspace(0.3, 0.7, 50), np.linspace(19.6, 20.4, 50), np.linspace(0.85, 1.15, 40)
    tree = eb.fit(y, AR1, eb.Posterior(4000)).tree
    assert_matches(tree, *quadrature(y, default_prior(y), axes))
    assert tree["sample_stats"]["n_steps"].mean() < 3.5


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
@pytest.mark.parametrize(
    ("ar", "length", "tune", "expected"),
    [(0.5, 1200, None, 150), (0.5, 1200, 700, 700), (0.5, 200, None, 500), (0.995, 400, None, 500)],
)
def test_warm_up_is_short_only_for_a_nearly_normal_posterior(
    ar, length, tune, expected, monkeypatch
):
    asked, sample = [], nutpie.sample
    monkeypatch.setattr(nutpie, "sample", lambda x, **k: asked.append(k["tune"]) or sample(x, **k))
    y = eb.simulate(AR1, {"ar": [ar], "mu": 0.0, "sigma": 1.0}, length)
    eb.fit(y, AR1, eb.Posterior(10, tune=tune, chains=1))
    assert asked == [expected]


def test_a_long_tail_rules_out_the_integrator_for_a_normal_or_is_noticed_afterwards(monkeypatch):
    model, used = eb.ARMA(1, 0, mean=False), []
    y = eb.simulate(model, {"ar": [0.97], "sigma": 1.0}, 1000, missing=0.2)
    sampled = nutpie_sampler._sampled

    def recorded(density, chosen, *rest):
        used.append(chosen.settings["adaptation"])
        return sampled(density, chosen, *rest)

    monkeypatch.setattr(nutpie_sampler, "_sampled", recorded)
    monkeypatch.setattr(tuning, "_MOST_DEPARTURE", np.inf)
    monkeypatch.setattr(tuning, "_HEAVIEST_TAIL", 3.0)
    eb.fit(y, model, eb.Posterior(100))
    assert used == ["low_rank"]
    monkeypatch.setattr(tuning, "_HEAVIEST_TAIL", np.inf)
    draws = eb.fit(y, model, eb.Posterior(log_likelihood=False)).tree["posterior"]["ar"]
    assert used == ["low_rank", "diag", "low_rank"]
    assert az.ess(draws, method="tail", prob=(0.05, 0.95)).min() > 1500


@pytest.mark.parametrize(
    ("model", "priors"),
    [
        (eb.ARMA(1, 1, transform="log"), None),
        (eb.ARMA(1, 1), {"sigma": pm.Gamma.dist(2, 2), "ar_pacf": pm.Beta.dist(4, 2)}),
        (eb.Noisy(eb.CARMA(1)), None),
    ],
    ids=["default", "own", "lognormal"],
)
@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_the_likelihood_of_each_draw_is_the_samplers(ar1, model, priors):
    tree = eb.fit(ar1, model, eb.Posterior(5, tune=50, chains=2, priors=priors)).tree
    for at in np.ndindex(2, 5):
        draw = {name: x[at].to_numpy() for name, x in tree["posterior"].data_vars.items()}
        found = tree["joint_log_likelihood"]["y"][at]
        assert found == pytest.approx(eb.loglik(ar1, model, draw), abs=1e-7)


def test_showing_a_posterior_needs_no_smoothing_and_no_likelihood_for_each_draw(ar1, monkeypatch):
    result, calls = eb.fit(ar1, AR1, eb.Posterior(200)), []
    evaluate = ARMAProblem.evaluate
    with monkeypatch.context() as patch:
        patch.setattr(ARMAProblem, "conditional", None)
        patch.setattr(ARMAProblem, "evaluate", lambda *x: calls.append(1) or evaluate(*x))
        repr(result), result._repr_html_(), result.summary(), result.params()
        result.plot("posterior"), result.plot("pair")
    assert len(calls) == 1
    assert {"log_likelihood", "prior"} < set(result.tree.children)


def test_sampling_leaves_no_false_module():
    program = (
        "import sys, eqmbayes as eb\n"
        "eb.fit(eb.datasets.ozone()['ozone'], eb.ARMA(1, 0), 'posterior')\n"
        "assert type(sys.modules['nutpie.sample'].arviz) is type(sys)"
    )
    subprocess.run([sys.executable, "-W", "error::RuntimeWarning", "-c", program], check=True)


def test_too_few_draws_warn(ar1):
    with pytest.warns(eb.FitWarning) as caught:
        result = eb.fit(ar1, AR1, eb.Posterior(8, tune=30))
    assert any("effective draws" in str(warning.message) for warning in caught)
    assert not result.summary()["converged"].item()


@pytest.mark.parametrize(
    ("priors", "cause"),
    [
        ({"ar": pm.Normal.dist()}, "no prior 'ar'.*ar_pacf"),
        ({"mu": 3.0}, r"\.dist\(\)"),
        ({"ar_pacf": pm.Normal.dist(shape=3)}, "shape"),
    ],
)
def test_bad_priors_are_refused(ar1, priors, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.fit(ar1, AR1, eb.Posterior(priors=priors))
