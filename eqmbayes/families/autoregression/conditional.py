"""The distribution of an autoregression's gaps, from the Cholesky factor of their precision."""

import functools

import numpy as np

from eqmbayes.families.autoregression.series import ARSeries
from eqmbayes.families.interface.conditional import Completion, Conditional, Sites
from eqmbayes.kernels.autoregression import band, smoother
from eqmbayes.kernels.autoregression import filter as ar_filter
from eqmbayes.kernels.autoregression.left_out import left_out
from eqmbayes.support.types import Floats


class ARConditional(Conditional):
    def __init__(self, arrays: ARSeries, theta: Floats, sites: Sites) -> None:
        self.arrays, self.series = arrays, arrays.series
        self.starts = arrays.gaps.starts
        self.precision, level = arrays.precision(theta), arrays.mean(theta)
        #: The series less its mean, with its gaps and with their conditional means.
        self.x = np.where(self.series.gap, np.nan, sites.y).reshape(level.shape) - level
        self.sites = Sites(sites.y - level.ravel(), sites.noise)
        self.filled, self.root, self.log_det = smoother.smooth(
            self.precision, self.x, arrays.gaps, *self.sites
        )
        self.mean = (self.filled + level).ravel()[self.series.missing]

    @functools.cached_property
    def covariance(self) -> Floats:
        """Σ inside the band."""
        return band.inverse(self.root, self.starts)

    def variance(self) -> Floats:
        return self.covariance[self.starts[:-1]]

    def _log_one_step_variances(self) -> Floats:
        """Those of the complete series."""
        q = self.precision
        logs = np.tile(-2.0 * np.log(q.P.diagonal()), len(self.x))
        logs[: len(q.start)] = -2.0 * np.log(q.start_whitener.diagonal())
        if q.first < 0:
            logs[: -q.first] -= np.cumsum(np.log1p(-(q.partial[::-1] ** 2)))[::-1]
        return logs

    def log_determinants(self) -> tuple[float, float]:
        excess = self._log_one_step_variances()[self.series.missing].sum() + self.log_det
        return -self.log_det, max(excess, 0.0)

    def times(self, vector: Floats) -> Floats:
        return band.solved(self.root, self.starts, vector[None], True)[0]

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        return band.solved(self.root, self.starts, rows, False), np.empty((0, len(self.mean)))

    def expectation(self) -> Completion:
        return Completion(self.series.filled(self.mean), None, self.arrays.moments(self.covariance))

    def innovations(self) -> tuple[Floats, Floats]:
        widest = int(np.diff(self.starts).max(initial=0))
        errors, variances = ar_filter.innovations(self.precision, *self.sites, widest)
        return errors, variances

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return left_out(self.precision, self.x, self.arrays.gaps_on_both_sides, *self.sites)
