"""The log-likelihood of a state space model and its gradient, in two sweeps."""

import numpy as np

from eqmbayes.kernels.arma.width import Width, work_matrix, work_vector
from eqmbayes.kernels.compiling.kernel import CUBE, INTS, MATRIX, VECTOR, inner, kept_apart, kernel
from eqmbayes.kernels.compiling.memory import long_copy, long_zeros
from eqmbayes.kernels.linalg import is_covariance, is_finite
from eqmbayes.kernels.state_space.algebra import ONE, SYSTEM, TWO, System, level_at, place
from eqmbayes.kernels.state_space.filter import gains, gains_pullback, innovate, squares_pullback
from eqmbayes.kernels.state_space.tape import Tape, Work, new_tape
from eqmbayes.kernels.state_space.trace import trace
from eqmbayes.support.types import Floats, Ints

NO_SLOTS = np.empty(0, dtype=np.int64)
#: The last arguments for the plain likelihood: no deviations, no trace and no known errors.
PLAIN = (np.empty((0, 0)), np.empty((0, 4, 0)), np.empty(0), np.empty((0, 0, 0)), np.empty(0))


@inner
def less_level(tape: Tape) -> None:
    """Put the series less its level in `innovations`, with zeros at the gaps."""
    level, d = tape.system.level, tape.system.Z.shape[1]
    for t in range(len(tape.states)):
        for k in range(d):
            y = tape.y[t * d + k]
            tape.innovations[t * d + k] = 0.0 if np.isnan(y) else y - level_at(level, t, k)


@inner
def require_shapes(system: System, slots: Ints, count: int) -> None:
    """The loops do not check their indices."""
    (A, Z, Q, h, a, P, level), (_, d, m) = system, system.Z.shape
    agree = A.shape[1:] == Q.shape[1:] == P.shape == (m, m) and len(a) == m and h.shape[1] == d
    agree &= count % d == 0 and (level.shape[1] == 1 or level.shape[1] == d)
    for length in (len(Z), len(h), len(level)):
        agree &= length == 1 or length * d == count
    for length in (len(A), len(Q)):
        agree &= length == 1 or length * d == count or len(slots) > 0
    if not agree:
        raise ValueError("The shapes of the state space matrices do not agree.")


@inner
def _has_covariances(system: System) -> bool:
    valid = is_covariance(system.P)
    for Q in system.Q:
        valid &= is_covariance(Q)
    for variance in system.h.ravel():
        valid &= variance >= 0.0
    return valid


@kept_apart
def _sweeps(
    width: Width, tape: Tape, deviations: Floats, bars: tuple[Floats, Floats, System], stage: int
) -> float:
    """Stage 0 is the filter and its sums of squares, and stage 1 the reverse pass of the gains."""
    matrices = work_matrix(width), work_matrix(width), work_matrix(width)
    work = Work(*matrices, work_vector(width), work_vector(width), work_vector(width))
    if stage:
        gains_pullback(width, tape, work, *bars)
        return 0.0
    total = gains(width, tape, work)
    for row in range(len(deviations), -1, -1):  # the series itself comes last
        if row:
            for u in range(len(tape.y)):
                tape.innovations[u] = deviations[row - 1, u]
        else:
            less_level(tape)
        innovate(width, tape, work, 0.0 if row else 1.0)
        total += squares_pullback(width, tape, work, 0.0 if row else 1.0, *bars)
    return total


@kernel(*SYSTEM, VECTOR, INTS, MATRIX, CUBE, VECTOR, CUBE, VECTOR)
def state_space_loglik(
    A: Floats,
    Z: Floats,
    Q: Floats,
    h: Floats,
    a: Floats,
    P: Floats,
    level: Floats,
    y: Floats,
    slots: Ints,
    deviations: Floats,
    covariance: Floats,
    variances: Floats,
    previous: Floats,
    errors: Floats,
) -> tuple[Floats, ...]:
    """The log-likelihood of the flat series `y`, and its derivatives for the arrays of a `System`.

    The sums of squares of the rows of `deviations`, and the trace that the next three arguments
    describe, are added to that of `y`. `errors` has the variance of each value's known error, or no
    entries. Matrices that come with `slots` are taken to be valid covariances.
    """
    system, d, m = System(A, Z, Q, h, a, P, level), Z.shape[1], len(a)
    require_shapes(system, slots, len(y))
    tape = new_tape(system, slots, y, long_copy(errors) if len(errors) else long_zeros(len(y)))
    cubes = long_zeros(A.shape), long_zeros(Z.shape), long_zeros(Q.shape)
    bar = System(*cubes, np.zeros(h.shape), np.zeros(m), np.zeros((m, m)), long_zeros(level.shape))
    bars, total = (long_zeros((len(y), m)), long_zeros(len(y)), bar), 0.0
    for stage in range(2):
        if m == 1:
            total += _sweeps(ONE, tape, deviations, bars, stage)
        elif m == 2:
            total += _sweeps(TWO, tape, deviations, bars, stage)
        else:
            total += _sweeps(m, tape, deviations, bars, stage)
        if len(covariance) and not stage:
            total += trace(tape, (covariance, variances, previous), *bars)
    for t in range(len(tape.states)):
        for k in range(d):
            total += 0.0 if np.isnan(y[t * d + k]) else np.log(2.0 * np.pi)
            bar.level[place(level, t), k if level.shape[1] > 1 else 0] -= tape.innovations[
                t * d + k
            ]

    is_valid = is_finite(total) and (len(slots) > 0 or _has_covariances(system))
    for part in (bar.A.ravel(), bar.Z.ravel(), bar.Q.ravel(), bar.h.ravel(), bar.a):
        _to_loglik(part, is_valid)
    for part in (bar.P.ravel(), bar.level.ravel()):
        _to_loglik(part, is_valid)
    value = np.full((), -0.5 * total if is_valid else -np.inf)
    return value, bar.A, bar.Z, bar.Q, bar.h, bar.a, bar.P, bar.level


@inner
def _to_loglik(bar: Floats, is_valid: bool) -> None:
    """The passes gather the derivatives of minus twice the log-likelihood."""
    for i in range(len(bar)):
        bar[i] = -0.5 * bar[i] if is_valid else 0.0
