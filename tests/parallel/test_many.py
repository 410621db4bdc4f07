from contextlib import nullcontext
from itertools import count

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import eqmbayes as eb
from eqmbayes.parallel import execution
from eqmbayes.parallel.many import fit_many

MODEL = eb.ARMA(1, 0)


@pytest.fixture
def frame():
    params = {"ar": [0.5], "mu": 3.0, "sigma": 2.0}
    columns = {f"s{k}": eb.simulate(MODEL, params, 80, missing=0.2, seed=k) for k in range(4)}
    table = pd.DataFrame(columns).set_axis(pd.date_range("2020-01-01", periods=80))
    return table.drop(table.index[[10, 11]])


def test_each_column_is_fitted_as_fit_would(frame):
    exog = np.cos(np.arange(len(frame)))
    found = fit_many(frame, MODEL, exog=exog)
    for name in frame:
        tree, ours = eb.fit(frame[name], MODEL, exog=exog).tree, found.sel(series=name)
        for key in ("ar", "mu", "beta", "sigma", "loglik"):
            np.testing.assert_allclose(ours[key], tree["estimates"][key][0], rtol=1e-10)
        np.testing.assert_allclose(ours.ar_sd, tree["standard_errors"]["ar"], rtol=1e-10)


def test_a_bad_column_is_recorded_and_spoils_no_other(frame, tmp_path):
    spoiled = frame.assign(empty=np.nan, flat=1.0, text="a")[["empty", *frame, "flat", "text"]]
    with pytest.warns(eb.FitWarning, match="3 of 7 fits failed"):
        found = fit_many(spoiled, MODEL, out=tmp_path)
    for name, cause in {"empty": "all gaps", "flat": "constant", "text": "the text"}.items():
        assert cause in found.message.sel(series=name).item()
        assert found.sigma.sel(series=name).isnull()
    xr.testing.assert_equal(found.ar.sel(series=list(frame)), fit_many(frame, MODEL).ar)
    with pytest.raises(eb.InputError, match="other settings: frame"):
        fit_many(frame, MODEL, out=tmp_path)


def test_a_cluster_and_other_containers_give_the_same(frame, client):
    array = xr.DataArray(frame.rename_axis(index="time", columns="station")).T
    found, expected = fit_many(array, MODEL, "em", client=client), fit_many(frame, MODEL, "em")
    xr.testing.assert_identical(found.drop_vars("seconds"), expected.drop_vars("seconds"))


@pytest.mark.parametrize(("seconds", "moves"), [(0.001, False), (30.0, True)])
def test_only_long_work_moves_to_a_cluster(frame, client, monkeypatch, seconds, moves):
    started, ticks = [], count(step=seconds)
    monkeypatch.setenv("EQMBAYES_CORES", "2")
    monkeypatch.setattr(execution, "clock", lambda: next(ticks))
    monkeypatch.setattr(
        execution, "local_client", lambda n: started.append(n) or nullcontext(client)
    )
    assert fit_many(frame, MODEL).converged.all()
    assert bool(started) == moves


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pd.DataFrame(), "empty"),
        ("file.csv", "table"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), "repeats"),
    ],
)
def test_a_faulty_table_is_refused(table, cause):
    with pytest.raises(eb.InputError, match=cause):
        fit_many(table, MODEL)
