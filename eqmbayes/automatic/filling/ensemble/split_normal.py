"""The distribution of filled values: a split normal on the leading candidate's scale."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from eqmbayes.analysis.mixture import sd_by_quadrature
from eqmbayes.analysis.scoring import Guesses
from eqmbayes.families.interface.transform import box_cox, restored
from eqmbayes.support.types import Floats


def on_scale(values: Floats, exponent: float | None) -> Floats:
    """A blend with an untransformed candidate may reach beyond the transform's range."""
    if exponent is None:
        return values
    return box_cox(np.maximum(values, 0.0 if exponent else 1e-300), exponent)


class SplitNormal(NamedTuple):
    """Every array runs over the same cells."""

    #: The median, in the user's units.
    value: Floats
    sd_below: Floats
    sd_above: Floats
    exponent: float | None
    least: Floats | float
    most: Floats | float

    def at(self, z: Floats | float) -> Floats:
        """The values that stand where `z` does in a standard normal."""
        sd = np.where(np.less(z, 0), self.sd_below, self.sd_above)
        moved = restored(on_scale(self.value, self.exponent) + z * sd, self.exponent)
        # Rounding in the transform must not carry a limit past the value.
        ordered = np.where(
            np.less(z, 0), np.minimum(moved, self.value), np.maximum(moved, self.value)
        )
        return np.clip(ordered, self.least, self.most)

    def draw(self, z: Floats, rng: np.random.Generator) -> Floats:
        return self.at(z)

    def guesses(self, prob: float) -> Guesses:
        z = ndtri((1 + prob) / 2)
        return Guesses(self.value, self.at(-z), self.at(z))

    def sd(self) -> Floats:
        return sd_by_quadrature(lambda node: self.at(node)[None], self.value)
