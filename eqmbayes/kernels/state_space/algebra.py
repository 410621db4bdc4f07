"""A state space model as arrays, and the small algebra of its passes.

Each function works on the first `size(width)` entries, so that a narrow state's loops unroll.
"""

from typing import NamedTuple

from eqmbayes.kernels.arma.width import NARROW_SIZE, Width, size
from eqmbayes.kernels.compiling.kernel import CUBE, MATRIX, VECTOR, borrowing
from eqmbayes.support.types import Floats


class System(NamedTuple):
    """``y[t] = level[t] + Z[t] x[t] + N(0, diag(h[t]))`` and ``x[t + 1] = A[s] x[t] + N(0, Q[s])``,
    with ``x[0] ~ N(a, P)``.

    A leading axis of length one serves for every time, and so does one column of `level` for every
    series. `s` is ``slots[t]``, so steps may share their matrices; with no slots it is t.
    """

    A: Floats
    Z: Floats
    Q: Floats
    h: Floats
    a: Floats
    P: Floats
    level: Floats


#: The Numba types of a system's arrays.
SYSTEM = (CUBE, CUBE, CUBE, MATRIX, VECTOR, MATRIX, MATRIX)
#: The widths for which the likelihood's loops are unrolled.
ONE, TWO = (0,), (0, 0)


@borrowing
def place(array: Floats, i: int) -> int:
    return i if len(array) > 1 else 0


@borrowing
def slot(stack: Floats, slots: Floats, t: int) -> int:
    """The place in A or Q of the step from time t."""
    return 0 if len(stack) == 1 else slots[t] if len(slots) else t


@borrowing
def level_at(level: Floats, t: int, k: int) -> float:
    return level[place(level, t), k if level.shape[1] > 1 else 0]


@borrowing
def dot(width: Width, a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(size(width)):
        total += a[i] * b[i]
    return total


@borrowing
def add(width: Width, target: Floats, factor: float, source: Floats) -> None:
    for i in range(size(width)):
        target[i] += factor * source[i]


@borrowing
def apply(width: Width, matrix: Floats, vector: Floats, result: Floats) -> None:
    """``result = matrix @ vector``."""
    for i in range(size(width)):
        total = 0.0
        for j in range(size(width)):
            total += matrix[i, j] * vector[j]
        result[i] = total


@borrowing
def advance(width: Width, matrix: Floats, vector: Floats, work: Floats) -> None:
    """``vector = matrix @ vector``."""
    apply(width, matrix, vector, work)
    for i in range(size(width)):
        vector[i] = work[i]


@borrowing
def add_outer(width: Width, target: Floats, factor: float, a: Floats, b: Floats) -> None:
    for i in range(size(width)):
        weight = factor * a[i]
        for j in range(size(width)):
            target[i, j] += weight * b[j]


@borrowing
def add_both_ways(width: Width, target: Floats, a: Floats, b: Floats) -> None:
    for i in range(size(width)):
        for j in range(size(width)):
            target[i, j] += 0.5 * (a[i] * b[j] + b[i] * a[j])


@borrowing
def add_product(width: Width, target: Floats, factor: float, left: Floats, right: Floats) -> None:
    """A wide transition is mostly zeros, which this skips in `left`."""
    m = size(width)
    for i in range(m):
        for k in range(m):
            weight = factor * left[i, k]
            if m <= NARROW_SIZE or weight != 0.0:
                for j in range(m):
                    target[i, j] += weight * right[k, j]


@borrowing
def add_matrix(width: Width, target: Floats, source: Floats) -> None:
    for i in range(size(width)):
        for j in range(size(width)):
            target[i, j] += source[i, j]


@borrowing
def copy(width: Width, target: Floats, source: Floats) -> None:
    for i in range(size(width)):
        for j in range(size(width)):
            target[i, j] = source[i, j]


@borrowing
def clear(width: Width, matrix: Floats) -> None:
    for i in range(size(width)):
        for j in range(size(width)):
            matrix[i, j] = 0.0


@borrowing
def transpose(width: Width, matrix: Floats) -> None:
    for i in range(size(width)):
        for j in range(i):
            matrix[i, j], matrix[j, i] = matrix[j, i], matrix[i, j]


@borrowing
def sandwich(width: Width, left: Floats, middle: Floats, right: Floats, work: Floats) -> None:
    """``middle = (left @ middle @ right')'``, leaving ``(left @ middle)'`` in `work`."""
    clear(width, work)
    add_product(width, work, 1.0, left, middle)
    transpose(width, work)
    clear(width, middle)
    add_product(width, middle, 1.0, right, work)


@borrowing
def carry(width: Width, matrix: Floats, symmetric: Floats, work: Floats) -> None:
    """`sandwich` between one matrix. Rounding must not be left to grow an asymmetric part."""
    sandwich(width, matrix, symmetric, matrix, work)
    for i in range(size(width)):
        for j in range(i):
            symmetric[j, i] = symmetric[i, j]
