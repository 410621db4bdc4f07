"""The Kalman filter for Harvey's form, and its reverse pass.

The gains depend on where the gaps are and not on the data, so they have a pass of their own.
Row t of `gain` holds ``1 / F`` and then ``P[1:, 0] / F``, for the predicted covariance P with
``F = P[0, 0]``. T is a shift plus one column, so a step reads only that first column of P: it
costs O(r²), and the reverse pass needs O(r) of memory a step. ``x_bar`` is a derivative with
respect to ``x``. The passes after the gains are for `NARROW_SIZE` states: `arma.wide` has the rest.
"""

import numpy as np
from numpy.typing import NDArray

from eqmbayes.kernels.arma.lanes import LANES
from eqmbayes.kernels.arma.width import NARROW, NARROW_SIZE, Width, size, work_matrix, work_vector
from eqmbayes.kernels.compiling.kernel import borrowing, inlined, inner, kept_apart
from eqmbayes.kernels.compiling.memory import long_empty
from eqmbayes.kernels.linalg import dot
from eqmbayes.support.types import Floats

type Steps = NDArray[np.uint8]
# A settled step is an observed one at which the past is known, so that P is R R'.
GAP, OBSERVED, SETTLED = 0, 1, 2
_SETTLED_WITHIN = 1e-14
#: The rows after the last of a matrix of gains, which a block of lanes may run into.
SPARE_ROWS = LANES // NARROW_SIZE


@inner
def gains(
    width: Width, phi: Floats, loading: Floats, start: Floats, y: Floats
) -> tuple[Floats, Steps, float]:
    """The gains, the kind of each step, and the sum of log F over the observed steps."""
    r = size(width)
    gain, steps = long_empty((len(y) + SPARE_ROWS, r))[: len(y)], np.empty(len(y), np.uint8)
    P, c, R, a = work_matrix(width), work_vector(width), work_vector(width), work_vector(width)
    for i in range(r):
        R[i], a[i] = loading[i], phi[i]
        for j in range(i + 1):
            P[i, j] = start[i, j]
    log_det, product, smallest, settled = 0.0, 1.0, 1.0, False
    for t in range(len(y)):
        observed, F = not np.isnan(y[t]), P[0, 0]
        if F - 1.0 < _SETTLED_WITHIN and not settled:
            smallest, unknown = min(smallest, F), 0.0
            for i in range(r):
                unknown += abs(P[i, i] - R[i] * R[i])
            settled = unknown < _SETTLED_WITHIN
        if settled and observed:
            steps[t] = SETTLED
            for i in range(r):
                gain[t, i] = R[i]
            continue
        settled, precision = False, 1.0 / F
        gain[t, 0] = precision
        for i in range(r):
            c[i] = P[i + 1, 0]
        for i in range(r - 1):
            gain[t, i + 1] = c[i] * precision
        if observed:
            steps[t] = OBSERVED
            product *= F  # one logarithm serves many steps
            if product > 1e150:
                log_det, product = log_det + np.log(product), 1.0
            for i in range(r):
                weight, noise = c[i] * precision, R[i]
                for j in range(i + 1):
                    P[i, j] = P[i + 1, j + 1] + noise * R[j] - weight * c[j]
        else:
            steps[t] = GAP
            for i in range(r):
                c[i] += 0.5 * F * a[i]
            for i in range(r):
                weight, slope, noise = c[i], a[i], R[i]
                for j in range(i + 1):
                    P[i, j] = P[i + 1, j + 1] + noise * R[j] + slope * c[j] + weight * a[j]
    # No prediction beats the innovation variance: less means that rounding has taken over.
    return gain, steps, log_det + np.log(product) if smallest > 1.0 - 1e-4 else np.nan


@inner
def predict(phi: Floats, gain: Floats, steps: Steps, x: Floats, predicted: Floats) -> float:
    """Write the one-step predictions of `x`; return the sum of its squared innovations over F."""
    r = NARROW_SIZE
    state, a = work_vector(NARROW), work_vector(NARROW)
    for i in range(r):
        a[i] = phi[i]
    squares = 0.0
    for t in range(len(steps)):
        level = predicted[t] = state[0]
        if steps[t] == GAP:
            for i in range(r):
                state[i] = state[i + 1] + a[i] * level
        else:
            level, v = x[t], x[t] - level
            squares += v * v * gain[t, 0]
            for i in range(r - 1):
                state[i] = state[i + 1] + a[i] * level + gain[t, i + 1] * v
            state[r - 1] = a[r - 1] * level
    return squares


@borrowing
def _step_back(
    a: Floats,
    gain: Floats,
    steps: Steps,
    x: Floats,
    predicted: Floats,
    t: int,
    squares_bar: float,
    b: Floats,
    a_bar: Floats,
    bar: Floats,
) -> None:
    """Step t of `predict` in reverse. `b` is the state's derivative, and `bar` gets the gain's."""
    r, level, first = NARROW_SIZE, predicted[t], 0.0
    for i in range(r):
        first += b[i] * a[i]
        bar[i] = 0.0
    if steps[t] == GAP:
        predicted[t] = 0.0
    else:
        level, v = x[t], x[t] - level
        v_bar, bar[0] = 2.0 * squares_bar * v * gain[t, 0], squares_bar * v * v
        for i in range(r - 1):
            v_bar += b[i] * gain[t, i + 1]
            bar[i + 1] = b[i] * v
        predicted[t], first = first + v_bar, -v_bar
    for i in range(r):
        a_bar[i] += b[i] * level
        b[i], first = first, b[i]


@inner
def predict_pullback(
    phi: Floats,
    gain: Floats,
    steps: Steps,
    x: Floats,
    predicted: Floats,
    squares_bar: float,
    gain_bar: Floats,
    phi_bar: Floats,
) -> None:
    """Add the derivatives of a further column's sum of squares to `gain_bar` and `phi_bar`."""
    r = NARROW_SIZE
    a, a_bar = work_vector(NARROW), work_vector(NARROW)
    b, bar = work_vector(NARROW), work_vector(NARROW)
    for i in range(r):
        a[i] = phi[i]
    for t in range(len(steps) - 1, -1, -1):
        _step_back(a, gain, steps, x, predicted, t, squares_bar, b, a_bar, bar)
        for i in range(r):
            gain_bar[t, i] += bar[i]
    for i in range(r):
        phi_bar[i] += a_bar[i]


@kept_apart
def filter_pullback(
    phi: Floats,
    loading: Floats,
    gain: Floats,
    steps: Steps,
    x: Floats,
    predicted: Floats,
    gain_bar: Floats,
    log_det_bar: float,
    phi_bar: Floats,
    loading_bar: Floats,
) -> Floats:
    """The reverse pass of `predict` on `x` and of `gains`, in one sweep.

    It adds to `phi_bar` and `loading_bar`, overwrites `predicted` with the derivative for `x`, and
    returns that for the first covariance. `gain_bar` is what other columns have contributed. It has
    no rows if there are none, which nearly halves the memory of the plain likelihood.

    B is the lower triangle of the symmetric derivative with respect to the next step's P. The
    loading needs B summed over time. As B only shifts down its diagonals, that sum follows from
    the sum of its first columns and from the values at which it was last seen, `ends`.
    """
    r = NARROW_SIZE
    B, ends, columns = work_matrix(NARROW), work_matrix(NARROW), work_vector(NARROW)
    g, Bg, Ba = work_vector(NARROW), work_vector(NARROW), work_vector(NARROW)
    a, a_bar, R_bar = work_vector(NARROW), work_vector(NARROW), work_vector(NARROW)
    b, bar = work_vector(NARROW), work_vector(NARROW)
    for i in range(r):
        a[i] = phi[i]
    after_settled = True
    for t in range(len(steps) - 1, -1, -1):
        _step_back(a, gain, steps, x, predicted, t, 1.0, b, a_bar, bar)
        if len(gain_bar):
            for i in range(r):
                bar[i] += gain_bar[t, i]
        if steps[t] == SETTLED:
            if not after_settled:
                for i in range(r):
                    for j in range(i + 1):
                        ends[i, j] += B[i, j]
                        B[i, j] = 0.0
            for i in range(r):
                R_bar[i] += bar[i]
            after_settled = True
            continue
        after_settled, precision = False, gain[t, 0]
        F_bar = -bar[0] * precision * precision
        for i in range(r - 1):
            g[i] = gain[t, i + 1]
            F_bar -= precision * g[i] * bar[i + 1]
        if steps[t] == OBSERVED:
            F_bar += log_det_bar * precision
            for i in range(r):
                along, weight = 0.0, g[i]
                for j in range(i):
                    along += B[i, j] * g[j]
                    Ba[j] -= B[i, j] * weight
                Ba[i] = -along - B[i, i] * weight
            for i in range(r):
                F_bar -= g[i] * Ba[i]
        else:
            for i in range(r):
                along, across, weight, slope = 0.0, 0.0, g[i], a[i]
                for j in range(i):
                    along += B[i, j] * g[j]
                    across += B[i, j] * a[j]
                    Bg[j] += B[i, j] * weight
                    Ba[j] += B[i, j] * slope
                Bg[i], Ba[i] = along + B[i, i] * weight, across + B[i, i] * slope
            for i in range(r):
                F_bar += a[i] * Ba[i]
                a_bar[i] += (Bg[i] + Ba[i]) * (2.0 / precision)
        for back in range(r - 1):
            i = r - 2 - back
            for j in range(i + 1):
                B[i + 1, j + 1] = B[i, j]
            B[i + 1, 0] = Ba[i] + 0.5 * precision * bar[i + 1]
            columns[i + 1] += B[i + 1, 0]
        B[0, 0] = F_bar
        columns[0] += F_bar

    for i in range(r):
        phi_bar[i] += a_bar[i]
        loading_bar[i] += R_bar[i]
    return start_and_loading_pullback(r, B, ends, columns, loading, loading_bar)


@inlined
def start_and_loading_pullback(
    r: int, B: Floats, ends: Floats, columns: Floats, loading: Floats, loading_bar: Floats
) -> Floats:
    """The end of `filter_pullback`: B in full, and its sum over time times the loading."""
    start_bar, total = np.empty((r, r)), np.empty((r, r))
    for i in range(r):
        for j in range(i + 1):
            start_bar[i, j] = start_bar[j, i] = B[i, j]
            earlier = total[i - 1, j - 1] - ends[i - 1, j - 1] if j else columns[i]
            total[i, j] = total[j, i] = earlier - B[i, j]
    for i in range(r):
        loading_bar[i] += 2.0 * dot(total[i], loading)
    return start_bar
