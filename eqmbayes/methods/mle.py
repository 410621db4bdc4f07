"""Direct maximisation of the marginal likelihood."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.methods.base import Estimate, Method, Run
from eqmbayes.methods.optimising.information import standard_errors
from eqmbayes.methods.optimising.search import search
from eqmbayes.support.checks import whole_number
from eqmbayes.support.types import Params


@dataclass(frozen=True)
class MLE(Method):
    """Maximum likelihood, by BFGS with the exact gradient.

    Parameters
    ----------
    starts : int, optional
        The number of starting points; 1 is a single climb. By default the search goes on until
        its starts agree. In `compare` it also climbs from where each other method ended.
    start : dict, optional
        The first starting point.
    standard_errors : bool
        Whether to compute them, which takes two gradients a parameter.
    """

    starts: int | None = None
    _: KW_ONLY
    start: Params | None = None
    standard_errors: bool = True
    _name = "mle"

    def __post_init__(self) -> None:
        if self.starts is not None:
            whole_number("starts", self.starts, 1)

    def _run(self, run: Run) -> Estimate:
        problem = run.problem
        first = None if self.start is None else problem.free(problem.checked(self.start))
        best, *_ = search(
            problem,
            problem.objective(),
            run.rng("mle"),
            self.starts,
            first=first,
            also=run.end_points,
        )
        if not np.isfinite(best.value):
            raise InputError("The likelihood is zero at every starting point. Give another start.")
        moved, rest = zip(*best.path, strict=True)
        points = np.hstack([np.array(moved), np.array(rest)])
        logliks = np.array(best.values) + problem.log_jacobian
        estimate = Estimate(problem.natural(points), logliks, points=[points[-1]])
        estimate.converged = best.converged
        if not best.converged:
            estimate.warnings.append("The climb stopped before it reached a peak.")
        estimate.warnings += problem.boundaries(estimate.theta) + problem.ambiguities(
            estimate.theta
        )
        estimate.warnings += problem.blind_spots()
        if self.standard_errors:
            estimate.standard_errors = standard_errors(problem, points[-1])
            if np.isnan(estimate.standard_errors).any():
                estimate.warnings.append(
                    "The standard errors are NaN: the likelihood does not curve down in every "
                    "direction at the estimate."
                )
        return estimate
