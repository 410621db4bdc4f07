"""Harvey's state-space form of an ARIMA model, at unit innovation variance.

The transition T has `phi` in its first column and ones above the diagonal, the noise enters
through ``loading = (1, ma...)``, and the first state is the series. With differencing, `phi`
includes the unit roots and the filter starts after the values that fix the levels; given those,
the state has the stationary covariance of the differenced process, padded with zeros.
"""

import numpy as np

from eqmbayes.kernels.arma.width import NARROW_SIZE
from eqmbayes.kernels.compiling.kernel import inner
from eqmbayes.kernels.linalg import solve
from eqmbayes.kernels.polynomials import multiply, step_down
from eqmbayes.support.types import Floats

# Beyond this ratio of variance to innovation variance, rounding swamps the first updates.
_LARGEST_VARIANCE = 1e13


@inner
def _padded(values: Floats, first: int, width: int) -> Floats:
    result = np.zeros(width)
    for i in range(len(values)):
        result[first + i] = values[i]
    return result


@inner
def _column_equations(ar: Floats, r: int, transpose: bool) -> Floats:
    """The matrix of the r equations that ``P = T P T' + R R'`` puts on P's first column.

    That column is the state's covariance with the series, so these are the Yule-Walker equations.
    """
    matrix = np.zeros((r, r))
    for i in range(r):
        matrix[i, i] += 1.0
        for m in range(r - i):
            matrix[i, 0] -= ar[i + m] * ar[m]
            if m + 1 < r:
                matrix[i, m + 1] -= ar[i + m]
            if i + m + 1 < r:
                matrix[i, i + m + 1] -= ar[m]
    for i in range(r if transpose else 0):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]
    return matrix


@inner
def state_form(
    ar: Floats, ma: Floats, differencing: Floats, zero_start: bool
) -> tuple[Floats, Floats, Floats, bool]:
    """`phi`, `loading`, the lower triangle of the first covariance, and whether that exists."""
    r = max(len(ar), len(ma) + 1)
    width = max(r, len(ar) + len(differencing), NARROW_SIZE)
    phi = _padded(multiply(ar, differencing, 1, -1.0), 0, width)
    loading = _padded(ma, 1, width)
    loading[0] = 1.0
    valid = True
    for partial in step_down(ar, -1.0):
        valid &= abs(partial) < 1.0

    a, c = _padded(ar, 0, width), np.zeros(width + 1)
    if valid and not zero_start:
        for i in range(r):
            for m in range(r - i):
                c[i] += loading[i + m] * loading[m]
        solve(_column_equations(a, r, False), c[:r])
        valid = 0.0 < c[0] < _LARGEST_VARIANCE
    start = np.zeros((width + 1, width + 1))
    for i in range(r - 1, -1, -1):
        for j in range(i + 1):
            start[i, j] = loading[i] * loading[j]
            if not zero_start:
                moved = a[i] * c[j + 1] + c[i + 1] * a[j] + a[i] * a[j] * c[0]
                start[i, j] += start[i + 1, j + 1] + moved
    return phi, loading, start, valid


@inner
def start_pullback(
    ar: Floats,
    ma: Floats,
    loading: Floats,
    start: Floats,
    start_bar: Floats,
    zero_start: bool,
    ar_bar: Floats,
    loading_bar: Floats,
) -> None:
    """Add the first covariance's share of the gradient. `start_bar` is symmetric.

    It solves the transposed equation ``W = T' W T + start_bar`` in the same way as the forward one.
    """
    r = max(len(ar), len(ma) + 1)
    a, w = _padded(ar, 0, r), start_bar
    if not zero_start:
        for i in range(1, r):
            for j in range(1, r):
                w[i, j] += w[i - 1, j - 1]
        column_bar = np.zeros(r)
        for i in range(r):
            for j in range(r):
                column_bar[0] += a[i] * w[i, j] * a[j]
                if i + 1 < r:
                    column_bar[i + 1] += 2.0 * w[i, j] * a[j]
        solve(_column_equations(a, r, True), column_bar)
        for i in range(r):
            for m in range(r - i):
                w[i + m, m] += 0.5 * column_bar[i]
                w[m, i + m] += 0.5 * column_bar[i]
        for i in range(len(ar)):
            for j in range(r):
                ar_bar[i] += 2.0 * w[i, j] * (start[j + 1, 0] + a[j] * start[0, 0])
    for i in range(r):
        for j in range(r):
            loading_bar[i] += 2.0 * w[i, j] * loading[j]
