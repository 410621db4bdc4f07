"""`Readings`, and what is refused."""

import numpy as np
import pandas as pd
import pytest

import eqmbayes as eb
from eqmbayes.families.readings import problem

MODEL = eb.ARMA(1, 0)
DAYS = pd.date_range("2025-03-01", periods=8)


def with_third(value, rest=1):
    return pd.Series([rest, 0, value, rest, 0, rest, rest, 0], DAYS)


@pytest.mark.parametrize(
    ("y", "keywords", "model", "cause"),
    [
        (with_third(-1), {}, eb.Poisson(MODEL), "cannot be negative"),
        (with_third(1.5), {}, eb.NegativeBinomial(MODEL), "whole number"),
        (with_third(2e9), {}, eb.Poisson(MODEL), "limit is 1,000,000,000"),
        (with_third(2e5), {"above": 2e5}, eb.Poisson(MODEL), "limit is 100,000"),
        (with_third(2), {}, eb.Binomial(MODEL), r"successes \(2\) than trials \(1\)"),
        (with_third(5), {"trials": 4}, eb.Binomial(MODEL), r"successes \(5\) than trials \(4\)"),
        (with_third(1), {"trials": with_third(2.5) + 1}, eb.Binomial(MODEL), "whole"),
        (with_third(1), {"exposure": with_third(0)}, eb.Poisson(MODEL), "exposure is 0"),
        (with_third(1), {"sd": with_third(-1)}, MODEL, "cannot be negative"),
        (with_third(1), {"sd": with_third(np.nan)}, MODEL, "sd"),
        (with_third(1), {"below": with_third(3, -2), "above": 2}, MODEL, "lower limit 3"),
    ],
)
def test_a_bad_reading_is_refused_by_its_row(y, keywords, model, cause):
    with pytest.raises(eb.InputError, match=cause) as caught:
        eb.fit(eb.Readings(y, **keywords), model)
    assert "row 3 (2025-03-03)" in str(caught.value)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: eb.fit(eb.Readings(with_third(1), below=5), MODEL), "nothing but limits"),
        (lambda: eb.Readings([1, 2, 3], below=[0, 1, 0]), "ambiguous"),
        (lambda: eb.Readings([1, 2, 3], sd=[1, 2]), "sd has 2 rows"),
        (lambda: eb.fit(eb.Readings(with_third(3), exposure=2), MODEL), "no use for exposure"),
        (lambda: eb.fit(eb.Readings(with_third(3), sd=2), eb.Poisson(MODEL)), "no use for sd"),
        (lambda: eb.Noisy(eb.StateSpace.local_level()), "sigma_obs"),
        (lambda: eb.Poisson(eb.Noisy(MODEL)), "one way"),
        (lambda: eb.Poisson(eb.ARMA(1, 0, transform="log")), "link of its own"),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused(call, cause):
    with pytest.raises(eb.InputError, match=cause):
        call()


def test_too_many_sites_are_refused(monkeypatch):
    monkeypatch.setattr(problem, "MOST_SITES", 7)
    with pytest.raises(eb.InputError, match="the limit is 7"):
        eb.fit(with_third(3), eb.Poisson(MODEL))


def test_flags_and_limits_say_the_same(ozone):
    params = {"ar": [0.5], "mu": 40.0, "sigma": 30.0}
    flagged = eb.Readings(ozone.clip(15, 100), below=ozone <= 15, above=ozone >= 100)
    limited = eb.Readings(ozone, below=15, above=100)
    assert eb.loglik(flagged, MODEL, params) == eb.loglik(limited, MODEL, params)


def test_keywords_are_aligned_by_time_and_cut_together():
    y, sd = with_third(2.0), pd.Series(np.arange(8.0), DAYS)
    readings = eb.Readings(y, sd=sd[::-1], below=0.5)
    assert readings.sd.tolist() == sd.tolist()
    assert readings.trials is None
    assert (len(readings[2:5]), readings[2:5].sd.tolist()) == (3, [2, 3, 4])
    assert y.equals(with_third(2.0))


def test_a_flag_without_a_limit_is_remarked_on(caplog):
    eb.Readings([1.0, np.nan, 3.0], below=[False, True, False])
    assert "row 2" in caplog.text
