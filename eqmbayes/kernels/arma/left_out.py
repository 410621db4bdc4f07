"""Each exact value of an ARIMA series, predicted from all the others.

The error of that prediction is ``(Γ⁻¹ x)[t] / Γ⁻¹[t, t]``, and its variance is ``1 / Γ⁻¹[t, t]``.
With differencing of degree k, the filter runs on the steps after the first k.
"""

import numpy as np

from eqmbayes.kernels.arma.smoother import ROUGH, filter_gains, second_moments, smooth
from eqmbayes.kernels.compiling.kernel import BOOL, INTS, MATRIX, VECTOR, borrowing, kernel
from eqmbayes.kernels.compiling.memory import long_empty
from eqmbayes.kernels.linalg import add_scaled, dot
from eqmbayes.kernels.polynomials import expand
from eqmbayes.support.types import Floats, Ints

# Under this precision a value is the only observation of a level, and cannot be predicted.
_NO_PRECISION = 1e-9


@borrowing
def _take_out_levels(rows: Floats, weighted: Floats) -> None:
    """Gram and Schmidt's method, on `weighted` alone: it makes the paths orthonormal under Γ⁻¹,
    and the series, which is the first row, orthogonal to them."""
    for i in range(len(rows) - 1, 0, -1):
        size = np.sqrt(dot(rows[i], weighted[i]))
        for t in range(rows.shape[1]):
            weighted[i, t] /= size
        for j in range(i):
            add_scaled(weighted[j], -dot(rows[j], weighted[i]), weighted[i])


@borrowing
def _path_precision(phi: Floats, information: Floats, path: Floats, state: Floats) -> float:
    """``path' Γ⁻¹ path``, through the first `state` from which it follows with no innovations."""
    for i in range(len(phi)):
        state[i] = path[i] if i < len(path) else 0.0
        for j in range(min(i, len(path))):
            state[i] -= phi[i - 1 - j] * path[j]
    total = 0.0
    for i in range(len(phi)):
        for j in range(len(phi)):
            total += state[i] * information[i, j] * state[j]
    return total


@kernel(VECTOR, MATRIX, VECTOR, MATRIX, VECTOR, MATRIX)
def left_out(
    phi: Floats, gain: Floats, kept: Floats, rows: Floats, precision: Floats, leading: Floats
) -> tuple[Floats, Floats]:
    """The errors, and their variances at unit innovation variance.

    Over all time, `rows` are the series less its mean and then the paths of the unknown levels, and
    `precision` is the sites'. Each exact one of the first k values reaches the likelihood through
    the path that it fixes, which is a row of `leading`.
    """
    n, k = len(kept), rows.shape[1] - len(kept)
    tilted, weighted = long_empty((len(rows), n)), long_empty(rows.shape)
    for i in range(len(rows)):
        for t in range(k + n):
            weighted[i, t] = rows[i, t] * precision[t]
        for t in range(n):
            tilted[i, t] = weighted[i, k + t] if kept[t] else rows[i, k + t]
    smoothed = smooth(phi, gain, kept, tilted)[0]
    for i in range(len(rows)):
        for t in range(n):
            at_site = tilted[i, t] - precision[k + t] * smoothed[i, t]
            weighted[i, k + t] = at_site if kept[t] else smoothed[i, t]
    _take_out_levels(rows, weighted)

    diagonal, _, information = second_moments(phi, gain, kept, False, ROUGH)
    errors, variances = long_empty(k + n), long_empty(k + n)
    count, state = 0, np.empty(len(phi))
    for t in range(-len(leading), n):
        if t < 0:
            pull = -dot(leading[t], weighted[0, k:])
            own = _path_precision(phi, information, leading[t], state)
        elif kept[t]:
            continue
        else:
            pull, own = weighted[0, k + t], diagonal[t]
        for i in range(1, len(rows)):
            own -= (dot(leading[t], weighted[i, k:]) if t < 0 else weighted[i, k + t]) ** 2
        variances[count] = np.nan if k and own < _NO_PRECISION else 1.0 / own
        errors[count] = pull * variances[count]
        count += 1
    return errors[:count], variances[:count]


@kernel(MATRIX, INTS, VECTOR, BOOL, VECTOR, MATRIX, MATRIX, MATRIX)
def left_out_at_draws(
    thetas: Floats,
    orders: Ints,
    differencing: Floats,
    zero_start: bool,
    y: Floats,
    regressors: Floats,
    paths: Floats,
    leading: Floats,
) -> tuple[Floats, Floats]:
    """The errors and their variances, with a row for each of `thetas`, where there are no sites.

    `y` and `regressors` are as the filter sees them, and `paths` are those of the unknown levels.
    """
    n, k, lag_count = len(y), len(differencing), thetas.shape[1] - len(regressors) - 1
    rows, kept, no_sites = np.zeros((1 + len(paths), k + n)), np.empty(n), np.zeros(k + n)
    for i in range(len(paths)):
        add_scaled(rows[1 + i], 1.0, paths[i])
    count = len(leading)
    for t in range(n):
        kept[t] = np.isnan(y[t])
        count += not kept[t]
    errors, variances = long_empty((len(thetas), count)), long_empty((len(thetas), count))
    for draw in range(len(thetas)):
        theta = thetas[draw]
        ar, ma = expand(theta[:lag_count], orders)
        phi, gain, _ = filter_gains(ar, ma, differencing, zero_start, y)
        for t in range(n):
            mean = 0.0
            for i in range(len(regressors)):
                mean += theta[lag_count + i] * regressors[i, t]
            rows[0, k + t] = 0.0 if kept[t] else y[t] - mean
        error, variance = left_out(phi, gain, kept, rows, no_sites, leading)
        for t in range(count):
            errors[draw, t], variances[draw, t] = error[t], theta[-1] ** 2 * variance[t]
    return errors, variances
