"""Between the parameters of the standardised series and those that the user sees."""

from dataclasses import dataclass, field

import numpy as np

from eqmbayes.support.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Units:
    """The user's parameters are ``offset + factor * mixed(theta)``, along the last axis.

    Centring the regressors moves the intercepts: to the entries at `intercepts`, mixing adds
    ``weights @ theta``. The weights of the intercepts themselves are zero.
    """

    offset: Floats
    factor: Floats
    intercepts: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    weights: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def identity(cls, size: int) -> "Units":
        return cls(np.zeros(size), np.ones(size))

    def mixed(self, theta: Floats, sign: float = 1.0) -> Floats:
        """With a `sign` of -1, this is its own inverse."""
        if not len(self.intercepts):
            return theta
        result = theta.copy()
        result[..., self.intercepts] += sign * (theta @ self.weights.T)
        return result

    def to_user(self, theta: Floats) -> Floats:
        return self.offset + self.factor * self.mixed(theta)

    def from_user(self, flat: Floats) -> Floats:
        return np.ascontiguousarray(self.mixed((flat - self.offset) / self.factor, -1.0))

    def gradient_to_user(self, gradient: Floats) -> Floats:
        if len(self.intercepts):
            gradient = gradient - gradient[self.intercepts] @ self.weights
        return gradient / self.factor

    def sds_to_user(self, covariance: Floats) -> Floats:
        """The standard deviations of the user's parameters, from a covariance of `theta`."""
        # Scaling last keeps the squares within range, whatever the units.
        return self.factor * np.sqrt(self.mixed(self.mixed(covariance).T).diagonal())

    def only(self, chosen: Ints) -> "Units":
        """The map that converts the `chosen` entries and leaves the others alone."""
        kept = np.isin(np.arange(len(self.offset)), chosen)
        mixing = kept[self.intercepts]
        return Units(
            np.where(kept, self.offset, 0.0),
            np.where(kept, self.factor, 1.0),
            self.intercepts[mixing],
            self.weights[mixing],
        )
