"""What the roots of the lag polynomials say about an estimate."""

import numpy as np
from numpy.typing import NDArray

from eqmbayes.support.types import Floats, Ints

#: The lag blocks in their order, with the sign of the coefficients in each polynomial.
SIGNS = {"ar": -1.0, "ma": 1.0, "seasonal_ar": -1.0, "seasonal_ma": 1.0}
_NEARLY_EQUAL = 0.05


def inverse_roots(name: str, coefficients: Floats) -> NDArray[np.inexact]:
    """Inside the unit circle for a stationary or invertible polynomial."""
    if len(coefficients) == 1:
        return -SIGNS[name] * coefficients
    companion = np.eye(len(coefficients), k=1)
    companion[:, 0] = -SIGNS[name] * coefficients
    return np.linalg.eigvals(companion)


def boundaries(blocks: dict[str, Floats], length: int) -> list[str]:
    """A warning for each polynomial with what is, in `length` steps, as good as a unit root."""
    found = []
    for name, coefficients in blocks.items():
        radius = np.abs(inverse_roots(name, coefficients)).max()
        if SIGNS[name] < 0 and 1 - radius < min(0.01, 5 / length):
            remedy = "d=1" if name == "ar" else "D=1 in seasonal"
            found.append(
                f"{name} is at the boundary of stationarity (a root of modulus {1 / radius:.5f}). "
                f"If the series wanders or trends, try differencing ({remedy})."
            )
        elif SIGNS[name] > 0 and 1 - radius < min(0.002, 2 / length):
            found.append(
                f"{name} is on the boundary of invertibility: a root is on the unit circle."
            )
    return found


def cancellations(blocks: dict[str, Floats]) -> list[str]:
    found = []
    for ar, ma in (("ar", "ma"), ("seasonal_ar", "seasonal_ma")):
        if ar in blocks and ma in blocks:
            apart = inverse_roots(ar, blocks[ar])[:, None] - inverse_roots(ma, blocks[ma])
            if np.abs(apart).min() < _NEARLY_EQUAL:
                found.append(
                    f"Roots of {ar} and {ma} nearly cancel, so their coefficients are poorly "
                    "determined. Lower orders may fit as well."
                )
    return found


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
