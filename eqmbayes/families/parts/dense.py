"""The distribution of the gaps by dense algebra, for any family whose series are short."""

import functools

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from eqmbayes.families.interface.conditional import Completion, Conditional, Sites
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.support.types import Floats


class DenseConditional(Conditional):
    """From the mean and covariance of the whole standardised series."""

    def __init__(
        self, series: Standardised, mean: Floats, cov: Floats, sites: Sites | None = None
    ) -> None:
        self.series, self.whole = series, cov
        y, self.noise = sites or Sites.none(series)
        gap, self.seen = series.gap, ~np.isnan(y)
        seen = self.seen
        self.root = np.linalg.cholesky(cov[np.ix_(seen, seen)] + np.diag(self.noise[seen]))
        self.whitened = solve_triangular(self.root, (y - mean)[seen], lower=True)
        cross = solve_triangular(self.root, cov[np.ix_(seen, gap)], lower=True)
        self.mean = mean[gap] + self.whitened @ cross
        self.cov = cov[np.ix_(gap, gap)] - cross.T @ cross

    @functools.cached_property
    def upper(self) -> Floats:
        return np.linalg.cholesky(self.cov[::-1, ::-1])[::-1, ::-1]

    def variance(self) -> Floats:
        return self.cov.diagonal()

    def log_determinants(self) -> tuple[float, float]:
        complete = np.linalg.cholesky(self.whole).diagonal()
        least = np.where(self.series.gap, np.sqrt(self.noise), complete)[self.seen]
        excess = 2.0 * np.log(self.root.diagonal() / least).sum()
        return 2.0 * np.log(self.upper.diagonal()).sum(), max(excess, 0.0)

    def times(self, vector: Floats) -> Floats:
        return self.cov @ vector

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        return rows @ self.upper.T, np.empty((0, len(self.mean)))

    def expectation(self) -> Completion:
        return Completion(self.series.filled(self.mean), self.upper.T)

    def innovations(self) -> tuple[Floats, Floats]:
        found, sds = np.full((2, len(self.seen)), np.nan), self.root.diagonal()
        found[:, self.seen] = self.whitened * sds, sds**2
        return found[0], found[1]

    def leave_one_out(self) -> tuple[Floats, Floats]:
        exact = ~self.series.gap[self.seen]
        precision = cho_solve((self.root, True), np.eye(len(self.root))).diagonal()[exact]
        return solve_triangular(self.root.T, self.whitened)[exact] / precision, 1.0 / precision
