"""Gaps that are far longer than any that could be hidden, and their weights and widths."""

import numpy as np

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.automatic.filling.ensemble.averaging import Average, Scale
from eqmbayes.automatic.filling.ensemble.split_normal import on_scale
from eqmbayes.automatic.filling.ensemble.trials import Trials
from eqmbayes.automatic.filling.models.candidates import REGRESSION, REGRESSIONS
from eqmbayes.automatic.filling.models.fitting import DataCopy
from eqmbayes.support.types import Bools, Floats, Ints

#: A gap is untested if it is more than this many times as long as any that was hidden.
TESTED_REACH = 2
# There a model keeps all its weight only if the regression's error was this many times its own.
_CLEAR_WIN = 1.5


def untested_cells(copy: DataCopy, cells: Bools, trials: Trials) -> Bools:
    """Which of those cells lie in such a gap, and have a neighbour to be filled from."""
    if REGRESSION not in trials.fits:
        return ~cells[cells]
    reach = np.full(cells.shape[1], np.inf)
    for k in np.unique(trials.hidden.column):
        reach[k] = TESTED_REACH * trials.longest_gap(k)
    return ((run_lengths(copy.data.gap) > reach) & copy.regression.has_neighbours)[cells]


def leaning_on_neighbours(weights: Floats, columns: Ints, trials: Trials) -> Floats:
    """The `weights` of (cell, candidate) for untested cells, with more on the regression.

    A model that won narrowly did so near the edges of short gaps, and on the range of values that
    its transform saw. The regression needs neither.
    """
    tried, kept = list(trials.fits), np.ones(weights.shape)
    errors = np.array([trials.errors(x) for x in tried])
    for k in np.unique(columns):
        logs = np.log(errors[:, trials.hidden.column == k].mean(axis=1) + 1e-300)
        wins = (logs[tried.index(REGRESSION)] - logs) / np.log(_CLEAR_WIN)
        kept[columns == k] = np.where([x in REGRESSIONS for x in tried], 1.0, np.clip(wins, 0, 1))
    given_up = np.vecdot(weights, 1 - kept)
    return weights * kept + np.outer(given_up, [x == REGRESSION for x in tried])


def least_factors(average: Average, regression_sd: Floats, scale: Scale) -> Floats:
    """The least that the sds of untested cells may be multiplied by.

    Small errors in short gaps are no reason to narrow the intervals of a long one. Nor is a scale
    that was chosen on another stretch of the series a reason to be surer than the regression.
    And no hidden value has told which member is right there, so their disagreement is added.
    """
    value, above = (on_scale(average.value + x, scale.exponent) for x in (0.0, regression_sd))
    between = np.sqrt(np.pi / 2) * average.disagreement  # from a mean distance to an sd
    return np.hypot(np.maximum(above - value, average.sd), between) / average.sd
