"""Panels against dense algebra and nlme."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import eqmbayes as eb
from eqmbayes.families.joining import observed_for, problem_of
from tests.agreement import require_agreement, require_agreement_with_cov, some_errors
from tests.beyond import cases, flat
from tests.dense import Dense, arma_cov, numeric_gradient, seeds, stable


def staggered(rng, units, shortest=1):
    """The index of units that begin and end at different times."""
    spans = zip(rng.integers(0, 5, units), rng.integers(shortest, shortest + 9, units), strict=True)
    rows = [(f"u{i}", t) for i, (first, n) in enumerate(spans) for t in range(first, first + n)]
    return pd.MultiIndex.from_tuples(rows, names=["unit", "time"])


def random_panel(seed):
    rng = np.random.default_rng(seed)
    index, (p, q) = staggered(rng, 11), rng.integers(0, 4, 2).tolist()
    exog = pd.DataFrame({"dose": rng.normal(3, 2, len(index))}, index)
    varying = rng.permutation(["mu", "drift", "dose"])[: rng.integers(0, 4)].tolist()
    root = rng.normal(size=(len(varying), 4))
    sds = np.sqrt((root**2).sum(axis=1))
    init = str(rng.choice(["stationary", "zero"]))
    params = {"ar": -stable(rng, p), "ma": stable(rng, q), "sigma": rng.uniform(0.3, 3)}
    params |= {"mu": 4.0, "drift": 0.2, "beta": np.array([-0.5]), "sigma_unit": sds}
    params["unit_correlation"] = (root @ root.T / np.outer(sds, sds))[np.triu_indices(len(sds), 1)]
    params = {name: x for name, x in params.items() if np.size(x)}
    times = index.get_level_values("time").to_numpy()
    terms = pd.DataFrame({"mu": 1.0, "drift": times - times.min() + 1.0, "dose": exog["dose"]})
    units = [own[varying].to_numpy() for _, own in terms.groupby("unit", sort=False)]
    effects = block_diag(*(Z @ root for Z in units))
    cov = block_diag(*(arma_cov(params, len(Z), init) for Z in units)) + effects @ effects.T
    mean = terms.to_numpy() @ [4.0, 0.2, -0.5]
    y = pd.Series(rng.multivariate_normal(mean, cov), index).mask(rng.random(len(index)) < 0.3)
    model = eb.Pooled(eb.ARMA(p, q, drift=True, init=init), varying)
    return model, params, y, exog, mean, cov, effects @ block_diag(*[root.T] * len(units))


@settings(max_examples=12)
@given(seeds)
def test_varying_slopes_and_known_errors_match_dense_algebra(seed):
    model, params, y, exog, mean, cov, cross = random_panel(seed)
    for sd in (np.zeros(len(y)), some_errors(np.random.default_rng(seed), len(y))):
        require_agreement_with_cov(model, params, y, sd, mean, cov, exog)
        if model.varying:
            seen = y.notna().to_numpy()
            gain = np.linalg.solve((cov + np.diag(sd**2))[np.ix_(seen, seen)], cross[seen]).T
            effects = eb.apply(eb.Readings(y, sd=sd), model, params, exog=exog).effects()
            assert list(effects["value"]) == list(model.varying)
            assert_allclose(np.ravel(effects["value"]), gain @ (y - mean)[seen], atol=1e-6)
            variances = np.tile(params["sigma_unit"] ** 2, 11) - (gain @ cross[seen]).diagonal()
            assert_allclose(np.ravel(effects["sd"]) ** 2, variances, atol=1e-6)


@pytest.mark.parametrize(
    "options", [{"d": 1, "drift": True}, {"d": 2}, {"seasonal": (1, 1, 0, 3)}], ids=str
)
def test_differenced_units_each_have_their_own_levels(options):
    rng, inner = np.random.default_rng(1), eb.ARMA(1, 1, **options)
    params = {"ar": [0.5], "ma": [0.3], "sigma": 0.7} | ({"drift": 0.3} if inner.drift else {})
    params |= {"seasonal_ar": [-0.4]} if inner.seasonal else {}
    table = pd.DataFrame(
        {k: 1000 * k + eb.simulate(inner, params, 20, missing=0.25, seed=k) for k in range(9)}
    )
    y, model = table.unstack(), eb.Pooled(inner, [])
    alone = [Dense(inner, params, table[k].to_numpy()) for k in table]
    assert eb.loglik(y, model, params) == pytest.approx(sum(x.loglik() for x in alone), abs=1e-7)
    mean, precision = np.hstack([x.mean for x in alone]), block_diag(*(x.precision for x in alone))
    spreads = [np.linalg.slogdet(2 * np.pi * cov)[1] for x in alone for cov in (x.gap_cov, x.cov)]
    constant = sum(x.loglik() - x.complete_loglik(x.gap_mean) for x in alone) - 0.5 * sum(spreads)
    # The smoother gives the levels a wide normal prior, and not a flat one.
    for sd in (np.zeros(len(y)), 0.3 * rng.random(len(y))):
        require_agreement(model, params, y, sd, mean, precision, constant, slack=300)


def test_a_drift_may_vary_between_differenced_units():
    model = eb.Pooled(eb.ARMA(0, 1, d=1, drift=True), ["drift"])
    params = {"ma": [0.4], "drift": 0.5, "sigma": 0.6, "sigma_unit": [0.3]}
    y = eb.simulate(model, params, 8, units=10)
    steps = y.groupby("unit").diff().dropna()
    same = {"ma": [0.4], "mu": 0.5, "sigma": 0.6, "sigma_unit": [0.3]}
    assert eb.loglik(y, model, params) == pytest.approx(
        eb.loglik(steps, eb.Pooled(eb.ARMA(0, 1)), same)
    )
    numeric = numeric_gradient(lambda x: eb.loglik(y, model, x), params)
    assert_allclose(flat(eb.score(y, model, params), params), flat(numeric, params), atol=1e-5)


def test_an_autoregression_takes_any_lags():
    params = {"ar": [0.4, 0.3], "mu": 1.0, "sigma": 0.5, "sigma_unit": [0.8]}
    y = eb.simulate(model := eb.Pooled(eb.AR([1, 4])), params, 12, units=20, missing=0.2)
    whole = params | {"ar": [0.4, 0, 0, 0.3]}
    assert eb.loglik(y, model, params) == pytest.approx(
        eb.loglik(y, eb.Pooled(eb.ARMA(4, 0)), whole)
    )
    assert eb.compare(y, model, ["em"]).summary()["gap"]["em"] < 1e-4


def test_the_free_point_covers_the_parameters():
    model, params, y, exog, *_ = next(
        x for x in map(random_panel, range(99)) if len(x[0].varying) == 3
    )
    problem = problem_of(model, observed_for(model, y, exog))
    point, objective = problem.parameters.checked_point(params), problem.objective()
    assert_allclose(
        problem.parameters.natural(point), problem.parameters.checked(params), atol=1e-6
    )
    numeric = numeric_gradient(lambda x: objective.evaluate(x["point"])[0], {"point": point})
    assert_allclose(objective.evaluate(point)[1], numeric["point"], rtol=1e-4, atol=1e-5)


def test_a_variance_of_zero_is_reached_and_named():
    y = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 20)))
    with pytest.warns(eb.FitWarning, match=r"sigma_unit\[mu\] is on its boundary"):
        result = eb.fit(y - y.mean(), eb.Pooled(eb.ARMA(0, 0)))
    assert result.params()["sigma_unit"] < 1e-6
    assert np.isfinite(result.tree["standard_errors"]["sigma"])


def test_counts_in_units_that_do_not_differ_are_each_unit_by_itself():
    inner, params = eb.ARMA(1, 0), {"ar": [0.6], "mu": 0.5, "sigma": 0.5}
    model = eb.Poisson(eb.Pooled(inner))
    y = eb.simulate(model, params | {"sigma_unit": [0.5]}, 20, units=100, missing=0.2)
    each = [eb.loglik(x.droplevel(0), eb.Poisson(inner), params) for _, x in y.groupby("unit")]
    assert eb.loglik(y, model, params | {"sigma_unit": [0.0]}) == pytest.approx(sum(each))
    result = eb.compare(y, model, ["ppa"])
    assert result.params()["sigma_unit"] == pytest.approx(0.5, abs=0.25)
    assert result.summary()["gap"]["ppa"] < 1e-3


def test_real_panels_reach_the_likelihood_of_nlme(beyond):
    for name, y, model, exog, answer in cases(beyond, "panel"):
        table = eb.compare(y, model, ["em", "eqm_balanced"], exog=exog).summary()
        assert table["loglik"]["mle"] == pytest.approx(answer["loglik"], abs=1e-3), name
        assert (table["gap"] < 0.05).all(), name
