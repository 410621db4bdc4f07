"""The weights in a gap that is far longer than any that could be hidden."""

import numpy as np

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.automatic.filling.ensemble.trials import Trials
from eqmbayes.automatic.filling.models.candidates import REGRESSION, REGRESSIONS
from eqmbayes.automatic.filling.models.fitting import DataCopy
from eqmbayes.support.types import Bools, Floats

#: A gap is untested if it is more than this many times as long as any that was hidden.
TESTED_REACH = 2
# There a model keeps all its weight only if the regression's error was this many times its own.
_CLEAR_WIN = 1.5


def leaning_on_neighbours(weights: Floats, copy: DataCopy, cells: Bools, trials: Trials) -> Floats:
    """`weights` of (cell, candidate), with more on the regression in untested gaps.

    A model that won narrowly did so near the edges of short gaps, and on the range of values that
    its transform saw. The regression needs neither.
    """
    tried = list(trials.fits)
    if REGRESSION not in tried:
        return weights
    weights, columns = weights.copy(), np.nonzero(cells)[1]
    lengths = (run_lengths(copy.data.gap) * copy.regression.has_neighbours)[cells]
    errors, baseline = np.array([trials.errors(x) for x in tried]), tried.index(REGRESSION)
    for k in np.unique(trials.hidden.column):
        untested = (columns == k) & (lengths > TESTED_REACH * trials.longest_gap(k))
        own = errors[:, trials.hidden.column == k].mean(axis=1) + 1e-300
        kept = np.clip((np.log(own[baseline]) - np.log(own)) / np.log(_CLEAR_WIN), 0.0, 1.0)
        kept[[x in REGRESSIONS for x in tried]] = 1.0
        given_up = weights[untested] @ (1 - kept)
        weights[untested] *= kept
        weights[untested, baseline] += given_up
    return weights
