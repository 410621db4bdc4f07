import io
import json

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from tests.command import run


@pytest.fixture
def file(tmp_path):
    eb.datasets.ozone().assign(note="=1+1").to_csv(tmp_path / "air.csv")
    return tmp_path / "air.csv"


OZONE = ("--column", "ozone", "--order", "1,1", "--transform", "log")


def test_compare_without_a_file_runs_the_example(capsys, tmp_path):
    code, out, _ = run(
        capsys, "compare", "--json", "--out", tmp_path / "r.nc", "--report", tmp_path / "r.html"
    )
    found = json.loads(out)
    assert (code, found["n"], found["missing"]) == (0, 153, 37)
    assert list(found["methods"]) == ["naive", "eqm", "eqm_balanced", "em", "mle", "posterior"]
    assert found["methods"]["eqm"]["gap"] == pytest.approx(2.10791, abs=1e-4)
    assert all(method["converged"] for method in found["methods"].values())
    assert (
        eb.load(tmp_path / "r.nc").params()["sigma"]
        == found["methods"]["posterior"]["params"]["sigma"]
    )
    assert "eqm_balanced" in (tmp_path / "r.html").read_text()


def test_fit_prints_a_table_and_keeps_notes_apart(capsys, file):
    code, out, err = run(capsys, "fit", file, *OZONE)
    assert code == 0
    assert "0.8296 ± 0.0852" in out
    assert "Note:" in err
    assert "Note:" not in out


def test_the_model_flags(capsys, file):
    flags = [
        "--order",
        "1,1,0",
        "--seasonal",
        "0,0,1,7",
        "--fourier",
        "30.5:1",
        "--drift",
        "--transform",
        "0.5",
    ]
    flags += ["--exog", "temp,solar", "--exog-gaps", "skip", "--init", "zero", "--method", "em"]
    found = json.loads(run(capsys, "fit", file, "--column", "ozone", "--json", *flags)[1])
    model = eb.ARMA(
        1, 0, d=1, seasonal=(0, 0, 1, 7), fourier={30.5: 1}, drift=True, transform=0.5, init="zero"
    )
    assert (found["model"], found["missing"]) == (repr(model), 42)
    assert len(found["methods"]["em"]["params"]["beta"]) == 2


def test_impute_keeps_the_file_s_columns_and_never_replaces_it_unasked(capsys, file, ozone):
    before = file.read_bytes()
    code, _, err = run(capsys, "impute", file, *OZONE, "--out", file)
    assert (code, file.read_bytes()) == (2, before)
    assert "--overwrite" in err
    assert run(capsys, "impute", file, *OZONE, "--out", file, "--overwrite")[0] == 0
    written, expected = pd.read_csv(file), eb.fit(ozone, eb.ARMA(1, 1, transform="log")).impute()
    assert np.allclose(written[["ozone", "ozone_upper"]], expected[["value", "upper"]], rtol=1e-4)
    assert written["solar"].isna().sum() == 7
    assert not written["note"].str.startswith("=").any()


def test_forecast_selects_a_model_and_continues_the_dates(capsys, file):
    code, out, err = run(capsys, "forecast", file, "--column", "ozone", "--steps", 2)
    table = pd.read_csv(io.StringIO(out))
    assert (code, table["date"].tolist()) == (0, ["1973-10-01", "1973-10-02"])
    assert (table["lower"] > 0).all()
    assert "Selected ARMA(" in err


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_forecast_takes_future_regressors_from_the_last_rows(capsys, file):
    assert (
        "future values" in run(capsys, "forecast", file, *OZONE, "--exog", "temp", "--steps", 1)[2]
    )
    file.write_text(file.read_text() + "1973-10-01,,90,,,\n")
    table = pd.read_csv(
        io.StringIO(run(capsys, "forecast", file, *OZONE, "--exog", "temp", "--steps", 1)[1])
    )
    frame = eb.datasets.ozone()
    result = eb.fit(frame["ozone"], eb.ARMA(1, 1, transform="log"), exog=frame["temp"])
    assert table["value"].item() == pytest.approx(
        result.forecast(1, exog=[90])["value"].item(), rel=1e-4
    )


def test_select_respects_its_limits(capsys, file):
    found = json.loads(run(capsys, "select", file, *OZONE, "--period", 1, "--all", "--json")[1])
    assert (found["model"], len(found["table"])) == ("ARMA(1, 1, transform='log')", 4)
    assert "lowest AICc" in run(capsys, "select", file, *OZONE)[1]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "ozone.*temp"),
        (["--column", "rain"], "rain"),
        (["--column", "ozone", "--order", "one"], "P,Q or P,D,Q"),
        (["--column", "ozone", "--order", "-1,0"], "order p"),
        ([*OZONE, "--seasonal", "1,0,0,8760"], "--fourier"),
        ([*OZONE, "--fourier", "7"], "PERIOD:K"),
        ([*OZONE, "--method", "guess"], "no method"),
        ([*OZONE, "--exog", "solar"], "--exog-gaps skip"),
        ([*OZONE, "--out", "no/such/folder/r.nc"], "folder"),
    ],
)
def test_bad_input_exits_with_two_and_a_message(capsys, file, flags, cause):
    code, out, err = run(capsys, "fit", file, *flags)
    assert (code, out) == (2, "")
    assert pd.Series(err.splitlines()[-1]).str.match(f"Error: .*{cause}").item()


@pytest.mark.parametrize("drift", [[], ["--drift"]])
def test_a_forecast_without_its_trend_says_so(capsys, tmp_path, drift):
    eb.datasets.co2().to_csv(tmp_path / "co2.csv")
    flags = ["--order", "1,1,1", "--fourier", "52.1775:3", "--steps", 2, *drift]
    assert ("Add --drift" in run(capsys, "forecast", tmp_path / "co2.csv", *flags)[2]) == (
        not drift
    )
