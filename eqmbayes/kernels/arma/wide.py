"""The passes of `arma.filter` after the gains, for any number of states, by blocks of lanes.

The functions take and return the same as their namesakes there. Work vectors are zero from the
r-th entry on. A block may run over the end of a row of `gain` or `gain_bar`, so both have
`SPARE_ROWS` after them.
"""

import numpy as np

from eqmbayes.kernels.arma.filter import (
    GAP,
    OBSERVED,
    SETTLED,
    Steps,
    start_and_loading_pullback,
)
from eqmbayes.kernels.arma.lanes import (
    LANES,
    add_product,
    aligned_zeros,
    in_blocks,
    leading,
    load,
    shifted,
    store,
    total,
    zeros,
)
from eqmbayes.kernels.compiling.kernel import borrowing, inner
from eqmbayes.kernels.compiling.memory import long_zeros
from eqmbayes.support.types import Floats

# A column of B is kept as zeros, half of its first entry at this place, and then the rest.
_HEAD = LANES - 1


@inner
def predict(phi: Floats, gain: Floats, steps: Steps, x: Floats, predicted: Floats) -> float:
    r, a = len(phi), in_blocks(phi)
    state, squares = aligned_zeros(len(a)), 0.0
    for t in range(len(steps)):
        level, v = state[0], 0.0
        predicted[t] = level
        if steps[t] != GAP:
            level, v = x[t], x[t] - level
            squares += v * v * gain[t, 0]
        for j in range(0, r, LANES):
            moved = add_product(shifted(load(state, j), load(state, j + LANES)), level, load(a, j))
            store(state, j, add_product(moved, v, leading(load(gain, t * r + 1 + j), r - 1 - j)))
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
) -> float:
    """Step t of `predict` in reverse; it returns the innovation, or zero at a gap.

    The state's derivative only shifts, so `b` runs over all time and that of step t starts at t.
    """
    r, level, v = gain.shape[1], predicted[t], 0.0
    if steps[t] != GAP:
        level, v = x[t], x[t] - level
    through_phi, through_gain = zeros(), zeros()
    for j in range(0, r, LANES):
        later, g = load(b, t + 1 + j), leading(load(gain, t * r + 1 + j), r - 1 - j)
        through_phi = add_product(through_phi, later, load(a, j))
        through_gain = add_product(through_gain, later, g)
        store(a_bar, j, add_product(load(a_bar, j), later, level))
    if steps[t] == GAP:
        predicted[t], b[t] = 0.0, total(through_phi)
    else:
        v_bar = 2.0 * squares_bar * v * gain[t, 0] + total(through_gain)
        predicted[t], b[t] = total(through_phi) + v_bar, -v_bar
    return v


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
    r, a = len(phi), in_blocks(phi)
    a_bar, b = aligned_zeros(len(a)), long_zeros(len(steps) + len(a))
    for t in range(len(steps) - 1, -1, -1):
        v = _step_back(a, gain, steps, x, predicted, t, squares_bar, b, a_bar)
        gain_bar[t, 0] += squares_bar * v * v
        for j in range(0, r - 1, LANES):
            later, place = leading(load(b, t + 1 + j), r - 1 - j), t * r + 1 + j
            store(gain_bar, place, add_product(load(gain_bar, place), later, v))
    for i in range(r):
        phi_bar[i] += a_bar[i]


@borrowing
def _row_of(ring: Floats, newest: int, k: int) -> int:
    """The row of `ring` that was written k steps before the `newest`."""
    return newest + k if newest + k < len(ring) else newest + k - len(ring)


@borrowing
def _times(ring: Floats, newest: int, live: int, r: int, x: Floats, out: Floats) -> None:
    """``out[0] = B x``, with ``out[1]`` to work in. It takes two columns of B at a time."""
    stride = ring.shape[1]
    for j in range(0, r, LANES):
        store(out, j, 0.0)
        store(out, stride + j, 0.0)
    for k in range(0, live, 2):
        one = _row_of(ring, newest, k) * stride + _HEAD - k
        two = _row_of(ring, newest, k + 1) * stride + _HEAD - k - 1
        weight_one, weight_two, along_one, along_two = x[k], x[k + 1], zeros(), zeros()
        for j in range(k & -LANES, r, LANES):
            first, second, block = load(ring, one + j), load(ring, two + j), load(x, j)
            along_one = add_product(along_one, first, block)
            along_two = add_product(along_two, second, block)
            both = add_product(add_product(load(out, j), first, weight_one), second, weight_two)
            store(out, j, both)
        out[1, k], out[1, k + 1] = total(along_one), total(along_two)
    for j in range(0, r, LANES):
        store(out, j, add_product(load(out, j), 1.0, load(out, stride + j)))


@borrowing
def _empty_into(ring: Floats, newest: int, live: int, B: Floats) -> None:
    """Add the lower triangle of the matrix in `ring` to `B`, and leave the ring zero."""
    for k in range(live):
        row = _row_of(ring, newest, k)
        B[k, k] += ring[row, _HEAD]
        for i in range(k, len(B)):
            B[i, k] += ring[row, _HEAD + i - k]
        for j in range(0, ring.shape[1], LANES):
            store(ring, row * ring.shape[1] + j, 0.0)


@inner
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
    """B is never moved: its k-th column is its first of k steps before, which `ring` still holds.

    Only the `live` columns, written since the last settled step, are not zero.
    """
    r, a = len(phi), in_blocks(phi)
    stride = len(a)
    work = aligned_zeros((r + 9) * stride).reshape((r + 9, stride))
    g, bar, a_bar, R_bar, columns = work[0], work[1], work[2], work[3], work[4]
    Bg, Ba, ring = work[5:7], work[7:9], work[9:]
    b, ends = long_zeros(len(steps) + stride), np.zeros((r, r))
    newest, live = 0, 0
    for t in range(len(steps) - 1, -1, -1):
        v = _step_back(a, gain, steps, x, predicted, t, 1.0, b, a_bar)
        first_bar, pulled = v * v + (gain_bar[t, 0] if len(gain_bar) else 0.0), zeros()
        for j in range(0, r, LANES):
            others = load(gain_bar, t * r + 1 + j) if len(gain_bar) else zeros()
            block = leading(add_product(others, load(b, t + 1 + j), v), r - 1 - j)
            weights = leading(load(gain, t * r + 1 + j), r - 1 - j)
            store(bar, j, block)
            store(g, j, weights)
            pulled = add_product(pulled, block, weights)
        if steps[t] == SETTLED:
            _empty_into(ring, newest, live, ends)
            live = 0
            loading_bar[0] += first_bar
            for j in range(0, r, LANES):
                store(R_bar, j, add_product(load(R_bar, j), 1.0, load(bar, j)))
            continue
        precision, quadratic = gain[t, 0], zeros()
        F_bar = -precision * (first_bar * precision + total(pulled))
        _times(ring, newest, live, r, g, Bg)
        if steps[t] == OBSERVED:
            F_bar += log_det_bar * precision
            for j in range(0, r, LANES):
                quadratic = add_product(quadratic, load(g, j), load(Bg, j))
                store(Ba, j, add_product(0.0, -1.0, load(Bg, j)))
        else:
            _times(ring, newest, live, r, a, Ba)
            for j in range(0, r, LANES):
                quadratic = add_product(quadratic, load(a, j), load(Ba, j))
                both = add_product(load(Bg, j), 1.0, load(Ba, j))
                store(a_bar, j, add_product(load(a_bar, j), both, 2.0 / precision))
        F_bar += total(quadratic)
        newest, live = _row_of(ring, newest, r - 1), min(live + 1, r)
        ring[newest, _HEAD] = 0.5 * F_bar
        columns[_HEAD] += F_bar
        for j in range(0, r, LANES):
            column = leading(add_product(load(Ba, j), 0.5 * precision, load(bar, j)), r - 1 - j)
            store(ring, newest * stride + LANES + j, column)
            store(columns, LANES + j, add_product(load(columns, LANES + j), 1.0, column))

    B = np.zeros((r, r))
    _empty_into(ring, newest, live, B)
    for i in range(r):
        phi_bar[i] += a_bar[i]
    for i in range(r - 1):
        loading_bar[i + 1] += R_bar[i]
    return start_and_loading_pullback(r, B, ends, columns[_HEAD:], loading, loading_bar)
