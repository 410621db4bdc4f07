"""A quick fit of a long autoregression: a few steps of balanced EqM, with a light ridge."""

from typing import TYPE_CHECKING

import numpy as np

from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.methods.balanced import sign_patterns
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.support.types import Floats

if TYPE_CHECKING:
    from eqmbayes.families.autoregression.problem import ARProblem

_PATTERNS = 2
# EqM crawls where a series lacks more than this share, so a small model is finished by a climb.
_SLOW_SHARE, _MOST_TO_CLIMB = 0.6, 300
_ITERATIONS_FOR_ONE, _ITERATIONS_FOR_SEVERAL = 4, 7
# A series' own first lags go nearly free. Its later ones have normal priors of this sd.
_FREE_LAGS, _PRIOR_SD = 3, 0.07


def _with_ridge(problem: Problem) -> "ARProblem":
    from eqmbayes.families.autoregression.problem import ARProblem

    assert isinstance(problem, ARProblem)
    arrays, d = problem.arrays, problem.arrays.width
    lags, is_own = arrays.lags[:, None, None], np.eye(d, dtype=bool)
    own_sd = np.where(lags <= _FREE_LAGS, 1.0, _PRIOR_SD)
    # A few series may lean on each other heavily, and many only a little each.
    sd = np.where(is_own, own_sd, 1 / (d * np.minimum(lags, 2 * _FREE_LAGS)))
    penalty = np.zeros(problem.parameters.layout.size)
    penalty[: arrays.ar_size] = sd.ravel() ** -2
    return ARProblem(problem.model, arrays, penalty)


def ridge_estimate(plain: Problem, fuller: Problem | None = None) -> Floats:
    """`theta`. The fills settle long before the parameters do, so a few rough steps serve.

    They start from least squares on `fuller`, if given, which is the same with some gaps filled.
    """
    # The family's own check wants more values for each coefficient than a ridge needs.
    Problem.require_estimable(plain)
    problem = _with_ridge(plain)
    series, parameters = problem.series, problem.parameters
    signs = sign_patterns(_PATTERNS, len(series.missing), np.random.default_rng(0))
    if fuller is None:
        point = problem.hints.least_squares_guess()
    else:
        theta = fuller.parameters.natural(_with_ridge(fuller).hints.least_squares_guess())
        point = parameters.free(parameters.units.from_user(fuller.parameters.units.to_user(theta)))
    for _ in range(_ITERATIONS_FOR_ONE if series.width == 1 else _ITERATIONS_FOR_SEVERAL):
        gaps = problem.conditional(parameters.natural(point))
        deviations = gaps.root_times(signs / np.sqrt(_PATTERNS))[0]
        objective = problem.objective(Completion(series.filled(gaps.mean), deviations))
        point = climb(objective, point, series.count, 0.1, relative=0.05).point
    is_sparse = series.gap.reshape(series.table.shape).mean(axis=0).max() > _SLOW_SHARE
    if is_sparse and len(point) <= _MOST_TO_CLIMB:
        point = climb(problem.objective(), point, series.count, 0.3).point
    return parameters.natural(point)
