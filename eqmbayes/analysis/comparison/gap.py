"""How far a point estimate is from the MLE, and where it lies in the posterior."""

from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.objective import NOTHING, Objective
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.methods.optimising.information import (
    curvature,
    inverse_if_positive,
    observed_information,
)
from eqmbayes.support.types import Floats


def scale_gap(problem: Problem, point: Floats) -> float:
    """What re-estimating sigma alone gains. In a user's model: every parameter named ``sigma*``."""
    slices = [
        where
        for name, where in problem.parameters.layout.slices.items()
        if name.startswith("sigma")
    ]
    if not slices:
        return np.nan
    moving, whole = np.r_[tuple(slices)], problem.objective(whole=True)

    def evaluate(scales: Floats) -> tuple[float, Floats, Floats]:
        moved = point.copy()
        moved[moving] = scales
        value, gradient, _ = whole.evaluate(moved)
        return value, gradient[moving], NOTHING

    result = climb(Objective(evaluate, len(moving)), point[moving], problem.series.count, 1e-12)
    return max(result.value - result.values[0], 0.0)


def predicted_gap(problem: Problem, point: Floats) -> float:
    """``½ g' I⁻¹ g`` for the model's own parameters; NaN where I is not positive definite."""
    gradient = problem.score(problem.parameters.natural(point))[1]
    covariance = inverse_if_positive(observed_information(problem, point))
    return float(0.5 * gradient @ covariance @ gradient)


def missing_information(problem: Problem, point: Floats) -> tuple[float, Floats]:
    """The share of information that the gaps cost, at the MLE.

    Returns the largest share over all directions, which is the rate at which EM converges, and for
    each of the user's parameters the share of its variance that complete data would remove.
    """
    unknown = np.nan, np.full(len(point), np.nan)
    if problem.hints.is_large:
        return unknown
    try:
        completion = problem.conditional(problem.parameters.natural(point)).expectation()
    except (InputError, np.linalg.LinAlgError):  # the gaps' covariance is out of reach
        return unknown
    steps = np.full(len(point), 1e-5)

    def covariance(objective: Objective) -> Floats:
        return inverse_if_positive(curvature(lambda x: objective.evaluate(x)[1], point, steps))

    observed = covariance(problem.objective(whole=True))
    complete = covariance(problem.objective(completion, whole=True))
    if np.isnan(observed + complete).any():
        return unknown
    kept = np.linalg.eigvals(np.linalg.solve(observed, complete)).real.min()
    moves = problem.parameters.natural(point + np.diag(steps)) - problem.parameters.natural(
        point - np.diag(steps)
    )
    moves = problem.parameters.units.mixed(moves)
    variances = [(moves * (matrix @ moves)).sum(axis=0) for matrix in (complete, observed)]
    return float(np.clip(1 - kept, 0, 1)), np.clip(1 - variances[0] / variances[1], 0, 1)


def posterior_levels(
    problem: Problem, priors: Any, draw_densities: Floats, thetas: Floats
) -> Floats:
    """For each row, the share of draws at which likelihood times prior density is higher.

    The density is over the parameters that have the priors: partial autocorrelations, the
    coefficients of the mean, and sigma.
    """
    logliks = np.array([problem.loglik(theta) for theta in thetas])
    densities = logliks + sum(priors.log_densities(thetas).values())
    return (draw_densities.ravel() > densities[:, None]).mean(axis=1)
