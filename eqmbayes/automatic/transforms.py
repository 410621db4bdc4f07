"""The transforms that are tried unasked, by their Box-Cox exponents."""

import numpy as np

from eqmbayes.support.types import Floats

NAMES = {0.5: "square roots", 0.25: "fourth roots", 0.0: "logarithms"}


def possible_exponents(values: Floats) -> list[float | None]:
    """None takes negative values, and at a zero the fourth root stands in for the logarithm."""
    least = np.nanmin(values)
    return [None] if least < 0 else [None, 0.5, 0.0 if least > 0 else 0.25]


def as_transform(exponent: float | None) -> str | float | None:
    """As a model is given it."""
    return "log" if exponent == 0 else exponent
