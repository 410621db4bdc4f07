"""EM's trace term for a state space model, and its reverse pass. `arma.trace` explains the idea.

It is the expected sum of squares of the no-gap filter run on δ ~ N(0, Σ). `smoother.py` describes
how `covariance` and `variances` hold Σ, with the transitions `previous` under which it was found.
V is the covariance of that filter's state, and G gives its covariance with the next δ as ``G H``.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import borrowing, inner
from eqmbayes.kernels.compiling.memory import long_empty
from eqmbayes.kernels.state_space.algebra import (
    System,
    add,
    add_outer,
    add_product,
    apply,
    carry,
    copy,
    dot,
    place,
    sandwich,
    slot,
    transpose,
)
from eqmbayes.kernels.state_space.tape import Tape
from eqmbayes.support.types import Floats

#: The rows of `covariance` for each entry.
OUT, IN, GAIN, READS = range(4)
# Those of this pass's own tape.
_CROSS, _ROW, _READ, _WITH_GAP = range(4)


@borrowing
def _precision(tape: Tape, u: int) -> float:
    """The complete series leaves out a value that only repeats another."""
    return 0.0 if np.isnan(tape.y[u]) else 1.0 / tape.S[u]


@borrowing
def _forward(
    tape: Tape, gaps: tuple[Floats, ...], kept: tuple[Floats, ...], work: tuple[Floats, ...]
) -> float:
    (covariance, variances, previous), (vectors, squares, ends) = gaps, kept
    (A, Z, _, _, _, _, _), (V, G, spare) = tape.system, work
    (_, d, m), total = Z.shape, 0.0
    for t in range(len(ends)):
        if t:
            new, old = A[slot(A, tape.slots, t - 1)], previous[slot(previous, tape.slots, t - 1)]
            carry(m, new, V, spare)
            sandwich(m, new, G, old, spare)
            transpose(m, G)
        for k in range(d):
            u, z = t * d + k, Z[place(Z, t), k]
            C, precision, own = tape.C[u], _precision(tape, u), vectors[u]
            apply(m, G, covariance[u, IN], own[_WITH_GAP])
            apply(m, G, covariance[u, READS], own[_READ])
            for i in range(m):
                own[_CROSS, i] = own[_WITH_GAP, i] - dot(m, V[i], z)
                own[_ROW, i] = covariance[u, OUT, i]
            squares[u] = variances[u] - dot(m, z, own[_WITH_GAP]) - dot(m, z, own[_CROSS])
            total += squares[u] * precision
            add_outer(m, G, -1.0, own[_READ], covariance[u, GAIN])
            for i in range(m):
                add(m, own[_ROW], -z[i], G[i])
            _update(m, V, G, 1.0, C, precision, squares[u], own)
        copy(m, ends[t, 0], V)
        copy(m, ends[t, 1], G)
    return total


@borrowing
def _update(
    m: int,
    V: Floats,
    G: Floats,
    sign: float,
    C: Floats,
    precision: float,
    square: float,
    own: Floats,
) -> None:
    """The no-gap filter's update or, with a `sign` of -1, its undoing."""
    add_outer(m, V, sign * precision, C, own[_CROSS])
    add_outer(m, V, sign * precision, own[_CROSS], C)
    add_outer(m, V, sign * square * precision**2, C, C)
    add_outer(m, G, sign * precision, C, own[_ROW])


@borrowing
def _backward(
    tape: Tape,
    gaps: tuple[Floats, ...],
    kept: tuple[Floats, ...],
    work: tuple[Floats, ...],
    C_bar: Floats,
    F_bar: Floats,
    bar: System,
) -> None:
    """B and D are the derivatives for V and G."""
    (covariance, _, previous), (vectors, squares, ends) = gaps, kept
    (A, Z, _, _, _, _, _), (B, D, spare, rows) = tape.system, work
    (_, d, m), BK, row_bar, read_bar = Z.shape, rows[0], rows[1], rows[2]
    for t in range(len(ends) - 1, -1, -1):
        V, G = ends[t, 0], ends[t, 1]
        if t < len(ends) - 1:
            new, old = A[slot(A, tape.slots, t)], previous[slot(previous, tape.slots, t)]
            carry(m, new.T, B, spare)
            add_product(m, bar.A[slot(A, tape.slots, t)], 2.0, spare, V)
            transpose(m, D)
            sandwich(m, old.T, D, new.T, spare)
            add_product(m, bar.A[slot(A, tape.slots, t)], 1.0, spare, G.T)
        for k in range(d - 1, -1, -1):
            u, z, z_bar = t * d + k, Z[place(Z, t), k], bar.Z[place(Z, t), k]
            C, precision, own = tape.C[u], _precision(tape, u), vectors[u]
            _update(m, V, G, -1.0, C, precision, squares[u], own)
            for i in range(m):
                BK[i], row_bar[i] = dot(m, B[i], C) * precision, 0.0
            square_bar = precision * (1.0 + dot(m, C, BK))
            F_bar[u] -= squares[u] * precision**2
            for i in range(m):
                K_bar = 2.0 * (dot(m, B[i], own[_CROSS]) + squares[u] * BK[i])
                K_bar += dot(m, D[i], own[_ROW])
                C_bar[u, i] += K_bar * precision
                F_bar[u] -= K_bar * C[i] * precision**2
                add(m, row_bar, C[i] * precision, D[i])
                read_bar[i] = square_bar * z[i] - 2.0 * BK[i]
            for i in range(m):
                z_bar[i] += dot(m, V[i], read_bar) - dot(m, G[i], row_bar)
                z_bar[i] -= square_bar * (own[_WITH_GAP, i] + own[_CROSS, i])
                add(m, D[i], -z[i], row_bar)
                add(m, D[i], -dot(m, D[i], covariance[u, GAIN]), covariance[u, READS])
                add(m, D[i], 2.0 * (BK[i] - square_bar * z[i]), covariance[u, IN])
            add_outer(m, B, 0.5, read_bar, z)
            add_outer(m, B, 0.5, z, read_bar)
            add_outer(m, G, 1.0, own[_READ], covariance[u, GAIN])


@inner
def trace(tape: Tape, gaps: tuple[Floats, ...], C_bar: Floats, F_bar: Floats, bar: System) -> float:
    """Return the trace and add its derivatives. `gaps` is `covariance`, `variances`, `previous`."""
    steps, m, _ = tape.filtered.shape
    kept = long_empty((len(tape.y), 4, m)), long_empty(len(tape.y)), long_empty((steps, 2, m, m))
    total = _forward(tape, gaps, kept, (np.zeros((m, m)), np.zeros((m, m)), np.empty((m, m))))
    work = np.zeros((m, m)), np.zeros((m, m)), np.empty((m, m)), np.empty((3, m))
    _backward(tape, gaps, kept, work, C_bar, F_bar, bar)
    return total
