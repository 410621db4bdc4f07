"""Each exact value of an autoregression, predicted from all the others."""

import numpy as np

from eqmbayes.kernels.autoregression.band import inverse
from eqmbayes.kernels.autoregression.precision import Gaps, Precision
from eqmbayes.kernels.autoregression.smoother import (
    GAPS,
    PRECISION,
    observed_precisions,
    precision,
    precision_times,
    smooth,
)
from eqmbayes.kernels.compiling.kernel import BOOL, INTS, MATRIX, VECTOR, kernel
from eqmbayes.kernels.compiling.memory import long_empty
from eqmbayes.support.types import Floats, Ints


@kernel(PRECISION, MATRIX, GAPS, VECTOR, VECTOR)
def left_out(
    q: Precision, x: Floats, gaps: Gaps, targets: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """The errors and their variances, from the arguments of `smooth`.

    A value is tied to gaps on both its sides, so the band of `gaps` spans twice the longest lag.
    """
    filled, root, _ = smooth(q, x, gaps, targets, noise)
    precisions = observed_precisions(q, x, gaps, inverse(root, gaps.starts))
    weighted = precision_times(q, filled)
    errors, variances, count = long_empty(x.size), long_empty(x.size), 0
    for t in range(len(x)):
        for i in range(x.shape[1]):
            if not np.isnan(x[t, i]):
                variances[count] = 1.0 / precisions[t, i]
                errors[count] = weighted[t, i] * variances[count]
                count += 1
    return errors[:count], variances[:count]


@kernel(MATRIX, INTS, BOOL, MATRIX, MATRIX, GAPS)
def left_out_at_draws(
    thetas: Floats, lags: Ints, zero_start: bool, y: Floats, regressors: Floats, gaps: Gaps
) -> tuple[Floats, Floats]:
    """The same with a row for each of `thetas`, where there are no sites."""
    (steps, d), count = y.shape, y.size - len(gaps.series)
    errors, variances = long_empty((len(thetas), count)), long_empty((len(thetas), count))
    x, no_sites = long_empty(y.shape), np.empty(0)
    for draw in range(len(thetas)):
        coefficients = thetas[draw, len(lags) * d * d :]
        for t in range(steps):
            for i in range(d):
                x[t, i] = y[t, i]
                for j in range(len(regressors)):
                    x[t, i] -= coefficients[j * d + i] * regressors[j, t]
        q = precision(thetas[draw], lags, d, zero_start, steps)
        error, variance = left_out(q, x, gaps, no_sites, no_sites)
        for t in range(count):
            errors[draw, t], variances[draw, t] = error[t], variance[t]
    return errors, variances
