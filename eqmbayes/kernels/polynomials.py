"""Lag polynomials: from partial autocorrelations to coefficients, products, and reverse passes.

A vector `a` stands for ``1 + sign * (a[0] B + a[1] B² + ...)``, where `sign` is -1 for AR terms
and +1 for MA terms. `lags` holds the blocks ar, ma, seasonal_ar and seasonal_ma in a row, and
`orders` is ``(p, q, P, Q, period, coordinates)``.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, inner, kernel
from eqmbayes.support.types import Floats, Ints

# What `lags` holds: the coefficients, their partial autocorrelations, or unbounded numbers.
NATURAL, PARTIAL, FREE = 0, 1, 2
#: Free coordinates keep partial autocorrelations this far inside the unit interval.
EDGE = 1.0 - 1e-7


@inner
def _squash(free: float, sign: float) -> tuple[float, float]:
    """A partial autocorrelation and its slope.

    An MA peak often lies on the unit circle. A sine gets there at a finite point, where tanh
    would leave the optimiser on an endless plateau.
    """
    if sign > 0:
        return EDGE * np.sin(free), EDGE * np.cos(free)
    value = np.tanh(free)
    return EDGE * value, EDGE * (1.0 - value * value)


@inner
def _levinson(lags: Floats, orders: Ints) -> Floats:
    """Every stage of the Levinson recursion, for each block; the last row is the coefficients."""
    stages = np.empty((max(orders[0], orders[1], orders[2], orders[3]) + 1, len(lags)))
    last, first = len(stages) - 1, 0
    for block in range(4):
        sign = 1.0 if block % 2 else -1.0
        for k in range(orders[block]):
            value = lags[first + k]
            if orders[5] == FREE:
                value = _squash(value, sign)[0]
            factor = 0.0 if orders[5] == NATURAL else sign * value
            for j in range(k):
                mirror = stages[k - 1, first + k - 1 - j]
                stages[k, first + j] = stages[k - 1, first + j] + factor * mirror
            stages[k, first + k] = value
        for j in range(orders[block]):
            stages[last, first + j] = stages[orders[block] - 1, first + j]
        first += orders[block]
    return stages


@inner
def multiply(a: Floats, b: Floats, step: int, sign: float) -> Floats:
    """The product of `a` in B and `b` in B**step."""
    product = np.zeros(len(a) + step * len(b))
    for i in range(len(a)):
        product[i] = a[i]
    for j in range(len(b)):
        lag = step * (j + 1)
        product[lag - 1] += b[j]
        for i in range(len(a)):
            product[lag + i] += sign * a[i] * b[j]
    return product


@inner
def multiply_pullback(
    a: Floats, b: Floats, step: int, sign: float, product_bar: Floats, a_bar: Floats, b_bar: Floats
) -> None:
    for i in range(len(a)):
        a_bar[i] += product_bar[i]
    for j in range(len(b)):
        lag = step * (j + 1)
        b_bar[j] += product_bar[lag - 1]
        for i in range(len(a)):
            a_bar[i] += sign * b[j] * product_bar[lag + i]
            b_bar[j] += sign * a[i] * product_bar[lag + i]


@inner
def _blocks(flat: Floats, orders: Ints) -> tuple[Floats, Floats, Floats, Floats]:
    first, second = orders[0], orders[0] + orders[1]
    third = second + orders[2]
    return flat[:first], flat[first:second], flat[second:third], flat[third:]


@kernel(VECTOR, INTS)
def expand(lags: Floats, orders: Ints) -> tuple[Floats, Floats]:
    """The whole AR and MA polynomials, with the seasonal factors multiplied in."""
    ar, ma, seasonal_ar, seasonal_ma = _blocks(_levinson(lags, orders)[-1], orders)
    return multiply(ar, seasonal_ar, orders[4], -1.0), multiply(ma, seasonal_ma, orders[4], 1.0)


@kernel(VECTOR, VECTOR, VECTOR, INTS)
def expand_pullback(lags: Floats, ar_bar: Floats, ma_bar: Floats, orders: Ints) -> Floats:
    stages = _levinson(lags, orders)
    bar = np.zeros(len(lags))
    values, bars = _blocks(stages[-1], orders), _blocks(bar, orders)
    multiply_pullback(values[0], values[2], orders[4], -1.0, ar_bar, bars[0], bars[2])
    multiply_pullback(values[1], values[3], orders[4], 1.0, ma_bar, bars[1], bars[3])
    if orders[5] == NATURAL:
        return bar
    first = 0
    for block in range(4):
        sign = 1.0 if block % 2 else -1.0
        for k in range(orders[block] - 1, -1, -1):
            factor = sign * stages[k, first + k]
            for j in range(k):
                bar[first + k] += sign * bar[first + j] * stages[k - 1, first + k - 1 - j]
            for j in range((k + 1) // 2):
                low, high = bar[first + j], bar[first + k - 1 - j]
                bar[first + j], bar[first + k - 1 - j] = low + factor * high, high + factor * low
            if orders[5] == FREE:
                bar[first + k] *= _squash(lags[first + k], sign)[1]
        first += orders[block]
    return bar


@kernel(VECTOR, INTS)
def split_coordinates(coordinates: Floats, orders: Ints) -> tuple[Floats, Floats]:
    """The lag blocks, and the rest with its last entry, sigma, as a logarithm."""
    count = orders[0] + orders[1] + orders[2] + orders[3]
    linear = coordinates[count:].copy()
    linear[-1] = np.log(linear[-1])
    return coordinates[:count].copy(), linear


@kernel(VECTOR, VECTOR, VECTOR)
def split_coordinates_pullback(coordinates: Floats, lags_bar: Floats, linear_bar: Floats) -> Floats:
    bar = np.empty(len(coordinates))
    for i in range(len(bar)):
        bar[i] = lags_bar[i] if i < len(lags_bar) else linear_bar[i - len(lags_bar)]
    bar[-1] /= coordinates[-1]
    return bar


@kernel(MATRIX, INTS)
def coefficients(points: Floats, orders: Ints) -> Floats:
    """Each row of `points` with its leading lag blocks turned into coefficients."""
    count = orders[0] + orders[1] + orders[2] + orders[3]
    result = points.copy()
    for row in range(len(points)):
        natural = _levinson(points[row, :count], orders)[-1]
        for j in range(count):
            result[row, j] = natural[j]
    return result


@inner
def step_down(a: Floats, sign: float) -> Floats:
    """Partial autocorrelations: all are inside (-1, 1) when no root is in the unit disc."""
    partial = a.copy()
    for k in range(len(a) - 1, 0, -1):
        factor = sign * partial[k]
        scale = 1.0 / (1.0 - factor * factor)
        for j in range((k + 1) // 2):
            low, high = partial[j], partial[k - 1 - j]
            partial[j] = (low - factor * high) * scale
            partial[k - 1 - j] = (high - factor * low) * scale
    return partial


@kernel(MATRIX, INTS)
def partials(points: Floats, orders: Ints) -> Floats:
    """Each row of `points` with its leading lag blocks turned into partial autocorrelations."""
    result = points.copy()
    for row in range(len(points)):
        first = 0
        for block in range(4):
            partial = step_down(points[row, first : first + orders[block]], block % 2 * 2.0 - 1.0)
            for j in range(len(partial)):
                result[row, first + j] = partial[j]
            first += orders[block]
    return result


@kernel(VECTOR, MATRIX)
def integrate(differencing: Floats, rows: Floats) -> Floats:
    """Undo differencing along each row, whose first ``len(differencing)`` entries are levels."""
    result = rows.copy()
    for row in range(len(rows)):
        for t in range(len(differencing), rows.shape[1]):
            for j in range(len(differencing)):
                result[row, t] += differencing[j] * result[row, t - 1 - j]
    return result
