"""The distribution of the gaps by dense algebra, for any family whose series are short."""

import functools

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from eqmbayes.families.interface.conditional import Completion, Conditional
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.support.types import Floats


class DenseConditional(Conditional):
    """From the mean and covariance of the whole standardised series."""

    def __init__(self, series: Standardised, mean: Floats, cov: Floats) -> None:
        self.series, self.whole = series, cov
        gap, seen = series.gap, ~series.gap
        self.root = np.linalg.cholesky(cov[np.ix_(seen, seen)])
        self.whitened = solve_triangular(self.root, (series.values - mean)[seen], lower=True)
        cross = solve_triangular(self.root, cov[np.ix_(seen, gap)], lower=True)
        self.mean = mean[gap] + self.whitened @ cross
        self.cov = cov[np.ix_(gap, gap)] - cross.T @ cross

    @functools.cached_property
    def upper(self) -> Floats:
        return np.linalg.cholesky(self.cov[::-1, ::-1])[::-1, ::-1]

    def variance(self) -> Floats:
        return self.cov.diagonal()

    def log_determinants(self) -> tuple[float, float]:
        complete = np.linalg.cholesky(self.whole).diagonal()[~self.series.gap]
        excess = 2.0 * np.log(self.root.diagonal() / complete).sum()
        return 2.0 * np.log(self.upper.diagonal()).sum(), max(excess, 0.0)

    def times(self, vector: Floats) -> Floats:
        return self.cov @ vector

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        return rows @ self.upper.T, np.empty((0, len(self.mean)))

    def expectation(self) -> Completion:
        return Completion(self.series.filled(self.mean), self.upper.T)

    def residuals(self) -> Floats:
        result = self.series.values.copy()
        result[~self.series.gap] = self.whitened
        return result

    def leave_one_out(self) -> tuple[Floats, Floats]:
        precision = cho_solve((self.root, True), np.eye(len(self.root))).diagonal()
        return solve_triangular(self.root.T, self.whitened) / precision, 1.0 / precision
