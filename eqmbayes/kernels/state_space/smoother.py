"""The distribution of the gaps and of the states of a state space model.

An entry whose `noise` is positive has a site: a reading with an error of that variance. It counts
as a gap. r and N are Durbin and Koopman's, and `kept` is the share of S that an entry's reading
leaves: 0 if that is exact and 1 if there is none.

The gaps' covariance Σ has `variances` on its diagonal. Between an entry u and a later one v it is
``IN[v]' ⋯ A L ⋯ OUT[u]``, with the transitions between them and each ``L = I − GAIN READS'`` of the
entries between them. Those four vectors are the rows of `covariance`.
"""

from typing import NamedTuple

import numpy as np

from eqmbayes.kernels.compiling.kernel import (
    BOOL,
    CUBE,
    INT,
    INTS,
    MASK,
    MATRIX,
    VECTOR,
    borrowing,
    inner,
    kernel,
)
from eqmbayes.kernels.compiling.memory import long_empty, long_zeros
from eqmbayes.kernels.state_space.algebra import (
    SYSTEM,
    System,
    add,
    add_outer,
    advance,
    apply,
    carry,
    clear,
    dot,
    level_at,
    place,
    slot,
)
from eqmbayes.kernels.state_space.filter import gains, innovate
from eqmbayes.kernels.state_space.likelihood import less_level, require_shapes
from eqmbayes.kernels.state_space.tape import Tape, Work, new_tape, new_work
from eqmbayes.kernels.state_space.tiny_steps import back_over_tiny_step, is_tiny_step
from eqmbayes.kernels.state_space.trace import GAIN, IN, OUT, READS
from eqmbayes.support.types import Bools, Floats, Ints


class Smoothed(NamedTuple):
    """Over the flat series. The last three are computed only if they have entries."""

    mean: Floats
    variances: Floats
    #: At the readings, ``Γ⁻¹`` times the series less its mean, and the diagonal of ``Γ⁻¹``.
    weighted: Floats
    precisions: Floats
    covariance: Floats
    #: Each row is a combination of the states, and `states` has its means and variances by time.
    combinations: Floats
    states: Floats
    #: The sum of ``E[x x']`` over every time but the last.
    moments: Floats


@borrowing
def _retreat(m: int, N: Floats, gain: Floats, share: float, z: Floats, along: Floats) -> None:
    """``N = L' N L`` for ``L = I − share · gain z'``, one side at a time. Multiplied out, it would
    cancel where a state is nearly diffuse."""
    for i in range(m):
        add(m, N[i], -share * dot(m, N[i], gain), z)
        along[i] = 0.0
    for i in range(m):
        add(m, along, share * gain[i], N[i])
    add_outer(m, N, -1.0, z, along)


@borrowing
def _write_states(m: int, tape: Tape, work: Work, t: int, found: Smoothed) -> None:
    P, N, r, pulled = tape.filtered[t], work.carried, work.state, work.vector
    for row in range(len(found.combinations)):
        weights = found.combinations[row]
        apply(m, P, weights, pulled)
        apply(m, N, pulled, work.spare_vector)
        found.states[0, t, row] = dot(m, weights, tape.states[t]) + dot(m, pulled, r)
        found.states[1, t, row] = dot(m, weights, pulled) - dot(m, pulled, work.spare_vector)
    for i in range(m if len(found.moments) and t < len(tape.states) - 1 else 0):
        apply(m, N, P[i], pulled)
        work.spare_vector[i] = tape.states[t, i] + dot(m, P[i], r)
        for j in range(i + 1):
            own = P[i, j] - dot(m, pulled, P[j]) + work.spare_vector[i] * work.spare_vector[j]
            found.moments[i, j] = found.moments[j, i] = found.moments[i, j] + own


@borrowing
def _smooth_back(tape: Tape, work: Work, found: Smoothed) -> None:
    (A, Z, _, _, _, _, level), (_, d, m) = tape.system, tape.system.Z.shape
    N, r, NC = work.carried, work.state, work.vector
    lacking, is_carried = 0.0, False
    clear(m, N)
    for i in range(m):
        r[i] = 0.0
    for t in range(len(tape.states) - 1, -1, -1):
        if t < len(tape.states) - 1:
            if not is_carried:
                carry(m, A[slot(A, tape.slots, t)].T, N, work.matrix)
            advance(m, A[slot(A, tape.slots, t)].T, r, work.vector)
        _write_states(m, tape, work, t, found)
        for k in range(d - 1, -1, -1):
            u, z = t * d + k, Z[place(Z, t), k]
            C, S, v, is_read = tape.C[u], tape.S[u], tape.innovations[u], not np.isnan(tape.y[u])
            precision = 1.0 / (S + tape.noise[u]) if is_read else 0.0
            kept = tape.noise[u] * precision if is_read else 1.0
            apply(m, N, C, NC)
            later, explained = dot(m, C, r), dot(m, C, NC)
            predicted = (tape.y[u] if is_read else level_at(level, t, k)) - v
            found.mean[u] = predicted + S * precision * v + kept * later
            found.variances[u] = kept * (S - kept * explained)
            found.weighted[u] = precision * (v - later)
            weight = precision * (1.0 + precision * explained)
            found.precisions[u] = weight + precision * precision * lacking
            for i in range(m if len(found.covariance) else 0):
                found.covariance[u, OUT, i] = kept * C[i]
                found.covariance[u, IN, i] = kept * (z[i] * (1.0 + precision * explained) - NC[i])
                found.covariance[u, GAIN, i], found.covariance[u, READS, i] = precision * C[i], z[i]
            lacking, is_carried = 0.0, is_read and not k and is_tiny_step(tape, t)
            add(m, r, found.weighted[u], z)
            if is_carried:
                lacking = back_over_tiny_step(m, tape, work, t, weight)
            elif is_read:
                _retreat(m, N, C, precision, z, NC)
                add_outer(m, N, precision, z, z)


@inner
def new_smoothed(tape: Tape, keep: bool, combinations: Floats, moments: bool) -> Smoothed:
    (count, m), side = tape.C.shape, tape.C.shape[1] if moments else 0
    vectors = long_empty(count), long_empty(count), long_empty(count), long_empty(count)
    states = long_empty((2, len(tape.states), len(combinations)))
    covariance = long_empty((count if keep else 0, 4, m))
    return Smoothed(*vectors, covariance, combinations.copy(), states, np.zeros((side, side)))


@inner
def smooth_into(tape: Tape, work: Work, found: Smoothed) -> float:
    """Returns the sum of log F."""
    m = tape.C.shape[1]
    log_det = gains(m, tape, work)
    less_level(tape)
    innovate(m, tape, work, 1.0)
    _smooth_back(tape, work, found)
    return log_det


@kernel(*SYSTEM, VECTOR, INTS, VECTOR, BOOL, MATRIX, BOOL)
def smooth(
    A: Floats,
    Z: Floats,
    Q: Floats,
    h: Floats,
    a: Floats,
    P: Floats,
    level: Floats,
    y: Floats,
    slots: Ints,
    noise: Floats,
    keep: bool,
    combinations: Floats,
    moments: bool,
) -> tuple[Floats, Floats, Smoothed]:
    """The innovations, `S`, and the rest. With `keep`, that includes `covariance`."""
    system = System(A, Z, Q, h, a, P, level)
    require_shapes(system, slots, len(y))
    tape = new_tape(system, slots, y, noise)
    found = new_smoothed(tape, keep, combinations, moments)
    smooth_into(tape, new_work(len(a)), found)
    return tape.innovations, tape.S, found


@kernel(CUBE, INTS, INT, CUBE, VECTOR, VECTOR)
def covariance_times(
    A: Floats, slots: Ints, d: int, covariance: Floats, variances: Floats, vector: Floats
) -> Floats:
    """``Σ @ vector``, over the flat series."""
    m, result = A.shape[1], long_zeros(len(vector))
    earlier, later, work = np.zeros(m), np.zeros(m), np.empty(m)
    for u in range(len(vector)):
        if u and u % d == 0:
            advance(m, A[slot(A, slots, u // d - 1)], earlier, work)
        result[u] = variances[u] * vector[u] + dot(m, covariance[u, IN], earlier)
        add(m, earlier, -dot(m, covariance[u, READS], earlier), covariance[u, GAIN])
        add(m, earlier, vector[u], covariance[u, OUT])
    for u in range(len(vector) - 1, -1, -1):
        result[u] += dot(m, covariance[u, OUT], later)
        add(m, later, -dot(m, covariance[u, GAIN], later), covariance[u, READS])
        add(m, later, vector[u], covariance[u, IN])
        if u and u % d == 0:
            advance(m, A[slot(A, slots, u // d - 1)].T, later, work)
    return result


@borrowing
def _root_times(
    gaps: tuple[Floats, Ints, int, Floats, Floats, Bools], rows: Floats, b: Floats, work: Work
) -> None:
    """M is the sum of the outer products of the later columns' vectors."""
    (A, slots, d, covariance, variances, gap), position = gaps, rows.shape[1]
    m, M, ME, H = A.shape[1], work.carried, work.vector, work.spare_vector
    for u in range(len(gap) - 1, -1, -1):
        E, K, z = covariance[u, OUT], covariance[u, GAIN], covariance[u, READS]
        inverse_sd, variance = 0.0, 0.0
        if gap[u]:
            position -= 1
            apply(m, M, E, ME)
            variance, along = variances[u] - dot(m, E, ME), dot(m, K, ME)
            # A model with no noise can determine a gap exactly.
            inverse_sd = variance**-0.5 if variance > 1e-13 * abs(dot(m, E, z)) else 0.0
            for i in range(m):
                H[i] = (covariance[u, IN, i] - ME[i] + along * z[i]) * inverse_sd
        for row in range(len(rows)):
            later = dot(m, E, b[row])
            add(m, b[row], -dot(m, K, b[row]), z)
            if gap[u]:
                add(m, b[row], rows[row, position], H)
                rows[row, position] = later + variance * inverse_sd * rows[row, position]
        _retreat(m, M, K, 1.0, z, ME)
        if gap[u]:
            add_outer(m, M, 1.0, H, H)
        if u and u % d == 0:
            carry(m, A[slot(A, slots, u // d - 1)].T, M, work.matrix)
            for row in range(len(rows)):
                advance(m, A[slot(A, slots, u // d - 1)].T, b[row], ME)


@kernel(CUBE, INTS, INT, CUBE, VECTOR, MASK, MATRIX)
def root_times(
    A: Floats, slots: Ints, d: int, covariance: Floats, variances: Floats, gap: Bools, rows: Floats
) -> Floats:
    """``B u`` for each row u (one entry a gap), where B is upper triangular and ``B B' = Σ``."""
    result, m = rows.copy(), A.shape[1]
    gaps = A, slots, d, covariance, variances, gap
    _root_times(gaps, result, np.zeros((len(rows), m)), new_work(m))
    return result


@kernel(CUBE, INTS, MATRIX)
def accumulate(A: Floats, slots: Ints, shocks: Floats) -> Floats:
    """The states ``x[t + 1] = A x[t] + shocks[t + 1]``."""
    states, m = shocks.copy(), A.shape[1]
    for t in range(1, len(states)):
        for i in range(m):
            states[t, i] += dot(m, A[slot(A, slots, t - 1), i], states[t - 1])
    return states
