"""Box and Cox's choice of a transform."""

from dataclasses import replace
from typing import Any

from eqmbayes.automatic.selection.fitting import Fitted, guided_fit
from eqmbayes.automatic.selection.request import SearchRequest
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.errors import InputError
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.interface.transform import log_slopes
from eqmbayes.methods.base import Run
from eqmbayes.methods.mle import MLE
from eqmbayes.methods.optimising.search import is_heavy
from eqmbayes.series.observations import Observations

# The nats that a transform must gain before it is chosen unasked.
_CLEAR_GAIN = 4.0


def _log_jacobian(problem: ARMAProblem) -> float:
    """Over the values that the likelihood counts, which leaves out those that fix the levels."""
    series, levels = problem.series, problem.arrays.levels
    counted = ~series.gap
    counted[: levels.degree] = False
    counted[levels.fixing] = False
    return float(log_slopes(series.data.values, series.exponent)[counted].sum())


def best_transform(
    data: Observations, template: Template, pilot: Fitted, request: SearchRequest
) -> Any:
    """The one under which a small model with the `pilot`'s harmonics makes the data most likely."""
    scores: dict[Any, float] = {}
    sizes = Sizes(1, 1, seasonal_q=template.seasonal_d, harmonics=pilot.sizes.harmonics)
    for transform in request.transforms:
        try:
            problem = replace(template, transform=transform).problem(sizes, data)
            problem.require_estimable()
        except InputError:  # too few values to tell, or the transform loses them to rounding
            continue
        scores[transform] = _loglik(problem, sizes, pilot, request.seed) + _log_jacobian(problem)
    if None not in scores:
        return None
    scores[None] += _CLEAR_GAIN
    return max(scores, key=scores.__getitem__)


def _loglik(problem: ARMAProblem, sizes: Sizes, pilot: Fitted, seed: int) -> float:
    if is_heavy(problem):
        return guided_fit(sizes, problem, pilot.start_for(sizes, problem)).loglik
    return MLE(starts=4, standard_errors=False)._run(Run(problem, seed)).loglik
