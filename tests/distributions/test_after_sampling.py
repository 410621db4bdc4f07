import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.stats import norm

import eqmbayes as eb
from eqmbayes.distributions import ARMA, draw_gaps, leave_one_out
from tests.dense import Dense

OFFSETS, LEVELS = np.array([-1.0, 0.2, 0.9]), np.array([19.0, 20.0, 21.0])


def fixed_trace(draws, **values):
    variables = {
        name: (
            ("chain", "draw", *[f"{name}_dim"] * np.ndim(x)),
            np.tile(x, (2, draws, *[1] * np.ndim(x))),
        )
        for name, x in values.items()
    }
    return xr.DataTree.from_dict({"posterior": xr.Dataset(variables)})


@pytest.fixture(scope="module")
def stations(ar1):
    """A hierarchical model of three series whose last steps are gaps, and each one's algebra."""
    table = np.array([np.r_[np.roll(ar1, 7 * k)[:22], [np.nan] * 3] for k in range(3)])
    with pm.Model(coords={"station": list("abc"), "time": range(100, 125)}) as model:
        ar = pm.Deterministic(
            "ar", pt.tanh(pm.Normal("common") + pm.Normal("offset", dims="station"))
        )
        mu, sigma = pm.Normal("level", 20, 5, dims="station")[:, None], pm.HalfNormal("sigma")
        ARMA(
            "y",
            ar=ar[:, None],
            ma=[0.4],
            sigma=sigma,
            mu=mu,
            observed=table,
            dims=("station", "time"),
        )
    params = [
        {"ar": [np.tanh(0.3 + offset)], "ma": [0.4], "sigma": 1.5, "mu": level}
        for offset, level in zip(OFFSETS, LEVELS, strict=True)
    ]
    return model, table, params


def test_gaps_are_drawn_from_their_dense_distribution(stations):
    model, table, params = stations
    trace = fixed_trace(2000, common=0.3, offset=OFFSETS, level=LEVELS, sigma=1.5)
    drawn = draw_gaps(trace, "y", model)
    assert drawn.dims == ("chain", "draw", "station", "time")
    for name, y, own in zip("abc", table, params, strict=True):
        dense, rows = (
            Dense(eb.ARMA(1, 1), own, y),
            drawn.sel(station=name).to_numpy().reshape(-1, 25),
        )
        assert (rows[:, ~dense.gap] == y[~dense.gap]).all()
        white = np.linalg.solve(
            np.linalg.cholesky(dense.gap_cov), (rows[:, dense.gap] - dense.gap_mean).T
        )
        assert_allclose(white.mean(axis=1), 0, atol=0.06)
        assert_allclose(np.cov(white), np.eye(len(white)), atol=0.08)


def test_each_value_is_left_out_as_in_dense_algebra(stations):
    model, table, params = stations
    # Without the free variables, the deterministic serves.
    trace = fixed_trace(2, ar=np.tanh(0.3 + OFFSETS), level=LEVELS, sigma=1.5)
    with model:
        found = leave_one_out(trace, "y")
    assert found.shape == (2, 2, np.isfinite(table).sum())
    for name, y, own in zip("abc", table, params, strict=True):
        dense = Dense(eb.ARMA(1, 1), own, y)
        precision = np.linalg.inv(dense.cov[np.ix_(~dense.gap, ~dense.gap)])
        errors = precision @ dense.x[~dense.gap] / precision.diagonal()
        ours = found[0, 0][found["station"] == name]
        assert_allclose(ours, norm.logpdf(errors, 0, precision.diagonal() ** -0.5))
        assert_allclose(ours["time"], 100 + np.flatnonzero(~dense.gap))


def test_a_wrong_name_model_or_trace_is_refused(stations):
    trace = fixed_trace(2, level=LEVELS, sigma=1.5)
    for arguments, cause in [
        (("y",), "Pass model="),
        (("z", stations[0]), "no observed ARMA or TimeSeries variable 'z'. It has 'y'"),
        (("y", stations[0]), "lacks common, offset"),
    ]:
        with pytest.raises(eb.InputError, match=cause):
            draw_gaps(trace, *arguments)


def test_gaps_pass_through_data_as_a_mask_and_the_length_may_change(ar1):
    with pm.Model() as model:
        values, gap = pm.Data("values", np.nan_to_num(ar1)), pm.Data("gap", np.isnan(ar1))
        observed = pt.where(gap, np.nan, values)
        ARMA("y", ar=[0.5], mu=pm.Normal("mu"), observed=observed, shape=values.shape[0])
        pm.set_data({"values": np.array([24.0, 0.0]), "gap": np.array([False, True])})
    ahead = draw_gaps(fixed_trace(500, mu=20.0), "y", model)[..., 1]
    assert ahead.mean().item() == pytest.approx(22, abs=0.1)
    assert model["y"].eval(mode="FAST_COMPILE").shape == (2,)


def test_a_trace_or_a_dict_becomes_a_result(comparison, ozone, tmp_path):
    model = comparison.model
    from_trace = eb.apply(ozone, model, comparison.tree)
    assert_allclose(from_trace.forecast(3), comparison.forecast(3))
    assert from_trace.loo().elpd == pytest.approx(comparison.loo().elpd)
    from_dict = eb.apply(ozone, model, comparison.params("eqm"))
    assert_allclose(from_dict.impute().astype(float), comparison.impute("eqm").astype(float))
    assert from_dict.summary()["loglik"].item() == comparison.summary()["loglik"]["eqm"]
    for result in (from_trace, from_dict):
        result.save(tmp_path / "given.nc")
        assert repr(eb.load(tmp_path / "given.nc")) == repr(result)
    assert np.isfinite(az.loo(from_trace.tree).elpd)
    with pytest.raises(eb.InputError, match="cannot be run again"):
        from_dict.bootstrap()
    with pytest.raises(eb.InputError, match="no variable 'ma'"):
        eb.apply(ozone, model, fixed_trace(5, ar=0.5, mu=3.0, sigma=1.0))
    with pytest.raises(eb.InputError, match=r"draw 0 of chain 0.*not stationary"):
        eb.apply(ozone, model, fixed_trace(5, ar=1.5, ma=0.0, mu=3.0, sigma=1.0))
