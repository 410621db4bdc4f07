"""The distribution of an ARMA series' gaps, with no N × N or M × M matrix."""

import math

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.conditional import Completion, Conditional
from eqmbayes.kernels.arma import smoother
from eqmbayes.series.differences import interpolated
from eqmbayes.support.types import Floats


def _accurate(values: Floats) -> Floats:
    if np.isnan(values).any():
        raise InputError(
            "A gap is too long for this model's differencing or near-unit roots: its covariance is "
            "lost in rounding. Difference less, or fit the stretch on each side on its own."
        )
    return values


class ARMAConditional(Conditional):
    """The smoother's answer given the levels, plus a low-rank term for those that are unknown.

    The filter runs on the steps after the first k. Of the gaps, the first `early` fall before it.
    """

    def __init__(self, arrays: ARMASeries, theta: Floats) -> None:
        self.arrays = arrays
        self.series = series = arrays.series
        self.theta, self.sigma = theta, theta[-1]
        levels, k = arrays.levels, arrays.levels.degree
        self.early, self.gap = len(levels.paths), series.gap[k:]
        self.later = series.missing[self.early :] - k
        self.phi, self.gain, self.log_det = arrays.gains(theta, arrays.y)
        self.filter = (self.phi, self.gain, self.gap)

        coefficients = theta[arrays.orders.lag_count : -1]
        rows = np.empty((1 + self.early, len(self.gap)))
        rows[0] = arrays.y - coefficients @ arrays.anchored_regressors
        rows[1:] = levels.paths[:, k:]
        rows[:, self.later] = 0.0
        smoothed, self.innovations = smoother.smooth(*self.filter, rows)

        mean = coefficients @ arrays.regressors
        if k:
            mean += levels.continued((interpolated(series.values) - mean)[None])[0]
        self.mean = mean[series.missing]
        self.mean[self.early :] += smoothed[0, self.later]
        #: Γ⁻¹ x at the observed times, and likewise for the paths once made orthonormal.
        self.weighted, self.weighted_paths = smoothed[0], smoothed[1:]
        self.level_rows = np.empty((0, len(self.mean)))
        if self.early:
            self._integrate_levels(rows, smoothed)

    def _integrate_levels(self, rows: Floats, smoothed: Floats) -> None:
        root = np.linalg.cholesky(rows[1:] @ smoothed[1:].T)
        whitener = np.linalg.inv(root)
        response = self.arrays.levels.paths[:, self.series.missing]
        response[:, self.early :] -= smoothed[1:, self.later]
        response, self.weighted_paths = whitener @ response, whitener @ smoothed[1:]
        shift = self.weighted_paths @ rows[0]
        self.mean += shift @ response
        self.weighted = smoothed[0] - shift @ self.weighted_paths
        self.level_rows = self.sigma * response
        self.log_det += 2.0 * np.log(root.diagonal()).sum()

    def _forward_variance(self, most_lost: float) -> Floats:
        variance = (self.level_rows**2).sum(axis=0)
        diagonal, _ = smoother.second_moments(*self.filter, False, most_lost)
        variance[self.early :] += self.sigma**2 * diagonal[self.later]
        return variance

    def variance(self) -> Floats:
        variance = self._forward_variance(smoother.PRECISE)
        if np.isnan(variance).any() and not self.arrays.orders.zero_start:
            # Rounding spoils the far end of a long gap in a twice-differenced series. The process
            # is reversible, and backwards that is the near end.
            mirrored = ARMAConditional(self.arrays.mirrored(), self.theta)
            backward = mirrored._forward_variance(smoother.PRECISE)[::-1]
            variance = np.where(np.isnan(variance), backward, variance)
        if (lost := np.isnan(variance)).any():
            variance[lost] = self._forward_variance(smoother.ROUGH)[lost]
        return _accurate(variance)

    def log_determinants(self) -> tuple[float, float]:
        levels = self.arrays.levels
        _, gain, complete = self.arrays.gains(self.theta, np.zeros(len(self.gap)))
        uncounted = np.concatenate([self.later, levels.fixing - levels.degree])
        excess = self.log_det - complete - np.log(gain[uncounted, 0]).sum()
        scale = 2.0 * len(self.mean) * math.log(self.sigma)
        return complete - self.log_det - 2.0 * levels.log_volume + scale, max(excess, 0.0)

    def times(self, vector: Floats) -> Floats:
        tilt = np.zeros((1, len(self.gap)))
        tilt[0, self.later] = self.sigma**2 * vector[self.early :]
        product = self.level_rows @ vector @ self.level_rows
        product[self.early :] += smoother.smooth(*self.filter, tilt)[0][0, self.later]
        return product

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        product, scaled = np.zeros(rows.shape), self.sigma * rows[:, self.early :]
        product[:, self.early :] = smoother.root_times(*self.filter, np.ascontiguousarray(scaled))
        return _accurate(product), self.level_rows

    def expectation(self) -> Completion:
        diagonal, covariance = smoother.second_moments(*self.filter, True, smoother.ROUGH)
        _accurate(diagonal)
        covariance[:, 0] *= self.sigma**2
        return Completion(self.series.filled(self.mean), self.level_rows, covariance)

    def residuals(self) -> Floats:
        levels, seen = self.arrays.levels, np.flatnonzero(~self.gap)
        whitened = self.innovations[:, seen] * np.sqrt(self.gain[seen, 0])
        errors = whitened[0]
        if self.early:
            fixing = np.isin(seen + levels.degree, levels.fixing)
            errors = smoother.recursive_residuals(errors.copy(), whitened[1:].T.copy(), fixing)
        result = np.full(len(self.series.gap), np.nan)
        result[seen + levels.degree] = errors / self.sigma
        return result

    def leave_one_out(self) -> tuple[Floats, Floats]:
        levels, seen = self.arrays.levels, ~self.gap
        diagonal, _ = smoother.second_moments(*self.filter, False, smoother.ROUGH)
        precision = (diagonal - (self.weighted_paths**2).sum(axis=0))[seen]
        weighted = self.weighted[seen]
        if levels.degree:
            # A leading value reaches the likelihood through the path that it fixes.
            known = np.eye(levels.degree)[~self.series.gap[: levels.degree]]
            paths = np.where(seen, -levels.continued(known)[:, levels.degree :], 0.0)
            own = (paths * smoother.smooth(*self.filter, paths)[0]).sum(axis=1)
            leading = own - ((self.weighted_paths @ paths.T) ** 2).sum(axis=0)
            precision = np.concatenate([leading, precision])
            weighted = np.concatenate([paths @ self.weighted, weighted])
            # The only observation of a level cannot be predicted from the others.
            precision[precision < 1e-9] = np.nan
        return weighted / precision, self.sigma**2 / precision
