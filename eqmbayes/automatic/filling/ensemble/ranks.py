"""The distribution of fills in a series that rests on a limit: a censored regression of its ranks.

A value behind the limit is modelled, and cut there. Its scale is the log-odds of the series' own
distribution, so that where nothing is foretold the draws are just like the observed values. This
is the proportional-odds model, with a spread that varies. It is fitted to the hidden values, on
what the candidates guessed: putting every candidate on the censored likelihood would take tens of
times as long.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, log_ndtr, logit, ndtri

from eqmbayes.analysis.scoring import Guesses
from eqmbayes.automatic.filling.ensemble.calibration import folds_of, independence
from eqmbayes.automatic.filling.ensemble.trials import Hidden
from eqmbayes.automatic.filling.kinds import Kind
from eqmbayes.support.types import Bools, Floats

# In independent values: what the prior of no effect is worth for the centre, and for the spread.
_CENTRE_RIDGE, _SPREAD_RIDGE = 0.3, 12.0
_FEWEST_VALUES = 20
# Beyond the record, values go on at the slope of this last stretch of log-odds, up to the second.
_TAIL, _FARTHEST = 2.0, 6.0
_MOST_KNOTS = 2000


class Ranked(NamedTuple):
    """A logistic distribution of log-odds in each cell, which `odds` and `values` turn to units."""

    centre: Floats
    spread: Floats
    odds: Floats
    values: Floats
    #: The value of a cell that its neighbours give exactly, and else NaN.
    exact: Floats | float = np.nan

    def at(self, z: Floats | float) -> Floats:
        """The values that stand where `z` does in a standard normal."""
        logistic = log_ndtr(z) - log_ndtr(-z)
        found = np.interp(self.centre + self.spread * logistic, self.odds, self.values)
        return np.where(np.isnan(self.exact), found, self.exact)

    def draw(self, z: Floats, rng: np.random.Generator) -> Floats:
        return self.at(z)

    def guesses(self, prob: float) -> Guesses:
        z = ndtri((1 + prob) / 2)
        return Guesses(self.at(0.0), self.at(-z), self.at(z))


class RankScale(NamedTuple):
    #: The observed values of one series, in order of size.
    known: Floats
    kind: Kind
    bounds: tuple[float, float]

    def span(self, values: Floats) -> Floats:
        """The least and greatest log-odds that give each observed value; a limit has no end."""
        count = len(self.known)
        ranks = np.array([np.searchsorted(self.known, values, side) for side in ("left", "right")])
        low, high = logit((ranks + 0.5) / (count + 1))
        low[values <= self.kind.floor], high[values >= self.kind.ceiling] = -np.inf, np.inf
        return np.array([low, high])

    def odds_of(self, values: Floats) -> Floats:
        distinct, counts = np.unique(self.known, return_counts=True)
        middles = (counts.cumsum() - counts / 2 + 0.5) / (len(self.known) + 1)
        return np.interp(values, distinct, logit(middles))

    def distribution(self, centre: Floats, spread: Floats) -> Ranked:
        values = self.known
        odds = logit(np.arange(1, len(values) + 1) / (len(values) + 1))
        inner = np.interp([odds[0] + _TAIL, odds[-1] - _TAIL], odds, values)
        far = values[[0, -1]] + (values[[0, -1]] - inner) * _FARTHEST / _TAIL
        odds, values = (
            np.r_[odds[0] - _FARTHEST, odds, odds[-1] + _FARTHEST],
            np.r_[far[0], values, far[1]],
        )
        if len(odds) > _MOST_KNOTS:
            knots = np.linspace(odds[0], odds[-1], _MOST_KNOTS)
            odds, values = knots, np.interp(knots, odds, values)
        return Ranked(centre, spread, odds, np.clip(values, *self.bounds))


class Predictors(NamedTuple):
    """As (cell, predictor). The first of the centre's is the log-odds of the averaged fill."""

    of_centre: Floats
    of_spread: Floats

    def at(self, cells: Bools) -> "Predictors":
        return Predictors(self.of_centre[cells], self.of_spread[cells])


def _design(predictors: Floats, fitted: Floats) -> Floats:
    """With a constant, in the units of the `fitted` predictors and within their range."""
    held = np.clip(predictors, fitted.min(axis=0), fitted.max(axis=0))
    scaled = (held - fitted.mean(axis=0)) / (fitted.std(axis=0) + 1e-9)
    return np.column_stack([np.ones(len(held)), scaled])


class RankModel(NamedTuple):
    scale: RankScale
    fitted: Predictors
    #: Those of the centre, and then those of the logarithm of the spread.
    slopes: Floats
    #: Whether a cell that is surely off the limits keeps the averaged fill as its median.
    keeps_fills: bool = False

    def distribution(self, predictors: Predictors) -> Ranked:
        x, w = map(_design, predictors, self.fitted)
        of_centre, of_spread = np.split(self.slopes, [x.shape[1]])
        fill, shift, spread = predictors.of_centre[:, 0], x @ of_centre, np.exp(w @ of_spread)
        if self.keeps_fills:
            ends = self.scale.span(np.array([self.scale.kind.floor, self.scale.kind.ceiling]))
            under, up_to = (
                expit((end - fill - shift) / spread) for end in (ends[1, 0], ends[0, 1])
            )
            shift *= 1 - (up_to - under) ** 4
        return self.scale.distribution(fill + shift, spread)


def _fitted(scale: RankScale, predictors: Predictors, truth: Floats, weights: Floats) -> RankModel:
    from scipy.optimize import minimize

    x, w = map(_design, predictors, predictors)
    ridge = np.r_[0.0, [_CENTRE_RIDGE] * (x.shape[1] - 1), 1.0, [_SPREAD_RIDGE] * (w.shape[1] - 1)]
    ends = scale.span(truth) - predictors.of_centre[:, 0]

    def loss(slopes: Floats) -> tuple[float, Floats]:
        spread = np.exp(np.clip(w @ slopes[x.shape[1] :], -10, 10))
        low, high = (ends - x @ slopes[: x.shape[1]]) / spread
        width = (ends[1] - ends[0]) / spread
        # expit(high) - expit(low), in factors that keep their digits.
        logs = log_expit(high) + log_expit(-low) + np.log(-np.expm1(-width))
        by_high, by_low = expit(-high), -expit(low)
        low, high, width = (np.where(np.isinf(a), 0.0, a) for a in (low, high, width))
        by_width = np.divide(
            width * np.exp(-width), -np.expm1(-width), out=np.zeros(len(width)), where=width > 0
        )
        by_centre, by_spread = (by_high + by_low) / spread, by_high * high + by_low * low + by_width
        gradient = np.r_[(weights * by_centre) @ x, (weights * by_spread) @ w]
        return ridge @ slopes**2 / 2 - weights @ logs, gradient + ridge * slopes

    found = minimize(loss, np.zeros(len(ridge)), jac=True, method="L-BFGS-B", tol=1e-7)
    return RankModel(scale, predictors, found.x)


def rank_model(
    scale: RankScale, predictors: Predictors, hidden: Hidden, prob: float
) -> tuple[RankModel, Guesses] | None:
    """For the hidden values of one series. Also each one's guesses from a model that was fitted
    without its stretch of time. None if they are too few."""
    folds, weights = folds_of(hidden), independence(hidden)
    if min(((~part).sum() for part in folds), default=0) < _FEWEST_VALUES:
        return None

    def on(cells: Bools) -> RankModel:
        return _fitted(scale, predictors.at(cells), hidden.truth[cells], weights[cells])

    blind = np.empty((2, 3, len(weights)))
    for part in folds:
        model = on(~part)
        for guesses, keeps_fills in zip(blind, (False, True), strict=True):
            found = model._replace(keeps_fills=keeps_fills).distribution(predictors.at(part))
            guesses[:, part] = found.guesses(prob)
    # The fills were averaged for the least error, and the ranks are fitted for likelihood.
    shifted, kept = np.abs(blind[:, 0] - hidden.truth).mean(axis=1)
    keeps_fills = bool(kept < shifted)
    model = on(np.ones(len(weights), dtype=bool))._replace(keeps_fills=keeps_fills)
    return model, Guesses(*blind[int(keeps_fills)])
