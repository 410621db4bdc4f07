"""Seeded series and gaps for the tests of filling."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

DAYS = pd.date_range("2022-01-01", periods=730)
HOURS = pd.date_range("2024-05-01", periods=730, freq="h")


def memory(size, ar, seed=0):
    """An AR(1) of unit variance."""
    noise = np.random.default_rng(seed).normal(size=size + 200)
    return lfilter([np.sqrt(1 - ar**2)], [1, -ar], noise)[200:]


def outages(size):
    """Runs of seven steps, which keep to no hour or weekday."""
    return np.isin(np.arange(size) % 37, range(20, 27))
