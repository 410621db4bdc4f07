"""Simulated daily records of rain, counts and meters, each with its gaps."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr
from scipy.stats import gamma

DAYS = pd.date_range("2021-01-01", "2023-12-31")
YEAR = np.sin(2 * np.pi * np.arange(len(DAYS)) / 365.25)
WEEKEND = DAYS.day_of_week >= 5


def memory(rng, ar):
    """An AR(1) of unit variance."""
    return lfilter([np.sqrt(1 - ar**2)], [1, -ar], rng.normal(size=len(DAYS) + 200))[200:]


def showers(rng):
    return (rng.gamma(0.7, 9, len(DAYS)) * (rng.random(len(DAYS)) < 0.3)).round(1)


def wet_spells(rng):
    wetness = (ndtr(memory(rng, 0.6) + 0.4 * YEAR) - 0.6) / 0.4
    return gamma.ppf(np.clip(wetness, 0, 0.9999), 0.8, scale=7).round(1)


def slow_item(rng):
    return rng.poisson(0.4 * np.exp(0.5 * memory(rng, 0.95)))


def visits(rng):
    rate = 20 * np.exp(0.3 * memory(rng, 0.9)) * np.where(WEEKEND, 0.5, 1)
    return rng.poisson(rate * rng.gamma(20, 1 / 20, len(DAYS)))


def energy_meter(rng):
    use = 10 * np.exp(0.4 * YEAR + 0.3 * memory(rng, 0.7)) * np.where(WEEKEND, 1.3, 1)
    return (5000 + use.cumsum()).round(2)


def rain_meter(rng):
    return (100 + showers(rng).cumsum()).round(1)


RECORDS = {
    x.__name__: x for x in (showers, wet_spells, slow_item, visits, energy_meter, rain_meter)
}


def record(name, seed):
    """The truth, and the series with about a fifth of it lost in runs of 1 to 20 days."""
    rng = np.random.default_rng(seed)
    truth = pd.Series(RECORDS[name](rng), DAYS, float, name)
    gap = np.zeros(len(DAYS), dtype=bool)
    for start in rng.integers(1, len(DAYS) - 21, 24):
        gap[start : start + rng.integers(1, 21)] = True
    return truth, truth.mask(gap)


def monthly_totals(values, is_meter):
    return values.resample("MS").last().diff()[1:] if is_meter else values.resample("MS").sum()
