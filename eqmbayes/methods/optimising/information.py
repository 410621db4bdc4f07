"""The observed information, from central differences of the exact gradient."""

from collections.abc import Callable

import numpy as np

from eqmbayes.families.base import Problem
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

_STEP = 1e-5


def _steps(problem: Problem, point: Floats) -> Floats:
    """A small step for each parameter, in proportion to how fast it moves with the free point."""
    natural = problem.parameters.natural
    theta, nudges = natural(point), _STEP * np.eye(len(point))
    moved = natural(point + nudges) - natural(point - nudges)
    return np.maximum(0.5 * np.abs(moved.diagonal()), 1e-9 * np.abs(theta) + 1e-300)


def curvature(gradient: Callable[[Floats], Floats], at: Floats, steps: Floats) -> Floats:
    """Minus the Hessian."""
    rows = []
    with task("Measuring the curvature", len(at)) as show:
        for step in np.diag(steps):
            rows.append(gradient(at - step) - gradient(at + step))
            show(len(rows))
    matrix = np.array(rows) / (2.0 * steps[:, None])
    return 0.5 * (matrix + matrix.T)


def observed_information(problem: Problem, point: Floats) -> Floats:
    """Minus the Hessian for `theta`, at a free point; NaN if a step leaves the valid range."""

    def gradient(at: Floats) -> Floats:
        value, slope = problem.score(at)
        return slope if np.isfinite(value) else np.full(len(at), np.nan)

    return curvature(gradient, problem.parameters.natural(point), _steps(problem, point))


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
