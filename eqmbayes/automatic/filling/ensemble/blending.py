"""Weights for an average of the candidates, chosen on hidden values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eqmbayes.automatic.filling.ensemble.trials import Hidden
from eqmbayes.support.types import Bools, Floats

_BAGS, _PICKS = 16, 4
_MOST_CELLS = 4000
# A column's own weights count as much as the table's once it has this many hidden values.
_TRUSTED_CELLS = 300
_LEAST_WEIGHT, _MOST_MEMBERS = 0.08, 4

#: From the sum of the members' entries for each hidden value, what is to be least.
type Loss = Callable[[Floats], Floats]


class Blend(NamedTuple):
    #: As (series, candidate).
    weights: Floats
    #: As (hidden value, candidate): weights that were chosen without that value's stretch of time.
    blind_weights: Floats


def _picked(errors: Floats, in_bag: Bools, loss: Loss) -> Floats:
    """For each bag, weights from adding the candidate that most lowers the average's error.

    `errors` is (candidate, value) and `in_bag` is (bag, value). A candidate may be picked again.
    """
    weights = np.zeros((len(in_bag), len(errors)))
    for bag, chosen in zip(weights, in_bag, strict=True):
        cells = np.flatnonzero(chosen)
        own = errors[:, cells[:: len(cells) // _MOST_CELLS + 1]]
        total = np.zeros(own.shape[1])
        for _ in range(_PICKS):
            best = loss(total + own).sum(axis=1).argmin()
            total += own[best]
            bag[best] += 1 / _PICKS
    return weights


def _thinned(weights: Floats) -> Floats:
    """Without the minor members, each of which would cost another fit."""
    cut = np.sort(weights, axis=-1)[..., ::-1][..., :_MOST_MEMBERS].min(axis=-1, keepdims=True)
    largest = weights.max(axis=-1, keepdims=True)
    kept = np.where(weights >= np.minimum(np.maximum(cut, _LEAST_WEIGHT), largest), weights, 0.0)
    return kept / kept.sum(axis=-1, keepdims=True)


def blend(
    errors: Floats, hidden: Hidden, series: int, rng: np.random.Generator, loss: Loss = np.abs
) -> Blend:
    """Choose on random halves of the time, and average the choices.

    `errors` is (candidate, hidden value), signed, and in like units for every series.
    """
    blocks = np.unique(hidden.block, return_inverse=True)[1]
    count = blocks.max() + 1
    halves = np.array([rng.permutation(count) < count / 2 for _ in range(_BAGS // 2)])
    in_bag = np.vstack([halves, ~halves])[:, blocks]
    pooled = _picked(errors, in_bag, loss)
    by_series = np.tile(pooled, (series, 1, 1))
    for column in np.unique(hidden.column) if len(np.unique(hidden.column)) > 1 else ():
        own = hidden.column == column
        trust = own.sum() / (own.sum() + _TRUSTED_CELLS)
        by_series[column] += trust * (_picked(errors[:, own], in_bag[:, own], loss) - pooled)
    blind = np.empty((len(blocks), len(errors)))
    for column in np.unique(hidden.column):
        own = hidden.column == column
        blind[own] = ~in_bag[:, own].T @ by_series[column] / (_BAGS // 2)
    return Blend(_thinned(by_series.mean(axis=1)), _thinned(blind))
