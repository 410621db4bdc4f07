"""What the passes of the filter keep, and their room to work in.

The d series are read one at a time: entry ``u = t d + k`` of a flat series is series k at time t.
Its row of Z is z. For the covariance P just before that entry, row u of `C` is ``P z``, and the
entry's predicted variance is ``S = z'C + h``. With the variance `noise` of a known error, ``F = S +
noise``. ``x_bar`` is a derivative with respect to ``x``.
"""

from typing import NamedTuple

from eqmbayes.kernels.arma.width import Width, work_matrix, work_vector
from eqmbayes.kernels.compiling.kernel import inner
from eqmbayes.kernels.compiling.memory import long_empty
from eqmbayes.kernels.state_space.algebra import (
    System,
)
from eqmbayes.support.types import Floats, Ints


class Tape(NamedTuple):
    """What the passes keep. `filtered` and `states` are P and the mean after each time."""

    system: System
    slots: Ints
    y: Floats
    noise: Floats
    C: Floats
    S: Floats
    filtered: Floats
    innovations: Floats
    states: Floats


class Work(NamedTuple):
    matrix: Floats
    spare_matrix: Floats
    carried: Floats
    vector: Floats
    spare_vector: Floats
    state: Floats


@inner
def new_tape(system: System, slots: Ints, y: Floats, noise: Floats) -> Tape:
    _, d, m = system.Z.shape
    count, steps = len(y), len(y) // d
    C, filtered, states = long_empty((count, m)), long_empty((steps, m, m)), long_empty((steps, m))
    return Tape(system, slots, y, noise, C, long_empty(count), filtered, long_empty(count), states)


@inner
def new_work(width: Width) -> Work:
    """It is on the heap, and so for a width that is a number."""
    matrices = work_matrix(width), work_matrix(width), work_matrix(width)
    return Work(*matrices, work_vector(width), work_vector(width), work_vector(width))
