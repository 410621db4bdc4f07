from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr
from scipy import stats
from typer.testing import CliRunner

import eqmbayes as eb
from eqmbayes.cli.study import study
from eqmbayes.methods.sampling import nutpie_sampler, tuning
from eqmbayes.studies import run
from eqmbayes.studies.named import calibration, catalogue, intervals, large, paper, partial


def command(*arguments):
    app = typer.Typer()
    app.command()(study)
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("name", ["paper-ar", "paper-case", "gap"])
def test_the_command_writes_its_files(name, tmp_path, client):
    done = command(name, "--repeats", 1, "--out", tmp_path, "--scheduler", client.scheduler.address)
    assert done.stdout == (tmp_path / f"{name}.txt").read_text()
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    results, table = xr.load_dataset(tmp_path / f"{name}.nc"), pd.read_csv(tmp_path / f"{name}.csv")
    assert not results.failed.drop_sel(estimator="eqm_level1", errors="ignore").any()
    assert table.query("outcome == 'failed'")["value"].sum() == results.failed.sum()


def test_the_large_study_in_its_smaller_sizes(tmp_path, monkeypatch):
    lags, counts = {"lag 3": 3, "lag 24": 24}, {"3 series": 3, "6 series": 6}
    parts = {label: large.PARTS[label] for label in lags | counts}
    for name, value in {"_LONGEST_LAGS": lags, "_SERIES_COUNTS": counts, "_STEPS": 600}.items():
        monkeypatch.setattr(large, name, value)
    monkeypatch.setitem(catalogue.STUDIES, "large", replace(catalogue.find("large"), parts=parts))
    command("large", "--quick", "--out", tmp_path, "--workers", 0)
    assert (tmp_path / "large.png").read_bytes().startswith(b"\x89PNG")
    results = xr.load_dataset(tmp_path / "large.nc")
    assert not results.failed.any()
    gap = results.gap.to_series().unstack("estimator")
    assert (gap[["em", "mle_single"]].abs() < 1e-4).all(axis=None)
    assert (gap["eqm_balanced"] < gap[["eqm", "naive"]].min(axis=1) / 2).all()
    # Stations that lose different steps inform each other, which a lone series cannot.
    error = results.fill_error.sel(estimator="mle", pattern="runs")
    assert error.sel(system="6 series").item() < 0.8 * error.sel(system="lag 3").item()
    table = pd.read_csv(tmp_path / "large.csv").query("system == 'lag 24' and pattern == 'runs'")
    shown = table[table["table"].str.contains("seconds")].set_index("estimator")["value"]
    own = results.seconds.sel(system="lag 24", pattern="runs").squeeze().to_series()
    assert shown["em"] == pytest.approx(own["em"] + own["naive"])
    assert shown["mle_single"] == pytest.approx(own["mle_single"])


def test_both_forms_of_em_predict_alike():
    methods = {"em_state_space": eb.StateSpaceEM(max_iter=30)}
    fit = run(replace(paper.case(True), methods=methods, missing=0.3, repeats=1), workers=0).fit
    assert fit.sel(estimator="em_state_space").item() == pytest.approx(
        fit.sel(estimator="mle").item(), abs=0.01
    )


def test_the_fills_in_the_figure_are_those_of_impute():
    def compared(fit):
        shown, filled = paper._first_steps(fit), fit.result.impute(fit.estimator)[:40]
        filled = filled.mask(filled["observed"])
        np.testing.assert_allclose(shown["filled"], filled["value"])
        np.testing.assert_allclose(shown["filled_sd"], filled["sd"])
        return {"count": shown["filled"].count()}

    study = replace(paper.case(True), methods=["eqm"], missing=0.3, repeats=1, measure=compared)
    assert (run(study, workers=0)["count"] > 5).all()


def test_an_unknown_name_is_refused():
    with pytest.raises(eb.InputError, match="Choose from paper-ar"):
        command("paper")


def test_the_papers_predictions_are_one_step_forecasts():
    def compared(fit):
        known = [fit.result, fit.result.append(fit.future[:-1])]
        forecasts = [result.forecast(1)["value"].item() for result in known]
        return {"excess": paper._predictions(fit)[[0, -1]] - forecasts}

    design = replace(paper.arma(True), methods=[], missing=0.5, repeats=2, measure=compared)
    np.testing.assert_allclose(run(design, workers=0).excess, 0, atol=1e-9)


def test_random_polynomials_have_their_roots_in_the_disc():
    rng = np.random.default_rng(0)
    for order in range(1, 16):
        roots = np.roots(np.r_[1, paper.stable_polynomial(order, rng)])
        assert len(roots) == order and np.abs(roots).max() < 0.9 + 1e-6


@pytest.mark.parametrize(
    ("summarise", "truth"),
    [
        (intervals.mean, 3.0),
        (intervals.median, 3.0),
        (lambda x: intervals.share(x > 3 + stats.norm.ppf(0.8)), 0.2),
        (lambda x: intervals.ratio(x**2, x), 10 / 3),
    ],
)
def test_intervals_hold_the_truth_95_times_in_100(summarise, truth):
    values = xr.DataArray(
        np.random.default_rng(0).normal(3, 1, (200, 1500)), dims=("repeat", "set")
    )
    lower, upper = (summarise(values).sel(statistic=end) for end in ("lower", "upper"))
    assert 0.93 < ((lower < truth) & (truth < upper)).mean() < 0.975


def test_calibration_covers_every_way_of_sampling(tmp_path, monkeypatch):
    found = {}

    def recorded(density, start, count, seed):
        found[count] = tuning.tuning_for(density, start, count, seed)
        return found[count]

    monkeypatch.setattr(nutpie_sampler, "tuning_for", recorded)
    command("calibration", "--repeats", 1, "--out", tmp_path, "--workers", 0)
    ranks = xr.load_dataset(tmp_path / "calibration.nc")["rank"].sel(estimator="posterior")
    assert [found[count].settings["adaptation"] for count in (42, 112)] == ["diag", "low_rank"]
    assert [count for count in found if len(found[count].frame.root)] == [280]
    assert ranks.sel(quantity="loglik").count(["repeat", "length"]).squeeze().values.tolist() == [
        *(3, 3),  # each ARMA model at three lengths
        *(1, 1),  # censored values and counts at one
    ]
    tests = pd.read_csv(tmp_path / "calibration.csv").query("check == 'p-value'")
    assert set(tests["length"]) == {60, 160, 400}


def test_the_uniformity_test_is_pearsons():
    ranks = np.random.default_rng(0).integers(100, size=500)
    expected = stats.chisquare(np.bincount(ranks // 10)).pvalue
    found = calibration.uniformity(xr.DataArray(np.r_[ranks, np.nan], dims="repeat"))
    assert found.item() == pytest.approx(expected)


def test_the_study_of_values_known_in_part(tmp_path, monkeypatch):
    methods = {label: partial._METHODS[label] for label in ("naive", "ppa", "mle", "posterior")}
    monkeypatch.setattr(partial, "_METHODS", methods)
    command("partial", "--repeats", 1, "--out", tmp_path, "--workers", 0)
    assert (tmp_path / "partial.png").read_bytes().startswith(b"\x89PNG")
    results = xr.load_dataset(tmp_path / "partial.nc")
    assert not results.failed.any()
    mle = results.sel(estimator="mle")
    assert (mle.exact_gap < 0.05).all()
    assert (mle.substituted_gap.sel(system=list(partial.SHARES)) > 1).all()
