"""Fills one series, or a few that inform each other: try, blend, calibrate, and fit in earnest."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.analysis.limits import Bounds
from eqmbayes.analysis.scoring import STRAIGHT_LINES, Guesses, joined, scores_of, straight_lines
from eqmbayes.automatic.filling import candidates
from eqmbayes.automatic.filling.blending import blend
from eqmbayes.automatic.filling.calibration import Calibration, calibrate, roughness_signs
from eqmbayes.automatic.filling.candidates import RANDOM_WALK, Candidate
from eqmbayes.automatic.filling.cycles import cycles_of
from eqmbayes.automatic.filling.fitting import UNSUITED, Bench, Fit
from eqmbayes.automatic.filling.split_normal import SplitNormal, on_scale
from eqmbayes.automatic.filling.trials import Trials
from eqmbayes.families.base import Model
from eqmbayes.methods.shrunk.seasonal_mean import Waves
from eqmbayes.series.observations import Observations
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Bools, Floats, Ints

CHOSEN = "chosen"


class Settings(NamedTuple):
    prob: float
    #: The longest gap to fill, in steps.
    longest: float
    seed: int


class ColumnFill(NamedTuple):
    #: Over the column's gaps.
    distribution: SplitNormal
    #: By the name of a candidate, its scores on this column and its weight.
    scores: dict[str, dict[str, float]]


class GroupFill(NamedTuple):
    columns: dict[int, ColumnFill]
    #: The leading candidate's name, and its model of each column or of all.
    leader: str
    model: Model
    #: The longest run of hidden values, up to which the intervals were checked.
    longest_hidden: int
    #: Why there was nothing to choose from but straight lines, if so.
    doubt: str


class _Average(NamedTuple):
    """A blend at some cells: its value and, on the leader's scale, its sd and members' spread."""

    value: Floats
    sd: Floats
    disagreement: Floats


def _average(
    fits: list[Fit], weights: Floats, exponent: float | None, bounds: Bounds, columns: Ints
) -> _Average:
    """`weights` is (cell, fit). Quantiles are averaged, as the fits' transforms differ."""

    def quantiles(z: float) -> Floats:
        return np.array([fit.quantile(z) for fit in fits])

    medians = bounds.clip(quantiles(0.0), columns)
    value = (weights.T * medians).sum(axis=0)
    if exponent is None:
        sds = 0.5 * (quantiles(1.0) - quantiles(-1.0))
    else:  # the step upwards stays within the transform's range
        start = np.maximum(medians, 0.1 * value + 1e-300)
        rise = quantiles(1.0) - quantiles(0.0)
        sds = on_scale(start + rise, exponent) - on_scale(start, exponent)
    sds = np.array(
        [fit.sd if fit.exponent == exponent else x for fit, x in zip(fits, sds, strict=True)]
    )
    sd = np.maximum((weights.T * sds).sum(axis=0), 1e-300)
    apart = np.abs(
        on_scale(np.maximum(medians, 0.1 * value if exponent == 0 else medians), exponent)
        - on_scale(value, exponent)
    )
    return _Average(value, sd, (weights.T * apart).sum(axis=0))


def _signs(
    bench: Bench, cells: Bools, average: _Average, exponent: float | None, periods: list[float]
) -> Floats:
    """What may tell how large the error at each of `cells` will be, as (cell, sign)."""
    x = bench.deseasoned(exponent).data.table
    columns, rank = np.nonzero(cells)[1], np.empty(len(average.value))
    for k in np.unique(columns):
        known = np.sort(bench.table[:, k][~np.isnan(bench.table[:, k])])
        rank[columns == k] = np.searchsorted(known, average.value[columns == k]) / len(known) - 0.5
    usual = np.nanmean(np.abs(x - np.nanmedian(x, axis=0)), axis=0)[columns] + 1e-300
    own = [
        np.log(average.sd / usual),
        np.log(run_lengths(np.isnan(bench.table))[cells]),
        np.log1p(average.disagreement / average.sd),
        rank,
        rank**2,
    ]
    return np.column_stack([roughness_signs(x, periods, cells), *own])


def _hidden_signs(
    trials: Trials, average: _Average, exponent: float | None, periods: list[float]
) -> Floats:
    ends = np.cumsum([cells.sum() for cells in trials.cells])[:-1]
    parts = zip(*(np.split(values, ends) for values in average), strict=True)
    return np.vstack(
        [
            _signs(bench, cells, _Average(*part), exponent, periods)
            for bench, cells, part in zip(trials.benches, trials.cells, parts, strict=True)
        ]
    )


class _Choice(NamedTuple):
    """What the hidden values decided, and how each way of filling did on them."""

    tried: list[Candidate]
    #: As (series, candidate).
    weights: Floats
    leader: Candidate
    calibration: Calibration
    guesses: dict[str, Guesses]


def _choose(
    trials: Trials, series: int, bounds: Bounds, periods: list[float], settings: Settings
) -> _Choice:
    if not trials.fits:
        return _Choice([RANDOM_WALK], np.ones((series, 1)), RANDOM_WALK, Calibration(), {})
    hidden, tried, fits = trials.hidden, list(trials.fits), list(trials.fits.values())
    z, columns = ndtri((1 + settings.prob) / 2), trials.hidden.column
    guesses = {
        candidate.name: Guesses(*(bounds.clip(fit.quantile(x), columns) for x in (0.0, -z, z)))
        for candidate, fit in trials.fits.items()
    }
    errors = (
        np.array([x.value - hidden.truth for x in guesses.values()]) / trials.column_units[columns]
    )
    chosen = blend(errors, hidden, series, stream(settings.seed, "blending"))
    leader = tried[int(chosen.weights[np.unique(columns)].sum(axis=0).argmax())]

    exponent = leader.exponent
    average = _average(fits, chosen.blind_weights, exponent, bounds, columns)
    misses = (on_scale(hidden.truth, exponent) - on_scale(average.value, exponent)) / average.sd
    signs = _hidden_signs(trials, average, exponent, periods)
    calibration, factors = calibrate(misses, signs, hidden, settings.prob)
    limits = bounds.lower[columns], bounds.upper[columns]
    below, above = factors * average.sd
    blind = SplitNormal(average.value, below, above, exponent, *limits)

    lines = [
        Guesses(
            *(
                bounds.clip(x, slice(None))[cells]
                for x in straight_lines(bench.table, settings.prob)
            )
        )
        for bench, cells in zip(trials.benches, trials.cells, strict=True)
    ]
    del guesses[RANDOM_WALK.name]
    guesses = {CHOSEN: blind.guesses(settings.prob), **guesses, STRAIGHT_LINES: joined(lines)}
    return _Choice(tried, chosen.weights, leader, calibration, guesses)


def _scores(choice: _Choice, trials: Trials, column: int) -> dict[str, dict[str, float]]:
    own = trials.hidden.column == column
    if not own.any():
        return {}
    names = [STRAIGHT_LINES if x == RANDOM_WALK else x.name for x in choice.tried]
    weights = dict(zip(names, choice.weights[column].tolist(), strict=True))
    return {
        name: scores_of(trials.hidden.truth[own], Guesses(*(x[own] for x in guesses)))
        | {"weight": weights.get(name, np.nan)}
        for name, guesses in choice.guesses.items()
    }


def _final_fits(bench: Bench, chosen: list[Candidate]) -> dict[Candidate, Fit]:
    """Those that can be fitted to all the data."""

    def attempt(candidate: Candidate) -> Fit | None:
        try:
            return bench.fit(candidate)
        except UNSUITED:
            if candidate == RANDOM_WALK:
                raise
            return None

    for exponent in {candidate.exponent for candidate in chosen}:
        bench.deseasoned(exponent)  # before the threads, which share it
    fits = on_all_cores(attempt, chosen, heavy=True)
    return {candidate: fit for candidate, fit in zip(chosen, fits, strict=True) if fit is not None}


def _doubt(trials: Trials) -> str:
    if len(trials.fits) > 1:
        return ""
    reasons = [reason for refusals in trials.refusals for reason in refusals.values()]
    return reasons[0] if reasons else "There are too few values to try a model on."


def fill_group(
    data: Observations, targets: list[int], bounds: Bounds, settings: Settings
) -> GroupFill:
    """Fill the `targets` among the columns of `data`. The others only inform them."""
    cycles = cycles_of(data)
    bench = Bench(data, Waves.over(data, cycles.harmonics), targets)
    gap, series = np.isnan(data.table), data.table.shape[1]
    trials = Trials(data, bench.waves, targets, settings.longest, stream(settings.seed, "hiding"))
    shortlist = candidates.for_one_series if series == 1 else candidates.for_several_series
    trials.run(shortlist(cycles, gap), candidates.exponents_for(data.table))

    fits: dict[Candidate, Fit] = {}
    while True:
        choice = _choose(trials, series, bounds, cycles.periods, settings)
        is_member = choice.weights[targets].any(axis=0)
        members = [x for x, used in zip(choice.tried, is_member, strict=True) if used]
        fits |= _final_fits(bench, [x for x in members if x not in fits])
        if not (unfitted := set(members) - set(fits)):
            break
        trials.fits = {x: fit for x, fit in trials.fits.items() if x not in unfitted}

    cells = gap & np.isin(np.arange(series), targets)
    columns, exponent = np.nonzero(cells)[1], choice.leader.exponent
    weights = choice.weights[:, is_member][columns]
    average = _average([fits[x].at(cells) for x in members], weights, exponent, bounds, columns)
    sds = np.tile(average.sd, (2, 1))
    if choice.calibration.model is not None:
        sds *= choice.calibration.factors(_signs(bench, cells, average, exponent, cycles.periods))
    filled = {}
    for k in targets:
        own, limits = columns == k, (bounds.lower[k], bounds.upper[k])
        distribution = SplitNormal(average.value[own], sds[0, own], sds[1, own], exponent, *limits)
        filled[k] = ColumnFill(distribution, _scores(choice, trials, k))
    return GroupFill(
        filled,
        STRAIGHT_LINES if choice.leader == RANDOM_WALK else choice.leader.name,
        choice.leader.whole_model(cycles.harmonics),
        int(trials.hidden.run_length.max(initial=0)),
        _doubt(trials),
    )
