"""The observed information, from central differences of the exact gradient."""

from collections.abc import Callable

import numpy as np

from eqmbayes.families.interface.base import Problem
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

_STEP = 1e-5


def _steps(problem: Problem, point: Floats) -> Floats:
    """A small step for each parameter, in proportion to how fast it moves with the free point."""
    natural = problem.parameters.natural
    theta, nudges = natural(point), _STEP * np.eye(len(point))
    up, down = natural(point + nudges).diagonal(), natural(point - nudges).diagonal()
    # An sd of zero moves the same way for a nudge to either side.
    moves = np.maximum(0.5 * np.abs(up - down), 0.25 * np.abs(up - theta))
    return np.maximum(moves, 1e-9 * np.abs(theta) + 1e-300)


def curvature(
    gradient: Callable[[Floats], Floats],
    at: Floats,
    steps: Floats,
    known: tuple[slice, Floats] | None = None,
) -> Floats:
    """Minus the Hessian. `known` gives a block of its diagonal, which then takes no gradients."""
    block, values = known or (slice(0), np.empty((0, 0)))
    measured = np.delete(np.arange(len(at)), block)
    matrix, nudges = np.zeros((len(at), len(at))), np.diag(steps)
    with task("Measuring the curvature", len(measured)) as show:
        for done, i in enumerate(measured, 1):
            matrix[i] = (gradient(at - nudges[i]) - gradient(at + nudges[i])) / (2.0 * steps[i])
            show(done)
    matrix[block] = matrix[:, block].T
    matrix[block, block] = values
    return 0.5 * (matrix + matrix.T)


def observed_information(problem: Problem, point: Floats) -> Floats:
    """Minus the Hessian for `theta`, at a free point; NaN if a step leaves the valid range."""

    def gradient(at: Floats) -> Floats:
        value, slope = problem.score(at)
        return slope if np.isfinite(value) else np.full(len(at), np.nan)

    theta = problem.parameters.natural(point)
    return curvature(
        gradient, theta, _steps(problem, point), problem.hints.known_information(theta)
    )


def inverse_if_positive(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix, and NaN for any other."""
    if np.isfinite(matrix).all() and (matrix.diagonal() > 0).all():
        scale = np.outer(*[matrix.diagonal() ** -0.5] * 2)
        values, vectors = np.linalg.eigh(matrix * scale)
        if values[0] > 1e-10:
            return (vectors / values) @ vectors.T * scale
    return np.full(matrix.shape, np.nan)


def standard_errors(problem: Problem, point: Floats) -> Floats:
    """In the user's units."""
    covariance = inverse_if_positive(observed_information(problem, point))
    return problem.parameters.units.sds_to_user(covariance)
