"""Widens or narrows intervals until they hold on hidden values, wherever those lie.

A model has one noise for all time. Real errors follow the time of day, the level, and how rough
the series is nearby. So their size is regressed on those, and what is left sets the quantiles.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from eqmbayes.automatic.filling.ensemble.trials import Hidden
from eqmbayes.support.types import Bools, Floats

_FOLDS, _NEWTON_STEPS = 5, 6
# Each is a number of independent errors: what the prior of no effect is worth for a predictor,
# what the model's own width is worth, and how many it takes to believe in unequal tails by half.
_RIDGE, _MODEL_WORTH, _TAILS_WORTH = 12.0, 4.0, 150.0


class _SizeModel(NamedTuple):
    """The mean absolute error, in the model's sds, as the exponential of a linear predictor."""

    centre: Floats
    spread: Floats
    lowest: Floats
    highest: Floats
    slopes: Floats

    def design(self, predictors: Floats) -> Floats:
        held = np.clip(predictors, self.lowest, self.highest)
        return np.column_stack([np.ones(len(predictors)), (held - self.centre) / self.spread])

    def sizes(self, predictors: Floats) -> Floats:
        return np.exp(self.design(predictors) @ self.slopes)


def _size_model(predictors: Floats, sizes: Floats, weights: Floats) -> _SizeModel:
    """A gamma regression with a ridge, in which no one error counts as over five typical ones."""
    lowest, highest = np.quantile(predictors, [0.005, 0.995], axis=0)
    slopes = np.r_[np.log(np.quantile(sizes, 0.6) + 1e-9), np.zeros(predictors.shape[1])]
    model = _SizeModel(
        predictors.mean(axis=0), predictors.std(axis=0) + 1e-9, lowest, highest, slopes
    )
    design, ridge = model.design(predictors), np.diag(np.r_[0.0, [_RIDGE] * predictors.shape[1]])
    inverse = np.linalg.inv((design.T * weights) @ design + ridge)
    for _ in range(_NEWTON_STEPS):
        excess = np.minimum(sizes / np.exp(design @ slopes), 5.0) - 1.0
        slopes = slopes + inverse @ (design.T @ (weights * excess) - ridge @ slopes)
    return model._replace(slopes=slopes)


def _tail_factors(scaled: Floats, worth: float, prob: float) -> tuple[float, float]:
    """The sds, below and above, of the split normal whose interval holds `prob` of `scaled`."""
    level = min(max(prob, 0.5), max(1 - 3 / worth, 0.5))
    z = ndtri((1 + level) / 2)
    # Few errors understate their own tail, and to be too narrow is the worse fault.
    held = min(level * (1 + 1 / worth) + 0.5 * np.sqrt(level * (1 - level) / len(scaled)), 1.0)
    both = np.quantile(np.abs(scaled), held) / z
    low, high = np.quantile(scaled, [(1 - held) / 2, (1 + held) / 2]) * [-1, 1] / z
    belief = worth / (worth + _TAILS_WORTH)
    return both + belief * (max(low, 0.0) - both), both + belief * (max(high, 0.0) - both)


class Calibration(NamedTuple):
    model: _SizeModel | None = None
    tails: tuple[float, float] = (1.0, 1.0)
    #: How far the hidden values outweigh the model's own width.
    trust: float = 0.0

    def factors(self, predictors: Floats) -> Floats:
        """What multiplies the model's sd, as (below or above, cell)."""
        if self.model is None:
            return np.ones((2, len(predictors)))
        return np.outer(self.tails, self.model.sizes(predictors)) ** self.trust


def folds_of(hidden: Hidden) -> list[Bools]:
    """Parts of the hidden values that share no stretch of time."""
    fold = hidden.block % _FOLDS
    return [fold == k for k in np.unique(fold)]


def independence(hidden: Hidden) -> Floats:
    """What each is worth, as the errors of one long gap mostly rise and fall together."""
    return hidden.run_length.astype(np.float64) ** -0.5


def calibrate(
    z: Floats, predictors: Floats, hidden: Hidden, prob: float
) -> tuple[Calibration, Floats]:
    """From the hidden values' errors in sds: the calibration, and the factors that it gives each
    of them when it is made without their stretch of time."""
    # An exact hit, as of a zero at night, says nothing of how wide an interval must be.
    usable, folds = np.abs(z) > 1e-9, folds_of(hidden)
    weights = np.where(usable, independence(hidden), 0.0)
    if min(usable[~part].sum() for part in folds) < 8:
        return Calibration(), np.ones((2, len(z)))

    def fitted(cells: Bools) -> _SizeModel:
        return _size_model(predictors[cells], np.abs(z[cells]), weights[cells])

    def finished(model: _SizeModel, cells: Bools) -> Calibration:
        worth = float(weights[cells].sum())
        tails = _tail_factors(scaled[cells], worth, prob)
        return Calibration(model, tails, worth / (worth + _MODEL_WORTH))

    models, scaled = [fitted(usable & ~part) for part in folds], z.copy()
    for model, part in zip(models, folds, strict=True):
        scaled[part] /= model.sizes(predictors[part])
    blind = np.empty((2, len(z)))
    for model, part in zip(models, folds, strict=True):
        blind[:, part] = finished(model, usable & ~part).factors(predictors[part])
    return finished(fitted(usable), usable), blind
