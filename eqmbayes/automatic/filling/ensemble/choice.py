"""What the hidden values decide: the weights, the scales and the width of the intervals."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from eqmbayes.analysis.limits import Bounds
from eqmbayes.analysis.scoring import STRAIGHT_LINES, Guesses, joined, scores_of, straight_lines
from eqmbayes.automatic.filling.ensemble import averaging, stacking
from eqmbayes.automatic.filling.ensemble.averaging import Average, Scale
from eqmbayes.automatic.filling.ensemble.blending import Blend, blend
from eqmbayes.automatic.filling.ensemble.calibration import Calibration, calibrate
from eqmbayes.automatic.filling.ensemble.error_predictors import (
    fill_predictors,
    roughness_predictors,
)
from eqmbayes.automatic.filling.ensemble.trials import Hidden, Trials
from eqmbayes.automatic.filling.ensemble.whole_numbers import (
    WholeNumbers,
    pooled_link,
    whole_numbers,
)
from eqmbayes.automatic.filling.models.candidates import RANDOM_WALK, Candidate
from eqmbayes.automatic.filling.models.fitting import DataCopy, GapFit
from eqmbayes.automatic.responses import ResponseKind
from eqmbayes.families.interface.transform import restored
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Bools, Floats

CHOSEN = "chosen"


class Settings(NamedTuple):
    prob: float
    #: The longest gap to fill, in steps.
    longest: float
    seed: int
    #: For counts, how they arise.
    response: ResponseKind = None


class Choice(NamedTuple):
    tried: list[Candidate]
    #: As (series, candidate).
    weights: Floats
    leader: Candidate
    #: By target.
    scales: dict[int, Scale]
    calibration: Calibration = Calibration()
    #: Like `weights`, for the censored values if they have their own.
    own_for_censored: Floats | None = None

    @property
    def censored_weights(self) -> Floats:
        return self.weights if self.own_for_censored is None else self.own_for_censored

    def predictors(self, copy: DataCopy, cells: Bools, average: Average) -> Floats:
        """What the calibration takes, as (cell, predictor)."""
        rest = copy.deseasoned(self.leader.exponent).data.table
        own = fill_predictors(copy.table, cells, average, self.scales)
        return np.column_stack([roughness_predictors(rest, copy.seasons.periods, cells), own])


def choose(
    copy: DataCopy, trials: Trials, bounds: Bounds, settings: Settings
) -> tuple[Choice, dict[str, Guesses]]:
    """The choice, and by name how each way of filling guessed the hidden values."""
    table, hidden, fits = copy.table, trials.hidden, list(trials.fits.values())
    scales = {k: averaging.candidate_scales(copy.data, bounds, k) for k in copy.targets}
    if not fits:
        plain = {k: own[0] for k, own in scales.items()}
        return Choice([RANDOM_WALK], np.ones((table.shape[1], 1)), RANDOM_WALK, plain), {}
    if settings.response is not None:
        return _for_counts(copy, trials, bounds, settings)

    z = ndtri((1 + settings.prob) / 2)
    guesses = {
        candidate.name: Guesses(*(bounds.clip(fit.quantile(x), hidden.column) for x in (0, -z, z)))
        for candidate, fit in trials.fits.items()
    }
    errors = np.array([hidden.limits.clipped(x.value) - hidden.truth for x in guesses.values()])
    weights, blind_weights = blend(
        errors / trials.units, hidden, table.shape[1], stream(settings.seed, "blending")
    )
    tried, best_scales = list(trials.fits), {}
    leader = _leader(tried, weights[copy.targets])
    truth = _uncensored(copy, hidden, leader.exponent, scales)
    for k, own in ((k, hidden.column == k) for k in scales):
        parts = [fit.at(own) for fit in fits], blind_weights[own], truth[own]
        best_scales[k] = averaging.best_scale(*parts, scales[k])
    choice = Choice(tried, weights, leader, best_scales)
    if copy.data.censored[:, copy.targets].any():
        chances = [stacking.log_chances_of_values(fit, hidden) for fit in fits]
        choice = choice._replace(own_for_censored=_stacked(chances, copy, hidden, settings).weights)

    average = averaging.averaged(fits, blind_weights, hidden.column, best_scales)
    calibration, blind = _calibrated(choice, trials, truth, average, settings.prob)
    shown = _shown(blind, guesses, trials, bounds, settings.prob)
    return choice._replace(calibration=calibration), shown


def _shown(
    chosen: Guesses, guesses: dict[str, Guesses], trials: Trials, bounds: Bounds, prob: float
) -> dict[str, Guesses]:
    """By the names of their rows of scores, and as the limits would have recorded them."""
    found = {CHOSEN: chosen, **guesses, STRAIGHT_LINES: _straight_lines(trials, bounds, prob)}
    if trials.copies[0].pilots is None:  # of plain values, its fill is just those lines
        del found[RANDOM_WALK.name]
    return {name: Guesses(*map(trials.hidden.limits.clipped, x)) for name, x in found.items()}


def _stacked(chances: list[Floats], copy: DataCopy, hidden: Hidden, settings: Settings) -> Blend:
    rng = stream(settings.seed, "blending")
    return stacking.stacked(np.array(chances), hidden, copy.table.shape[1], rng)


def _for_counts(
    copy: DataCopy, trials: Trials, bounds: Bounds, settings: Settings
) -> tuple[Choice, dict[str, Guesses]]:
    hidden, tried, fits = trials.hidden, list(trials.fits), list(trials.fits.values())

    def counts(link: GapFit) -> WholeNumbers:
        return whole_numbers(copy, link, (hidden.time, hidden.column), bounds, is_hidden=True)

    chances = [stacking.log_chances_of_counts(counts(fit).uncut, hidden) for fit in fits]
    weights, blind_weights = _stacked(chances, copy, hidden, settings)
    guesses = {x.name: counts(fit).guesses(settings.prob) for x, fit in trials.fits.items()}
    blind = counts(pooled_link(fits, blind_weights)).guesses(settings.prob)
    choice = Choice(tried, weights, _leader(tried, weights[copy.targets]), {})
    return choice, _shown(blind, guesses, trials, bounds, settings.prob)


def _uncensored(
    copy: DataCopy, hidden: Hidden, exponent: float | None, scales: dict[int, list[Scale]]
) -> Floats:
    """The hidden values, with a draw for each that is censored, to set the width of intervals."""
    if not (sides := hidden.sides).any():
        return hidden.truth
    drawn = restored(copy.stand_in(exponent).data.table[hidden.time, hidden.column], exponent)
    for k, own in scales.items():
        cells = hidden.column == k
        drawn[cells] = np.clip(drawn[cells], max(x.floor for x in own), own[0].most)
    return np.where(sides * (drawn - hidden.truth) > 0, drawn, hidden.truth)


def _leader(tried: list[Candidate], weights: Floats) -> Candidate:
    """The member of most weight. Straight lines forecast badly, so they lead only when alone."""
    totals = zip(tried, weights.sum(axis=0), strict=True)
    models = {x: total for x, total in totals if total and x != RANDOM_WALK}
    return max(models, key=models.__getitem__, default=RANDOM_WALK)


def _calibrated(
    choice: Choice, trials: Trials, truth: Floats, average: Average, prob: float
) -> tuple[Calibration, Guesses]:
    """Also the guesses of each hidden value, from a calibration that has not seen it."""
    hidden, predictors, first = trials.hidden, [], 0
    for copy, cells in zip(trials.copies, trials.cells, strict=True):
        predictors.append(
            choice.predictors(copy, cells, average.at(slice(first, first + cells.sum())))
        )
        first += int(cells.sum())
    misses, guesses = np.empty(first), np.empty((3, first))
    for k, scale in choice.scales.items():
        own = hidden.column == k
        misses[own] = averaging.misses(truth[own], average.at(own), scale)
    calibration, factors = calibrate(misses, np.vstack(predictors), hidden, prob)
    for k, scale in choice.scales.items():
        own = hidden.column == k
        guesses[:, own] = average.at(own).distribution(factors[:, own], scale).guesses(prob)
    return calibration, Guesses(*guesses)


def _straight_lines(trials: Trials, bounds: Bounds, prob: float) -> Guesses:
    parts = [
        Guesses(*(x[cells] for x in straight_lines(copy.table, prob)))
        for copy, cells in zip(trials.copies, trials.cells, strict=True)
    ]
    return Guesses(*(bounds.clip(x, trials.hidden.column) for x in joined(parts)))


def column_scores(
    choice: Choice, guesses: dict[str, Guesses], hidden: Hidden, column: int
) -> dict[str, dict[str, float]]:
    """By the name of a way of filling, its scores on one column and its weight there."""
    own = hidden.column == column
    if not own.any():
        return {}
    names = [shown_name(candidate, guesses) for candidate in choice.tried]
    weights = dict(zip(names, choice.weights[column].tolist(), strict=True))
    return {
        name: scores_of(hidden.truth[own], Guesses(*(x[own] for x in parts)))
        | {"weight": weights.get(name, np.nan)}
        for name, parts in guesses.items()
    }


def shown_name(candidate: Candidate, guesses: dict[str, Guesses]) -> str:
    return candidate.name if candidate.name in guesses else STRAIGHT_LINES
