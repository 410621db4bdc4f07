"""What the hidden values decide: the weights, the scales and the width of the intervals."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from eqmbayes.analysis.limits import Bounds
from eqmbayes.analysis.scoring import STRAIGHT_LINES, Guesses, joined, scores_of, straight_lines
from eqmbayes.automatic.filling.ensemble import averaging
from eqmbayes.automatic.filling.ensemble.averaging import Average, Scale
from eqmbayes.automatic.filling.ensemble.blending import blend
from eqmbayes.automatic.filling.ensemble.calibration import Calibration, calibrate
from eqmbayes.automatic.filling.ensemble.error_predictors import (
    fill_predictors,
    roughness_predictors,
)
from eqmbayes.automatic.filling.ensemble.trials import Hidden, Trials
from eqmbayes.automatic.filling.models.candidates import RANDOM_WALK, Candidate
from eqmbayes.automatic.filling.models.fitting import DataCopy
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Bools, Floats

CHOSEN = "chosen"


class Settings(NamedTuple):
    prob: float
    #: The longest gap to fill, in steps.
    longest: float
    seed: int


class Choice(NamedTuple):
    tried: list[Candidate]
    #: As (series, candidate).
    weights: Floats
    leader: Candidate
    #: By target.
    scales: dict[int, Scale]
    calibration: Calibration = Calibration()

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
    scales = {k: averaging.candidate_scales(table[:, k], bounds, k) for k in copy.targets}
    if not fits:
        plain = {k: own[0] for k, own in scales.items()}
        return Choice([RANDOM_WALK], np.ones((table.shape[1], 1)), RANDOM_WALK, plain), {}

    z = ndtri((1 + settings.prob) / 2)
    guesses = {
        candidate.name: Guesses(*(bounds.clip(fit.quantile(x), hidden.column) for x in (0, -z, z)))
        for candidate, fit in trials.fits.items()
    }
    errors = np.array([x.value - hidden.truth for x in guesses.values()]) / trials.units
    weights, blind_weights = blend(
        errors, hidden, table.shape[1], stream(settings.seed, "blending")
    )
    tried, best_scales = list(trials.fits), {}
    for k, own in ((k, hidden.column == k) for k in scales):
        parts = [fit.at(own) for fit in fits], blind_weights[own], hidden.truth[own]
        best_scales[k] = averaging.best_scale(*parts, scales[k])
    choice = Choice(tried, weights, _leader(tried, weights[copy.targets]), best_scales)

    average = averaging.averaged(fits, blind_weights, hidden.column, best_scales)
    calibration, blind = _calibrated(choice, trials, average, settings.prob)
    del guesses[RANDOM_WALK.name]
    lines = _straight_lines(trials, bounds, settings.prob)
    guesses = {CHOSEN: blind, **guesses, STRAIGHT_LINES: lines}
    return choice._replace(calibration=calibration), guesses


def _leader(tried: list[Candidate], weights: Floats) -> Candidate:
    """The member of most weight. Straight lines forecast badly, so they lead only when alone."""
    totals = zip(tried, weights.sum(axis=0), strict=True)
    models = {x: total for x, total in totals if total and x != RANDOM_WALK}
    return max(models, key=models.__getitem__, default=RANDOM_WALK)


def _calibrated(
    choice: Choice, trials: Trials, average: Average, prob: float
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
        misses[own] = averaging.misses(hidden.truth[own], average.at(own), scale)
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
    weights = dict(zip(map(shown_name, choice.tried), choice.weights[column].tolist(), strict=True))
    return {
        name: scores_of(hidden.truth[own], Guesses(*(x[own] for x in parts)))
        | {"weight": weights.get(name, np.nan)}
        for name, parts in guesses.items()
    }


def shown_name(candidate: Candidate) -> str:
    return STRAIGHT_LINES if candidate == RANDOM_WALK else candidate.name
