"""What the roots of the lag polynomials say about an estimate."""

import cmath

import numpy as np
from numpy.typing import NDArray

from eqmbayes.families.arma.parameters import SIGNS, ARMAParameters
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.checks import Checks, aliasing, clock_change
from eqmbayes.families.mean.cadence import cadence_of
from eqmbayes.support.types import Floats

#: By block, the inverse roots of its polynomial.
type _Roots = dict[str, NDArray[np.inexact]]

_NEARLY_EQUAL = 0.05


def inverse_roots(name: str, coefficients: Floats) -> NDArray[np.inexact]:
    """Inside the unit circle for a stationary or invertible polynomial."""
    if len(coefficients) == 1:
        return -SIGNS[name] * coefficients
    if len(coefficients) == 2:  # a call to LAPACK would take as long as a short series' gradient
        first, second = (-SIGNS[name] * coefficients).tolist()
        spread = cmath.sqrt(0.25 * first * first + second)
        return np.array([0.5 * first + spread, 0.5 * first - spread])
    companion = np.eye(len(coefficients), k=1)
    companion[:, 0] = -SIGNS[name] * coefficients
    return np.linalg.eigvals(companion)


def _boundaries(roots: _Roots, length: int) -> list[str]:
    """A warning for each polynomial with what is, in `length` steps, as good as a unit root."""
    found = []
    for name, own in roots.items():
        radius = np.abs(own).max()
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


def _cancellations(roots: _Roots) -> list[str]:
    found = []
    for ar, ma in (("ar", "ma"), ("seasonal_ar", "seasonal_ma")):
        apart = roots[ar][:, None] - roots[ma] if ar in roots and ma in roots else np.inf
        if np.abs(apart).min() < _NEARLY_EQUAL:
            found.append(
                f"Roots of {ar} and {ma} nearly cancel, so their coefficients are poorly "
                "determined. Lower orders may fit as well."
            )
    return found


def _season_length(arrays: ARMASeries) -> int:
    """The seasonal period, or else the shortest season of the mean."""
    if arrays.orders.period > 1:
        return arrays.orders.period
    lengths = list(arrays.terms.fourier or [])
    if calendar := arrays.terms.calendar:
        lengths += map(float, map(cadence_of(arrays.series.data.index).steps_in, calendar))
    return round(min(lengths, default=1))


class ARMAChecks(Checks):
    def __init__(self, arrays: ARMASeries, parameters: ARMAParameters) -> None:
        super().__init__(season_length=_season_length(arrays), lag_terms=parameters.lag_count)
        self.arrays = arrays
        self.series = arrays.series
        self.parameters = parameters

    def _roots(self, theta: Floats) -> _Roots:
        return {k: inverse_roots(k, x) for k, x in self.parameters.lag_blocks(theta).items()}

    def boundaries(self, theta: Floats) -> list[str]:
        return _boundaries(self._roots(theta), len(self.series.values))

    def about_peak(self, theta: Floats) -> list[str]:
        roots = self._roots(theta)
        return _boundaries(roots, len(self.series.values)) + _cancellations(roots)

    def about_times(self) -> list[str]:
        found = aliasing(np.flatnonzero(~self.series.gap)) if self.lag_terms else []
        return found + self.clock_changes()

    def clock_changes(self, first: int = 0) -> list[str]:
        orders, terms = self.arrays.orders, self.arrays.terms
        periods = list(terms.fourier or [])
        # Beside calendar terms, stationary seasonal ones only carry deviations for a cycle or two.
        if orders.period > 1 and (orders.seasonal_d or not terms.calendar):
            periods.append(orders.period)
        return clock_change(self.series.data.index, periods, first)
