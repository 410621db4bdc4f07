"""Weights by how likely the candidates made the hidden readings.

The error of a median cannot choose for counts, whose medians mostly tie, nor for censored values,
which turn on the shape of a tail.
"""

import numpy as np
from scipy.special import log_ndtr, ndtr

from eqmbayes.automatic.filling.ensemble.blending import Blend, blend
from eqmbayes.automatic.filling.ensemble.split_normal import on_scale
from eqmbayes.automatic.filling.ensemble.trials import Hidden
from eqmbayes.automatic.filling.models.fitting import GapFit
from eqmbayes.families.interface.marginals import Marginals, Normals
from eqmbayes.families.interface.transform import log_slopes
from eqmbayes.support.types import Floats

# No one value counts against a candidate by more than this ratio to the best on it.
_LEAST_RATIO = 1e-4


def log_chances_of_counts(counts: Marginals, hidden: Hidden) -> Floats:
    lowest, highest = counts.score_range(hidden.truth, hidden.sides)
    return np.log(np.maximum(ndtr(highest) - ndtr(lowest), 1e-300))


def log_chances_of_values(fit: GapFit, hidden: Hidden) -> Floats:
    """The density of an exact value in the user's units, or the probability of a limit's side."""
    normals, x, sides = (
        Normals(fit.mean, fit.sd),
        on_scale(hidden.truth, fit.exponent),
        hidden.sides,
    )
    densities = normals.log_density(x) + log_slopes(hidden.truth, fit.exponent)
    return np.where(sides == 0, densities, log_ndtr(-sides * normals.score(x)))


def stacked(log_chances: Floats, hidden: Hidden, series: int, rng: np.random.Generator) -> Blend:
    """`log_chances` is (candidate, hidden value)."""
    logs = np.nan_to_num(log_chances, nan=-1e300, neginf=-1e300)
    ratios = np.exp(logs - logs.max(axis=0)) + _LEAST_RATIO
    return blend(ratios, hidden, series, rng, loss=lambda total: -np.log(total))
