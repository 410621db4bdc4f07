"""`impute` on series whose hidden truth is known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import eqmbayes as eb
from eqmbayes.automatic.filling.ensemble.blending import blend
from eqmbayes.automatic.filling.ensemble.trials import Hidden
from eqmbayes.series.details import Details

HOURS = pd.date_range("2024-03-04", periods=2016, freq="h", tz="Europe/Berlin")


def noise(n, ar=0.7, seed=0):
    return lfilter([1], [1, -ar], np.random.default_rng(seed).normal(size=n))


def scattered(values, share=0.2, seed=1):
    return np.where(np.random.default_rng(seed).random(len(values)) < share, np.nan, values)


def coverage(filled, truth, cells):
    return ((filled.lower <= truth) & (truth <= filled.upper))[cells].mean()


@pytest.fixture(scope="module")
def shop():
    """Visits that are zero at night, few at weekends, and vary most when they are many."""
    busy = np.maximum(np.sin((HOURS.hour - 6) / 16 * np.pi), 0) * (HOURS.hour >= 6)
    level = 60 * busy * np.where(HOURS.day_of_week < 5, 1, 0.3) * np.exp(0.1 * noise(len(HOURS)))
    truth = pd.Series(np.random.default_rng(2).poisson(level), HOURS, float, "visits")
    y = pd.Series(scattered(truth.to_numpy(), 0.15), HOURS, name="visits")
    y["2024-04-06":"2024-04-07"] = y["2024-05-07":"2024-05-08"] = np.nan
    return y, truth, eb.impute(y)


def test_the_fill_is_shaped_like_the_series_and_keeps_what_was_observed(shop):
    y, _, filled = shop
    for part in (filled.value, filled.lower, filled.upper):
        pd.testing.assert_series_equal(part.where(filled.observed), y)
    assert filled.observed.equals(y.notna())
    assert (filled.sd[y.notna()] == 0).all()
    assert ((filled.lower <= filled.value) & (filled.value <= filled.upper)).all()


def test_a_weekend_outage_is_filled_as_a_weekend(shop):
    _, truth, filled = shop
    for days in (slice("2024-04-06", "2024-04-07"), slice("2024-05-07", "2024-05-08")):
        assert filled.value[days].sum() == pytest.approx(truth[days].sum(), rel=0.25)


def test_intervals_hold_at_busy_hours_and_are_narrow_at_quiet_ones(shop):
    y, truth, filled = shop
    busy, quiet = (y.isna() & HOURS.hour.isin(x) for x in (range(11, 18), range(1, 5)))
    width = filled.upper - filled.lower
    assert 0.83 < coverage(filled, truth, busy) < 0.97
    assert coverage(filled, truth, quiet) > 0.85
    assert width[quiet].mean() < 0.1 * width[busy].mean()


def test_the_scores_foretell_the_real_error(shop):
    y, truth, filled = shop
    errors = [(x - truth)[y.isna()].abs().mean() for x in (filled.value, y.interpolate())]
    scores = filled.scores
    assert np.allclose(scores.loc[["chosen", "straight lines"], "error"], errors, rtol=0.3)
    assert scores["weight"].sum() == pytest.approx(1)
    assert f"{scores.loc['chosen', 'ratio']:.2f} times" in " ".join(repr(filled).split())


def test_a_choice_among_equals_gains_nothing_in_its_own_score():
    """The best of 200 worthless candidates looks better than they are; the blind score does not."""
    rng, best, blind = np.random.default_rng(0), [], []
    time = np.arange(60)
    hidden = Hidden(np.zeros(60), 0 * time, time // 3, np.ones(60, int), Details(), time)
    for _ in range(20):
        errors = 10 + rng.normal(size=(200, 60))
        best.append(errors.mean(axis=1).min())
        blind.append((blend(errors, hidden, 1, rng).blind_weights * errors.T).sum(axis=1).mean())
    assert np.mean(best) < 9.7
    assert np.mean(blind) == pytest.approx(10, abs=0.06)


def test_draws_follow_the_intervals_and_move_together(shop):
    y, _, filled = shop
    draws, gap = filled.draws(300), y.isna()
    assert draws[~gap].eq(y[~gap], axis=0).all(axis=None)
    wide = gap & (filled.lower > 0)
    below, above = draws.lt(filled.lower, axis=0), draws.gt(filled.upper, axis=0)
    assert [x[wide].mean(axis=None) for x in (below, above)] == pytest.approx([0.05] * 2, abs=0.01)
    assert np.allclose(draws[wide].std(axis=1), filled.sd[wide], rtol=0.3)
    outage = draws["2024-05-07":"2024-05-08"]
    assert outage.sum().var() > 1.5 * outage.var(axis=1).sum()
    assert draws.min(axis=None) == filled.lower.min() == 0
    assert "below zero" in repr(filled)


def test_the_leading_result_forecasts_validates_and_is_saved(shop, tmp_path):
    y, truth, filled = shop
    result = pickle.loads(pickle.dumps(filled)).result
    errors = [(x - truth)[y.isna()].abs().mean() for x in (result.impute()["value"], filled.value)]
    assert errors[0] < 1.25 * errors[1]
    result.save(tmp_path / "leader.nc")
    loaded = eb.load(tmp_path / "leader.nc")
    pd.testing.assert_frame_equal(loaded.forecast(24), result.forecast(24))
    assert loaded.validate(repeats=1).loc["shrunk", "ratio"] < 0.7


def test_a_known_model_is_nearly_matched_and_its_units_do_not_matter():
    truth = noise(1500, ar=0.4)
    y = scattered(truth, 0.3)
    filled, gap = eb.impute(y, prob=0.8), np.isnan(y)
    best = eb.apply(y, eb.ARMA(1, 0), {"ar": [0.4], "mu": 0.0, "sigma": 1.0}).impute()
    assert np.abs(filled.value - truth).sum() < 1.03 * np.abs(best["value"] - truth).sum()
    assert coverage(filled, truth, gap) == pytest.approx(0.8, abs=0.05)
    assert np.allclose(eb.impute(y * 2.0**200, prob=0.8).upper / 2.0**200, filled.upper, atol=0.02)


def test_one_seed_gives_one_fill_on_any_number_of_cores(ozone, monkeypatch):
    first = eb.impute(ozone, seed=3).to_frame()
    monkeypatch.setenv("EQMBAYES_CORES", "1")
    assert eb.impute(ozone, seed=3).to_frame().equals(first)


def test_a_season_is_found_without_dates():
    truth = np.tile(np.random.default_rng(0).normal(0, 3, 17), 40) + 0.3 * noise(680)
    y = np.where(np.arange(680) // 40 % 6 == 3, np.nan, truth)
    assert np.abs(eb.impute(y).value - truth)[np.isnan(y)].mean() < 0.5


def test_a_monthly_trend_and_season_are_carried_through_a_year_s_gap():
    months = np.arange(144)
    truth = np.exp(0.01 * months + 0.3 * (months % 12 == 11) + 0.01 * noise(144, ar=1))
    y = pd.Series(truth, pd.period_range("2000", periods=144, freq="M")).mask(months // 12 == 7)
    assert np.allclose(eb.impute(y).value, truth, rtol=0.06)


def test_regressors_inform_the_fill_and_a_row_without_them_keeps_its_value():
    cause = noise(400, seed=5)
    truth = 5 * cause + 0.3 * noise(400)
    y, exog = scattered(truth), pd.DataFrame({"cause": cause, "constant": 1.0})
    exog.loc[np.flatnonzero(~np.isnan(y))[50], "cause"] = np.nan
    filled = eb.impute(y, exog=exog, exog_gaps="skip")
    assert np.abs(filled.value - truth).max(skipna=False) < 1.2
    assert (filled.observed == ~np.isnan(y)).all()


def test_bounds_and_max_gap_hold_for_everything():
    y = scattered(np.clip(70 + 30 * noise(400), 0, 100))
    y[200:210] = np.nan
    filled = eb.impute(y, bounds=(0, 100), max_gap=6)
    everything = pd.concat([filled.value, filled.lower, filled.upper, filled.draws(20)], axis=1)
    assert (everything.min(axis=None), everything.max(axis=None)) == (0, 100)
    assert everything[200:210].isna().all(axis=None)
    assert everything.drop(range(197, 214)).notna().all(axis=None)
    assert eb.impute(y, bounds=None).upper.max() > 100


def test_wild_values_are_replaced_and_listed_but_a_step_is_kept():
    truth = 20 + noise(600) + 12 * (np.arange(600) >= 300)
    y = scattered(truth, 0.1)
    y[[50, 420, 421]] = [-999, 90, 85]
    filled = eb.impute(y, outliers=True)
    assert filled.outliers["value"].to_dict() == {50: -999, 420: 90, 421: 85}
    assert not filled.observed[[50, 420, 421]].any()
    assert np.allclose(filled.outliers["filled"], truth[[50, 420, 421]], atol=4)
    assert "below zero" in repr(filled)
    assert eb.impute(y).outliers.empty


@pytest.mark.parametrize(
    ("y", "expected", "cause"),
    [([1, None, 3], [1, 2, 3], "too few values"), ([4] * 20 + [None, 4], [4] * 22, "is constant")],
)
def test_what_no_model_suits_gets_straight_lines_and_a_warning(y, expected, cause):
    with pytest.warns(eb.FitWarning, match=f"by straight lines.*{cause}"):
        filled = eb.impute(y)
    assert np.allclose(filled.value, expected)
    assert filled.draws(2).shape == (len(y), 2)


@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        ([None, 1, None], {}, "only one value"),
        ([1, "x", 3], {}, "the text 'x'"),
        ([1, None, 3], {"prob": 90}, "prob"),
        ([1, None, 3], {"outliers": "yes"}, "outliers"),
        ([1, None, 3], {"max_gap": "3h"}, "no dates"),
    ],
)
def test_bad_input_is_refused_by_its_cause(y, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.impute(y, **options)
