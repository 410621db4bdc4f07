"""Where to start climbing the likelihood of an autoregression."""

from collections.abc import Callable, Iterator

import numpy as np

from eqmbayes.families.autoregression.least_squares import lag_moments, safe_inverse
from eqmbayes.families.autoregression.parameters import ARParameters
from eqmbayes.families.differences import interpolated
from eqmbayes.families.hints import LARGE, SearchHints
from eqmbayes.support.types import Floats

# Gaps give rival peaks to short series and few lags, which are also cheap to search.
_FEW_COEFFICIENTS = 12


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
        white = first.copy()
        white[: arrays.ar_size] = white[arrays.linear_size :] = 0.0
        while True:
            step = np.zeros(len(first))
            step[: arrays.ar_size] = rng.uniform(-1.0, 1.0, arrays.ar_size)
            yield self.feasible_step(white, step)
