"""A file with irregular times, from the command line to a fit and a regular, filled file."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb
from tests.command import loglik, printed_table, run

TIME = {"index_col": "time", "parse_dates": True}


@pytest.fixture
def well():
    rng = np.random.default_rng(0)
    minutes = np.sort(rng.choice(60 * 1440, 100, replace=False))
    times = pd.Timestamp("2025-03-01") + pd.to_timedelta(minutes, "min")
    depth = pd.Series(np.sin(minutes / 5000) + 0.2 * rng.normal(size=100), times, name="depth")
    return depth.round(3).mask(np.arange(100) == 40).rename_axis("time")


@pytest.fixture
def path(well, tmp_path):
    well.to_csv(tmp_path / "well.csv")
    return tmp_path / "well.csv"


def test_the_fit_is_that_of_carma(capsys, well, path):
    expected = eb.fit(eb.Readings(well, sd=0.1), eb.CARMA(2, 1)).diagnose().loglik
    found = loglik(capsys, "fit", path, "--continuous", "--order", "2,1", "--sd", "0.1")
    assert found == pytest.approx(expected)


def test_the_file_is_filled_at_its_own_times_or_on_a_grid(capsys, well, path):
    result = eb.fit(well, eb.CARMA(1))
    own = printed_table(capsys, "impute", path, "--continuous", **TIME)
    assert_allclose(own["depth"], result.impute()["value"], rtol=1e-6)
    daily = printed_table(capsys, "impute", path, "--continuous", "--freq", "D", **TIME)
    assert daily.index.equals(well.resample("D").mean().index)
    assert_allclose(daily, result.smooth(at=daily.index), rtol=1e-6)


def test_a_forecast_takes_its_step(capsys, well, path):
    flags = ["--continuous", "--steps", 2, "--step", "6h"]
    ahead = printed_table(capsys, "forecast", path, *flags, **TIME)
    assert (ahead.index - well.index[-1]).tolist() == [pd.Timedelta("6h"), pd.Timedelta("12h")]


def test_the_rows_that_end_the_file_give_a_forecast_its_times(capsys, well, path):
    future = well.index[-1] + pd.to_timedelta([5, 10], "h")
    rain = pd.Series(np.cos(np.arange(102)).round(3), well.index.append(future), name="rain")
    frame = pd.DataFrame({"depth": well, "rain": rain}).rename_axis("time")
    frame.to_csv(path)
    command = [
        "forecast",
        path,
        "--continuous",
        "--column",
        "depth",
        "--exog",
        "rain",
        "--steps",
        2,
    ]
    ahead = printed_table(capsys, *command, "--report", path.with_suffix(".html"), **TIME)
    result = eb.fit(well, eb.CARMA(1), exog=rain.iloc[:100])
    assert ahead.index.tolist() == future.tolist()
    assert_allclose(ahead, result.smooth(at=future, exog=rain.iloc[100:]), rtol=1e-6)
    assert "Omit --step" in run(capsys, *command, "--step", "6h")[2]
    frame.rename({future[-1]: future[-1] + pd.Timedelta("1h")}).to_csv(path)
    assert "in equal steps" in run(capsys, *command)[2]


def test_averages_are_filled(capsys, well, path):
    flags = ["--freq", "D", "--average", "--order", "1,0"]
    filled = printed_table(capsys, "impute", path, *flags, **TIME)
    expected = eb.fit(well.resample("D").mean(), eb.ARMA(1, 0)).impute()
    assert not expected["observed"].all()
    assert_allclose(filled.astype(float), expected.astype(float), rtol=1e-6)


@pytest.mark.parametrize("way", ["--average", "--continuous"])
def test_a_grid_never_replaces_the_readings(capsys, path, way):
    before = path.read_bytes()
    code, _, err = run(capsys, "impute", path, way, "--freq", "D", "--out", path, "--overwrite")
    assert (code, path.read_bytes()) == (2, before)
    assert "would lose the readings" in err
