"""What a family can say against an estimate. By default it says nothing."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from eqmbayes.series.messages import time_text
from eqmbayes.support.types import Floats, Ints

#: Every warning of `Checks.boundaries` holds this word, as a saved result keeps only their text.
BOUNDARY = "boundary"
UNSETTLED = (
    "The sites of expectation propagation did not settle, so there is no likelihood at these "
    "parameters. A long run of limits, zeros or successes may leave a level with no bound: "
    "difference less, or choose a smaller model."
)


class Checks:
    def __init__(self, *, season_length: int = 1, lag_terms: int = 0) -> None:
        #: The season that a test of the residuals must cover.
        self.season_length = season_length
        #: The fitted parameters that such a test must allow for.
        self.lag_terms = lag_terms

    def boundaries(self, theta: Floats) -> list[str]:
        """A warning for each way in which `theta` is on the edge of the parameter space."""
        return []

    def about_peak(self, theta: Floats) -> list[str]:
        """`boundaries`, and a warning for each way in which other parameters would fit as well."""
        return self.boundaries(theta)

    def judged_by(self, loglik: Callable[[Floats], float]) -> "Checks":
        """The same checks, for these parameters under another likelihood."""
        return self

    def about_times(self) -> list[str]:
        """A warning for whatever the times of the data hide from every method."""
        return []

    def clock_changes(self, first: int = 0) -> list[str]:
        """A warning if the clocks change under a season that counts rows, from row `first` on."""
        return []


def clock_change(index: pd.Index, periods: Iterable[float], first: int = 0) -> list[str]:
    """A warning if a clock change from row `first` on shifts a season of one of these `periods`."""
    times = index[max(first - 1, 0) :]
    if getattr(times, "tz", None) is None or not isinstance(index.freq, pd.offsets.Tick):
        return []
    step = pd.Timedelta(index.freq)
    wall = times.tz_localize(None)
    shifts = (wall[1:] - wall[:-1] - step).total_seconds().to_numpy()
    if not shifts.any():
        return []
    row = int(np.flatnonzero(shifts)[0])
    for period in periods:
        seconds = round(period * step.total_seconds())
        follows_clock = seconds and (7 * 86_400 % seconds == 0 or seconds == 14 * 86_400)
        if follows_clock and shifts[row] % seconds:
            return [
                f"The clocks change at {time_text(times[row + 1])}, which shifts the season of "
                f"{period:g} rows against local time. If the series follows the clock, use "
                "calendar (--calendar) for that season."
            ]
    return []


def aliasing(observed_times: Ints) -> list[str]:
    """A warning if the observations all lie on a coarser grid."""
    stride = int(np.gcd.reduce(np.diff(observed_times)))
    if stride <= 1:
        return []
    lost = "the sign of the odd-lag coefficients" if stride % 2 == 0 else "the short lags"
    return [
        f"The observed values are all a multiple of {stride} steps apart, so the data cannot "
        f"determine {lost}. Consider a grid with that longer step."
    ]
