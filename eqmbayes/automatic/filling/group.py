"""Fills one series, or a few that inform each other: try, choose, and fit in earnest."""

from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.limits import Bounds
from eqmbayes.automatic.filling.ensemble.averaging import averaged
from eqmbayes.automatic.filling.ensemble.choice import (
    Choice,
    Settings,
    choose,
    column_scores,
    shown_name,
)
from eqmbayes.automatic.filling.ensemble.split_normal import SplitNormal
from eqmbayes.automatic.filling.ensemble.trials import Trials
from eqmbayes.automatic.filling.models import candidates
from eqmbayes.automatic.filling.models.candidates import RANDOM_WALK, Candidate
from eqmbayes.automatic.filling.models.fitting import UNSUITED, DataCopy, GapFit
from eqmbayes.automatic.filling.models.seasonal_terms import seasonal_terms
from eqmbayes.families.interface.base import Model
from eqmbayes.series.observations import Observations
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.streams import stream


class FilledColumn(NamedTuple):
    #: Over the column's gaps.
    distribution: SplitNormal
    #: By the name of a candidate, its scores on this column and its weight.
    scores: dict[str, dict[str, float]]
    #: The leading candidate's name, and its model of this column or of the group.
    leader: str
    model: Model
    #: The longest gap on which the intervals were checked.
    longest_hidden: int
    #: Why there was nothing to choose from but straight lines, if so.
    why_lines: str
    #: The columns of the whole table that `model` covers.
    modelled: tuple[int, ...] = ()


def fill_group(
    data: Observations, targets: list[int], bounds: Bounds, settings: Settings
) -> list[FilledColumn]:
    """Fill the `targets` among the columns of `data`. The others only inform them."""
    seasons, gap = seasonal_terms(data), data.gap
    copy = DataCopy(data, seasons, targets)
    trials = Trials(copy, settings.longest, stream(settings.seed, "hiding"))
    shortlist = candidates.for_one_series if gap.shape[1] == 1 else candidates.for_several_series
    trials.run(shortlist(seasons, gap), candidates.exponents_for(data.table))

    fits: dict[Candidate, GapFit] = {}
    while True:  # until every member of the average can be fitted to all the data
        choice, guesses = choose(copy, trials, bounds, settings)
        members = _members(choice, targets)
        fits |= _final_fits(copy, [x for x in members if x not in fits])
        if not (unfitted := set(members) - set(fits)):
            break
        trials.fits = {x: fit for x, fit in trials.fits.items() if x not in unfitted}

    model = choice.leader.whole_model(seasons)
    return [
        FilledColumn(
            distribution,
            column_scores(choice, guesses, trials.hidden, k),
            shown_name(choice.leader),
            model,
            trials.longest_gap(k),
            _why_lines(trials),
        )
        for k, distribution in _distributions(copy, choice, {x: fits[x] for x in members}).items()
    ]


def _members(choice: Choice, targets: list[int]) -> list[Candidate]:
    return [choice.tried[k] for k in np.flatnonzero(choice.weights[targets].any(axis=0))]


def _distributions(
    copy: DataCopy, choice: Choice, fits: dict[Candidate, GapFit]
) -> dict[int, SplitNormal]:
    cells = ~copy.data.exact & copy.is_target
    columns = np.nonzero(cells)[1]
    weights = choice.weights[:, [choice.tried.index(x) for x in fits]][columns]
    average = averaged([fit.at(cells) for fit in fits.values()], weights, columns, choice.scales)
    factors = np.ones((2, len(columns)))
    if choice.calibration.model is not None:
        factors = choice.calibration.factors(choice.predictors(copy, cells, average))
    return {
        k: average.at(columns == k).distribution(factors[:, columns == k], scale)
        for k, scale in choice.scales.items()
    }


def _final_fits(copy: DataCopy, chosen: list[Candidate]) -> dict[Candidate, GapFit]:
    """Those that can be fitted to all the data."""

    def attempt(candidate: Candidate) -> GapFit | None:
        try:
            return copy.fit(candidate)
        except UNSUITED:
            if candidate == RANDOM_WALK:
                raise
            return None

    for exponent in {candidate.exponent for candidate in chosen}:
        copy.deseasoned(exponent)  # before the threads, which share it
    fits = on_all_cores(attempt, chosen, heavy=True)
    return {candidate: fit for candidate, fit in zip(chosen, fits, strict=True) if fit is not None}


def _why_lines(trials: Trials) -> str:
    if len(trials.fits) > 1:
        return ""
    reasons = [reason for refusals in trials.refusals for reason in refusals.values()]
    return reasons[0] if reasons else "There are too few values to try a model on."
