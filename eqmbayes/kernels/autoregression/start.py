"""The stationary distribution of an autoregression's first L steps, where L is its longest lag.

`ar` is (lag, series, lagged series). For one series everything follows from the partial
autocorrelations. For several, the covariance Γ of those steps solves a Lyapunov equation.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import inner
from eqmbayes.kernels.linalg import add_scaled, dot, transposed
from eqmbayes.support.types import Floats, Ints

_MOST_DOUBLINGS = 40


@inner
def raise_order(coefficients: Floats, order: int, partial: float) -> None:
    """One step of Levinson's recursion, from `order` coefficients to one more."""
    for j in range((order + 1) // 2):
        low, high = coefficients[j], coefficients[order - 1 - j]
        coefficients[j], coefficients[order - 1 - j] = low - partial * high, high - partial * low
    coefficients[order] = partial


@inner
def partial_autocorrelations(ar: Floats, lags: Ints) -> tuple[Floats, float]:
    """Those of one series, and ``log|Γ|`` at unit innovation variance: NaN if it has none."""
    longest = lags[-1] if len(lags) else 0
    partial, backwards, log_det = np.zeros(longest), np.zeros(longest), 0.0
    for k in range(len(lags)):
        partial[lags[k] - 1] = backwards[longest - lags[k]] = ar[k, 0, 0]
    for order in range(longest, 0, -1):
        r = partial[order - 1]
        if not abs(r) < 1.0:
            return partial, np.nan
        scale = 1.0 / (1.0 - r * r)
        log_det += order * np.log(scale)
        # A reversed copy lets both halves of the step run forwards through memory.
        ahead, behind = partial[: order - 1], backwards[longest - order + 1 :]
        for j in range(order - 1):
            ahead[j], behind[j] = (
                (ahead[j] + r * behind[j]) * scale,
                (behind[j] + r * ahead[j]) * scale,
            )
    return partial, log_det


@inner
def add_log_det_gradient(ar: Floats, lags: Ints, partial: Floats, ar_bar: Floats) -> None:
    """Add that of ``log|Γ|`` for one series: ``-tr(Γ dΓ⁻¹)``, where Γ⁻¹ is quadratic in `ar`."""
    longest, variance = len(partial), 1.0
    for r in partial:
        variance /= 1.0 - r * r
    # Stored from the longest lag down, so that each sum runs forwards through memory.
    covariances, coefficients = np.empty(longest + 1), np.zeros(longest)
    covariances[longest] = variance
    for order in range(longest):
        explained = dot(coefficients[:order], covariances[longest - order :])
        covariances[longest - order - 1] = explained + partial[order] * variance
        raise_order(coefficients, order, partial[order])
        variance *= 1.0 - partial[order] ** 2
    for j in range(len(lags)):
        total = covariances[longest - lags[j]] * (longest - lags[j])
        for k in range(len(lags)):
            apart = abs(lags[j] - lags[k])
            total -= ar[k, 0, 0] * covariances[longest - apart] * (longest - lags[j] - lags[k])
        ar_bar[j, 0, 0] += 2.0 * total


@inner
def companion(ar: Floats, lags: Ints) -> Floats:
    """The transition of the last L steps, oldest first."""
    d = ar.shape[1]
    n = d * lags[-1]
    matrix = np.zeros((n, n))
    for i in range(n - d):
        matrix[i, i + d] = 1.0
    for k in range(len(lags)):
        for i in range(d):
            add_scaled(matrix[n - d + i, n - d * lags[k] :], 1.0, ar[k, i])
    return matrix


@inner
def lyapunov(transition: Floats, total: Floats) -> bool:
    """Overwrite `total` with ``Σ F^k total F'^k`` by doubling, and tell whether that converges.

    A `total` of no rows asks only the latter.
    """
    power = transition
    for _ in range(_MOST_DOUBLINGS):
        size = dot(power.ravel(), power.ravel())
        if not 1e-17 < size < 1e40:
            return size <= 1e-17
        if len(total):
            add_scaled(total.ravel(), 1.0, np.dot(np.dot(power, total), transposed(power)).ravel())
        power = np.dot(power, power)
    return False


@inner
def add_start_gradient(
    ar: Floats, lags: Ints, start: Floats, start_bar: Floats, ar_bar: Floats, noise_bar: Floats
) -> None:
    """Pass the derivative for Γ, which this overwrites, on to `ar` and the noise's covariance."""
    d, n, transition = ar.shape[1], len(start), companion(ar, lags)
    lyapunov(transposed(transition), start_bar)
    pulled = np.dot(np.dot(start_bar[n - d :], transition), start)
    for i in range(d):
        add_scaled(noise_bar[i], 1.0, start_bar[n - d + i, n - d :])
        for k in range(len(lags)):
            first = n - d * lags[k]
            add_scaled(ar_bar[k, i], 2.0, pulled[i, first : first + d])
