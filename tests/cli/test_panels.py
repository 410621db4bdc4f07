"""A long file, from the command line to a pooled fit, a filled file and a forecast."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import eqmbayes as eb
from tests.command import loglik, printed_table, run

POOLED = ["--by", "id", "--column", "mood", "--pooled"]
ORDER = ["--order", "1,0"]
MODEL = eb.Pooled(eb.ARMA(1, 0))
KEYS = {"index_col": ["id", "day"], "parse_dates": ["day"]}


@pytest.fixture
def diary():
    """Units that start on different days, each of which lacks its fifth row."""
    rng = np.random.default_rng(0)
    units = {}
    for unit in range(1, 12):
        dose = rng.normal(size=20)
        mood = 2 * rng.normal() + dose / 2 + lfilter([1], [1, -0.7], rng.normal(size=20))
        days = pd.date_range(f"2025-03-{unit:02}", periods=20, name="day")
        frame = pd.DataFrame({"mood": mood, "dose": dose, "nurse": f"=N{unit}"}, days)
        units[unit] = frame.drop(days[4]).round(3)
    return pd.concat(units, names=["id"])


@pytest.fixture
def path(diary, tmp_path):
    diary.to_csv(tmp_path / "diary.csv")
    return tmp_path / "diary.csv"


@pytest.mark.parametrize(("flag", "varying"), [("none", []), ("mu,dose", ["mu", "dose"])])
def test_the_fit_is_that_of_pooled(capsys, diary, path, flag, varying):
    model = eb.Pooled(eb.ARMA(1, 0), varying=varying)
    expected = eb.fit(diary["mood"], model, exog=diary[["dose"]]).diagnose().loglik
    found = loglik(capsys, "fit", path, *POOLED, *ORDER, "--exog", "dose", "--varying", flag)
    assert found == pytest.approx(expected)


def test_the_order_is_chosen_and_the_effects_are_written(capsys, path, tmp_path):
    effects = tmp_path / "effects.csv"
    code, _, err = run(capsys, "fit", path, *POOLED, "--exog", "dose", "--effects", effects)
    assert code == 0
    assert "Selected Pooled(ARMA(1, 0)" in err
    assert pd.read_csv(effects)["id"].tolist() == list(range(1, 12))


def test_the_filled_file_has_each_span_and_its_other_columns(capsys, diary, path):
    filled = printed_table(capsys, "impute", path, *POOLED, *ORDER, **KEYS)
    expected = eb.fit(diary["mood"], MODEL).impute()
    assert filled.index.tolist() == expected.index.tolist()
    assert len(filled) == 11 * 20
    assert_allclose(filled[["mood", "mood_sd"]], expected[["value", "sd"]], rtol=1e-6)
    assert filled["dose"].dropna().tolist() == diary["dose"].tolist()
    assert filled.loc[3, "nurse"].tolist() == ["'=N3"] * 20


def test_each_unit_is_forecast_from_its_own_last_rows(capsys, diary, path):
    future = diary.groupby("id").tail(2)
    past = diary.drop(future.index)
    diary.assign(mood=past["mood"]).to_csv(path)
    command = ["forecast", path, *POOLED, *ORDER, "--exog", "dose", "--steps"]
    ahead = printed_table(capsys, *command, 2, **KEYS)
    expected = eb.fit(past["mood"], MODEL, exog=past[["dose"]]).forecast(2, exog=future[["dose"]])
    assert ahead.index.tolist() == future.index.tolist()
    assert_allclose(ahead, expected, rtol=1e-6)
    assert "End each unit with 3 rows" in run(capsys, *command, 3)[2]
