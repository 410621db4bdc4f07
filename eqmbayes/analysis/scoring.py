"""Errors on hidden values, and the straight lines that every fill is set beside."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.series.differences import step_sd
from eqmbayes.support.types import Floats

STRAIGHT_LINES = "straight lines"


class Guesses(NamedTuple):
    """Filled values and the ends of their intervals."""

    value: Floats
    lower: Floats
    upper: Floats


def joined(parts: list[Guesses]) -> Guesses:
    return Guesses(*map(np.concatenate, zip(*parts, strict=True)))


def straight_lines(table: Floats, prob: float, places: Floats | None = None) -> Guesses:
    """Over (time, series), with the intervals of the random walk, whose best fill they are.

    `places` are the times of the rows, if they are not a step apart.
    """
    from scipy.special import ndtri

    value, sd = np.empty(table.shape), np.empty(table.shape)
    places = np.arange(len(table), dtype=float) if places is None else places
    for k, column in enumerate(table.T):
        seen = ~np.isnan(column)
        times = np.r_[-np.inf, places[seen], np.inf]
        after = np.searchsorted(times, places)
        with np.errstate(divide="ignore"):
            variance = 1 / (1 / (places - times[after - 1]) + 1 / (times[after] - places))
        value[:, k] = np.interp(places, places[seen], column[seen])
        sd[:, k] = step_sd(column, places) * np.sqrt(variance)
    half = ndtri((1 + prob) / 2) * sd
    return Guesses(value, value - half, value + half)


def scores_of(truth: Floats, guesses: Guesses) -> dict[str, float]:
    errors = np.abs(guesses.value - truth)
    size = errors.max() or 1.0
    # A limit at a bound may miss a value on that bound by rounding.
    slack = 1e-14 * np.abs(truth)
    holds = (guesses.lower - slack <= truth) & (truth <= guesses.upper + slack)
    return {
        "error": float(errors.mean()),
        "rmse": float(size * np.sqrt(np.mean((errors / size) ** 2))),
        "coverage": float(holds.mean()),
        "n": len(truth),
    }


def score_table(rows: dict[str, dict[str, float]], name: str) -> pd.DataFrame:
    """With each error also as a `ratio` to that of straight lines, or NaN if they have none."""
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(name)
    table.insert(1, "ratio", table["error"] / (rows[STRAIGHT_LINES]["error"] or np.nan))
    return table
