"""The log-likelihood of an autoregression with gaps, and its gradient by Fisher's identity.

`theta` holds `ar` as (lag, series, lagged series), the mean's coefficients as (regressor, series),
each series' sigma, and the correlation of each pair. `precision.py` explains P, `v_s` and Γ.
"""

import numpy as np

from eqmbayes.kernels.autoregression.band import factorise, invert, solve_lower, solve_upper
from eqmbayes.kernels.autoregression.precision import (
    Gaps,
    Precision,
    apply_precision,
    exchange,
    find_gaps,
    gram,
    precision_of,
)
from eqmbayes.kernels.autoregression.start import add_log_det_gradient, add_start_gradient
from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, inner, kernel
from eqmbayes.kernels.compiling.memory import long_copy, long_zeros
from eqmbayes.kernels.linalg import add_scaled, dot, is_finite, transposed
from eqmbayes.support.types import Floats, Ints


@inner
def noise_covariance(theta: Floats, d: int) -> Floats:
    """From the sigmas and correlations at the end of `theta`; NaN unless each sigma is positive."""
    pair = len(theta) - d * (d - 1) // 2
    sigma, noise = theta[pair - d : pair], np.empty((d, d))
    for i in range(d):
        noise[i, i] = sigma[i] ** 2 if sigma[i] > 0.0 else np.nan
        for j in range(i + 1, d):
            noise[i, j] = noise[j, i] = theta[pair] * sigma[i] * sigma[j]
            pair += 1
    return noise


@inner
def _noise_pullback(theta: Floats, noise: Floats, noise_bar: Floats, theta_bar: Floats) -> None:
    d = len(noise)
    pair = len(theta) - d * (d - 1) // 2
    sigma, sigma_bar = theta[pair - d : pair], theta_bar[pair - d : pair]
    for i in range(d):
        sigma_bar[i] = 2.0 * dot(noise_bar[i], noise[i]) / sigma[i]
        for j in range(i + 1, d):
            theta_bar[pair] = 2.0 * noise_bar[i, j] * sigma[i] * sigma[j]
            pair += 1


@inner
def less_mean(y: Floats, coefficients: Floats, regressors: Floats) -> Floats:
    x = long_copy(y.ravel()).reshape(y.shape)
    d = y.shape[1]
    for r in range(len(regressors)):
        if d == 1:
            add_scaled(x.ravel(), -coefficients[r], regressors[r])
        else:
            for t in range(len(x)):
                for i in range(d):
                    x[t, i] -= regressors[r, t] * coefficients[r * d + i]
    return x


@inner
def fill_gaps(
    q: Precision, x: Floats, gaps: Gaps, targets: Floats, noise: Floats
) -> tuple[Floats, float]:
    """Put the gaps' conditional means in `x`; return the factor of their precision, and its
    log-determinant. That is Q_mm, plus the precisions of any sites.

    A gap has a site if its `noise` is positive, at its entry in `targets`. Both may be empty.
    """
    band, means = long_zeros(gaps.starts[-1]), np.empty(len(gaps.series))
    exchange(band, gaps, q.shifts, q.first, gram(q.P), gram(q.start_whitener), True)
    for t in range(len(x)):
        for a in range(gaps.before[t], gaps.before[t + 1]):
            x[t, gaps.series[a]] = 0.0
    pull = apply_precision(q, x, np.empty((0, 0)))
    for t in range(len(x)):
        for a in range(gaps.before[t], gaps.before[t + 1]):
            means[a], u = -pull[t, gaps.series[a]], t * x.shape[1] + gaps.series[a]
            if len(noise) and noise[u] > 0.0:
                band[gaps.starts[a]] += 1.0 / noise[u]
                means[a] += targets[u] / noise[u]
    log_det = factorise(band, gaps.starts)
    solve_lower(band, gaps.starts, means)
    solve_upper(band, gaps.starts, means)
    for t in range(len(x)):
        for a in range(gaps.before[t], gaps.before[t + 1]):
            x[t, gaps.series[a]] = means[a]
    return band, log_det


@inner
def _precision_pullback(
    q: Precision, ar: Floats, steps: int, P_bar: Floats, head: Floats, ar_bar: Floats
) -> Floats:
    """From ``Σ P v v'`` and the first steps' second moments, the derivatives of minus twice the
    log-likelihood: add that for `ar`, and return that for the noise's covariance."""
    d, lags = len(q.P), q.shifts[1:]
    whitener = q.P[:, :d].copy()
    polynomial_bar = np.dot(transposed(whitener), P_bar)
    for k in range(len(lags)):
        for i in range(d):
            add_scaled(ar_bar[k, i], -2.0, polynomial_bar[i, (k + 1) * d : (k + 2) * d])
    surplus = np.empty((d, d))
    for i in range(d):
        for j in range(d):
            surplus[i, j] = (i == j) * (steps - max(q.first, 0)) - dot(q.P[i], P_bar[j])
    noise_bar = np.dot(np.dot(transposed(whitener), surplus), whitener)
    if q.first < 0:
        add_log_det_gradient(ar, lags, q.partial, ar_bar)
    elif len(head):
        start_bar = gram(q.start_whitener)
        add_scaled(start_bar.ravel(), -1.0, np.dot(np.dot(start_bar, head), start_bar).ravel())
        add_start_gradient(ar, lags, q.start, start_bar, ar_bar, noise_bar)
    return noise_bar


@kernel(VECTOR, INTS, MATRIX, MATRIX, MATRIX, MATRIX, INTS, VECTOR)
def ar_loglik(
    theta: Floats,
    lags: Ints,
    y: Floats,
    regressors: Floats,
    pairs: Floats,
    head: Floats,
    switches: Ints,
    errors: Floats,
) -> tuple[Floats, Floats, Floats]:
    """The log-likelihood, its gradient, and its derivative for the mean of each value.

    Parameters
    ----------
    y : (time, series)
        NaN at gaps, and no shorter than the longest lag.
    regressors : (regressor, time)
    pairs, head
        Further second moments, as `exchange` makes them, whose expected sums of squares are added
        to the series' own. They may have no rows.
    switches : (zero start, gradient wanted)
    errors : (time * series or 0,)
        The variance of each value's known error.
    """
    steps, d = y.shape
    value, theta_bar, ar_size = np.full((), -np.inf), np.zeros(len(theta)), len(lags) * d * d
    ar, noise = theta[:ar_size].reshape((len(lags), d, d)), noise_covariance(theta, d)
    q = precision_of(ar, lags, noise, switches[0] != 0, steps)
    if np.isnan(q.log_det):
        return value, theta_bar, np.zeros(y.shape)

    x = less_mean(y, theta[ar_size:], regressors)
    flat, targets = x.ravel(), np.empty(len(errors))
    for u in range(len(errors)):
        targets[u], flat[u] = flat[u], np.nan if errors[u] > 0.0 else flat[u]
    gaps = find_gaps(x, q.shifts[-1])
    total = (x.size - len(gaps.series)) * np.log(2.0 * np.pi) + q.log_det
    places, n = q.P.shape[1], len(q.start)
    all_pairs, all_head = np.zeros((places, places)), np.zeros((n, n))
    if len(gaps.series):
        band, log_det = fill_gaps(q, x, gaps, targets, errors)
        total += log_det
        for u in range(len(errors)):
            if errors[u] > 0.0:
                total += np.log(2.0 * np.pi * errors[u]) + (flat[u] - targets[u]) ** 2 / errors[u]
        if switches[1]:
            invert(band, gaps.starts)
            exchange(band, gaps, q.shifts, q.first, all_pairs, all_head, False)
    if len(pairs):
        total += dot(pairs.ravel(), gram(q.P).ravel())
        total += dot(head.ravel(), gram(q.start_whitener).ravel())
        add_scaled(all_pairs.ravel(), 1.0, pairs.ravel())
        add_scaled(all_head.ravel(), 1.0, head.ravel())
    P_bar = np.dot(q.P, all_pairs)
    pull = apply_precision(q, x, P_bar)
    total += dot(x.ravel(), pull.ravel())
    if not is_finite(total):
        return value, theta_bar, np.zeros(y.shape)
    value[()] = -0.5 * total
    if not switches[1]:
        return value, theta_bar, pull

    for i in range(n):
        add_scaled(all_head[i], x.ravel()[i], x.ravel()[:n])
    ar_bar = theta_bar[:ar_size].reshape((len(lags), d, d))
    noise_bar = _precision_pullback(q, ar, steps, P_bar, all_head, ar_bar)
    _noise_pullback(theta, noise, noise_bar, theta_bar)
    for i in range(len(theta_bar)):
        theta_bar[i] *= -0.5
    by_series = transposed(pull)
    for r in range(len(regressors)):
        for i in range(d):
            theta_bar[ar_size + r * d + i] = dot(regressors[r], by_series[i])
    return value, theta_bar, pull
