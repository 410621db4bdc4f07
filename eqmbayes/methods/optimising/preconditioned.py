"""A limited-memory BFGS climb whose first guess at the curvature is the objective's own."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from eqmbayes.families.interface.objective import Objective
from eqmbayes.support.cores import end_if_abandoned
from eqmbayes.support.types import Floats

_MEMORY, _MOST_FAILURES = 20, 30
# The objective's curvature is taken anew after this many steps, and ever less often.
_FIRST_RENEWAL = 4


class Position(NamedTuple):
    point: Floats
    value: float
    gradient: Floats
    rest: Floats


class _Secant(NamedTuple):
    """A step, the fall of the gradient over it, and their product."""

    step: Floats
    fall: Floats
    product: float


def _direction(
    gradient: Floats, secants: deque[_Secant], precondition: Callable[[Floats], Floats]
) -> Floats:
    """Nocedal's two loops."""
    weights = []
    for step, fall, product in reversed(secants):
        weights.append(step @ gradient / product)
        gradient = gradient - weights[-1] * fall
    direction = precondition(gradient)
    for (step, fall, product), weight in zip(secants, reversed(weights), strict=True):
        direction += (weight - fall @ direction / product) * step
    return direction


def _line_search(
    objective: Objective, at: Position, direction: Floats, count: int
) -> Position | None:
    """The first step that rises enough, by the rules of `kernels.bfgs.move`."""
    slope, noise = at.gradient @ direction, 1e-13 * (abs(at.value) + count)
    step = min(1.0, 2.0 / np.abs(direction).max())
    for _ in range(_MOST_FAILURES):
        end_if_abandoned()
        point = at.point + step * direction
        value, gradient, rest = objective.evaluate(point)
        rise, usable = value - at.value, np.isfinite(value + gradient @ gradient)
        level = abs(rise) <= noise and abs(gradient @ direction) <= 0.99 * slope
        if usable and (rise >= 1e-4 * step * slope or level):
            return Position(point, value, gradient, rest)
        if step * slope < 1e-3 * noise:
            break
        peak = 0.5 * step * slope / (step * slope - rise) if usable else 0.5
        step *= min(max(peak, 0.1), 0.5)
    return None


def ascend(objective: Objective, start: Floats, count: int) -> Iterator[tuple[Position, float]]:
    """Each point reached, with the gain that a further step promises, until none rises."""
    assert objective.preconditioner is not None
    at: Position | None = Position(start, *objective.evaluate(start))
    if at is None or not np.isfinite(at.value):
        return
    secants: deque[_Secant] = deque(maxlen=_MEMORY)
    precondition, taken, renewal = objective.preconditioner(start), 0, _FIRST_RENEWAL
    while True:
        direction = _direction(at.gradient, secants, precondition)
        yield at, 0.5 * abs(float(at.gradient @ direction))
        reached = _line_search(objective, at, direction, count)
        if reached is None:
            if not secants:
                return
            secants.clear()
            continue
        step, fall = reached.point - at.point, at.gradient - reached.gradient
        if step @ fall > 1e-6 * (step @ at.gradient):
            secants.append(_Secant(step, fall, float(step @ fall)))
        at, taken = reached, taken + 1
        if taken == renewal:
            precondition, renewal = objective.preconditioner(at.point), 3 * renewal
