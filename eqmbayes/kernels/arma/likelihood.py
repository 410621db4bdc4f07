"""The ARIMA log-likelihood and its gradient, in one forward and one reverse sweep."""

import numpy as np

from eqmbayes.kernels.arma import filter as narrow
from eqmbayes.kernels.arma import wide
from eqmbayes.kernels.arma.filter import GAP, SPARE_ROWS, Steps, gains
from eqmbayes.kernels.arma.form import start_pullback, state_form
from eqmbayes.kernels.arma.trace import trace
from eqmbayes.kernels.arma.width import NARROW, NARROW_SIZE
from eqmbayes.kernels.compiling.kernel import CUBE, INTS, MATRIX, VECTOR, inner, kept_apart, kernel
from eqmbayes.kernels.compiling.memory import long_copy, long_empty, long_zeros
from eqmbayes.kernels.linalg import add_scaled, cholesky, dot, is_finite
from eqmbayes.kernels.polynomials import multiply_pullback
from eqmbayes.support.types import Floats, Ints

NO_COVARIANCE = np.empty((0, 3, 0))

type Filter = tuple[Floats, Floats, Steps]


@kept_apart
def _predict(system: Filter, x: Floats, predicted: Floats) -> float:
    phi, gain, steps = system
    if len(phi) == NARROW_SIZE:
        return narrow.predict(phi, gain, steps, x, predicted)
    return wide.predict(phi, gain, steps, x, predicted)


@kept_apart
def _squares(system: Filter, x: Floats, weight: float, gain_bar: Floats, phi_bar: Floats) -> float:
    """``x' Γ⁻¹ x``, with `weight` times its derivatives."""
    (phi, gain, steps), work = system, long_empty(len(x))
    squares = _predict(system, x, work)
    if len(phi) == NARROW_SIZE:
        narrow.predict_pullback(phi, gain, steps, x, work, weight, gain_bar, phi_bar)
    else:
        wide.predict_pullback(phi, gain, steps, x, work, weight, gain_bar, phi_bar)
    return squares


@inner
def _regress(system: Filter, residual: Floats, design: Floats) -> tuple[Floats, Floats]:
    """Generalised least squares: take the rows of `design` out of `residual`.

    Returns their coefficients, and the Cholesky factor of their information matrix.
    """
    _, gain, steps = system
    count = len(design)
    innovations, weighted = long_empty((count + 1, len(steps))), long_empty(len(steps))
    root, x = np.zeros((count + 1, count + 1)), long_empty(len(steps))
    for i in range(count + 1):
        for t in range(len(steps)):
            x[t] = design[i, t] if i < count else residual[t]
        _predict(system, x, innovations[i])
        for t in range(len(steps)):
            innovations[i, t] = 0.0 if steps[t] == GAP else x[t] - innovations[i, t]
            weighted[t] = innovations[i, t] * gain[t, 0]
        for j in range(i + 1):
            root[i, j] = dot(weighted, innovations[j])
    cholesky(root)
    slopes = root[count, :count].copy()
    for i in range(count - 1, -1, -1):
        for j in range(i + 1, count):
            slopes[i] -= root[j, i] * slopes[j]
        slopes[i] /= root[i, i]
        add_scaled(residual, -slopes[i], design[i])
    return slopes, root


@kernel(VECTOR, VECTOR, VECTOR, VECTOR, MATRIX, CUBE, VECTOR, INTS)
def arma_loglik(
    ar: Floats,
    ma: Floats,
    linear: Floats,
    y: Floats,
    columns: Floats,
    covariance: Floats,
    differencing: Floats,
    switches: Ints,
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """The log-likelihood; its derivatives for `ar`, `ma`, `linear` and `y`; and `linear` as used.

    Parameters
    ----------
    linear : (regressors + 1,)
        The regression coefficients and then the logarithm of sigma.
    y : (time,)
        The series, NaN at gaps.
    columns : (levels + regressors + deviations, time)
        The paths of unknown starting levels, which have a flat prior; the regressors; and
        deviations, whose sums of squares are added to the series' own.
    covariance : (time or 0, 3, width)
        A covariance whose expected sum of squares is added too: see `arma.trace`.
    switches : (levels, zero start, profile)
        To profile is to replace `linear` by its best value.
    """
    levels, zero_start, profile = switches[0], switches[1] != 0, switches[2] != 0
    regressors = len(linear) - 1
    residual, used = long_copy(y), linear.copy()
    ar_bar, ma_bar, linear_bar = np.zeros(len(ar)), np.zeros(len(ma)), np.zeros(len(linear))
    y_bar = long_zeros(len(residual))
    value = np.full((), -np.inf)

    phi, loading, start, valid = state_form(ar, ma, differencing, zero_start)
    if not valid:
        return value, ar_bar, ma_bar, linear_bar, y_bar, used
    r = len(phi)
    if r == NARROW_SIZE:
        gain, steps, log_det = gains(NARROW, phi, loading, start, residual)
    else:
        gain, steps, log_det = gains(r, phi, loading, start, residual)
    system = (phi, gain, steps)
    count = -levels
    for step in steps:
        count += step != GAP

    for i in range(0 if profile else regressors):
        add_scaled(residual, -linear[i], columns[levels + i])
    fitted, root = levels + regressors * profile, np.empty((0, 0))
    if fitted:
        slopes, root = _regress(system, residual, columns[:fitted])
        for i in range(fitted - levels):
            used[i] = slopes[levels + i]

    # The derivatives gathered from here on are those of -2 sigma² times the log-likelihood.
    further = levels or len(covariance) or len(columns) > regressors
    rows = len(steps) if further else 0
    gain_bar = long_zeros((rows + SPARE_ROWS, r))[:rows]
    phi_bar, loading_bar = np.zeros(r), np.zeros(r)
    squares = _predict(system, residual, y_bar)
    for i in range(levels + regressors, len(columns)):
        squares += _squares(system, long_copy(columns[i]), 1.0, gain_bar, phi_bar)
    if len(covariance) and r == NARROW_SIZE:
        squares += trace(NARROW, phi, gain, covariance, gain_bar, phi_bar)
    elif len(covariance):
        squares += trace(r, phi, gain, covariance, gain_bar, phi_bar)
    if profile:
        used[-1] = 0.5 * np.log(squares / count)
    variance = np.exp(2.0 * used[-1])

    # The levels add the log-determinant of their information. It has the same derivative as the
    # sum of squares of their paths, once those are made orthonormal.
    paths = columns[:levels].copy()
    for i in range(levels):
        for j in range(i):
            add_scaled(paths[i], -root[i, j], paths[j])
        for t in range(len(steps)):
            paths[i, t] /= root[i, i]
        log_det += 2.0 * np.log(root[i, i])
        _squares(system, paths[i], variance, gain_bar, phi_bar)

    loglik = -0.5 * (count * np.log(2.0 * np.pi * variance) + log_det + squares / variance)
    if not is_finite(loglik):
        return value, ar_bar, ma_bar, linear_bar, np.zeros(len(steps)), used
    value[()] = loglik

    tape = (phi, loading, gain, steps, residual, y_bar, gain_bar, variance, phi_bar, loading_bar)
    start_bar = narrow.filter_pullback(*tape) if r == NARROW_SIZE else wide.filter_pullback(*tape)
    start_pullback(ar, ma, loading, start, start_bar, zero_start, ar_bar, loading_bar)
    multiply_pullback(ar, differencing, 1, -1.0, phi_bar, ar_bar, np.zeros(len(differencing)))
    for i in range(len(ma)):
        ma_bar[i] = loading_bar[i + 1]
    for bar in (ar_bar, ma_bar, y_bar):
        for i in range(len(bar)):
            bar[i] *= -0.5 / variance
    for i in range(regressors):
        linear_bar[i] = -dot(y_bar, columns[levels + i])
    linear_bar[-1] = squares / variance - count
    return value, ar_bar, ma_bar, linear_bar, y_bar, used
