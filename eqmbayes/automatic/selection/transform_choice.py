"""Box and Cox's choice of a transform."""

from dataclasses import replace
from typing import Any

import numpy as np

from eqmbayes.automatic.selection.fitting import Fitted, guided_fit
from eqmbayes.automatic.selection.readings_search import ReadingsSearch
from eqmbayes.automatic.selection.request import SearchRequest
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.errors import InputError
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.interface.transform import exponent_of, log_slopes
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
        own = replace(template, transform=transform)
        try:
            if request.response is None and data.is_plain:
                problem = own.problem(sizes, data)
                problem.require_estimable()
                score = _loglik(problem, sizes, pilot, request.seed) + _log_jacobian(problem)
            else:
                score = _score_of_readings(data, own, sizes, request)
        except InputError:  # too few values to tell, or the transform loses them to rounding
            continue
        scores[transform] = score
    if None not in scores:
        return None
    scores[None] += _CLEAR_GAIN
    return max(scores, key=scores.__getitem__)


def _score_of_readings(
    data: Observations, template: Template, sizes: Sizes, request: SearchRequest
) -> float:
    """A limit has a probability, and so no Jacobian. Each flat level takes one away."""
    search = ReadingsSearch(data, template, sizes, request.seed, request.response)
    search.add([sizes])
    slopes = log_slopes(data.values, exponent_of(template.transform))
    levels = np.flatnonzero(~data.gap)[: template.d + template.seasonal_d * template.period]
    return search.best.loglik + float(slopes[data.exact[:, 0]].sum() - slopes[levels].sum())


def _loglik(problem: ARMAProblem, sizes: Sizes, pilot: Fitted, seed: int) -> float:
    if is_heavy(problem):
        return guided_fit(sizes, problem, pilot.start_for(sizes, problem)).loglik
    return MLE(starts=4, standard_errors=False)._run(Run(problem, seed)).loglik
