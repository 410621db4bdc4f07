import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import eqmbayes as eb
from eqmbayes.methods.eqm import most_isolated
from eqmbayes.methods.iterative import Iterate
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.methods.runner import start_run
from eqmbayes.series.observations import observe
from tests.dense import Dense, numeric_gradient, random_case, seeds, stable, state_space_moments

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")

PAPER = eb.ARMA(2, 2, mean=False)
PAPER_PARAMS = {"ar": [0.8897, -0.4858], "ma": [-0.2279, 0.2488], "sigma": 1.0}
POINT_METHODS = ["naive", "eqm", "eqm_balanced", "em", "ppa", "mle"]


def paper_series(seed, missing=0.4, n=500):
    return eb.simulate(PAPER, PAPER_PARAMS, n, missing=missing, seed=seed)


def estimate(y, model, method, exog=None):
    return method._run(start_run(model._problem(observe(y, exog)), 0))


@given(seeds)
def test_em_and_ppa_never_lower_the_likelihood(seed):
    model, _, y, exog = random_case(seed, most=2, n=90)
    for method in (eb.EM(max_iter=12), eb.PPA(max_iter=4), eb.PPA(beta=2.0, max_iter=3)):
        assert np.diff(estimate(y, model, method, exog).logliks).min() > -1e-7


@settings(max_examples=20)
@given(seeds)
def test_balanced_eqm_with_a_pattern_for_each_gap_and_ppa_at_one_are_em(seed):
    model, params, y, exog = random_case(seed, most=1, n=80)
    options = {"start": params, "max_iter": 3, "tol": 0}
    em = estimate(y, model, eb.EM(**options), exog)
    for method in (
        eb.BalancedEqM(64, **options),
        eb.PPA(1, **options),
        eb.PPA(1 - 1e-9, **options),
    ):
        other = estimate(y, model, method, exog)
        assert_allclose(other.thetas, em.thetas, atol=2e-4)
        assert_allclose(other.logliks, em.logliks, atol=2e-4)


@settings(max_examples=15)
@given(seeds)
def test_no_method_depends_on_the_units(seed):
    model, _, y, _ = random_case(seed, plain=True, most=1, n=150)
    results = [eb.compare(x, model, POINT_METHODS) for x in (y, y * 1e-12, y * 1e12 + 3e13)]
    for method, name in itertools.product(POINT_METHODS, {"ar", "ma"} & set(results[0].params())):
        for other in results[1:]:
            assert_allclose(other.params(method)[name], results[0].params(method)[name], atol=1e-5)


def test_a_large_offset_changes_nothing(ar1):
    plain, shifted = (
        eb.compare(y, eb.ARMA(1, 0), POINT_METHODS).summary() for y in (ar1, ar1 + 1e9)
    )
    assert_allclose(shifted["ar[1]"], plain["ar[1]"], atol=1e-5)


def test_without_gaps_every_method_is_the_mle(ar1):
    table = eb.compare(ar1[~np.isnan(ar1)], eb.ARMA(1, 0), POINT_METHODS).summary()
    for name in ("ar[1]", "mu", "sigma"):
        assert_allclose(table[name], table[name]["mle"], atol=1e-6)


def test_gaps_at_the_ends_leave_the_mle_alone_and_a_long_gap_fits(ar1):
    model, hole = eb.ARMA(1, 0), np.full(200, np.nan)
    padded = eb.fit(np.r_[hole, ar1, hole], model).params()
    for name, value in eb.fit(ar1, model).params().items():
        assert_allclose(padded[name], value, atol=1e-6)
    table = eb.compare(np.r_[ar1[:30], hole, ar1[30:]], model, POINT_METHODS).summary()
    assert table["gap"].min() == 0
    assert table["gap"]["em"] < 1e-6


def test_the_paper_s_model_at_forty_percent_missing():
    results = [
        eb.compare(paper_series(seed), PAPER, ["eqm", "eqm_balanced", "em", "ppa"])
        for seed in range(30)
    ]
    tables = [result.summary() for result in results]
    assert np.median([table["gap"]["eqm_balanced"] for table in tables]) < 0.01
    assert max(table["gap"]["eqm"] for table in tables) < 40
    assert min(table["gap"].min() for table in tables) >= 0
    assert np.median([x["iterations"]["ppa"] / x["iterations"]["em"] for x in tables]) < 0.5
    assert np.median([table["gap"]["ppa"] for table in tables]) < 1e-8
    radii = [np.abs(np.roots(np.r_[1, x.params("eqm")["ma"]])).max() for x in results]
    on_circle = [x for x, radius in zip(results, radii, strict=True) if radius > 0.999]
    assert on_circle
    assert all("boundary" in " ".join(x.warnings["eqm"]) for x in on_circle)


def test_the_default_mle_finds_the_best_of_sixty_random_starts():
    found = 0
    for seed in range(150):
        rng = np.random.default_rng(seed)
        p, q, n = int(rng.integers(1, 4)), int(rng.integers(1, 4)), int(rng.integers(60, 301))
        params = {"ar": -stable(rng, p, 0.9), "ma": stable(rng, q, 0.9), "mu": 0.0, "sigma": 1.0}
        y = eb.simulate(eb.ARMA(p, q), params, n, missing=rng.uniform(0.1, 0.5), seed=seed)
        problem = eb.ARMA(p, q)._problem(observe(y))
        starts = problem.sampler_view.thetas(
            np.c_[rng.uniform(-0.99, 0.99, (60, p + q)), np.zeros(60), np.ones(60)]
        )
        best = max(
            climb(problem.objective(), problem.parameters.free(x), problem.series.count, 1e-7).value
            for x in starts
        )
        found += (
            estimate(y, eb.ARMA(p, q), eb.MLE()).loglik > best + problem.series.log_jacobian - 0.01
        )
    assert found >= 0.95 * 150


@pytest.mark.parametrize("seed", range(4))
def test_our_climb_and_profiling_reach_the_peak_that_scipy_does(seed):
    problem = eb.ARMA(2, 2)._problem(observe(paper_series(seed, missing=0.2)))
    start, whole = (
        next(problem.hints.starts(np.random.default_rng(0))),
        problem.objective(whole=True).evaluate,
    )
    peer = minimize(lambda x: tuple(-part for part in whole(x)[:2]), start, jac=True, tol=1e-9)
    ours = climb(problem.objective(), start, problem.series.count, 1e-12)
    assert ours.value == pytest.approx(-peer.fun, abs=1e-7)
    assert_allclose(
        problem.parameters.natural(ours.point), problem.parameters.natural(peer.x), atol=1e-4
    )


def test_the_answer_does_not_depend_on_the_cores(monkeypatch):
    y, found = paper_series(0, n=8000), []
    for cores in ("1", "2"):
        monkeypatch.setenv("EQMBAYES_CORES", cores)
        chosen = eb.select(y, max_p=2, max_q=2)
        found.append((chosen.table["loglik"].tolist(), eb.fit(y, PAPER).params()["ma"].tolist()))
    assert found[0] == found[1]


def test_the_score_at_a_fixed_point_of_eqm_is_minus_that_of_the_fill(ar1):
    model, gap = eb.ARMA(1, 0), np.isnan(ar1)
    params = eb.fit(ar1, model, eb.EqM(direction="first", tol=1e-10)).params()
    dense = Dense(model, params, ar1)
    variances = np.linalg.cholesky(dense.cov).diagonal() ** 2
    excess = np.log(variances[gap]).sum() - np.linalg.slogdet(dense.gap_cov)[1]
    fill = dense.gap_mean + dense.gap_cov[0] * np.sqrt(excess / dense.gap_cov[0, 0])

    def fill_density(x):
        return multivariate_normal((at := Dense(model, x, ar1)).gap_mean, at.gap_cov).logpdf(fill)

    score = eb.score(ar1, model, params)
    assert abs(score["sigma"]) > 1
    for name, slope in numeric_gradient(fill_density, params).items():
        assert_allclose(score[name], -slope, atol=1e-5)


def test_the_default_level_is_the_paper_s_at_unit_sigma_and_a_zero_past():
    model, y = eb.ARMA(2, 2, mean=False, init="zero"), paper_series(1, missing=0.2)
    ours, literal = (
        eb.fit(y, model, eb.EqM(level, start=PAPER_PARAMS, max_iter=1)).params()
        for level in (None, 1)
    )
    assert_allclose(ours["ma"], literal["ma"], atol=1e-8)
    with pytest.raises(eb.InputError, match="too low for these units"):
        eb.fit(10 * y, model, eb.EqM(level=1))


@pytest.mark.parametrize(
    ("pattern", "rank"), [("xooxooooxoox", 2), ("ooxooxoo", 0), ("xxoxoo", 2), ("oxooxoooox", 1)]
)
def test_the_most_isolated_gap(pattern, rank):
    assert most_isolated(np.array([[x == "x"] for x in pattern])) == rank


def test_a_runaway_stops_warns_and_returns_its_best_iterate():
    results = [
        eb.fit(paper_series(seed, 0.5), PAPER, eb.EqM(direction="first")) for seed in range(8)
    ]
    runaways = [x for x in results if "ran away" in " ".join(x.warnings.get("eqm", []))]
    assert runaways
    for result in runaways:
        trace = result.tree["iterations"]["loglik"].values[0]
        assert trace[-1] < trace[0] - 25
        assert result.summary().loc["eqm", ["loglik", "converged"]].tolist() == [trace.max(), False]


def test_a_cycle_stops_and_slow_convergence_warns(ar1):
    loop = [Iterate(np.array([x]), -x, np.array([x])) for x in (1.0, 0.5, 2.0)]
    cycling = eb.EqM()._follow(itertools.cycle(loop), 100)
    assert (len(cycling.logliks), cycling.theta[0]) == (4, 0.5)
    assert "cycle" in cycling.warnings[0]
    with pytest.warns(eb.FitWarning, match="did not converge in 2"):
        eb.fit(ar1, eb.ARMA(1, 0), eb.EM(max_iter=2))


def test_stopping_on_the_likelihood(ar1):
    steps = np.diff(estimate(ar1, eb.ARMA(1, 0), eb.EM(stop="loglik", tol=1e-3)).logliks)
    assert steps[-1] <= 1e-3 < steps[:-1].min()


def test_state_space_em_is_monotone_and_has_matrices_instead_of_parameters():
    y = 3 * paper_series(0, n=80)
    tree = eb.compare(
        y, eb.ARMA(2, 2, mean=False, init="zero"), [eb.StateSpaceEM(max_iter=40, tol=0), "naive"]
    ).tree
    assert np.diff(tree["iterations"]["loglik"].sel(estimator="em_state_space")[:41]).min() > 0
    assert tree["estimates"]["ar"].sel(estimator="em_state_space").isnull().all()
    naive, found = tree["estimates"].sel(estimator="naive"), tree["state_space"].isel(estimator=0)
    loading, seen = naive["sigma"].item() * np.r_[1, naive["ma"].values], y.notna().to_numpy()
    parts = {name: found[name].values for name in ("transition", "state_cov")}
    parts |= {
        "observation": np.eye(1, 3),
        "obs_cov": found["obs_var"].item(),
        "init_mean": np.zeros(3),
    }
    cov = state_space_moments(parts | {"init_cov": np.outer(loading, loading)}, 80)[1]
    expected = multivariate_normal(cov=cov[np.ix_(seen, seen)]).logpdf(y[seen])
    assert tree["estimates"]["loglik"][0].item() == pytest.approx(expected)


def test_a_step_of_state_space_em_is_shumway_and_stoffer_s():
    from statsmodels.tsa.statespace.mlemodel import MLEModel

    y, start = paper_series(0, n=60).to_numpy(), {"ar": [0.5], "ma": [0.4], "sigma": 1.2}
    method = eb.StateSpaceEM(start=start, max_iter=1)
    found = estimate(y, eb.ARMA(1, 1, mean=False, init="zero"), method).matrices
    noise, peer = 1.44 * np.outer([1, 0.4], [1, 0.4]), MLEModel(y, k_states=2)
    peer["design"], peer["selection"], peer["obs_cov"] = np.eye(1, 2), np.eye(2), [[0.0144]]
    peer["transition"], peer["state_cov"] = [[0.5, 1], [0, 0]], noise + 0.0144 * np.eye(2)
    peer.ssm.initialize_known(np.zeros(2), noise)
    smoothed = peer.ssm.smooth()
    x, V = smoothed.smoothed_state, smoothed.smoothed_state_cov
    before, after = (x[:, t] @ x[:, t].T + V[..., t].sum(-1) for t in (slice(-1), slice(1, None)))
    cross = x[:, 1:] @ x[:, :-1].T + smoothed.smoothed_state_autocov[..., :-1].sum(-1)
    A = cross @ np.linalg.inv(before)
    assert_allclose(found["transition"], A, atol=1e-8)
    assert_allclose(found["state_cov"], (after - A @ cross.T) / 59, atol=1e-8)
    assert found["obs_var"] == pytest.approx(np.nanmean((y - x[0]) ** 2 + V[0, 0]))


def test_nearly_cancelling_roots_warn():
    noise = np.random.default_rng(4).normal(size=2000)
    start = {"ar": [0.5], "ma": [-0.5], "mu": 0.0, "sigma": 1.0}
    with pytest.warns(eb.FitWarning, match="nearly cancel"):
        eb.fit(noise, eb.ARMA(1, 1), eb.MLE(1, start=start))
