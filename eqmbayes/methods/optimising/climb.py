"""A quasi-Newton climb to the nearest peak of an objective."""

import itertools
from typing import NamedTuple

import numpy as np

from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.objective import NOTHING, Objective
from eqmbayes.kernels import bfgs
from eqmbayes.methods.optimising.preconditioned import ascend
from eqmbayes.support.cores import end_if_abandoned
from eqmbayes.support.types import Floats

_MOST_EVALUATIONS, _MOST_STEPS = 3000, 1000


class Climb(NamedTuple):
    """The free points visited, the values there, and the inverse curvature at the last."""

    path: list[tuple[Floats, Floats]]
    values: list[float]
    inverse: Floats
    converged: bool

    @property
    def point(self) -> Floats:
        return np.concatenate(self.path[-1])

    @property
    def value(self) -> float:
        return self.values[-1]


def climb(
    objective: Objective,
    start: Floats,
    count: int,
    tolerance: float,
    *,
    relative: float = 0.0,
    inverse: Floats | None = None,
) -> Climb:
    """Climb until a further step promises under `tolerance` nats, or `relative` of the gain so far.

    `count` is the number of observations behind the objective, which sets the first step.
    `inverse` is the inverse curvature from an earlier climb of a similar objective.
    """
    if objective.preconditioner is not None:
        return _preconditioned_climb(objective, start, count, tolerance, relative)
    evaluate, size = objective.evaluate, objective.size
    if inverse is None or len(inverse) != size:
        inverse = np.eye(size) / count
    trial, memory, inverse = start[:size].copy(), np.zeros((5, size)), inverse.copy()
    numbers = np.array([count, tolerance, relative, 0, 0, 0, 0, 0, np.inf])
    move, path, values = bfgs.move.compiled, [], []
    refusals = 0
    for _ in range(_MOST_EVALUATIONS):
        end_if_abandoned()
        value, gradient, rest = evaluate(trial)
        status = move(trial, value, gradient, inverse, memory, numbers)
        if status == bfgs.STUCK:
            break
        if status != bfgs.REJECTED:
            path.append((memory[0].copy(), rest))
            values.append(value)
        elif (refusals := refusals + (value == -np.inf)) > objective.most_refusals:
            break
        if status == bfgs.CONVERGED:
            break
    if not path:
        return Climb([(start[:size], start[size:])], [-np.inf], inverse, False)
    return Climb(path, values, inverse, bool(numbers[bfgs.PROMISE] < max(tolerance, 1e-4)))


def _preconditioned_climb(
    objective: Objective, start: Floats, count: int, tolerance: float, relative: float
) -> Climb:
    path: list[tuple[Floats, Floats]] = []
    values, promise = [], np.inf
    ascent = ascend(objective, start[: objective.size], count)
    for position, promise in itertools.islice(ascent, _MOST_STEPS):
        path.append((position.point, position.rest))
        values.append(position.value)
        if promise <= max(tolerance, relative * (values[-1] - values[0])):
            return Climb(path, values, NOTHING, True)
    return Climb(path or [(start, NOTHING)], values or [-np.inf], NOTHING, promise < 1e-4)


def off_the_edge(problem: Problem, objective: Objective, point: Floats) -> Floats:
    """`point`, or a better one nearby if it is on a boundary, where the gradient is always zero."""
    if not (inside := problem.hints.points_off_boundary(point)):
        return point
    return max([point, *inside], key=lambda x: objective.evaluate(x[: objective.size])[0])
