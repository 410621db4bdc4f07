"""Keeps the filter's digits where a reading nearly repeats an exact one, a tiny step before it.

An exact entry leaves ``P z = 0``, but with a rounding error that could be as large as the next S.
So each pass reads P only along the change in z, which is the same but for that error.
"""

import numpy as np

from eqmbayes.kernels.arma.width import Width, size
from eqmbayes.kernels.compiling.kernel import borrowing
from eqmbayes.kernels.state_space.algebra import (
    System,
    add,
    add_both_ways,
    add_outer,
    apply,
    carry,
    dot,
    place,
    slot,
)
from eqmbayes.kernels.state_space.tape import Tape, Work
from eqmbayes.support.types import Floats

# A step is tiny if it leaves under this share of the variance of the entry before.
_TINY_STEP = 1e-4


@borrowing
def is_tiny_step(tape: Tape, t: int) -> bool:
    """Whether the first entry at time t nearly repeats the one before, and that one is exact."""
    h, d = tape.system.h, tape.system.Z.shape[1]
    if not (t and tape.S[t * d] < _TINY_STEP * tape.S[t * d - 1]):
        return False
    error = tape.noise[t * d - 1] + h[place(h, t - 1), d - 1]
    return error == 0.0 and not np.isnan(tape.y[t * d - 1])


@borrowing
def _write_change(width: Width, tape: Tape, t: int, change: Floats) -> None:
    """What time t's first entry reads of the state before, less what that time's last read."""
    A, Z = tape.system.A, tape.system.Z
    step, z, before = A[slot(A, tape.slots, t - 1)], Z[place(Z, t), 0], Z[place(Z, t - 1), -1]
    for i in range(size(width)):
        change[i] = dot(width, step[:, i], z) - before[i]


@borrowing
def after_tiny_step(width: Width, tape: Tape, work: Work, t: int) -> None:
    """Write `C` and `S` again for the first entry at time t."""
    (A, Z, Q, h, _, _, _), d = tape.system, tape.system.Z.shape[1]
    step, shocks = A[slot(A, tape.slots, t - 1)], Q[slot(Q, tape.slots, t - 1)]
    z, C, change, pulled = Z[place(Z, t), 0], tape.C[t * d], work.state, work.spare_vector
    _write_change(width, tape, t, change)
    apply(width, tape.filtered[t - 1], change, pulled)
    apply(width, shocks, z, C)
    tape.S[t * d] = dot(width, change, pulled) + dot(width, z, C) + h[place(h, t), 0]
    for i in range(size(width)):
        C[i] += dot(width, step[i], pulled)


@borrowing
def tiny_step_pullback(
    width: Width, tape: Tape, work: Work, t: int, S_bar: float, bar: System
) -> None:
    """The reverse of `after_tiny_step`, once B is carried back. `work.state` is C's derivative."""
    (A, Z, Q, _, _, _, _), P = tape.system, tape.filtered[t - 1]
    a, q, now = slot(A, tape.slots, t - 1), slot(Q, tape.slots, t - 1), place(Z, t)
    z, z_bar, C_bar = Z[now, 0], bar.Z[now, 0], work.state
    change, pulled = work.vector, work.spare_vector
    _write_change(width, tape, t, change)
    apply(width, P, change, pulled)
    add_outer(width, bar.A[a], 1.0, C_bar, pulled)
    for i in range(size(width)):
        z_bar[i] += dot(width, Q[q, i], C_bar) + 2.0 * S_bar * dot(width, Q[q, i], z)
    add_both_ways(width, bar.Q[q], C_bar, z)
    add_outer(width, bar.Q[q], S_bar, z, z)

    pulled_bar, change_bar = work.matrix[0], C_bar
    apply(width, A[a].T, C_bar, pulled_bar)
    add(width, pulled_bar, S_bar, change)
    add_both_ways(width, work.carried, pulled_bar, change)
    apply(width, P, pulled_bar, change_bar)
    add(width, change_bar, S_bar, pulled)
    add_outer(width, bar.A[a], 1.0, z, change_bar)
    add(width, bar.Z[place(Z, t - 1), -1], -1.0, change_bar)
    for i in range(size(width)):
        z_bar[i] += dot(width, A[a, i], change_bar)


@borrowing
def back_over_tiny_step(m: int, tape: Tape, work: Work, t: int, weight: float) -> float:
    """Take N back over the first entry at time t and the step before it, in one move, as that entry
    alone would swamp it. `weight` is the entry's precision given all the others, and `work.vector`
    holds ``N C``. It returns what N then lacks along the exact entry before, for its `explained`.
    """
    A, u, N = tape.system.A, t * tape.system.Z.shape[1], work.carried
    back, pulled, change = A[slot(A, tape.slots, t - 1)].T, work.spare_vector, work.vector
    precision, C, S = 1.0 / (tape.S[u] + tape.noise[u]), tape.C[u - 1], tape.S[u - 1]
    apply(m, back, work.vector, pulled)
    _write_change(m, tape, t, change)
    carry(m, back, N, work.matrix)
    add_outer(m, N, -precision, pulled, change)
    add_outer(m, N, -precision, change, pulled)
    add_outer(m, N, weight, change, change)
    return S * (weight * (S + 2.0 * dot(m, C, change)) - 2.0 * precision * dot(m, C, pulled))
