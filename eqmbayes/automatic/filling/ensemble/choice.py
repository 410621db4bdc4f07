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
    resting_predictors,
    rise_predictor,
    roughness_predictors,
)
from eqmbayes.automatic.filling.ensemble.ranks import Predictors, RankModel, RankScale, rank_model
from eqmbayes.automatic.filling.ensemble.trials import Hidden, Trials
from eqmbayes.automatic.filling.ensemble.whole_numbers import (
    WholeNumbers,
    pooled_link,
    whole_numbers,
)
from eqmbayes.automatic.filling.models.candidates import (
    RANDOM_WALK,
    REGRESSION,
    REGRESSIONS,
    Candidate,
)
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
    #: By a target that rests on a limit, what takes the place of the calibration.
    rank_models: dict[int, RankModel] = {}  # noqa: RUF012

    @property
    def censored_weights(self) -> Floats:
        return self.weights if self.own_for_censored is None else self.own_for_censored

    def is_exact(self, copy: DataCopy, cells: Bools) -> Bools:
        """Which of those cells the neighbours give exactly."""
        return copy.regression.is_exact[cells] if REGRESSION in self.tried else ~cells[cells]

    def cell_weights(self, weights: Floats, is_exact: Bools) -> Floats:
        """`weights` of (cell, candidate), but all on the regression where that is exact."""
        return np.where(is_exact[:, None], [x == REGRESSION for x in self.tried], weights)

    def predictors(self, copy: DataCopy, cells: Bools, average: Average) -> Floats:
        """What the calibration takes, as (cell, predictor)."""
        rest = copy.deseasoned(self.leader.exponent).data.without(copy.data.gap).table
        own = fill_predictors(copy.table, cells, average, self.scales)
        found = [roughness_predictors(rest, copy.seasons.periods, cells), own]
        if (is_meter := np.array([kind.is_cumulative for kind in copy.kinds])).any():
            found.append(rise_predictor(copy.table, cells, is_meter))
        return np.column_stack(found)


def choose(
    copy: DataCopy, trials: Trials, bounds: Bounds, settings: Settings
) -> tuple[Choice, dict[str, Guesses]]:
    """The choice, and by name how each way of filling guessed the hidden values."""
    table, hidden, fits = copy.table, trials.hidden, list(trials.fits.values())
    scales = {
        k: averaging.candidate_scales(copy.data, bounds, k, copy.kinds[k]) for k in copy.targets
    }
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
    tried = list(trials.fits)
    choice = Choice(tried, np.empty(0), RANDOM_WALK, {})
    is_exact = np.concatenate([choice.is_exact(x, cells) for x, cells, _ in trials.parts()])
    errors = np.array([hidden.errors(x.value) for x in guesses.values()]) / trials.units
    # What the neighbours give exactly needs no weights, so it only settles a tie.
    errors[:, is_exact] *= 1e-6
    weights, blind_weights = blend(
        errors, hidden, table.shape[1], stream(settings.seed, "blending")
    )
    blind_weights, best_scales = choice.cell_weights(blind_weights, is_exact), {}
    leader = _leader(trials, weights[copy.targets])
    truth = _uncensored(copy, hidden, leader.exponent, scales)
    for k, own in ((k, (hidden.column == k) & ~is_exact) for k in scales):
        parts = [fit.at(own) for fit in fits], blind_weights[own], truth[own]
        best_scales[k] = averaging.best_scale(*parts, scales[k])
    choice = Choice(tried, weights, leader, best_scales)
    if copy.data.censored[:, copy.targets].any():
        chances = [stacking.log_chances_of_values(fit, hidden) for fit in fits]
        choice = choice._replace(own_for_censored=_stacked(chances, copy, hidden, settings).weights)

    average = averaging.averaged(fits, blind_weights, hidden.column, best_scales)
    predictors = np.vstack(
        [choice.predictors(x, cells, average.at(part)) for x, cells, part in trials.parts()]
    )
    calibration, blind = _calibrated(
        choice, hidden, np.where(is_exact, average.value, truth), average, predictors, settings.prob
    )
    models = {}
    for k in (k for k in copy.targets if copy.kinds[k].limits):
        scale = RankScale(np.sort(table[~copy.data.gap[:, k], k]), copy.kinds[k], bounds.of(k))
        own, usable = hidden.column == k, ~is_exact[hidden.column == k]
        centres = [
            centre_predictors(x, k, cells[:, k], scale, average.value[part][own[part]])
            for x, cells, part in trials.parts()
        ]
        given, own = Predictors(np.vstack(centres), predictors[own]).at(usable), own & ~is_exact
        if found := rank_model(scale, given, hidden.at(own), settings.prob):
            models[k], blind[:, own] = found
    shown = _shown(Guesses(*blind), guesses, trials, bounds, settings.prob)
    return choice._replace(calibration=calibration, rank_models=models), shown


def centre_predictors(
    copy: DataCopy, column: int, rows: Bools, scale: RankScale, value: Floats
) -> Floats:
    """What tells the rank of each fill of one column, whose averaged `value` is given."""
    values, periods = copy.table[:, column], copy.seasons.periods
    resting = (resting_predictors(values, x, periods, rows) for x in scale.kind.limits)
    return np.column_stack([scale.odds_of(value), *resting])


def _shown(
    chosen: Guesses, guesses: dict[str, Guesses], trials: Trials, bounds: Bounds, prob: float
) -> dict[str, Guesses]:
    """By the names of their rows of scores, and as the limits would have recorded them."""
    found = {CHOSEN: _conformed(chosen, trials), **guesses}
    found[STRAIGHT_LINES] = _straight_lines(trials, bounds, prob)
    if trials.copies[0].pilots is None:  # of plain values, its fill is just those lines
        del found[RANDOM_WALK.name]
    return {name: Guesses(*map(trials.hidden.limits.clipped, x)) for name, x in found.items()}


def _conformed(guesses: Guesses, trials: Trials) -> Guesses:
    """As the kind of each column makes its real fills."""
    found = np.array(guesses)
    for copy, cells, part in trials.parts():
        for k in copy.targets:
            own = part.start + np.flatnonzero(trials.hidden.column[part] == k)
            found[:, own] = copy.kinds[k].conformed(found[:, own], cells[:, k], copy.table[:, k])
    return Guesses(*found)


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
    choice = Choice(tried, weights, _leader(trials, weights[copy.targets]), {})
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


def _leader(trials: Trials, weights: Floats) -> Candidate:
    """The model of most weight. Straight lines forecast badly, so they lead only when alone.

    A regression is no model, so the best that is one stands in for it.
    """
    totals = {x: w for x, w in zip(trials.fits, weights.sum(axis=0), strict=True) if w}
    models = [x for x in trials.fits if x not in (RANDOM_WALK, *REGRESSIONS)]
    if members := [x for x in models if x in totals]:
        return max(members, key=totals.__getitem__)
    return (
        RANDOM_WALK
        if [*totals] == [RANDOM_WALK]
        else min(models, key=trials.error, default=RANDOM_WALK)
    )


def _calibrated(
    choice: Choice, hidden: Hidden, truth: Floats, average: Average, predictors: Floats, prob: float
) -> tuple[Calibration, Floats]:
    """Also the guesses of each hidden value, from a calibration that has not seen it."""
    misses, guesses = np.empty(len(truth)), np.empty((3, len(truth)))
    for k, scale in choice.scales.items():
        own = hidden.column == k
        misses[own] = averaging.misses(truth[own], average.at(own), scale)
    calibration, factors = calibrate(misses, predictors, hidden, prob)
    for k, scale in choice.scales.items():
        own = hidden.column == k
        guesses[:, own] = average.at(own).distribution(factors[:, own], scale).guesses(prob)
    return calibration, guesses


def _straight_lines(trials: Trials, bounds: Bounds, prob: float) -> Guesses:
    parts = []
    for copy, cells, _ in trials.parts():
        # The hidden values must not tell which way round an angle went.
        table = copy.kinds[0].unwrapped(copy.table) if copy.is_angle else copy.table
        parts.append(Guesses(*(x[cells] for x in straight_lines(table, prob))))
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
    hidden = hidden.at(own)
    return {
        name: scores_of(hidden.truth_near(parts.value[own]), Guesses(*(x[own] for x in parts)))
        | {"weight": weights.get(name, np.nan)}
        for name, parts in guesses.items()
    }


def shown_name(candidate: Candidate, guesses: dict[str, Guesses]) -> str:
    return candidate.name if candidate.name in guesses else STRAIGHT_LINES
