"""The ARIMA log-likelihood of readings that need sites, and its gradient."""

from typing import NamedTuple

import numpy as np

from eqmbayes.kernels.arma.form import start_pullback, state_form
from eqmbayes.kernels.arma.noisy import (
    KEPT,
    WEIGHT,
    Bars,
    Form,
    noisy_errors,
    noisy_gains,
    noisy_predict,
    noisy_variances,
)
from eqmbayes.kernels.arma.width import NARROW, NARROW_SIZE, Width
from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, inner, kernel
from eqmbayes.kernels.compiling.memory import long_copy, long_empty
from eqmbayes.kernels.linalg import add_scaled, cholesky, dot, is_finite
from eqmbayes.kernels.polynomials import multiply_pullback
from eqmbayes.kernels.sites.propagation import begin, finish, refine
from eqmbayes.kernels.sites.tables import MEAN, NOISE, VARIANCE, Y
from eqmbayes.support.types import Floats, Ints


class _Sweep(NamedTuple):
    """The filter's arrays. The rows are the paths of the unknown levels, and last the series."""

    gain: Floats
    steps: Floats
    innovations: Floats
    predicted: Floats
    #: The Cholesky factor of the rows' weighted products.
    root: Floats


@inner
def _take_out_levels(sweep: _Sweep) -> None:
    """Make the paths orthonormal, and the series orthogonal to them."""
    v, root, last = sweep.innovations, sweep.root, len(sweep.root) - 1
    weighted = long_empty(v.shape[1] if last else 0)
    for j in range(last):
        for t in range(len(weighted)):
            weighted[t] = v[j, t] * sweep.steps[t, WEIGHT]
        for i in range(j, last + 1):
            root[i, j] = dot(weighted, v[i])
    cholesky(root)
    for rows in (v, sweep.predicted):
        for i in range(last + 1):
            for j in range(i):
                add_scaled(rows[i], -root[i, j], rows[j])
            for t in range(rows.shape[1] if i < last else 0):
                rows[i, t] /= root[i, i]


@inner
def _log_density(sweep: _Sweep) -> float:
    """That of the sites and the exact values, with the levels under a flat prior."""
    v, total, product = sweep.innovations[-1], 0.0, 1.0
    for t in range(len(v)):
        weight = sweep.steps[t, WEIGHT]
        if weight != 0.0:
            total += weight * v[t] * v[t]
            product *= weight / (2.0 * np.pi)  # one logarithm serves many steps
            if not 1e-100 < product < 1e100:
                total, product = total - np.log(product), 1.0
    for i in range(len(sweep.root) - 1):
        total += np.log(sweep.root[i, i] ** 2 / (2.0 * np.pi))
    return -0.5 * (total - np.log(product))


@inner
def _smooth(
    width: Width, form: Form, paths: Floats, mean: Floats, sites: Floats, sweep: _Sweep, bars: Bars
) -> float:
    """Write the sites' means and variances. If `bars` have entries, add to them and return ℓ."""
    (gain, steps, v, predicted, _), y, last = sweep, sites[Y], len(paths)
    noisy_gains(width, form, y, sites[NOISE], gain, steps)
    for row in range(last + 1):
        for t in range(len(y)):
            v[row, t] = paths[row, t] if row < last else 0.0 if np.isnan(y[t]) else y[t] - mean[t]
        noisy_predict(width, form, gain, steps, v[row], predicted[row])
    _take_out_levels(sweep)
    value = _log_density(sweep) if len(bars[0]) else 0.0
    noisy_variances(width, form, gain, steps, sites[VARIANCE], bars)
    for row in range(last + 1):
        noisy_errors(width, form, gain, steps, v[row], predicted[row], bars)
        for t in range(len(y)):
            error = steps[t, KEPT] * v[row, t]
            if row < last:
                sites[VARIANCE, t] += error * error
            else:
                sites[MEAN, t] = y[t] - error
    return value


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, VECTOR, MATRIX, INTS, VECTOR, MATRIX, VECTOR, INTS)
def arma_sites(
    own: Floats,
    ar: Floats,
    ma: Floats,
    linear: Floats,
    anchor: Floats,
    readings: Floats,
    settings: Ints,
    y: Floats,
    columns: Floats,
    differencing: Floats,
    switches: Ints,
) -> tuple[Floats, ...]:
    """The log-likelihood, its derivatives for the first five arguments, and the sites.

    Parameters
    ----------
    own, readings, settings
        The response: see `sites.tables`.
    linear : (regressors + 1,)
        The regression coefficients and then the logarithm of sigma.
    y : (time,)
        NaN wherever it is not exact.
    anchor : (time,)
        The path that the leading values fix, with a guess for those that are not exact.
    columns : (levels + regressors, time)
        The paths of the errors of those guesses, which have a flat prior; and the regressors, each
        less the path that its own leading values fix.
    switches : (levels, zero start)
    """
    levels, zero_start, sigma = switches[0], switches[1] != 0, np.exp(linear[-1])
    ar_bar, ma_bar, linear_bar = np.zeros(len(ar)), np.zeros(len(ma)), np.zeros(len(linear))
    state = begin(y, readings, own, settings)
    phi, loading, start, valid = state_form(ar, ma, differencing, zero_start)
    if not (valid and 1e-100 < sigma < 1e100):
        value, own_bar = np.full((), -np.inf), np.zeros(len(own))
        return value, own_bar, ar_bar, ma_bar, linear_bar, np.zeros(len(y)), state.sites
    r, mean = len(phi), long_copy(anchor)
    for i in range(r):
        loading[i] *= sigma
        for j in range(i + 1):
            start[i, j] *= sigma * sigma
    for i in range(len(linear) - 1):
        add_scaled(mean, linear[i], columns[levels + i])

    form, paths, rows = (phi, loading, start, len(differencing)), columns[:levels], levels + 1
    sweep = _Sweep(
        long_empty((len(y), r)),
        long_empty((len(y), 3)),
        long_empty((rows, len(y))),
        long_empty((rows, len(y))),
        np.zeros((rows, rows)),
    )
    phi_bar, loading_bar, start_bar = np.zeros(r), np.zeros(r), np.zeros((r, r))
    is_moving = True
    while True:  # the last sweep leaves the sites alone, and takes the gradient
        bars = (phi_bar[: 0 if is_moving else r], loading_bar, start_bar)
        if r == NARROW_SIZE:
            loglik = _smooth(NARROW, form, paths, mean, state.sites, sweep, bars)
        else:
            loglik = _smooth(r, form, paths, mean, state.sites, sweep, bars)
        if not is_moving:
            break
        is_moving = refine(state)
    value, own_bar = finish(state)
    value[()] = value[()] + loglik if is_finite(loglik) else -np.inf

    start_pullback(ar, ma, loading, start, start_bar, zero_start, ar_bar, loading_bar)
    multiply_pullback(ar, differencing, 1, -1.0, phi_bar, ar_bar, np.zeros(len(differencing)))
    for i in range(len(ma)):
        ma_bar[i] = sigma * loading_bar[i + 1]
    for t in range(len(y)):
        mean[t] = sweep.steps[t, WEIGHT] * sweep.innovations[levels, t]
    for i in range(len(linear) - 1):
        linear_bar[i] = dot(mean, columns[levels + i])
    linear_bar[-1] = dot(loading, loading_bar)
    return value, own_bar, ar_bar, ma_bar, linear_bar, mean, state.sites
