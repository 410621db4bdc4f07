import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from eqmbayes.analysis.limits import checked_bounds, longest_gap
from eqmbayes.series.observations import observe

pytestmark = pytest.mark.filterwarnings("error::eqmbayes.FitWarning")


def times(freq):
    return pd.date_range("2001-01-01", periods=400 if freq != "YS" else 40, freq=freq)


@pytest.mark.parametrize(
    ("freq", "spellings", "steps"),
    [
        ("MS", ["4MS", "4ME", "4M", "4 months", "4BMS", pd.offsets.MonthEnd(4)], 4),
        ("ME", ["2QS", "2Q", "2QE-NOV", pd.DateOffset(months=6)], 6),
        ("MS", ["10YS", "10Y", "120MS", pd.DateOffset(years=9, months=12)], 120),
        ("MS", ["365D", "YE"], 12),
        ("QS", ["8MS", "2QE"], 2),
        ("YS", ["35MS", "2 years"], 2),
        ("W", ["MS", "4W", "4W-MON", "4 weeks"], 4),
        ("D", ["MS", "31D", pd.offsets.Day(31), pd.DateOffset(weeks=4, days=3)], 31),
        ("D", ["2MS"], 62),
        ("D", ["0h", "23h"], 0),
        ("B", ["10B", "2W", "14D", pd.offsets.BDay(10)], 10),
        ("SMS", ["4SMS", "2MS"], 4),
        ("h", ["1W", "7 days", "P7D", pd.offsets.Week()], 168),
        ("min", ["90m", "1h30min", "1.5h"], 90),
        ("ms", ["4ms"], 4),
    ],
)
def test_max_gap_in_calendar_units(freq, spellings, steps):
    assert [longest_gap(x, times(freq)) for x in spellings] == [steps] * len(spellings)


@pytest.mark.parametrize(
    ("max_gap", "cause"),
    [
        ("3B", "no fixed length"),
        ("4ms", "Write months"),
        ("4m", "Write months"),
        ("P4M", "a duration such as"),
        ("1.5MS", "a duration such as"),
        ("-2MS", "a duration such as"),
        (pd.DateOffset(months=1, days=2), "a duration such as"),
    ],
)
def test_a_doubtful_max_gap_is_refused(max_gap, cause):
    with pytest.raises(eb.InputError, match=cause):
        longest_gap(max_gap, times("D"))


@pytest.fixture(scope="module")
def depth():
    y = pd.Series(np.random.default_rng(3).normal(300, 5, 60), times("MS")[:60], name="depth")
    return y.mask(np.isin(np.arange(60), [10, 11, 30, 31, 32]))


def test_months_reach_every_fill(depth):
    result = eb.fit(depth.to_period(), eb.ARMA(1, 0))
    for filled in (
        eb.impute(depth, max_gap="2MS").value,
        result.impute(max_gap="2M")["value"],
        result.imputations(1, max_gap="2ME")[0],
    ):
        assert np.flatnonzero(filled.isna()).tolist() == [30, 31, 32]


def test_far_bounds_are_named_wherever_they_are_taken(depth):
    result = eb.fit(depth, eb.ARMA(1, 0))
    for call in (
        lambda bounds: eb.impute(pd.concat([depth.rename("near") / 300, depth], axis=1), **bounds),
        lambda bounds: result.impute(**bounds),
        lambda bounds: result.imputations(**bounds),
        lambda bounds: result.forecast(2, **bounds),
        lambda bounds: result.forecast_draws(2, **bounds),
    ):
        with pytest.warns(eb.FitWarning, match="far from the values of 'depth':") as caught:
            call({"bounds": (0, 2)})
        assert len(caught) == 1
    with pytest.warns(eb.FitWarning, match="'depth'"):
        result.impute(bounds=(1000, None))


def test_bounds_that_trim_a_little_give_no_warning():
    # Sunshine, from a sensor that reads just under zero all night.
    sun = observe(np.r_[np.full(60, -0.4), np.linspace(0, 900, 40)])
    assert checked_bounds((0, 800), sun).upper.tolist() == [800]
