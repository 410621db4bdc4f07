"""The sizes of an ARMA model's polynomials."""

from typing import NamedTuple

import numpy as np

from eqmbayes.support.types import Ints


class Orders(NamedTuple):
    p: int
    d: int
    q: int
    seasonal_p: int
    seasonal_d: int
    seasonal_q: int
    period: int
    zero_start: bool

    @property
    def lag_counts(self) -> dict[str, int]:
        """The length of each block of lag parameters, in their order."""
        return {
            "ar": self.p,
            "ma": self.q,
            "seasonal_ar": self.seasonal_p,
            "seasonal_ma": self.seasonal_q,
        }

    @property
    def lag_count(self) -> int:
        return self.p + self.q + self.seasonal_p + self.seasonal_q

    @property
    def states(self) -> int:
        ar_degree = self.p + self.d + (self.seasonal_p + self.seasonal_d) * self.period
        return max(ar_degree, self.q + self.seasonal_q * self.period + 1)

    def for_kernels(self, coordinates: int) -> Ints:
        """The `orders` of `kernels.polynomials`."""
        return np.array(
            [self.p, self.q, self.seasonal_p, self.seasonal_q, self.period, coordinates]
        )
