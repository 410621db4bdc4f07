"""The M step under a response: the family's complete-data fit, and beside it the response's own."""

import numpy as np

from eqmbayes.families.interface.objective import Evaluation, Objective
from eqmbayes.families.readings.response import Expected
from eqmbayes.support.types import Floats

_MOST_STEPS, _NUDGE = 20, 1e-4


def _in_logs(expected: Expected, logs: Floats) -> tuple[float, Floats]:
    value, gradient = expected(own := np.exp(logs))
    return value, gradient * own


def best_own(expected: Expected, logs: Floats) -> Floats:
    """The logarithms at the peak, from `logs`. Newton's method serves each series at once."""
    for _ in range(_MOST_STEPS):
        slope = _in_logs(expected, logs)[1]
        curvature = (slope - _in_logs(expected, logs + _NUDGE)[1]) / _NUDGE
        step = slope / np.maximum(np.maximum(curvature, np.abs(slope)), 1e-8)
        logs = logs + step
        if np.abs(step).max() < 1e-4:
            break
    return logs


def with_own_held(inner: Objective, logs: Floats) -> Objective:
    """An objective that leaves out the response's parameters, whose best logarithms are known."""

    def evaluate(point: Floats) -> Evaluation:
        value, gradient, rest = inner.evaluate(point)
        return value, gradient, np.concatenate([rest, logs])

    return inner._replace(evaluate=evaluate)
