"""Calendar seasons, and regressors that are not numbers, on the command line."""

import json

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from tests.command import run

DAYS = pd.date_range("2023-05-01", periods=84, name="date")
MEAN = np.array([0.0, 9, 2, 14, 5, 5, 11])[DAYS.day_of_week]


@pytest.fixture
def sales(tmp_path):
    rng = np.random.default_rng(0)
    promo, channel = rng.random(84) < 0.3, rng.choice(["post", "radio", "tv"], 84)
    y = MEAN + 20 * promo + 30 * (channel == "tv") + rng.normal(size=84)
    frame = pd.DataFrame({"y": y, "plain": MEAN + rng.normal(size=84)}, DAYS)
    frame.assign(promo=promo, channel=channel).to_csv(tmp_path / "sales.csv")
    return tmp_path / "sales.csv"


@pytest.mark.parametrize(
    ("flags", "family"),
    [
        (["--column", "plain", "--order", "1,0"], eb.ARMA),
        (["--column", "plain", "--lags", "1"], eb.AR),
        (["--columns", "plain,y", "--lags", "1"], eb.VAR),
    ],
)
def test_every_family_takes_the_calendar(capsys, sales, tmp_path, flags, family):
    code, *_ = run(capsys, "fit", sales, *flags, "--calendar", "week:3", "--out", tmp_path / "r.nc")
    assert code == 0
    result = eb.load(tmp_path / "r.nc")
    assert isinstance(result.model, family)
    ahead = result.forecast(7)
    ahead = ahead["value"]["plain"] if family is eb.VAR else ahead["value"]
    np.testing.assert_allclose(ahead, MEAN[:7], atol=1.5)


def test_select_takes_flags_and_text_as_regressors_and_names_its_seasons(capsys, sales, tmp_path):
    flags = ["--column", "y", "--exog", "promo,channel", "--order", "1,0"]
    code, out, _ = run(capsys, "select", sales, *flags, "--json", "--out", tmp_path / "r.nc")
    assert code == 0
    assert json.loads(out)["notes"][0].startswith("The week is used")
    np.testing.assert_allclose(eb.load(tmp_path / "r.nc").params()["beta"], [20, 0, 30], atol=1)
