"""Scores on hidden values, bounds, outliers and paths, for one fitted model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

import eqmbayes as eb
from eqmbayes.analysis import validation
from eqmbayes.analysis.hiding import gap_runs, hidden_masks, outages
from tests.dense import Dense

MODEL, TRUTH = eb.ARMA(1, 0), {"ar": [0.8], "mu": 1.0, "sigma": 1.0}


@pytest.fixture(scope="module")
def y():
    hours = pd.date_range("2024", periods=600, freq="h")
    series = eb.simulate(MODEL, TRUTH, 600, index=hours, seed=1)
    for start, length in zip(range(10, 600, 50), [1, 2, 9] * 4, strict=True):
        series.iloc[start : start + length] = np.nan
    return series


@pytest.fixture(scope="module")
def result(y):
    return eb.fit(y, MODEL)


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_hidden_values_are_observed_ones_in_runs_like_the_real_gaps(seed, width):
    rng, gap = np.random.default_rng(seed), np.zeros((2000, width), dtype=bool)
    lengths = rng.choice([1, 4, 15], 12)
    for start, length in zip(range(20, 2000, 165), lengths, strict=True):
        gap[start : start + length] = True
    for mask in hidden_masks(gap, outages(gap), 3, rng):
        assert mask.any()
        assert not (mask & gap).any()
        assert (mask == mask[:, :1]).all()
        assert set(gap_runs(mask[:, 0])[1]) <= set(lengths)


def test_values_can_be_hidden_when_every_other_one_is_a_gap():
    gap = (np.arange(200) % 2 == 0)[:, None]
    assert hidden_masks(gap, outages(gap), 1, np.random.default_rng(0))[0].sum() >= 10


def test_validate_scores_a_fit_that_never_saw_the_hidden_values(y, result, monkeypatch):
    mask = np.zeros((len(y), 1), dtype=bool)
    mask[[30, 31, 200, 333]] = True
    monkeypatch.setattr(validation, "hidden_masks", lambda *arguments: [mask])
    scores, blind = result.validate(repeats=1), y.mask(mask[:, 0])
    errors = {
        "mle": (eb.fit(blind, MODEL).impute()["value"] - y)[mask[:, 0]].abs().mean(),
        "straight lines": (blind.interpolate() - y)[mask[:, 0]].abs().mean(),
    }
    assert scores["error"].to_dict() == pytest.approx(errors, rel=1e-9)
    assert scores["n"].tolist() == [4, 4]


def test_validate_sets_each_method_s_gap_beside_its_error(y):
    compared = eb.compare(y, MODEL, ["naive", "em"])
    scores = compared.validate(prob=0.8)
    assert scores.index.tolist() == ["naive", "em", "mle", "straight lines"]
    assert np.allclose(scores["gap"][:3], compared.summary()["gap"])
    assert scores.loc["mle", "coverage"] == pytest.approx(0.8, abs=0.08)
    assert compared.validate("em").index.tolist() == ["em", "straight lines"]


@pytest.mark.parametrize("refit", [False, True])
def test_a_backtest_is_the_forecast_from_each_origin(y, result, refit):
    errors = []
    for known in (594, 597):
        past = y[:known]
        fitted = eb.fit(past, MODEL) if refit else eb.apply(past, MODEL, result.params())
        errors.append((fitted.forecast(3)["value"] - y[known : known + 3]).abs().to_numpy())
    scores = result.backtest(3, origins=2, refit=refit)
    assert scores.index.tolist() == [1, 2, 3]
    assert np.allclose(scores["error"], np.mean(errors, axis=0))
    with pytest.raises(eb.InputError, match="too few for 400 origins"):
        result.backtest(3, origins=400)


def test_bounds_hold_for_values_limits_and_draws_but_not_for_observations(y, result):
    filled, plain, gap = result.impute(bounds=(0, 2)), result.impute(), y.isna()
    names = ["value", "lower", "upper"]
    assert np.allclose(filled.loc[gap, names], plain.loc[gap, names].clip(0, 2))
    assert filled["value"][~gap].equals(y[~gap])
    first = plain[gap].iloc[0]
    clipped = np.clip(norm.ppf(np.arange(0.5, 20_000) / 20_000, first["value"], first["sd"]), 0, 2)
    assert filled["sd"][gap].iloc[0] == pytest.approx(clipped.std(), rel=0.03)
    for draws in (result.imputations(bounds=(0, 2))[gap], result.forecast_draws(5, bounds=(0, 2))):
        assert (draws.min(axis=None), draws.max(axis=None)) == (0, 2)
    assert result.forecast(5, bounds=(None, 1.5))["upper"].eq(1.5).all()


@pytest.mark.parametrize("max_gap", [2, "2h", "150min", pd.Timedelta(hours=8)])
def test_a_gap_over_max_gap_stays_wholly_empty(result, max_gap):
    assert result.impute(max_gap=max_gap)["value"].isna().sum() == 4 * 9
    assert result.imputations(2, max_gap=max_gap).isna().sum().tolist() == [36, 36]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"bounds": (2, 1)}, "lower bound must be below"),
        ({"bounds": 0}, r"\(lower, upper\)"),
        ({"bounds": (np.nan, 1)}, "A bound"),
        ({"max_gap": -1}, "max_gap"),
        ({"max_gap": "soon"}, "a duration such as"),
    ],
)
def test_bad_limits_are_refused(result, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        result.impute(**options)


def test_forecast_draws_have_the_dense_joint_distribution(y, result):
    paths = result.forecast_draws(4, 20_000)
    dense = Dense(MODEL, result.params(), np.r_[y[-30:], [np.nan] * 4])
    assert paths.index.equals(result.forecast(4).index)
    assert np.allclose(paths.mean(axis=1), dense.gap_mean, atol=0.04)
    assert np.allclose(np.cov(paths), dense.gap_cov, atol=0.08)


def test_outliers_are_the_moved_values_and_not_their_neighbours(y, result):
    assert result.outliers().empty
    moved = y.copy()
    moved.iloc[[100, 102, 400]] += [9, -8, 7]
    found = eb.apply(moved, MODEL, TRUTH).outliers()
    assert found.index.equals(y.index[[100, 102, 400]])
    dense = Dense(MODEL, TRUTH, np.where(np.arange(41) == 20, np.nan, y[380:421].to_numpy()))
    assert found["expected"].iloc[2] == pytest.approx(dense.gap_mean[0])
    assert found["z"].iloc[2] == pytest.approx(
        (moved.iloc[400] - dense.gap_mean[0]) / np.sqrt(dense.gap_cov[0, 0])
    )
