import pickle
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import eqmbayes as eb

SAVED = Path(__file__).parent / "saved"


def test_the_tree_has_the_documented_groups(comparison):
    tree = comparison.tree
    assert set(tree.children) == {
        *("observed_data", "estimates", "standard_errors", "iterations", "gap"),
        *("posterior", "sample_stats", "log_likelihood"),
        *("joint_log_likelihood", "log_prior", "prior"),
    }
    assert tree["estimates"]["ar"].dims == ("estimator", "ar_lag")
    assert tree["log_likelihood"]["y"].shape == (4, 1000, 116)
    trace, steps = tree["iterations"]["loglik"], tree["estimates"]["iterations"]
    assert_allclose(trace.count("iteration"), steps + 1)
    assert_allclose(trace.isel(iteration=steps), tree["estimates"]["loglik"])
    assert_allclose(
        tree["gap"]["gap_by_iteration"].isel(iteration=steps), tree["gap"]["gap"], atol=1e-6
    )
    draws = tree["posterior"]["sigma"]
    z = (comparison.params("eqm")["sigma"] - draws.mean()) / draws.std(ddof=1)
    assert tree["gap"]["sigma_z"].sel(estimator="eqm").item() == pytest.approx(z.item())


def test_arviz_reads_the_tree(comparison):
    summary = az.summary(comparison.tree, round_to="none")
    assert_allclose(
        summary["mean"], comparison.summary().loc["posterior", summary.index].astype(float)
    )
    assert set(az.plot_trace(comparison.tree, backend="matplotlib").viz["trace"].data_vars) == {
        "ar",
        "ma",
        "mu",
        "sigma",
    }
    assert 2 < az.loo(comparison.tree).p < 6


def test_the_table_reads_as_text_and_as_html(comparison, ar1):
    text = " ".join(repr(comparison).split())
    assert "153 steps, 37 missing" in text
    assert "0.8296 ± 0.0852" in text
    assert "eqm_balanced and em can stand in for the MLE" in text
    assert "eqm falls short by 2.11 nats, mostly through sigma" in text
    hostile = "<script>alert(1)</script>"
    x = pd.DataFrame({hostile: np.cos(np.arange(60))})
    page = eb.compare(
        pd.Series(ar1, name=hostile), eb.ARMA(1, 0), {hostile: "naive"}, exog=x
    )._repr_html_()
    assert "<script" not in page
    assert page.count("&lt;script&gt;") == 4


@pytest.mark.parametrize("restore", ["file", "pickle"])
def test_a_result_comes_back_whole(comparison, tmp_path, restore):
    comparison.save(tmp_path / "ozone.nc")
    back = (
        eb.load(tmp_path / "ozone.nc")
        if restore == "file"
        else pickle.loads(pickle.dumps(comparison))
    )
    assert back.tree.identical(comparison.tree)
    assert back.model == comparison.model
    pd.testing.assert_frame_equal(back.forecast(3), comparison.forecast(3))
    pd.testing.assert_frame_equal(
        back.bootstrap("eqm", repeats=3), comparison.bootstrap("eqm", repeats=3)
    )
    with xr.open_datatree(tmp_path / "ozone.nc") as plain:
        assert plain["estimates"]["converged"].all()


def test_files_of_format_one_still_open():
    result = eb.load(SAVED / "format-1-arma.nc")
    with xr.open_datatree(SAVED / "format-1-arma.nc") as plain:
        assert result.tree.identical(plain.load())
    assert result.model == eb.ARMA(1, 0, seasonal=(0, 0, 1, 7), fourier={30.5: 1}, transform="log")
    assert result.methods == ("eqm", "em_state_space", "posterior", "mle")
    frame = eb.datasets.ozone()[:80].tz_localize("America/New_York")
    again = eb.fit(frame["ozone"], result.model, exog=frame[["temp"]])
    pd.testing.assert_frame_equal(result.impute("mle"), again.impute(), rtol=1e-4, check_freq=False)
    assert result.forecast(2, exog=[70, 71])["value"].between(1, 200).all()

    panel = eb.load(SAVED / "format-1-var.nc")
    assert panel.model == eb.StateSpace.var(1)
    assert panel.forecast(1)["value"].columns.tolist() == ["ozone", "solar"]
    own = eb.load(SAVED / "format-1-gaussian.nc")
    assert own.model is None
    assert own.params()["mu"] == pytest.approx(frame["ozone"].mean())


@pytest.mark.parametrize("name", ["format-2-arma.nc", "format-2-var.nc"])
def test_a_file_of_format_two_opens_whole(name):
    with xr.open_datatree(SAVED / name) as plain:
        assert plain.attrs["format_version"] == 2
        assert eb.load(SAVED / name).tree.identical(plain.load())


def test_format_two_keeps_the_calendar_the_categories_and_the_priors():
    result = eb.load(SAVED / "format-2-arma.nc")
    assert result.model == eb.ARMA(1, 0, calendar={"week": 1}, transform="log")
    assert result.methods == ("eqm", "posterior", "mle")
    assert {"joint_log_likelihood", "log_prior", "prior"} < set(result.tree.children)
    frame = eb.datasets.ozone()[:60].tz_localize("America/New_York")
    air = pd.cut(frame["wind"], [0, 9, 13, 99], labels=["calm", "breezy", "windy"]).rename("air")
    again, ahead = eb.fit(frame["ozone"], result.model, exog=air), {"air": ["windy", "calm"]}
    pd.testing.assert_frame_equal(result.impute("mle"), again.impute(), rtol=1e-4, check_freq=False)
    pd.testing.assert_frame_equal(
        result.forecast(2, exog=ahead, method="mle"), again.forecast(2, exog=ahead), rtol=1e-4
    )


def test_format_two_keeps_a_var():
    result = eb.load(SAVED / "format-2-var.nc")
    assert result.model == eb.VAR([1, 3], transform=0.5)
    frame = eb.datasets.ozone()[:60].tz_localize("America/New_York")
    again = eb.fit(frame[["wind", "solar"]], result.model)
    pd.testing.assert_frame_equal(result.impute(), again.impute(), rtol=1e-4, check_freq=False)
    pd.testing.assert_frame_equal(result.forecast(4), again.forecast(4), rtol=1e-4)


def test_format_three_keeps_limits_errors_and_exposures():
    frame = eb.datasets.ozone()[:60]
    censored = eb.Readings(frame["ozone"], below=12, above=100, sd=0.1)
    counts = eb.Readings(frame["ozone"], exposure=frame["wind"])
    for name, y in {"censored": censored, "counts": counts}.items():
        result = eb.load(path := SAVED / f"format-3-{name}.nc")
        with xr.open_datatree(path) as plain:
            assert plain.attrs["format_version"] == 3
            assert result.tree.identical(plain.load())
        again = eb.apply(y, result.model, result.params("mle"))
        for call in (eb.Result.impute, eb.Result.smooth):
            pd.testing.assert_frame_equal(call(result, "mle"), call(again), check_freq=False)
        assert again.summary()["loglik"].item() == pytest.approx(result.summary()["loglik"]["mle"])


def test_format_three_keeps_panels_irregular_times_and_factors():
    frame = eb.datasets.ozone()[:60]
    keys = [x.astype(int) for x in (frame.index.month, frame.index.day)]
    by_month = frame["ozone"].set_axis(keys).dropna()
    given = {"panel": by_month, "carma": frame["ozone"].dropna(), "factors": frame}
    for name, y in given.items():
        result = eb.load(path := SAVED / f"format-3-{name}.nc")
        with xr.open_datatree(path) as plain:
            assert result.tree.identical(plain.load())
        again = eb.apply(y, result.model, result.params("mle"))
        pd.testing.assert_frame_equal(result.forecast(2), again.forecast(2), check_freq=False)
        assert again.summary()["loglik"].item() == pytest.approx(result.summary()["loglik"]["mle"])


def test_a_failed_save_leaves_the_old_file(comparison, tmp_path, monkeypatch):
    def fail(tree, path, **_):
        path.write(b"half")
        raise OSError("disk full")

    comparison.save(tmp_path / "ozone.nc")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises((OSError, eb.InputError), match="disk full"):
        comparison.save(tmp_path / "ozone.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["ozone.nc"]
    assert eb.load(tmp_path / "ozone.nc").tree.identical(comparison.tree)


def test_other_files_are_not_results(comparison, tmp_path):
    (tmp_path / "text.nc").write_text("date,level")
    xr.Dataset({"a": 1}).to_netcdf(tmp_path / "other.nc")
    comparison.tree.drop_nodes(["estimates", "posterior"]).to_netcdf(tmp_path / "part.nc")
    for name, cause in [
        ("text", "not a NetCDF"),
        ("other", "not an eqmbayes"),
        ("part", "not a whole"),
        ("none", "no such"),
    ]:
        with pytest.raises(eb.InputError, match=cause):
            eb.load(tmp_path / f"{name}.nc")


def test_append_keeps_the_estimates_and_moves_the_forecast(ar1, tmp_path):
    y = pd.Series(ar1, pd.period_range("2020-01", periods=60, freq="M"))
    first = eb.fit(y[:50], eb.ARMA(1, 0))
    first.append(y[50:55]).append(y[56:]).append(25.0).save(tmp_path / "longer.nc")
    longer, params = eb.load(tmp_path / "longer.nc"), first.params()
    assert longer.params()["sigma"] == params["sigma"]
    assert not longer.impute()["observed"].iloc[55]
    step = longer.forecast(1)
    assert step.index[0] == pd.Period("2025-02")
    assert step["value"].item() == pytest.approx(
        params["mu"] + params["ar"][0] * (25 - params["mu"])
    )
    assert len(first.impute()) == longer.tree.attrs["fitted_length"] == 50


def test_arviz_ranks_models_by_their_leave_one_out_likelihood(comparison, ozone):
    noise = eb.fit(ozone, eb.ARMA(0, 0, transform="log"), "posterior")
    assert az.compare({"noise": noise.tree, "arma": comparison.tree}).index[0] == "arma"


def test_only_the_state_space_baseline_may_lack_an_estimate(tmp_path):
    with xr.open_datatree(SAVED / "format-1-arma.nc") as opened:
        tree = opened.load()
    tree["estimates"]["sigma"].loc[{"estimator": "eqm"}] = np.nan
    tree.to_netcdf(tmp_path / "damaged.nc")
    with pytest.raises(eb.InputError, match=r"not a whole.*eqm"):
        eb.load(tmp_path / "damaged.nc")


def test_an_absurd_count_is_refused_with_the_limit(comparison, small):
    for attempt in (
        lambda: comparison.imputations(10**9),
        lambda: comparison.posterior_predictive(10**9),
        lambda: comparison.predictive_checks(10**9),
        lambda: comparison.bootstrap(repeats=10**12),
        lambda: eb.Posterior(10**10),
        lambda: eb.Posterior(10**7, chains=100),
        lambda: eb.Posterior(tune=10**12),
        lambda: eb.MLE(10**12),
        lambda: small(repeats=10**12),
    ):
        with pytest.raises(eb.InputError, match=r"the limit is [\d,]+"):
            attempt()


def test_the_verdict_does_not_recommend_an_mle_on_a_boundary(comparison):
    y = pd.Series(np.diff(np.random.default_rng(0).normal(size=80))).mask(np.arange(79) == 40)
    with pytest.warns(eb.FitWarning, match="mle: ma is on the boundary"):
        text = " ".join(str(eb.compare(y, eb.ARMA(0, 1), ["naive", "eqm"])).split())
    assert "falls short" in text
    assert "prefer the posterior" in text
    assert "prefer the MLE" not in text
    assert "prefer the MLE" in " ".join(str(comparison).split())
