"""Every family and response as a PyMC variable."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import eqmbayes as eb
from eqmbayes.distributions import (
    ARMA,
    TimeSeries,
    ar_from_pacf,
    draw_gaps,
    leave_one_out,
    predictive_checks,
)
from eqmbayes.graph.building import INTERPRETED
from tests.beyond import flat

AR1, APART = {"ar": [0.6], "mu": 1.0, "sigma": 0.5}, np.abs(np.arange(30) - np.arange(30)[:, None])
PAIR = {"ar": [[[0.5, 0.2], [-0.1, 0.3]]], "mu": [1, 0], "sigma": [0.5, 0.4], "correlation": [0.3]}
CURVE = eb.Gaussian(
    lambda mu, reach: (mu, 0.3 * pt.exp(-APART / reach)),
    {"mu": eb.Param(0.0), "reach": eb.Param(2.0, lower=0)},
)
TIMES = np.cumsum(np.random.default_rng(0).uniform(0.1, 2, 30))
FAMILIES = {
    "ARMA": (eb.ARMA(1, 0), AR1, {}),
    "ARIMA": (eb.ARMA(0, 1, d=1), {"ma": [0.3], "sigma": 0.2}, {}),
    "AR": (eb.AR(1), AR1, {}),
    "VAR": (eb.VAR(1), PAIR, {}),
    "StateSpace": (eb.StateSpace.var(1), PAIR, {}),
    "Gaussian": (CURVE, {"mu": 1.0, "reach": 3.0}, {}),
    "Pooled": (eb.Pooled(eb.ARMA(1, 0)), AR1 | {"sigma_unit": [0.4]}, {"units": 3}),
    "CARMA": (eb.CARMA(2, 1), AR1 | {"ar": [1.0, 0.5], "ma": [0.7]}, {"index": TIMES}),
}
RESPONSES = {None: {}, eb.Noisy: {"sigma_obs": 0.3}, eb.Poisson: {}, eb.Binomial: {}}
RESPONSES |= {eb.NegativeBinomial: {"dispersion": 4.0}}
CASES = [(name, response) for name in FAMILIES for response in (None, eb.Poisson)]
CASES += [("ARMA", x) for x in (eb.Noisy, eb.NegativeBinomial, eb.Binomial)]


@pytest.mark.parametrize(("family", "response"), CASES)
def test_it_has_the_likelihood_and_the_gradient_of_the_model(family, response):
    """An offset is the same as a regressor's term."""
    model, params, options = FAMILIES[family]
    model, params = response(model) if response else model, params | RESPONSES[response]
    y = eb.simulate(model, params, 30, missing=0.2, seed=1, **options)
    x, beta = np.sin(np.arange(len(y), dtype=float)), np.array([[0.3, -0.2][: y.ndim]])
    whole = params | {"beta": beta if y.ndim == 2 else beta[0]}
    inputs = {name: pt.tensor(name, shape=np.shape(value)) for name, value in whole.items()}
    with pm.Model() as own:
        given = {name: inputs[name] for name in params}
        variable = TimeSeries("y", model, given, observed=y, offset=x[:, None] @ inputs["beta"])
    value = pm.logp(variable, own.rvs_to_values[variable])
    outputs = [value, *pt.grad(value, list(inputs.values()))]
    found = pytensor.function(list(inputs.values()), outputs, mode=INTERPRETED)(*whole.values())
    assert found[0] == pytest.approx(eb.loglik(y, model, whole, exog=x), abs=1e-6)
    expected = eb.score(y, model, whole, exog=x)
    for name, slope in zip(whole, found[1:], strict=True):
        assert_allclose(slope, expected[name], rtol=1e-4, atol=1e-4, err_msg=name)

    with pm.Model():
        TimeSeries("y", model, params, observed=y, offset=x[:, None] @ whole["beta"])
        trace = xr.Dataset(coords={"chain": [0], "draw": np.arange(60)})
        drawn, densities = draw_gaps(trace, "y")[0], leave_one_out(trace, "y")[0, 0]
    result = eb.apply(y, model, whole, exog=x)
    problem = result._contents.problem
    gaps = problem.conditional(problem.parameters.checked(whole)).left_out_densities()
    assert_allclose(densities, gaps[np.isfinite(gaps)], atol=1e-4)
    theirs = result.imputations(300).to_numpy().reshape(len(y), 300, -1)
    errors = drawn.mean("draw").to_numpy().reshape(len(y), -1) - theirs.mean(axis=1)
    assert (np.abs(errors) <= 0.7 * theirs.std(axis=1) + 1e-9).all()


@pytest.fixture(scope="module")
def sampled():
    days = pd.date_range("2024", periods=80)
    y = eb.simulate(eb.Poisson(eb.ARMA(1, 0)), AR1, 80, index=days, missing=0.2, seed=2).dropna()
    with pm.Model() as model:
        params = {"ar": pm.Uniform("ar", -1, 1), "sigma": pm.HalfNormal("sigma")}
        inner = eb.Poisson(eb.ARMA(1, 0, mean=False))
        TimeSeries("y", inner, params, observed=y, offset=pm.Normal("level", 0, 2))
        trace = pm.sample(
            150, tune=200, chains=1, random_seed=0, quiet=True, compute_convergence_checks=False
        )
    return model, trace, y


def test_it_samples_draws_and_is_checked(sampled):
    model, trace, y = sampled
    assert trace["posterior"]["level"].mean() == pytest.approx(1.0, abs=0.4)
    filled = draw_gaps(trace, "y", model)
    assert filled.shape[-1] == (y.index[-1] - y.index[0]).days + 1 and (filled % 1 == 0).all()
    assert 0.4 < az.loo_pit(predictive_checks(trace, "y", model))["y"].mean() < 0.6
    prior = pm.sample_prior_predictive(100, model=model, random_seed=0)
    logs = np.log(prior["prior_predictive"]["y"][0].mean("y_dim_0") + 0.05)
    assert np.corrcoef(logs, prior["prior"]["level"][0])[0, 1] > 0.8


def test_an_offset_follows_the_rows_that_were_given():
    y = eb.simulate(eb.AR(1), AR1, 30, index=pd.date_range("2024", periods=30), missing=0.3)
    y = y.dropna().sample(frac=1, random_state=0)
    offset = np.arange(len(y)) / 10
    with pm.Model() as own:
        TimeSeries("y", eb.AR(1), AR1, observed=y, offset=offset)
    assert own.compile_logp(mode=INTERPRETED)({}) == pytest.approx(
        eb.loglik(y - offset, eb.AR(1), AR1)
    )


def test_without_data_it_is_a_latent_series():
    values = eb.simulate(eb.AR(1), AR1, 12).to_numpy()
    with pm.Model(coords={"time": range(12)}) as own:
        x = TimeSeries("x", eb.AR(1), AR1, dims="time")
    assert own.compile_logp(mode=INTERPRETED)({"x": values}) == pytest.approx(
        eb.loglik(values, eb.AR(1), AR1)
    )
    assert pm.draw(x, 300, random_seed=0, mode=INTERPRETED).std() == pytest.approx(0.625, rel=0.1)


def test_a_table_of_units_keeps_its_shape():
    model, params, _ = FAMILIES["Pooled"]
    wide, offset = (
        eb.simulate(model, params, 10, units=4, missing=0.2).unstack("unit"),
        np.arange(10.0),
    )
    with pm.Model() as own:
        TimeSeries("y", model, params, observed=wide, offset=offset)
        filled = draw_gaps(xr.Dataset(coords={"chain": [0], "draw": [0]}), "y")[0, 0]
    expected = eb.loglik(wide.sub(offset, axis=0), model, params)
    assert own.compile_logp(mode=INTERPRETED)({}) == pytest.approx(expected)
    assert_allclose(filled.where(wide.notna().to_numpy()), wide)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"params": AR1 | {"ar": np.zeros(2)}}, "needs shape"),
        ({"params": {"ar": 0.5}}, "is missing"),
        ({"offset": np.zeros(7)}, "offset has the shape"),
        ({"shape": 9}, "shape or dims says"),
        ({"observed": pt.zeros(8)}, "plain data"),
        ({"observed": None}, "needs the length"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pm.Model(), pytest.raises(eb.InputError, match=message):
        TimeSeries("y", eb.AR(1), **{"params": AR1, "observed": np.arange(8.0)} | options)


def test_partial_autocorrelations_give_stationary_coefficients():
    from statsmodels.tsa.arima_process import arma_pacf

    pacf = np.random.default_rng(0).uniform(-0.9, 0.9, (3, 4))
    for own, ar in zip(pacf, ar_from_pacf(pt.as_tensor(pacf)).eval(mode=INTERPRETED), strict=True):
        assert_allclose(arma_pacf(np.r_[1, -ar], [1], 5)[1:], own, atol=1e-8)
    with pytest.raises(eb.InputError, match="between -1 and 1"):
        ar_from_pacf([1.2])


@pytest.mark.parametrize(
    ("p", "q", "init"), [(1, 0, "stationary"), (1, 0, "zero"), (2, 2, "stationary")]
)
def test_a_batch_has_the_likelihood_and_the_gradient_of_each_series(p, q, init):
    rng, model = np.random.default_rng(p), eb.ARMA(p, q, init=init)
    y = np.where(rng.random((11, 40)) < 0.3, np.nan, rng.normal(size=(11, 40)))
    given = {"ar": rng.uniform(-0.45, 0.45, (11, p)), "ma": rng.normal(size=(11, q))}
    given |= {"sigma": rng.uniform(0.5, 2, 11), "mu": rng.normal(size=(11, 1))}
    inputs, weights = {k: pt.tensor(shape=x.shape) for k, x in given.items()}, rng.random(11)
    each = pm.logp(ARMA.dist(**inputs, init=init, shape=y.shape), y)
    slopes = pt.grad(each @ weights, list(inputs.values()))
    values, *found = pytensor.function(list(inputs.values()), [each, *slopes], mode=INTERPRETED)(
        *given.values()
    )
    for i, series in enumerate(y):
        params = {name: x[i] for name, x in given.items() if x.size}
        assert values[i] == pytest.approx(eb.loglik(series, model, params))
        expected = weights[i] * flat(eb.score(series, model, params), params)
        assert_allclose(np.hstack([x[i] for x in found]), expected, atol=1e-8)


def test_the_arma_distribution_has_predictive_checks_too():
    y = eb.simulate(eb.AR(1), AR1, 150, missing=0.2).to_numpy().reshape(3, 50)
    with pm.Model():
        ARMA("y", ar=[0.6], sigma=0.5, mu=pm.Normal("mu"), observed=y)
        draws = xr.DataArray(
            np.random.default_rng(0).normal(1, 0.05, (2, 100)), dims=["chain", "draw"]
        )
        pit = az.loo_pit(predictive_checks(xr.Dataset({"mu": draws}), "y"))["y"]
    assert len(pit) == 120 and pit.std() == pytest.approx(12**-0.5, rel=0.15)
