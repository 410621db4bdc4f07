"""The distribution of an ARMA series' gaps, with no N × N or M × M matrix."""

import math

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.conditional import Completion, Conditional, Sites
from eqmbayes.kernels.arma import smoother
from eqmbayes.kernels.arma.left_out import left_out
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

    def __init__(self, arrays: ARMASeries, theta: Floats, sites: Sites | None = None) -> None:
        self.arrays, self.sites = arrays, sites
        self.series = series = arrays.series
        self.theta, self.sigma = theta, theta[-1]
        levels, k = arrays.levels, arrays.levels.degree
        self.early, self.gap = len(levels.paths), series.gap[k:]
        self.later = series.missing[self.early :] - k
        coefficients = theta[arrays.orders.lag_count : -1]
        mean = coefficients @ arrays.regressors
        if k:
            guessed = interpolated(series.guessed)
            guessed = guessed if sites is None else np.where(series.gap, guessed, sites.y)
            mean += levels.continued((guessed - mean)[None])[0]

        #: Over all time: the series less `mean`, and the paths; and the sites' precisions.
        self.rows = np.zeros((1 + self.early, len(mean)))
        self.rows[1:], self.precision = levels.paths, np.zeros(len(mean))
        if sites is None:
            self.phi, self.gain, self.log_det = arrays.gains(theta, arrays.y)
            self.filter = (self.phi, self.gain, self.gap.astype(float))
            self.rows[0, k:] = arrays.y - coefficients @ arrays.anchored_regressors
            self.rows[0, series.missing] = 0.0
        else:
            self._filter_with(sites)
            self.rows[0] = np.nan_to_num(sites.y - mean)
        tilted = np.where(self.gap, self.rows[:, k:] * self.precision[k:], self.rows[:, k:])
        smoothed, self.steps = smoother.smooth(*self.filter, np.ascontiguousarray(tilted))
        self.mean = mean[series.missing]
        self.mean[self.early :] += smoothed[0, self.later]
        self.level_rows = np.empty((0, len(self.mean)))
        if self.early:
            self._integrate_levels(smoothed[1:])

    def _filter_with(self, sites: Sites) -> None:
        """The filter works at unit innovation variance."""
        arrays, k = self.arrays, self.arrays.levels.degree
        self.precision = sites.precision * self.sigma**2
        form = *arrays.polynomials(self.theta), arrays.levels.differencing, arrays.orders.zero_start
        self.filter = smoother.noisy_filter_gains(
            *form, sites.y[k:], sites.noise[k:] / self.sigma**2
        )
        self.phi, self.gain, kept = self.filter
        self.log_det = -np.log(np.where(self.gap, kept, self.gain[:, 0])).sum()

    def _integrate_levels(self, smoothed: Floats) -> None:
        """`smoothed` is the smoother's answer for the paths."""
        paths, k = self.rows[1:], self.arrays.levels.degree
        weighted = paths * self.precision  # to become Γ⁻¹ times the paths
        at_sites = weighted[:, k:] - self.precision[k:] * smoothed
        weighted[:, k:] = np.where(self.gap, at_sites, smoothed)
        root = np.linalg.cholesky(paths @ weighted.T)
        whitener, response = np.linalg.inv(root), paths[:, self.series.missing]
        response[:, self.early :] -= smoothed[:, self.later]
        response = whitener @ response
        self.mean += whitener @ (weighted @ self.rows[0]) @ response
        self.level_rows = self.sigma * response
        self.log_det += 2.0 * np.log(root.diagonal()).sum()

    def _forward_variance(self, most_lost: float) -> Floats:
        variance = (self.level_rows**2).sum(axis=0)
        diagonal = smoother.second_moments(*self.filter, False, most_lost)[0]
        variance[self.early :] += self.sigma**2 * diagonal[self.later]
        return variance

    def variance(self) -> Floats:
        variance = self._forward_variance(smoother.PRECISE)
        if np.isnan(variance).any() and not self.arrays.orders.zero_start:
            # Rounding spoils the far end of a long gap in a twice-differenced series. The process
            # is reversible, and backwards that is the near end.
            sites = self.sites and Sites(*(x[::-1].copy() for x in self.sites))
            mirrored = ARMAConditional(self.arrays.mirrored(), self.theta, sites)
            backward = mirrored._forward_variance(smoother.PRECISE)[::-1]
            variance = np.where(np.isnan(variance), backward, variance)
        if (lost := np.isnan(variance)).any():
            variance[lost] = self._forward_variance(smoother.ROUGH)[lost]
        return _accurate(variance)

    def log_determinants(self) -> tuple[float, float]:
        levels = self.arrays.levels
        _, gain, complete = self.arrays.gains(self.theta, np.zeros(len(self.gap)))
        uncounted = np.concatenate([self.later, np.maximum(levels.fixing - levels.degree, 0)])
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
        diagonal, covariance, _ = smoother.second_moments(*self.filter, True, smoother.ROUGH)
        _accurate(diagonal)
        covariance[:, 0] *= self.sigma**2
        return Completion(self.series.filled(self.mean), self.level_rows, covariance)

    def innovations(self) -> tuple[Floats, Floats]:
        levels, k, kept = self.arrays.levels, self.arrays.levels.degree, self.filter[2]
        # The filter's update is the error times the share of the variance that the reading removes.
        shares = np.where(self.gap, kept * self.precision[k:] / self.gain[:, 0], 1.0)
        weights = np.concatenate([self.precision[:k], shares * self.gain[:, 0]])
        seen = np.flatnonzero(weights)
        errors = np.hstack([self.rows[:, :k], self.steps / np.where(shares, shares, 1.0)])[:, seen]
        found = np.full((2, len(weights)), np.nan)
        found[:, seen] = errors[0], self.sigma**2 / weights[seen]
        if self.early:
            whitened, fixing = errors * np.sqrt(weights[seen]), np.isin(seen, levels.fixing)
            errors, growth = smoother.recursive_residuals(
                whitened[0].copy(), whitened[1:].T.copy(), fixing
            )
            found[:, seen] = errors / np.sqrt(weights[seen]), growth * found[1, seen]
        return found[0], found[1]

    def leave_one_out(self) -> tuple[Floats, Floats]:
        leading = self.arrays.levels.of_exact_values
        errors, variances = left_out(*self.filter, self.rows, self.precision, leading)
        return errors, self.sigma**2 * variances
