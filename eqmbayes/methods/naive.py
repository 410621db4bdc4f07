"""The baseline: fill the gaps without a model, and fit as if nothing were missing."""

from dataclasses import dataclass, replace

import numpy as np

from eqmbayes.families.interface.conditional import Completion
from eqmbayes.methods.base import Estimate, Method, Run
from eqmbayes.methods.optimising.search import search
from eqmbayes.support.progress import clock

_MOST_STARTS = 8


def naive_estimate(run: Run) -> Estimate:
    """Computed once a run, as it is also where the iterative methods start."""
    if "naive" not in run.shared:
        problem, began = run.problem, clock()
        objective = problem.objective(Completion(problem.naive_fill()))
        # With no gaps this is the MLE's own problem, and deserves the MLE's search.
        most = _MOST_STARTS if len(problem.latent.missing) else None
        best, *_ = search(problem, objective, run.rng("mle"), most=most)
        theta = problem.parameters.natural(best.point)
        run.shared["naive"] = Estimate(
            theta[None],
            np.array([problem.loglik(theta)]),
            converged=best.converged,
            seconds=clock() - began,
            points=[best.point],
        )
    return run.shared["naive"]


@dataclass(frozen=True)
class Naive(Method):
    """Fill the gaps with the observed mean, or zero if the model has no mean, or straight lines
    if it differences; then maximise the complete-data likelihood."""

    _name = "naive"

    def _run(self, run: Run) -> Estimate:
        estimate = naive_estimate(run)
        unfinished = [] if estimate.converged else ["The climb stopped before it reached a peak."]
        return replace(
            estimate, warnings=unfinished + run.problem.checks.boundaries(estimate.theta)
        )
