"""Where to start climbing the likelihood of an autoregression."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from eqmbayes.families.autoregression.least_squares import lag_moments, safe_inverse
from eqmbayes.families.autoregression.parameters import ARParameters
from eqmbayes.families.interface.hints import LARGE, SearchHints
from eqmbayes.families.interface.sparse import MOST_WAVES, has_rare_lags, persistent_starts
from eqmbayes.kernels.polynomials import PARTIAL, partials
from eqmbayes.series.differences import interpolated
from eqmbayes.support.types import Floats

# Gaps give rival peaks to short series and few lags, which are also cheap to search.
_FEW_COEFFICIENTS = 12
_LEADING_LAGS = 4


class ARHints(SearchHints):
    parameters: ARParameters

    def __init__(self, parameters: ARParameters, loglik: Callable[[Floats], float]) -> None:
        self.arrays = arrays = parameters.arrays
        is_large = parameters.layout.size > LARGE
        super().__init__(
            arrays.series,
            parameters,
            loglik,
            cost=len(arrays.series.table) * (arrays.linear_size + 4),
            patterns=2 if is_large else 8,
            thorough_starts=12 if 0 < arrays.ar_size <= _FEW_COEFFICIENTS else 1,
            threads=True,
            is_large=is_large,
        )

    @functools.cached_property
    def _leading_lags(self) -> tuple[int, int]:
        """How many of the first few lags are 1, 2, 3, ... times the first, and that first lag."""
        lags = self.arrays.lags[:_LEADING_LAGS]
        step = int(lags.min(initial=self.arrays.longest)) or 1
        return int(np.cumprod(lags == step * np.arange(1, len(lags) + 1)).sum()), step

    @functools.cached_property
    def is_sparse(self) -> bool:
        columns = ~self.series.data.gap.T
        return not self.is_large and any(has_rare_lags(x, *self._leading_lags) for x in columns)

    def _sparse_starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Each series by itself, with the variance that it has about its least-squares mean."""
        arrays, d, (order, step) = self.arrays, self.arrays.width, self._leading_lags
        Z, table = arrays.regressors, self.series.table
        exact = self.series.data.exact.T
        slopes = [np.linalg.lstsq(Z.T[at], x[at])[0] for x, at in zip(table.T, exact, strict=True)]
        residuals = table.T - np.array(slopes) @ Z
        for own in zip(*(persistent_starts(x, order, rng, step) for x in residuals), strict=True):
            ar = np.zeros((len(arrays.lags), d, d))
            ar[:order, range(d), range(d)] = np.transpose(own)
            unexplained = 1 - partials(np.array(own), np.array([order, 0, 0, 0, 1, PARTIAL])) ** 2
            sigma = np.nanstd(residuals, axis=1) * np.sqrt(unexplained.prod(axis=1))
            parts = ar.ravel(), np.transpose(slopes).ravel(), sigma, np.zeros(d * (d - 1) // 2)
            yield self.parameters.free(np.concatenate(parts))

    def least_squares_guess(self) -> Floats:
        """The fit to straight lines across the gaps, drawn in until it is stationary."""
        arrays, d = self.arrays, self.arrays.width
        table = np.column_stack([interpolated(column) for column in self.series.table.T])
        Z = arrays.regressors
        coefficients = safe_inverse(Z @ Z.T) @ (Z @ table)
        moments = lag_moments(arrays, table - Z.T @ coefficients)
        slopes = moments[:d, d:] @ safe_inverse(moments[d:, d:])
        noise = (moments[:d, :d] - slopes @ moments[d:, :d]) / len(table)
        ar, pull = slopes.reshape(d, -1, d).transpose(1, 0, 2), 1e-3 / max(arrays.longest, 1)
        while not arrays.is_stationary(ar):
            ar = ar * np.exp(-pull * arrays.lags)[:, None, None]
            pull *= 2.0

        noise = noise + np.diag(1e-6 * np.abs(noise.diagonal()) + 1e-12)
        sigma = np.sqrt(noise.diagonal())
        correlation = (noise / np.outer(sigma, sigma))[self.parameters.below]
        theta = np.concatenate([ar.ravel(), coefficients.ravel(), sigma, correlation])
        return self.parameters.free(theta)

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        first, arrays = self.least_squares_guess(), self.arrays
        yield first
        if self.is_sparse:
            yield from itertools.islice(self._sparse_starts(rng), 2 * MOST_WAVES)
        white = first.copy()
        white[: arrays.ar_size] = white[arrays.linear_size :] = 0.0
        while True:
            step = np.zeros(len(first))
            step[: arrays.ar_size] = rng.uniform(-1.0, 1.0, arrays.ar_size)
            yield self.feasible_step(white, step)
