"""The default priors, and the frame in which the sampler moves.

`table` has a column for each coordinate, and the rows kind, location and scale. A coordinate is
``location + scale * f(free)``, where f is the identity, exp, or the logistic function. A
lognormal one is the exp of a normal one.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import MATRIX, VECTOR, kernel
from eqmbayes.support.types import Floats

NORMAL, EXPONENTIAL, UNIFORM, LOGNORMAL = 0.0, 1.0, 2.0, 3.0


@kernel(VECTOR, MATRIX)
def constrain(free: Floats, table: Floats) -> Floats:
    coordinates = np.empty(len(free))
    for i in range(len(free)):
        x = free[i]
        if table[0, i] == EXPONENTIAL:
            x = np.exp(x)
        elif table[0, i] == UNIFORM:
            x = 1.0 / (1.0 + np.exp(-x))
        coordinates[i] = table[1, i] + table[2, i] * x
        if table[0, i] == LOGNORMAL:
            coordinates[i] = np.exp(coordinates[i])
    return coordinates


@kernel(VECTOR, MATRIX, VECTOR)
def add_prior(free: Floats, table: Floats, gradient: Floats) -> tuple[Floats, Floats]:
    """The log prior density of `free`, less a constant, and the posterior's gradient there.

    `gradient` is that of the likelihood, for the coordinates.
    """
    total, slope = 0.0, np.empty(len(free))
    for i in range(len(free)):
        x, pull = free[i], gradient[i] * table[2, i]
        if table[0, i] == EXPONENTIAL:
            grown = np.exp(x)
            total += x - grown
            slope[i] = 1.0 + (pull - 1.0) * grown
        elif table[0, i] == UNIFORM:
            share = 1.0 / (1.0 + np.exp(-x))
            total -= abs(x) + 2.0 * np.log1p(np.exp(-abs(x)))
            slope[i] = 1.0 - 2.0 * share + pull * share * (1.0 - share)
        else:
            if table[0, i] == LOGNORMAL:
                pull *= np.exp(table[1, i] + table[2, i] * x)
            total -= 0.5 * x * x
            slope[i] = pull - x
    density = np.empty(())
    density[()] = total
    return density, slope


@kernel(VECTOR, MATRIX)
def from_frame(point: Floats, frame: Floats) -> Floats:
    """``frame[0] + point @ frame[1:]``. A frame of one row only shifts the point."""
    free = np.empty(len(point))
    for j in range(len(point)):
        free[j] = frame[0, j] + (point[j] if len(frame) == 1 else 0.0)
    for i in range(len(frame) - 1):
        for j in range(len(point)):
            free[j] += point[i] * frame[i + 1, j]
    return free


@kernel(VECTOR, MATRIX)
def gradient_in_frame(gradient: Floats, frame: Floats) -> Floats:
    slope = np.empty(len(gradient))
    for i in range(len(gradient)):
        total = gradient[i] if len(frame) == 1 else 0.0
        for j in range(0 if len(frame) == 1 else len(gradient)):
            total += frame[i + 1, j] * gradient[j]
        slope[i] = total
    return slope
