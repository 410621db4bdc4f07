"""The seasons that `select` and `impute` find, and what it says of them."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import eqmbayes as eb
from eqmbayes.automatic.seasons import seasons_of
from eqmbayes.series.observations import observe

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")

SMALL = {"max_p": 1, "max_q": 1, "max_seasonal_p": 1, "max_seasonal_q": 1}


def noisy(mean, index, seed=0):
    return pd.Series(mean + np.random.default_rng(seed).normal(size=len(index)), index)


@pytest.mark.parametrize(
    ("freq", "length", "steps"),
    [
        ("YS", 100, {}),
        ("QE", 8, {"year": 4}),
        ("MS", 23, {}),
        ("MS", 24, {"year": 12}),
        ("SMS", 48, {"year": 24}),
        ("W", 104, {"year": 52.1775}),
        ("B", 100, {"week": 5}),
        ("D", 729, {"week": 7, "year": 365.2425}),
        ("h", 335, {"day": 24}),
        ("h", 336, {"day": 24, "week": 168}),
        ("10min", 300, {"day": 144}),
    ],
)
def test_a_season_counts_from_two_cycles_on(freq, length, steps):
    found = seasons_of(observe(noisy(0.0, pd.date_range("2020-01-01", periods=length, freq=freq))))
    assert {season.key: season.steps for season in found} == pytest.approx(steps)


def test_a_step_that_does_not_divide_the_week_still_shows_every_weekday():
    index = pd.date_range("2022-01-03", periods=80, freq="2D")
    y = noisy(20.0 * (index.day_of_week == 2), index)
    assert eb.select(y, **SMALL).model.calendar == {"week": 3}


def test_an_outage_over_a_weekend_is_filled_as_a_weekend():
    index = pd.date_range("2024-04-01", periods=4 * 168, freq="h")
    mean = 60 + 9 * np.cos(np.pi * index.hour / 12) - 25 * (index.day_of_week >= 5)
    outage = (index >= "2024-04-12") & (index < "2024-04-16")
    chosen = eb.select(noisy(mean, index).mask(outage), **SMALL)
    assert np.abs(chosen.result.impute().value - mean)[outage].mean() < 1
    day, week, year = chosen.notes
    assert day.startswith("The day")
    assert week.startswith("The week is used")
    assert year.startswith("The year is left out")
    assert week in repr(chosen)


def test_the_day_stays_put_across_a_clock_change():
    index = pd.date_range("2023-10-19", "2023-10-30 23:00", freq="h", tz="Europe/Paris")
    mean = 30.0 * (index.hour == 7)
    ahead = eb.select(noisy(mean, index)[:-48], **SMALL).result.forecast(48)
    np.testing.assert_allclose(ahead.value, mean[-48:], atol=3)


@pytest.mark.parametrize("period", [None, 12])
@pytest.mark.parametrize("months", [24, 29])
def test_two_years_of_months_show_their_season(months, period):
    index = pd.date_range("2019-01", periods=months + 12, freq="MS")
    mean = 50.0 + 6 * (index.month * 5 % 12)
    chosen = eb.select(noisy(mean, index)[:months], period=period)
    assert np.abs(chosen.result.forecast(12).value - mean[months:]).mean() < 2


def test_a_strong_season_with_a_month_that_is_never_observed_is_still_forecast():
    index = pd.date_range("2019-01", periods=72, freq="MS")
    mean, seen = 50.0 + 6 * (index.month * 5 % 12), index.month != 8
    chosen = eb.select(noisy(mean, index).where(seen)[:60], **SMALL)
    assert chosen.model.seasonal[1] == 0
    assert np.abs(chosen.result.forecast(12).value - mean[60:])[seen[60:]].mean() < 2


def test_a_season_that_is_nearly_long_enough_is_warned_of(caplog):
    index = pd.date_range("2019-01", periods=20, freq="MS")
    eb.select(noisy(0.0, index))
    assert "The year is left out: it takes two cycles, or 24 steps" in caplog.text


def test_noise_gets_no_harmonics():
    index = pd.date_range("2024-04-01", periods=400, freq="h")
    chosen = eb.select(noisy(0.0, index), **SMALL)
    assert chosen.model.calendar is None
    assert "The week was tried, and adds nothing." in chosen.notes


@pytest.mark.parametrize("seed", range(3))
def test_seasonal_terms_do_not_imitate_the_dips_that_harmonics_leave(seed):
    index = pd.date_range("2024-04-01", periods=480, freq="h")
    profile = 5 * np.random.default_rng(9).normal(size=24)
    chosen = eb.select(noisy(profile[index.hour], index, seed), max_p=1, max_q=1)
    assert chosen.model.calendar["day"] >= 11
    assert 1 + np.sum(chosen.result.params().get("seasonal_ma", 0.0)) > 0.1


def test_the_users_calendar_is_kept_as_it_is():
    index = pd.date_range("2022-01-03", periods=70)
    y = noisy(9.0 * (index.day_of_week == 2), index)
    assert eb.select(y, calendar={"week": 1}, **SMALL).model.calendar == {"week": 1}


def periods_of(values, index=None):
    return [season.steps for season in seasons_of(observe(pd.Series(values, index)))]


def with_season(period, length, seed):
    """A rough season with some noise, and the same with outages."""
    rng, time = np.random.default_rng(seed), np.arange(length)
    harmonics = np.arange(1, min(int(period / 2), 8) + 1)[:, None]
    angles = 2 * np.pi * (harmonics * time / period + rng.random(harmonics.shape))
    truth = 2 * np.cos(angles).sum(axis=0) + lfilter([0.4], [1, -0.6], rng.normal(size=length))
    return truth, np.where((time + 30) % 97 < 14, np.nan, truth)


@pytest.mark.parametrize(("period", "length"), [(5, 300), (23, 700), (90, 1500), (30.44, 1500)])
def test_both_engines_find_a_season_without_dates(period, length):
    truth, y = with_season(period, length, seed=1)
    assert periods_of(y)[-1] == pytest.approx(period, abs=0.02)
    chosen = eb.select(y, **SMALL)
    assert any("season of" in note and "is used" in note for note in chosen.notes)
    for value in (chosen.result.impute()["value"], eb.impute(y).value):
        assert np.abs(value - truth)[np.isnan(y)].mean() < 0.55  # the noise alone gives 0.4


@pytest.mark.parametrize(("period", "length"), [(5, 400), (250, 2000)])
def test_gaps_that_recur_do_not_pass_for_the_season(period, length):
    steps, rng = np.arange(length), np.random.default_rng(period)
    y = rng.normal(0, 3, period)[steps % period] + rng.normal(0, 0.4, length)
    assert periods_of(np.where(steps % 70 >= 55, np.nan, y))[-1] == period


def test_a_week_of_days_is_found_at_any_step():
    time = np.arange(36 * 7 * 8)
    day = np.sin(np.pi * time / 36) ** 4
    y = 8 * day * (time // 36 % 7 < 5) + np.random.default_rng(0).normal(size=len(time))
    assert periods_of(y) == [36, 252]


def test_a_season_that_the_dates_do_not_know_joins_theirs():
    truth, y = with_season(17, 600, seed=2)
    days = pd.date_range("2024-01-01", periods=600)
    assert periods_of(y, days) == periods_of(y, days - days[0]) == [7, 17]
    filled = eb.impute(pd.Series(y, days))
    assert np.abs(filled.result.impute()["value"] - truth)[np.isnan(y)].mean() < 0.55


@pytest.mark.parametrize("ar", [[1], [1, -0.95], [1, -1]], ids=["white", "persistent", "walk"])
def test_no_season_is_found_where_there_is_none(ar):
    for seed in range(30):
        rng = np.random.default_rng(seed)
        y = lfilter([1], ar, rng.normal(size=rng.integers(30, 1500)))
        assert periods_of(np.where(rng.random(len(y)) < 0.2, np.nan, y)) == []
