"""The distribution of a state space model's gaps, by the smoother."""

import numpy as np

from eqmbayes.families.interface.conditional import Completion, Conditional, Sites
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.kernels.state_space import smoother
from eqmbayes.support.types import Floats


class StateSpaceConditional(Conditional):
    """`system` is the model's matrices in the order of the graph, and then `obs_mean`."""

    def __init__(self, series: Standardised, system: list[Floats], sites: Sites) -> None:
        self.series, self.matrices, self.noise = series, system[:-1], sites.noise
        level = np.resize(system[-1], len(series.values))
        self.T, first, C = smoother.filter_gains(*self.matrices, *sites)
        self.filter = (self.T, C, series.gap, sites.noise, series.width)
        self.x, self.F = sites.y - level, self._variances(C) + sites.noise
        tilted = np.nan_to_num(self.x) * np.where(series.gap, sites.precision, 1.0)
        self.pulled, self.predicted = smoother.smooth(*self.filter, first, tilted)
        self.mean = (level + self.pulled)[series.missing]

    def _variances(self, C: Floats) -> Floats:
        entries = np.arange(len(C))
        return C[entries, entries % self.series.width]

    def variance(self) -> Floats:
        return smoother.second_moments(*self.filter)[0][self.series.missing]

    def log_determinants(self) -> tuple[float, float]:
        zeros, seen = np.zeros(len(self.x)), ~np.isnan(self.x)
        complete = np.log(self._variances(smoother.filter_gains(*self.matrices, zeros, zeros)[2]))
        observed = np.log(self.F[seen]).sum() - np.log(self.noise[self.noise > 0]).sum()
        return complete.sum() - observed, max(observed - complete[~self.series.gap].sum(), 0.0)

    def times(self, vector: Floats) -> Floats:
        tilt = self.series.over_all_time(vector[None])[0]
        return smoother.smooth(*self.filter, np.zeros(len(self.T)), tilt)[0][self.series.missing]

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        return smoother.root_times(*self.filter, rows), np.empty((0, len(self.mean)))

    def expectation(self) -> Completion:
        covariance = smoother.second_moments(*self.filter)[1]
        return Completion(self.series.filled(self.mean), None, (covariance, self.T))

    def innovations(self) -> tuple[Floats, Floats]:
        return self.x - self.predicted, self.F

    def leave_one_out(self) -> tuple[Floats, Floats]:
        precision = smoother.second_moments(*self.filter)[0][~self.series.gap]
        return self.pulled[~self.series.gap] / precision, 1.0 / precision
