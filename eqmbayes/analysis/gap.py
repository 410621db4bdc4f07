"""How far a point estimate is from the MLE, and where it lies in the posterior."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.problem import NOTHING, Objective, Problem
from eqmbayes.methods.base import Sample
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.methods.optimising.information import (
    curvature,
    inverse_if_positive,
    observed_information,
)
from eqmbayes.support.types import Floats


def scale_gap(problem: Problem, point: Floats) -> float:
    """What re-estimating sigma alone gains. In a user's model: every parameter named ``sigma*``."""
    slices = [where for name, where in problem.layout.slices.items() if name.startswith("sigma")]
    if not slices:
        return np.nan
    moving, whole = np.r_[tuple(slices)], problem.objective(whole=True)

    def evaluate(scales: Floats) -> tuple[float, Floats, Floats]:
        moved = point.copy()
        moved[moving] = scales
        value, gradient, _ = whole.evaluate(moved)
        return value, gradient[moving], NOTHING

    result = climb(problem, Objective(evaluate, len(moving)), point[moving], 1e-12)
    return max(result.value - result.values[0], 0.0)


def predicted_gap(problem: Problem, point: Floats) -> float:
    """``½ g' I⁻¹ g`` for the model's own parameters; NaN where I is not positive definite."""
    gradient = problem.score(problem.natural(point))[1]
    covariance = inverse_if_positive(observed_information(problem, point))
    return float(0.5 * gradient @ covariance @ gradient)


def missing_information(problem: Problem, point: Floats) -> tuple[float, Floats]:
    """The share of information that the gaps cost, at the MLE.

    Returns the largest share over all directions, which is the rate at which EM converges, and for
    each of the user's parameters the share of its variance that complete data would remove.
    """
    unknown = np.nan, np.full(len(point), np.nan)
    try:
        completion = problem.conditional(problem.natural(point)).expectation()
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
    moves = problem.natural(point + np.diag(steps)) - problem.natural(point - np.diag(steps))
    moves = moves @ (problem.matrix.T / problem.matrix.diagonal())
    variances = [(moves * (matrix @ moves)).sum(axis=0) for matrix in (complete, observed)]
    return float(np.clip(1 - kept, 0, 1)), np.clip(1 - variances[0] / variances[1], 0, 1)


def posterior_levels(problem: Problem, sample: Sample, thetas: Floats) -> Floats:
    """For each row, the share of draws at which likelihood times prior density is higher.

    The density is over the parameters that have the priors: partial autocorrelations, the
    coefficients of the mean, and sigma.
    """
    draws = sample.thetas.reshape(-1, problem.layout.size)
    rows = np.vstack([thetas, draws])
    density = sample.log_prior(rows) + np.array([problem.loglik(row) for row in rows])
    return (density[len(thetas) :] > density[: len(thetas), None]).mean(axis=1)
