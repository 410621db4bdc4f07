"""The commands with --lags, on one series and on several."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from tests.command import run

SHAPES = {
    "wide.csv": ["--columns", "north,south"],
    "long.csv": ["--by", "shop", "--column", "sold"],
}


def write(frame, folder):
    frame.to_csv(folder / "wide.csv")
    long = frame.melt("promo", var_name="shop", value_name="sold", ignore_index=False)
    long.to_csv(folder / "long.csv")


@pytest.fixture
def shops(tmp_path):
    params = {
        "ar": [[[0.5, 0.3], [0.0, 0.6]]],
        "mu": [20.0, 30.0],
        "sigma": [1.0, 2.0],
        "correlation": [0.5],
    }
    index = pd.date_range("2024", periods=120, name="date")
    frame = eb.simulate(eb.VAR(1), params, 120, index=index, missing=0.15).round(3)
    frame.columns = ["north", "south"]
    frame.iloc[-1] = [np.nan, 31.0]
    write(frame.assign(promo=(index.day % 5 == 0) * 1.0), tmp_path)
    return frame


@pytest.mark.parametrize(
    ("flags", "model"),
    [
        (["--lags", "2"], eb.AR(2)),
        (["--lags", "0"], eb.AR(0)),
        (["--lags", "1-3, 7"], eb.AR([1, 2, 3, 7])),
        (["--lags", "7,"], eb.AR([7])),
        (["--lags", "[7]"], eb.AR([7])),
        (["--lags", "1", "--no-mean", "--init", "zero"], eb.AR(1, mean=False, init="zero")),
        (
            ["--lags", "1", "--drift", "--calendar", "week:1", "--transform", "sqrt"],
            eb.AR(1, drift=True, calendar={"week": 1}, transform=0.5),
        ),
    ],
)
@pytest.mark.parametrize("series", ["--column", "--columns"])
def test_lags_make_an_autoregression_of_one_series(capsys, tmp_path, shops, series, flags, model):
    out = run(capsys, "fit", tmp_path / "wide.csv", series, "north", "--json", *flags)[1]
    assert json.loads(out)["model"] == repr(model)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("command", [["fit"], ["compare", "--methods", "eqm_balanced,em"]])
def test_several_series_are_fitted_together(capsys, tmp_path, shops, name, command):
    out = run(capsys, *command, tmp_path / name, *SHAPES[name], "--lags", 1, "--json")[1]
    found, expected = json.loads(out), eb.fit(shops, eb.VAR(1)).params()
    assert (found["model"], found["missing"]) == ("VAR(1)", shops.isna().sum().sum())
    for block, values in expected.items():
        assert np.allclose(found["methods"]["mle"]["params"][block], values, atol=1e-5)


def test_the_example_takes_lags_and_columns(capsys):
    flags = ["--columns", "ozone,temp", "--lags", 1, "--methods", "em"]
    assert "VAR(1, transform='log') on ozone, temp" in run(capsys, "compare", *flags)[1]


def test_several_series_are_filled_in_the_shape_of_their_file(capsys, tmp_path, shops):
    expected = eb.fit(shops, eb.VAR(1)).impute()
    wide, long = (
        pd.read_csv(io.StringIO(run(capsys, "impute", tmp_path / name, *flags, "--lags", 1)[1]))
        for name, flags in SHAPES.items()
    )
    assert np.allclose(wide[["north", "south"]], expected["value"])
    assert np.allclose(wide[["north_upper", "south_upper"]], expected["upper"])
    assert np.allclose(long.pivot(index="date", columns="shop", values="sold"), expected["value"])
    assert np.allclose(long.pivot(index="date", columns="shop", values="sold_sd"), expected["sd"])


def test_one_of_the_columns_is_filled_alone(capsys, tmp_path, shops):
    out = run(capsys, "impute", tmp_path / "wide.csv", "--columns", "north", "--lags", "1,7")[1]
    written, expected = pd.read_csv(io.StringIO(out)), eb.fit(shops["north"], eb.AR([1, 7]))
    assert np.allclose(written["north"], expected.impute()["value"])
    assert np.allclose(written["south"], shops["south"], equal_nan=True)


@pytest.mark.parametrize("name", SHAPES)
def test_several_series_are_forecast_from_the_last_row_with_any_value(
    capsys, tmp_path, shops, name
):
    command = ["forecast", tmp_path / name, *SHAPES[name], "--lags", 1, "--steps", 2]
    assert "leave every series empty" in run(capsys, *command, "--exog", "promo")[2]
    longer = shops.reindex(pd.date_range("2024", periods=122, name="date"))
    promo = pd.Series((longer.index.day % 5 == 0) * 1.0, longer.index, name="promo")
    write(longer.assign(promo=promo), tmp_path)
    table = pd.read_csv(io.StringIO(run(capsys, *command, "--exog", "promo")[1]))
    expected = eb.fit(shops, eb.VAR(1), exog=promo[:120]).forecast(2, exog=promo[120:])
    assert table["date"].tolist() == ["2024-04-30", "2024-05-01"]
    assert np.allclose(table[["north", "south"]], expected["value"])
    assert np.allclose(table[["north_lower", "south_lower"]], expected["lower"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit"], "one series, not 2.*--lags"),
        (["forecast", "--steps", "1", "--order", "1,0"], "one series, not 2.*--lags"),
        (["select"], "one series, not 2"),
        (["select", "--lags", "1"], "among ARMA models"),
        (["fit", "--lags", "1", "--order", "1,0"], "--order is for ARMA"),
        (["fit", "--lags", "1", "--seasonal", "1,0,0,7"], "--seasonal is for ARMA"),
        (["fit", "--lags", "1", "--transform", "auto"], "name a transform"),
        (["fit", "--lags", "one"], "takes a count"),
        (["fit", "--lags", ""], "takes a count"),
        (["fit", "--lags", "7-1"], "takes a count"),
        (["fit", "--lags", "1-3,2"], "2 twice"),
        (["fit", "--lags", "1-999999999"], "limit is 2,000 lags"),
    ],
)
def test_flags_that_make_no_model_are_refused(capsys, tmp_path, shops, arguments, cause):
    code, out, err = run(capsys, *arguments, tmp_path / "long.csv", *SHAPES["long.csv"])
    assert (code, out) == (2, "")
    assert pd.Series(err.splitlines()[-1]).str.match(f"Error: .*{cause}").item()
