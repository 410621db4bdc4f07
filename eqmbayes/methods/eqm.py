"""Equalisation Maximisation."""

import math
from dataclasses import dataclass

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.objective import Objective
from eqmbayes.methods.base import Run
from eqmbayes.methods.iterative import Maximising, Surrogate
from eqmbayes.support.checks import number, one_of
from eqmbayes.support.types import Bools, Floats


def most_isolated(gap: Bools) -> int:
    """The rank, in time order, of the gap with the longest runs of observations on both sides.

    `gap` is (time, series). Ties go to the longer run before the gap, and then to the earliest.
    """
    before, after = np.zeros(gap.shape, dtype=int), np.zeros(gap.shape, dtype=int)
    for series in range(gap.shape[1]):
        times = np.flatnonzero(gap[:, series])
        runs = np.diff(np.concatenate([[-1], times, [len(gap)]])) - 1
        before[times, series], after[times, series] = runs[:-1], runs[1:]
    return int((np.minimum(before, after) * (len(gap) + 1) + before)[gap].argmax())


@dataclass(frozen=True)
class EqM(Maximising):
    """Fill the gaps at a point of fixed conditional density, refit as if complete, and repeat.

    It is not monotone and its limit is not the MLE.

    Parameters
    ----------
    level : float, optional
        The paper's constant c, which depends on the units of the series. By default a level that
        does not, and that equals the paper's 1 when sigma is 1 and the past is zero.
    direction : {"isolated", "first", "ones"}
        Along which combination of gaps the fill leaves the conditional mean: the gap furthest
        from the others, the paper's first gap, or the sum of all.
    start, max_iter, tol, stop
        As in `EM`.
    """

    level: float | None = None
    direction: str = "isolated"
    _name = "eqm"
    _monotone = False

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("direction", self.direction, "isolated", "first", "ones")
        if self.level is not None and number("level", self.level) <= 0:
            raise InputError(f"level must be positive, not {self.level!r}.")

    def _surrogate(self, run: Run) -> Surrogate:
        problem = run.problem
        if not len(problem.latent.missing):
            return lambda theta, _: problem.objective()
        weights = self._weights(problem)

        def fill_and_fit(theta: Floats, _: int) -> Objective:
            gaps = problem.conditional(theta)
            log_det, excess = gaps.log_determinants()
            if self.level is not None:
                excess = _literal_excess(problem, self.level, log_det)
            row = gaps.times(weights)
            fill = gaps.mean + row * np.sqrt(excess / (weights @ row))
            return problem.objective(gaps.completion(fill))

        return fill_and_fit

    def _weights(self, problem: Problem) -> Floats:
        if self.direction == "ones":
            return np.ones(len(problem.latent.missing))
        table = ~problem.latent.data.exact
        weights = np.zeros(len(problem.latent.missing))
        weights[0 if self.direction == "first" else most_isolated(table)] = 1.0
        return weights


def _literal_excess(problem: Problem, level: float, log_det: float) -> float:
    """``log c - log|Σ|``, with Σ in the units of the transformed series."""
    scale = problem.latent.scale_at(problem.latent.missing)
    log_det += 2.0 * np.log(scale).sum()
    if log_det > math.log(level) + 1e-9:
        raise InputError(
            f"level={level:g} is too low for these units: EqM needs log(level) to be at least "
            f"log|Σ| = {log_det:.4g}, or it takes the root of a negative number. Leave level out."
        )
    return max(math.log(level) - log_det, 0.0)
