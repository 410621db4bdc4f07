import numpy as np
import pandas as pd
import pytest
from pandas.tseries import offsets

import eqmbayes as eb
from eqmbayes.automatic.seasons import grid_seasons
from eqmbayes.families.mean.calendar import calendar_terms

HOLIDAYS = offsets.CustomBusinessDay(holidays=["2021-01-06", "2021-02-15", "2021-04-02"])
SIX_DAYS = offsets.CustomBusinessDay(weekmask="1111110")


def dates(freq, periods, start="2021-01-04", tz=None):
    return pd.date_range(start, periods=periods, freq=freq, tz=tz)


# Each grid, a season, and the place in that season of each time.
GRIDS = {
    "clock change": (dates("h", 200, "2023-03-22", "Europe/Berlin"), "day", lambda t: t.hour),
    "half past": (dates("h", 120, "2023-03-22 00:30"), "day", lambda t: t.hour),
    "days": (dates("D", 60), "week", lambda t: t.day_of_week),
    "five days": (dates("B", 60), "week", lambda t: t.day_of_week),
    "six days": (dates(SIX_DAYS, 60), "week", lambda t: t.day_of_week),
    "holidays": (dates(HOLIDAYS, 90), "week", lambda t: t.day_of_week),
    "office hours": (dates("bh", 240), "week", lambda t: 24 * t.day_of_week + t.hour),
    "month ends": (dates("ME", 70, "2019-05"), "year", lambda t: t.month),
    "quarters": (dates("QS-FEB", 40), "year", lambda t: t.month),
    "half months": (dates("SMS", 120, "2019-03-15"), "year", lambda t: 40 * t.month + t.day),
    "periods": (pd.period_range("2019-03", periods=70, freq="M"), "year", lambda t: t.month),
}


@pytest.mark.parametrize("grid", GRIDS)
def test_all_the_harmonics_give_each_place_in_the_season_its_own_mean(grid, tmp_path):
    index, season, place = GRIDS[grid]
    y = pd.Series(np.random.default_rng(0).normal(size=len(index)), index)
    past, future = y[:-9], y[-9:]
    harmonics = {x.key: x.most_harmonics for x in grid_seasons(past.index)}[season]
    result = eb.fit(past, eb.ARMA(0, 0, calendar={season: harmonics}))
    means = past.groupby(place(past.index)).mean()
    assert len(result.params()["calendar"]) == len(means) - 1
    result.save(tmp_path / "fit.nc")
    for fitted in (result, eb.load(tmp_path / "fit.nc")):
        np.testing.assert_allclose(fitted.forecast(9).value, means[place(future.index)], atol=1e-5)


@pytest.mark.parametrize("grid", GRIDS)
def test_the_terms_do_not_depend_on_the_length(grid):
    index, season, _ = GRIDS[grid]
    whole, short = calendar_terms({season: 200}, index), calendar_terms({season: 200}, index[:3])
    assert list(whole) == list(short)
    np.testing.assert_allclose(np.array(list(whole.values()))[:, :3], list(short.values()))


def test_the_year_starts_anew_after_a_leap_day():
    index = dates("D", 3000, "2015-06-01")
    sine, cosine = calendar_terms({"year": 1}, index).values()
    new_year = index.day_of_year == 1
    np.testing.assert_allclose(sine[new_year], 0, atol=1e-12)
    np.testing.assert_allclose(cosine[new_year], 1)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"calendar": {"week": 15, "day": 2}}, 4 + 26),
        ({"calendar": {"day": 3}, "fourier": {24: 2}}, 2),
        ({"calendar": {"week": 15}, "seasonal": (0, 1, 0, 24)}, 26),
    ],
)
def test_a_repeated_harmonic_appears_once(options, count):
    y = pd.Series(np.random.default_rng(0).normal(size=400), dates("h", 400))
    assert len(eb.fit(y, eb.ARMA(0, 0, **options)).params()["calendar"]) == count


def test_simulate_takes_dates():
    index = dates("h", 60, "2023-10-28", "Europe/Berlin")
    params = {"mu": 0.0, "calendar": [0.0, 2.0], "sigma": 1e-9}
    y = eb.simulate(eb.ARMA(0, 0, calendar={"day": 1}), params, 60, index=index)
    assert y.index.equals(index)
    np.testing.assert_allclose(y, 2 * np.cos(np.pi * index.hour / 12), atol=1e-6)
    with pytest.raises(eb.InputError, match="no time absent"):
        eb.simulate(eb.ARMA(0, 0), {"mu": 0.0, "sigma": 1.0}, 59, index=index.delete(7))


@pytest.mark.parametrize(
    ("calendar", "index", "message"),
    [
        ({"day": 2}, None, "needs dates"),
        ({"day": 2}, dates("D", 50), "cannot show the day"),
        ({"month": 2}, dates("D", 50), "no season 'month'"),
        ({"week": 0}, dates("D", 50), "whole number from 1"),
        ("week", dates("D", 50), "must map seasons"),
    ],
)
def test_refusals(calendar, index, message):
    with pytest.raises(eb.InputError, match=message):
        eb.fit(pd.Series(np.cos(np.arange(50) ** 2), index), eb.ARMA(0, 0, calendar=calendar))


@pytest.mark.filterwarnings("error::eqmbayes.FitWarning")
@pytest.mark.parametrize("season", [{"seasonal": (0, 1, 0, 24)}, {"fourier": {24: 2}}])
def test_a_season_that_counts_rows_warns_of_a_clock_change(season):
    index = dates("h", 200, "2023-03-20", "Europe/Berlin")
    y = pd.Series(np.random.default_rng(0).normal(size=200), index)
    model = eb.ARMA(0, 0, **season)
    with pytest.warns(eb.FitWarning, match="clocks change at 2023-03-26 03:00"):
        eb.fit(y, model)
    before = eb.fit(y[:"2023-03-25"], model)
    before.forecast(2)
    with pytest.warns(eb.FitWarning, match="clocks change"):
        before.forecast(3)
    eb.fit(y.tz_convert("UTC"), model)
    eb.fit(y, eb.ARMA(0, 0, seasonal=(1, 0, 0, 24), calendar={"day": 2}))
