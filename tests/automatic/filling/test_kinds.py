"""Fills that can be true of what a series measures."""

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from tests.automatic.filling.series import DAYS, HOURS, memory, outages

GAP = outages(len(DAYS))


def rng(seed=0):
    return np.random.default_rng(seed)


def words(filled):
    return " ".join(repr(filled).split())


def everything(filled, draws=20):
    return pd.concat([filled.value, filled.lower, filled.upper, filled.draws(draws)], axis=1)


RAIN = pd.Series(rng().gamma(0.7, 9, 730) * (rng(1).random(730) < 0.3), DAYS, name="rain").round(1)
VISITS = pd.Series(rng().poisson(6 * np.exp(0.3 * memory(730, 0.9))), DAYS, float, "visits")
USE = rng().gamma(0.6, 1, 730) * (HOURS.hour > 6)
METER = pd.Series(500 + USE.cumsum(), HOURS, name="meter").round(2)
HEADING = pd.Series((25 * memory(730, 0.9)).round() % 360, HOURS, name="heading")


def test_counts_are_filled_with_whole_numbers():
    filled = eb.impute(VISITS.mask(GAP))
    assert filled.summary()["kind"].item() == "count"
    assert (everything(filled) % 1 == 0).all(axis=None)
    assert everything(filled).min(axis=None) >= 0
    assert 0.85 < VISITS.between(filled.lower, filled.upper)[GAP].mean() < 0.98
    assert filled.mean[GAP].sum() == pytest.approx(VISITS[GAP].sum(), rel=0.15)


def test_rounded_amounts_are_real():
    assert eb.impute(eb.datasets.ozone()).summary()["kind"].eq("real").all()


def test_rain_is_as_often_dry_as_it_was_and_its_means_add_up():
    filled = eb.impute(RAIN.mask(GAP))
    draws, seen = filled.draws(200)[GAP], RAIN[~GAP]
    assert (draws == 0).mean(axis=None) == pytest.approx((seen == 0).mean(), abs=0.05)
    assert 0 == draws.min(axis=None) < draws.max(axis=None) < 3 * seen.max()
    assert filled.value[GAP].sum() < 0.1 * filled.mean[GAP].sum()
    assert filled.mean[GAP].mean() == pytest.approx(seen.mean(), rel=0.2)
    assert filled.mean[GAP].sum() == pytest.approx(draws.sum().mean(), rel=0.05)
    assert filled.mean[~GAP].equals(seen)
    assert "limited, at 0" in words(filled)
    assert "For a total use mean" in words(filled)


def test_a_series_rests_on_its_floor_and_its_ceiling():
    cloud = pd.Series(np.clip(50 + 50 * memory(730, 0.5), 0, 100), DAYS)
    filled = eb.impute(cloud.mask(GAP))
    draws = filled.draws(100)[GAP]
    for limit in (0, 100):
        assert (draws == limit).mean(axis=None) == pytest.approx((cloud == limit).mean(), abs=0.05)
    assert (everything(filled).min(axis=None), everything(filled).max(axis=None)) == (0, 100)


def test_a_meter_never_falls_and_stays_between_its_readings():
    y = METER.mask(GAP)
    y.iloc[:5] = y.iloc[-5:] = np.nan
    filled = eb.impute(y)
    parts = pd.concat([everything(filled), filled.mean], axis=1)
    assert filled.summary()["kind"].item() == "cumulative"
    assert parts.diff().min(axis=None) >= 0
    assert parts.ge(y.ffill().fillna(0), axis=0).all(axis=None)
    assert parts.le(y.bfill().fillna(np.inf), axis=0).all(axis=None)
    errors = [(x - METER)[GAP].abs().mean() for x in (filled.value, y.interpolate())]
    assert errors[0] < errors[1]
    assert METER.between(filled.lower, filled.upper)[GAP].mean() > 0.8


def test_a_meter_falls_only_where_it_was_reset():
    reset = np.flatnonzero(~GAP[1:] & ~GAP[:-1])[300] + 1
    y = (METER - METER.iloc[reset] * (np.arange(730) >= reset)).mask(GAP)
    filled = eb.impute(y)
    assert np.flatnonzero((everything(filled).diff() < -1e-9).any(axis=1)).tolist() == [reset]
    assert "taken for a reset" in words(filled)


@pytest.mark.parametrize("least", [0, -180])
def test_an_angle_passes_through_its_ends(least):
    truth = HEADING + least
    filled = eb.impute(truth.mask(GAP), kind="angle")
    errors = ((filled.value - truth + 180) % 360 - 180).abs()[GAP]
    assert errors.mean() < 20
    assert filled.scores.loc["chosen", "error"] == pytest.approx(errors.mean(), rel=0.3)
    assert (np.abs(everything(filled) - least - 180) <= 180).all(axis=None)
    held = (truth - filled.lower) % 360 <= (filled.upper - filled.lower) % 360
    assert 0.8 < held[GAP].mean() < 0.98
    assert np.ptp(filled.plot().axes[0].get_ylim()) < 200


def test_each_column_has_its_own_kind_and_bounds():
    columns = {"rain": RAIN, "visits": VISITS, "meter": METER, "heading": HEADING}
    table = pd.DataFrame({name: x.to_numpy() for name, x in columns.items()}, DAYS)
    table["rounded"] = (20 + 5 * memory(730, 0.9, seed=3)).round()
    table["share"] = 0.5 + 0.15 * memory(730, 0.5, seed=4)
    table.loc[GAP] = np.nan
    filled = eb.impute(table, kind={"visits": "real"}, bounds={"share": (0.4, 0.6)})
    kinds = ["limited", "real", "cumulative", "real", "real", "real"]
    assert filled.summary()["kind"].tolist() == kinds
    assert (filled.lower["share"][GAP].min(), filled.upper["share"][GAP].max()) == (0.4, 0.6)
    assert filled.upper["visits"][GAP].min() > 1
    assert "'heading' leap like an angle" in words(filled)


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        (RAIN, {"kind": "wet"}, "kind must be"),
        (RAIN, {"kind": "count"}, "whole number"),
        (RAIN, {"kind": {"snow": "real"}}, "kind names 'snow'"),
        (RAIN, {"bounds": {"snow": (0, 1)}}, "bounds names 'snow'"),
        (VISITS, {"kind": "angle", "response": eb.Poisson}, "makes 'visits' a count"),
        (eb.Readings(RAIN, below=0.5), {"kind": "limited"}, "censored values"),
    ],
)
def test_a_kind_that_cannot_be_is_refused(y, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.impute(y, **options)


@pytest.mark.parametrize("y", [RAIN, pd.Series(rng().poisson(0.06, 730), DAYS, float)])
def test_only_a_burst_unlike_the_others_is_an_outlier(y):
    y = y.copy()
    y.iloc[[100, 400]] = [9999, -99]
    assert eb.impute(y, outliers=True).outliers["value"].tolist() == [9999, -99]


def test_wild_values_that_are_much_of_the_total_are_kept():
    y = pd.Series(5 + 0.3 * memory(730, 0.5), DAYS)
    y.iloc[rng().choice(730, 29, replace=False)] = rng().uniform(60, 120, 29)
    filled = eb.impute(y, outliers=True)
    assert filled.outliers.empty
    assert "Replaced no outlier" in words(filled)


def test_hours_that_are_never_observed_are_named():
    y = pd.Series(memory(730, 0.8), HOURS)[HOURS.hour > 2]
    assert "never observed in the hours 0, 1, 2," in words(eb.impute(y))
