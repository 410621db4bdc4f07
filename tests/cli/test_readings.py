"""Limits, known errors and counts, from a file to an answer."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from tests.command import loglik, output, run

MONTHS = pd.date_range("2015", periods=90, freq="MS", name="month")
ORDER = ["--order", "1,0"]


@pytest.fixture
def latent():
    noise = np.random.default_rng(1).normal(scale=0.5, size=len(MONTHS))
    return pd.Series(np.convolve(noise, 0.7 ** np.arange(20))[: len(noise)], MONTHS)


@pytest.fixture
def lead(latent):
    values = (0.1 * np.exp(latent)).round(3).rename("lead")
    return eb.Readings(values.clip(lower=0.07), below=values <= 0.07)


@pytest.fixture
def cases(latent):
    rng = np.random.default_rng(2)
    size = rng.integers(10, 30, len(latent))
    counts = rng.binomial(size, 1 / (1 + np.exp(1 - latent)))
    return pd.DataFrame({"cases": counts, "size": size}, MONTHS, dtype="Int64")


def saved(frame, folder):
    frame.to_csv(folder / "data.csv")
    return folder / "data.csv"


def with_signs(lead):
    return lead.values.astype(str).mask(lead.below, "<0.07")


def table_of(text):
    return pd.read_csv(io.StringIO(text), index_col="month", parse_dates=True)


@pytest.mark.parametrize("command", [["fit"], ["compare", "--methods", "mle,eqm"]])
def test_limits_are_fitted_as_in_memory(capsys, tmp_path, lead, command):
    expected = eb.fit(lead, eb.ARMA(1, 0, transform="log")).summary().loc["mle", "loglik"]
    file = saved(with_signs(lead), tmp_path)
    found = loglik(capsys, *command, file, "--censored", *ORDER, "--transform", "log")
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
@pytest.mark.parametrize(
    ("response", "wrapper", "keyword"),
    [
        ("noisy", eb.Noisy, "sd"),
        ("poisson", eb.Poisson, "exposure"),
        ("negative-binomial", eb.NegativeBinomial, "exposure"),
        ("binomial", eb.Binomial, "trials"),
    ],
)
def test_each_response_is_fitted_as_in_memory(capsys, tmp_path, cases, response, wrapper, keyword):
    y = eb.Readings(cases["cases"], **{keyword: cases["size"]})
    expected = eb.fit(y, wrapper(eb.ARMA(1, 0))).summary().loc["mle", "loglik"]
    flags = ["--response", response, f"--{keyword}", "size", *ORDER]
    assert loglik(capsys, "fit", saved(cases, tmp_path), *flags) == pytest.approx(expected)


@pytest.mark.parametrize("model", [[*ORDER, "--transform", "log"], []], ids=["one", "automatic"])
def test_limits_are_filled_on_their_own_side(capsys, tmp_path, lead, model):
    file = saved(with_signs(lead), tmp_path)
    table = table_of(output(capsys, "impute", file, "--censored", *model))
    assert table["lead"][lead.below].between(0, 0.07, inclusive="neither").all()
    assert (table["lead_upper"][lead.below] <= 0.07).all()
    assert (table["lead"] == lead.values).equals(~lead.below)
    assert table["lead_observed"].equals(~lead.below)
    assert table["lead_original"].eq("<0.07").equals(lead.below)


def test_a_file_of_remarks_is_filled_in_place_and_loses_nothing(capsys, tmp_path, lead, latent):
    remarks = lead.below.map({True: "<", False: None})
    frame = pd.DataFrame({"remark": remarks, "lead": lead.values, "flow": latent.index.month})
    file = saved(frame, tmp_path)
    before = table_of(file.read_text())
    flags = ["--censored-by", "remark", "--exog", "flow", *ORDER, "--transform", "log"]
    output(capsys, "impute", file, *flags, "--out", file, "--overwrite")
    after = table_of(file.read_text())
    assert after["remark"].isna().all()
    assert after["remark_original"].equals(before["remark"])
    assert after["lead_original"].fillna(after["lead"]).equals(before["lead"])
    assert (after["lead"] < before["lead"]).equals(lead.below)


def test_negative_fills_of_a_positive_series_get_a_warning(capsys, tmp_path, lead):
    file = saved(lead.values**2, tmp_path)
    _, _, err = run(capsys, "impute", file, "--below", 0.008, *ORDER)
    assert "add --transform log" in err


@pytest.mark.parametrize("model", [ORDER, []], ids=["one", "automatic"])
def test_counts_are_filled_with_whole_numbers(capsys, tmp_path, cases, model):
    cases.iloc[[10, 40], 0] = pd.NA
    flags = ["--response", "binomial", "--trials", "size", *model]
    table = table_of(output(capsys, "impute", saved(cases, tmp_path), *flags))
    assert (table[["cases", "cases_lower", "cases_upper"]].dtypes == "int64").all()
    assert table["cases"].between(table["cases_lower"], table["cases_upper"]).all()
    assert (table["cases_upper"] <= table["size"]).all()


def test_a_forecast_takes_its_exposures_from_the_last_rows(capsys, tmp_path, cases):
    cases.iloc[-2:] = [[pd.NA, 100], [pd.NA, 1000]]
    flags = ["--response", "poisson", "--exposure", "size", *ORDER]
    file, page = saved(cases, tmp_path), tmp_path / "report.html"
    table = table_of(output(capsys, "forecast", file, *flags, "--steps", 2, "--report", page))
    y = eb.Readings(cases["cases"], exposure=cases["size"])[:-2]
    expected = eb.fit(y, eb.Poisson(eb.ARMA(1, 0))).forecast(2, exposure=[100, 1000])
    assert table.index.equals(MONTHS[-2:])
    assert np.allclose(table["value"], expected["value"])
    assert (table[["value", "lower", "upper"]].dtypes == "int64").all()
    assert page.exists()
    code, _, err = run(capsys, "forecast", file, *flags, "--steps", 3)
    assert code == 2
    assert "future values of --exposure. End the file with 3 rows" in err


@pytest.mark.parametrize("trials", [30, "size"])
def test_trials_that_never_change_are_carried_on(capsys, tmp_path, cases, trials):
    flags = ["--column", "cases", "--response", "binomial", "--trials", trials, *ORDER]
    file = saved(cases.assign(size=30), tmp_path)
    table = table_of(output(capsys, "forecast", file, *flags, "--steps", 2))
    fit = eb.fit(eb.Readings(cases["cases"], trials=30), eb.Binomial(eb.ARMA(1, 0)))
    assert np.allclose(table["value"], fit.forecast(2, trials=30)["value"])


def test_selection_takes_the_response(capsys, tmp_path, cases):
    flags = ["--response", "poisson", "--exposure", "size", "--order", "1,0,0", "--period", 1]
    chosen = json.loads(output(capsys, "select", saved(cases, tmp_path), *flags, "--json"))
    assert chosen["model"].startswith("Poisson(")


@pytest.mark.parametrize(
    ("cell", "flags", "cause"),
    [
        ("<5", [], "line 3, column 'x', is a limit"),
        ("ND", ["--censored"], "'ND' in line 3"),
        ("2.5", ["--response", "poisson"], "2.5 in line 3 of 'x' is not a count"),
        ("9", ["--response", "binomial", "--trials", 8], "(9) than trials (8) in line 3"),
        ("2", ["--exposure", 2], "--exposure goes with --response poisson or negative-binomial"),
        ("2", ["--response", "poisson", "--trials", 9], "--trials goes with --response binomial"),
        ("2", ["--response", "gamma"], "--response takes one of noisy, poisson"),
        ("2", ["--below", 10], "nothing but limits"),
    ],
)
def test_bad_input_is_refused(capsys, tmp_path, cell, flags, cause):
    file = tmp_path / "data.csv"
    file.write_text(f"t,x\n1,3\n2,{cell}\n3,4\n4,1\n5,0\n6,2\n7,5\n8,1\n")
    code, out, err = run(capsys, "fit", file, *ORDER, *flags)
    assert (code, out) == (2, "")
    assert cause in err
