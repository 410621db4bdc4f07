"""CARMA against the autocovariance from its roots, in sixty digits."""

import functools

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.linalg import block_diag

import eqmbayes as eb
from eqmbayes.families.joining import observed_for, problem_of
from tests.agreement import require_agreement_with_cov, some_errors
from tests.beyond import cases, flat
from tests.dense import numeric_gradient, seeds

mp.mp.dps = 60
polyval = functools.partial(mp.polyval, asc=True)
OU, OU_PARAMS = eb.CARMA(1), {"ar": [0.3], "mu": 10.0, "sigma": 1.0}


def covariance(params, times):
    ar, ma = [*map(mp.mpf, params["ar"][::-1]), 1], [1, *map(mp.mpf, params.get("ma", []))]
    roots, terms = mp.polyroots(ar, maxsteps=2000, extraprec=400, asc=True), []
    for r in roots:
        slope = polyval(ar, r, derivative=True)[1]
        terms.append(polyval(ma, r) * polyval(ma, -r) / (slope * polyval(ar, -r)))

    def at(a, b):
        lag = abs(mp.mpf(a) - mp.mpf(b))
        return mp.fsum(c * mp.exp(r * lag) for c, r in zip(terms, roots, strict=True)).real

    return mp.mpf(params["sigma"]) ** 2 * mp.matrix([[at(a, b) for a in times] for b in times])


def exact_loglik(params, y):
    y = y.dropna()
    cov, x = covariance(params, y.index), mp.matrix(y.tolist()) - mp.mpf(params["mu"])
    return -(mp.log(mp.det(2 * mp.pi * cov)) + (x.T * mp.lu_solve(cov, x))[0]) / 2


def random_model(rng, p, q, closeness=1.0):
    pairs = int(rng.integers(0, p // 2 + 1))
    apart = 1 + closeness * np.arange(p) * rng.uniform(0.5, 2)
    waves = (-0.3 + 1j * rng.uniform(0.01, 2)) * apart[:pairs]
    roots = [*waves, *waves.conj(), *-rng.uniform(0.1, 1) * apart[: p - 2 * pairs]]
    params = {"ar": np.poly(roots).real[1:], "mu": 2.0, "sigma": rng.uniform(0.5, 2)}
    return eb.CARMA(p, q), params | ({"ma": np.poly(-rng.uniform(0.2, 3, q))[1:]} if q else {})


@pytest.mark.parametrize(("p", "q"), [(p, q) for p in range(1, 5) for q in range(p)])
@settings(max_examples=2)
@given(seeds)
def test_close_roots_and_steps_that_differ_a_millionfold(p, q, seed):
    rng = np.random.default_rng(seed)
    model, params = random_model(rng, p, q, closeness=1e-5)
    times = np.cumsum(rng.permutation([1e-5, 10.0, *10 ** rng.uniform(-1, 1, 6)]))
    y = eb.simulate(model, params, 8, index=times, seed=seed)
    exact = exact_loglik(params, y)
    assert eb.loglik(y, model, params) == pytest.approx(float(exact), abs=1e-4)

    direction = {name: rng.normal(size=np.shape(x)) for name, x in params.items()}
    moved = {name: params[name] + direction[name] * mp.mpf("1e-25") for name in params}
    slope = flat(eb.score(y, model, params), params) @ flat(direction, params)
    assert slope == pytest.approx(
        float((exact_loglik(moved, y) - exact) * 10**25), rel=1e-3, abs=1e-3
    )

    at = [-1.0, times[3] + 1e-5, times[4] + 0.05, times[-1] + 2]
    whole = covariance(params, [*times, *at])
    gain = whole[8:, :8] * whole[:8, :8] ** -1
    found = eb.apply(y, model, params).smooth(at=at)
    assert_allclose(found["value"] - 2, [float(x) for x in gain * mp.matrix(y - 2)], atol=1e-4)
    variances = np.array((whole[8:, 8:] - gain * whole[:8, 8:]).tolist(), float).diagonal()
    assert_allclose(found["sd"] ** 2, variances, rtol=1e-3, atol=1e-9)

    problem = problem_of(model, observed_for(model, y))
    left_out = problem.conditional(problem.parameters.checked(params)).left_out().sd
    precisions = np.array((whole[:8, :8] ** -1).tolist(), float).diagonal()
    assert_allclose(left_out * problem.series.scale, precisions**-0.5, rtol=1e-3)


@settings(max_examples=6)
@given(seeds)
def test_a_panel_in_continuous_time_matches_dense_algebra(seed):
    rng = np.random.default_rng(seed)
    inner, params = random_model(rng, p := int(rng.integers(1, 4)), p - 1)
    times = [np.cumsum(rng.uniform(0.3, 3, n)) for n in (1, 5, 8)]
    index = pd.MultiIndex.from_arrays([np.repeat(list("abc"), [1, 5, 8]), np.hstack(times)])
    cov = block_diag(*(np.array(covariance(params, t).tolist(), float) + 0.49 for t in times))
    y = pd.Series(rng.multivariate_normal(np.full(14, 2.0), cov), index).mask(
        np.arange(14) % 3 == 1
    )
    model, params = eb.Pooled(inner), params | {"sigma_unit": [0.7]}
    for sd in (np.zeros(14), some_errors(rng, 14)):
        require_agreement_with_cov(model, params, y, sd, np.full(14, 2.0), cov)


@pytest.mark.parametrize(("p", "q"), [(1, 0), (2, 1), (5, 3)])
def test_the_free_point_covers_the_parameters(p, q):
    model, params = random_model(np.random.default_rng(p), p, q)
    y = eb.simulate(model, params, 30, index=np.cumsum(np.random.default_rng(0).uniform(1, 3, 30)))
    problem = problem_of(model, observed_for(model, y))
    point, objective = problem.parameters.checked_point(params), problem.objective()
    assert_allclose(
        problem.parameters.natural(point), problem.parameters.checked(params), rtol=1e-8
    )
    numeric = numeric_gradient(lambda x: objective.evaluate(x["point"])[0], {"point": point})
    assert_allclose(objective.evaluate(point)[1], numeric["point"], rtol=1e-4, atol=1e-5)


def test_on_a_grid_it_is_an_autoregression_under_every_point_method(ar1):
    methods = ["naive", "eqm", "eqm_balanced", "em", "ppa"]
    on_grid, found = (eb.compare(ar1, x, methods).summary() for x in (eb.ARMA(1, 0), OU))
    assert_allclose(found["loglik"], on_grid["loglik"], atol=1e-4)
    assert_allclose(np.exp(-found["ar[1]"]), on_grid["ar[1]"], atol=1e-4)


@pytest.fixture(scope="module")
def y():
    hours = np.cumsum(np.random.default_rng(0).exponential(20, 200)).round() + np.arange(200)
    times = pd.Timestamp("2023-01-01", tz="Europe/Oslo") + pd.to_timedelta(hours, "h")
    return eb.simulate(OU, OU_PARAMS, 200, index=times.rename("sampled"), missing=0.1)


def test_the_unit_and_the_origin_of_time_change_nothing(y):
    model, hours = eb.CARMA(2, 1, drift=True), (y.index - y.index[0]) / pd.Timedelta(hours=1)
    in_days, in_seconds = eb.fit(y, model), eb.fit(y.set_axis(1.7e9 + 3600 * hours), model)
    assert in_days.summary()["loglik"].item() == pytest.approx(
        in_seconds.summary()["loglik"].item()
    )
    assert_allclose(in_days.impute()["value"], in_seconds.impute()["value"], atol=1e-3)
    assert in_days.params()["drift"] == pytest.approx(
        86_400 * in_seconds.params()["drift"], rel=1e-3
    )


def test_the_search_finds_a_period():
    times, angular = np.cumsum(np.random.default_rng(1).exponential(1, 300)), 2 * np.pi / 3.1
    params = {"ar": [0.04, angular**2], "mu": 0.0, "sigma": 0.5, "sigma_obs": 1.0}
    model = eb.Noisy(eb.CARMA(2))
    y = eb.simulate(model, params, 300, index=times)
    result = eb.fit(y, model)
    assert result.summary()["loglik"].item() > eb.loglik(y, model, params)
    assert "a period of 3.1" in repr(result) or "a period of 3.09" in repr(result)


def test_the_true_times_are_kept_throughout(y, tmp_path):
    result = eb.compare(y[:150], OU, ["eqm", eb.Posterior(300)])
    assert result.params()["ar"] == pytest.approx(0.3, abs=0.15)
    assert result.impute().index.equals(y.index[:150])
    daily = result.smooth("mle", at="D")
    assert daily.index[0] == y.index[0].normalize() and (daily.index.hour == 0).all()
    ahead = result.forecast(2, step="6h", method="mle")
    assert ahead.index[1] - y.index[149] == pd.Timedelta(hours=12)
    assert_allclose(ahead, result.smooth("mle", at=ahead.index))
    assert result.forecast(1).index[0] - y.index[149] == y.index[:150].diff().median()
    assert result.validate("mle", repeats=3)["ratio"]["mle"] < 1.05
    checks = result.diagnose()
    step = y.index[:150].diff().median() / pd.Timedelta(days=1)
    assert checks.autocorrelation.index[0] == pytest.approx(step)
    assert checks.portmanteau.p_value > 0.01

    result.append(y[150:]).save(tmp_path / "fit.nc")
    whole = eb.apply(y, OU, result.params("mle")).impute()
    assert_frame_equal(eb.load(tmp_path / "fit.nc").impute("mle"), whole)
    result.report(tmp_path / "fit.html", method="mle")
    assert "a time scale of" in (tmp_path / "fit.html").read_text()


def test_the_calendar_follows_the_local_clock(y):
    phase = 2 * np.pi * y.index.hour.to_numpy() / 24
    model, waves = eb.CARMA(1, calendar={"day": 1}), np.c_[np.sin(phase), np.cos(phase)]
    expected = eb.loglik(y, OU, OU_PARAMS | {"beta": [0.5, -1]}, exog=waves)
    assert eb.loglik(y, model, OU_PARAMS | {"calendar": [0.5, -1]}) == pytest.approx(expected)


def test_two_readings_at_one_time_need_noise(y):
    twice = pd.concat([y.dropna(), y.dropna()[10:40] + 0.3 * np.resize([1, -1], 30)])
    with pytest.raises(eb.InputError, match=f"two exact readings.*{y.dropna().index[10].date()}"):
        eb.fit(twice, OU)
    table = eb.compare(eb.Readings(twice, sd=0.2), OU, ["naive", "eqm_balanced", "em"]).summary()
    assert (table["gap"][["eqm_balanced", "em"]] < 0.01).all()
    days = ((twice.index - y.index[0]) / pd.Timedelta(days=1)).to_numpy()
    cov = np.exp(-0.3 * abs(days[:, None] - days)) / 0.6 + 0.04 * np.eye(len(days))
    x = twice.to_numpy() - 10
    expected = -0.5 * (np.linalg.slogdet(2 * np.pi * cov)[1] + x @ np.linalg.solve(cov, x))
    assert eb.loglik(twice, eb.Noisy(OU), OU_PARAMS | {"sigma_obs": 0.2}) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda y: eb.CARMA(1, 1), "q must be under p"),
        (lambda y: eb.CARMA(50), "limit is 10"),
        (lambda y: eb.loglik(y, OU, OU_PARAMS | {"ar": [-0.3]}), "not stationary"),
        (lambda y: eb.fit(y.set_axis([f"s{i}" for i in range(200)]), OU), "needs the times"),
        (lambda y: eb.apply(y, OU, OU_PARAMS).forecast(2, step=-1), "must be positive"),
        (lambda y: eb.apply(y, OU, OU_PARAMS).append(y[-5:]), "overlap"),
        (lambda y: eb.apply(y, OU, OU_PARAMS).smooth(at="ns"), "the limit is"),
        (lambda y: eb.fit(y.to_numpy(), eb.AR(1)).forecast(2, step=2), "step is for CARMA"),
    ],
)
def test_a_mistake_is_named(y, attempt, message):
    with pytest.raises(eb.InputError, match=message):
        attempt(y)


def test_real_series_reach_the_reference_likelihood(beyond):
    for name, y, model, exog, answer in cases(beyond, "irregular"):
        found = eb.fit(y, model, exog=exog).summary()["loglik"].item()
        assert found == pytest.approx(answer["loglik"], abs=1e-3), name
