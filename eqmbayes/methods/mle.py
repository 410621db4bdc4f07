"""Direct maximisation of the marginal likelihood."""

from dataclasses import KW_ONLY, dataclass

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.checks import UNSETTLED
from eqmbayes.families.interface.hints import LARGE
from eqmbayes.methods.base import Estimate, Method, Run
from eqmbayes.methods.optimising.climb import Climb
from eqmbayes.methods.optimising.information import standard_errors
from eqmbayes.methods.optimising.search import search
from eqmbayes.support.checks import count_up_to
from eqmbayes.support.types import Params

_MOST_STARTS = 1_000_000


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
    standard_errors : bool or "always"
        Whether to compute them, which takes two gradients a parameter. For an `AR` or `VAR` of
        over 200 parameters they are NaN unless this is "always".
    """

    starts: int | None = None
    _: KW_ONLY
    start: Params | None = None
    standard_errors: bool | str = True
    _name = "mle"

    def __post_init__(self) -> None:
        if self.starts is not None:
            count_up_to("starts", self.starts, 1, _MOST_STARTS)

    def _run(self, run: Run) -> Estimate:
        problem, rng = run.problem, run.rng("mle")
        first = None if self.start is None else problem.parameters.checked_point(self.start)
        best, *_ = search(
            problem, problem.objective(), rng, self.starts, first=first, also=run.end_points
        )
        if not np.isfinite(best.value):
            if not problem.has_settled(problem.parameters.natural(best.point)):
                raise InputError(UNSETTLED.replace("these parameters", "any starting point"))
            raise InputError("The likelihood is zero at every starting point. Give another start.")
        return estimate_at(problem, best, self.standard_errors)


def estimate_at(problem: Problem, best: Climb, with_errors: bool | str = True) -> Estimate:
    """The estimate at the end of a climb, with its warnings and standard errors."""
    moved, rest = zip(*best.path, strict=True)
    points = np.hstack([np.array(moved), np.array(rest)])
    logliks = np.array(best.values) + problem.series.log_jacobian
    thetas, checks, errors = problem.parameters.natural(points), problem.checks, None
    found = [] if best.converged else ["The climb stopped before it reached a peak."]
    found += checks.about_peak(thetas[-1]) + checks.about_times()
    if with_errors and with_errors != "always" and problem.hints.is_large:
        errors = np.full(len(points[-1]), np.nan)
        found.append(
            f"The standard errors are left as NaN above {LARGE} parameters, as they would take "
            f'{2 * len(errors):,} gradients. Ask for them with MLE(standard_errors="always").'
        )
    elif with_errors:
        errors = standard_errors(problem, points[-1])
        if np.isnan(errors).any():
            found.append(
                "The standard errors are NaN: the likelihood does not curve down in every "
                "direction at the estimate."
            )
    return Estimate(
        thetas,
        logliks,
        converged=best.converged,
        warnings=found,
        points=[points[-1]],
        standard_errors=errors,
    )
