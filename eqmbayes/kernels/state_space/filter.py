"""The Kalman filter for any linear Gaussian model, and its reverse pass: see `tape`."""

import numpy as np

from eqmbayes.kernels.arma.width import Width, size
from eqmbayes.kernels.compiling.kernel import borrowing
from eqmbayes.kernels.state_space.algebra import (
    System,
    add,
    add_both_ways,
    add_matrix,
    add_outer,
    add_product,
    advance,
    apply,
    carry,
    copy,
    dot,
    place,
    slot,
)
from eqmbayes.kernels.state_space.tape import Tape, Work
from eqmbayes.kernels.state_space.tiny_steps import (
    after_tiny_step,
    is_tiny_step,
    tiny_step_pullback,
)
from eqmbayes.support.types import Floats


@borrowing
def gains(width: Width, tape: Tape, work: Work) -> float:
    """Write `C`, `S` and `filtered`. Return the sum of log F, which is NaN if an F is zero."""
    (A, Z, Q, h, _, start, _), P, before = tape.system, work.carried, work.vector
    d, log_det, product = Z.shape[1], 0.0, 1.0
    copy(width, P, start)
    for t in range(len(tape.filtered)):
        if t:
            carry(width, A[slot(A, tape.slots, t - 1)], P, work.matrix)
            add_matrix(width, P, Q[slot(Q, tape.slots, t - 1)])
        for i in range(size(width)):
            before[i] = P[i, i]
        for k in range(d):
            u, z = t * d + k, Z[place(Z, t), k]
            C = tape.C[u]
            apply(width, P, z, C)
            tape.S[u] = dot(width, z, C) + h[place(h, t), k]
            if not k and is_tiny_step(tape, t):
                after_tiny_step(width, tape, work, t)
            if np.isnan(tape.y[u]):
                continue
            F, rounding = tape.S[u] + tape.noise[u], 0.0
            for i in range(size(width)):
                rounding += 1e-13 * z[i] * z[i] * before[i]
            product *= F if rounding < F else np.nan  # one logarithm serves many steps
            if not 1e-50 < product < 1e50:
                log_det, product = log_det + np.log(product), 1.0
            add_outer(width, P, -1.0 / F, C, C)
        copy(width, tape.filtered[t], P)
    return log_det + np.log(product)


@borrowing
def gains_pullback(
    width: Width, tape: Tape, work: Work, C_bar: Floats, F_bar: Floats, bar: System
) -> None:
    """Add to `bar` the derivatives of the sum of log F, and those that come through C and F.

    B is the derivative for P.
    """
    (A, Z, Q, h, _, _, _), d = tape.system, tape.system.Z.shape[1]
    B, P, c_bar, pulled = work.carried, work.spare_matrix, work.vector, work.spare_vector
    S_bar, was_tiny = 0.0, False
    for t in range(len(tape.filtered) - 1, -1, -1):
        copy(width, P, tape.filtered[t])
        if t == len(tape.filtered) - 1:
            for i in range(size(width)):
                for j in range(size(width)):
                    B[i, j] = 0.0
        else:
            add_matrix(width, bar.Q[slot(Q, tape.slots, t)], B)
            carry(width, A[slot(A, tape.slots, t)].T, B, work.matrix)
            add_product(width, bar.A[slot(A, tape.slots, t)], 2.0, work.matrix, P)
        if was_tiny:
            tiny_step_pullback(width, tape, work, t + 1, S_bar, bar)
            was_tiny = False
        for k in range(d - 1, -1, -1):
            u, z, z_bar = t * d + k, Z[place(Z, t), k], bar.Z[place(Z, t), k]
            if np.isnan(tape.y[u]):
                continue
            C, precision = tape.C[u], 1.0 / (tape.S[u] + tape.noise[u])
            apply(width, B, C, pulled)
            S_bar = F_bar[u] + precision * (1.0 + precision * dot(width, pulled, C))
            bar.h[place(h, t), k] += S_bar
            for i in range(size(width)):
                work.state[i] = C_bar[u, i] - 2.0 * precision * pulled[i]
                c_bar[i] = work.state[i] + S_bar * z[i]
            was_tiny = not k and is_tiny_step(tape, t)
            if was_tiny:
                continue
            add_outer(width, P, precision, C, C)
            apply(width, P, c_bar, pulled)
            for i in range(size(width)):
                z_bar[i] += S_bar * C[i] + pulled[i]
            add_both_ways(width, B, c_bar, z)
    add_matrix(width, bar.P, B)


@borrowing
def innovate(width: Width, tape: Tape, work: Work, weight: float) -> None:
    """Turn `innovations` from a series less its level into its innovations, and write `states`.

    The first mean counts with this `weight`. At a gap it leaves minus the prediction.
    """
    (A, Z, _, _, first, _, _), a, v = tape.system, work.state, tape.innovations
    d = Z.shape[1]
    for i in range(size(width)):
        a[i] = weight * first[i]
    for t in range(len(tape.states)):
        if t:
            advance(width, A[slot(A, tape.slots, t - 1)], a, work.vector)
        for k in range(d):
            u = t * d + k
            v[u] -= dot(width, Z[place(Z, t), k], a)
            if not np.isnan(tape.y[u]):
                add(width, a, v[u] * (1.0 / (tape.S[u] + tape.noise[u])), tape.C[u])
        for i in range(size(width)):
            tape.states[t, i] = a[i]


@borrowing
def squares_pullback(
    width: Width, tape: Tape, work: Work, weight: float, C_bar: Floats, F_bar: Floats, bar: System
) -> float:
    """Return the sum of v²/F and add its derivatives. `innovations` becomes that for the series."""
    (A, Z, _, _, _, _, _), v, squares = tape.system, tape.innovations, 0.0
    a, b, d = work.spare_vector, work.state, Z.shape[1]
    for i in range(size(width)):
        b[i] = 0.0
    for t in range(len(tape.states) - 1, -1, -1):
        for i in range(size(width)):
            a[i] = tape.states[t, i]
        if t < len(tape.states) - 1:
            add_outer(width, bar.A[slot(A, tape.slots, t)], 1.0, b, a)
            advance(width, A[slot(A, tape.slots, t)].T, b, work.vector)
        for k in range(d - 1, -1, -1):
            u = t * d + k
            if np.isnan(tape.y[u]):
                v[u] = 0.0
                continue
            precision = 1.0 / (tape.S[u] + tape.noise[u])
            scaled, along = v[u] * precision, dot(width, b, tape.C[u]) * precision
            squares += scaled * v[u]
            add(width, C_bar[u], scaled, b)
            F_bar[u] -= scaled * (scaled + along)
            v[u] = 2.0 * scaled + along
            add(width, a, -scaled, tape.C[u])
            add(width, bar.Z[place(Z, t), k], -v[u], a)
            add(width, b, -v[u], Z[place(Z, t), k])
    add(width, bar.a, weight, b)
    return squares
