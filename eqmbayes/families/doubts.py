"""What a family can say against an estimate. By default it has no doubts."""

import numpy as np

from eqmbayes.support.types import Floats, Ints


class Doubts:
    def __init__(self, *, season_length: int = 1, lag_terms: int = 0) -> None:
        #: The season that a test of the residuals must cover.
        self.season_length = season_length
        #: The fitted parameters that such a test must allow for.
        self.lag_terms = lag_terms

    def boundaries(self, theta: Floats) -> list[str]:
        """A warning for each way in which `theta` is on the edge of the parameter space."""
        return []

    def ambiguities(self, theta: Floats) -> list[str]:
        """A warning for each way in which other parameters would fit as well."""
        return []

    def blind_spots(self) -> list[str]:
        """A warning for whatever the times of the data hide from every method."""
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
