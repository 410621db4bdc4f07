"""Fills one series, or a few that inform each other: try, choose, and fit in earnest."""

from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.limits import Bounds
from eqmbayes.analysis.scoring import Guesses
from eqmbayes.automatic.filling.ensemble.averaging import averaged
from eqmbayes.automatic.filling.ensemble.choice import (
    Choice,
    Settings,
    centre_predictors,
    choose,
    column_scores,
    shown_name,
)
from eqmbayes.automatic.filling.ensemble.quantiles import Quantiles, cut_mixture
from eqmbayes.automatic.filling.ensemble.ranks import Predictors, Ranked
from eqmbayes.automatic.filling.ensemble.split_normal import SplitNormal
from eqmbayes.automatic.filling.ensemble.trials import Trials
from eqmbayes.automatic.filling.ensemble.untested import (
    leaning_on_neighbours,
    least_factors,
    untested_cells,
)
from eqmbayes.automatic.filling.ensemble.whole_numbers import (
    WholeNumbers,
    pooled_link,
    whole_numbers,
)
from eqmbayes.automatic.filling.kinds import Kind
from eqmbayes.automatic.filling.models import candidates
from eqmbayes.automatic.filling.models.candidates import (
    RANDOM_WALK,
    REGRESSION,
    REGRESSIONS,
    Candidate,
)
from eqmbayes.automatic.filling.models.fitting import UNSUITED, DataCopy, GapFit
from eqmbayes.automatic.filling.models.pilot import Pilots
from eqmbayes.automatic.filling.models.seasonal_terms import seasonal_terms
from eqmbayes.automatic.responses import ResponseKind, allows_transforms, rough_series, under
from eqmbayes.families.interface.base import Model
from eqmbayes.series.observations import Observations
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Bools

type Distribution = SplitNormal | Quantiles | WholeNumbers | Ranked


class FilledColumn(NamedTuple):
    #: Over the column's gaps.
    distribution: Distribution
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
    #: Over the column's censored values, if it has any.
    censored: Distribution | None = None


def fill_group(
    data: Observations, targets: list[int], kinds: list[Kind], bounds: Bounds, settings: Settings
) -> list[FilledColumn]:
    """Fill the `targets` among the columns of `data`. The others only inform them."""
    response, rough = settings.response, rough_series(data, settings.response)
    seasons, gap = seasonal_terms(rough), data.gap
    pilots, vague = None, None
    if response is not None or not data.is_plain:
        pilots = Pilots(data, response, seasons.harmonics, settings.seed)
        vague = ~gap if response else data.is_vague
    transformable = _transformable(data, kinds, response)
    copy = DataCopy(data if pilots else rough, seasons, targets, kinds, transformable, pilots)
    trials = Trials(copy, settings.longest, stream(settings.seed, "hiding"))
    shortlist = candidates.for_one_series if gap.shape[1] == 1 else candidates.for_several_series
    trials.run(
        shortlist(seasons, gap, vague), candidates.exponents_for(data.table[:, transformable])
    )
    if trials.fits and gap.shape[1] > 1 and pilots is None:
        trials.add(REGRESSIONS)
    if trials.fits and any(kinds[k].is_cumulative for k in targets):
        trials.add(candidates.for_meters(seasons))

    fits: dict[Candidate, GapFit] = {}
    while True:  # until every member of the average can be fitted to all the data
        choice, guesses = choose(copy, trials, bounds, settings)
        members = _members(choice, copy)
        fits |= _final_fits(copy, [x for x in members if x not in fits])
        if not (unfitted := set(members) - set(fits)):
            break
        trials.fits = {x: fit for x, fit in trials.fits.items() if x not in unfitted}

    fits = {x: fits[x] for x in members}
    if response:
        at_gaps = _of_counts(copy, choice, fits, gap, bounds)
    else:
        at_gaps = _of_gaps(copy, choice, fits, trials)
    at_limits = (_of_counts if response else _of_censored)(
        copy, choice, fits, data.censored, bounds
    )
    return [
        FilledColumn(
            distribution,
            column_scores(choice, guesses, trials.hidden, k),
            _leader_name(choice, guesses, k, transformable),
            under(response, _leader_of(choice, k, transformable).whole_model(seasons)),
            trials.longest_gap(k),
            _why_lines(trials),
            censored=at_limits[k] if data.censored[:, k].any() else None,
        )
        for k, distribution in at_gaps.items()
    ]


def _transformable(data: Observations, kinds: list[Kind], response: ResponseKind) -> Bools:
    """The columns that take a transform. Models of inexact readings have one for all or none."""
    found = ~(data.table < 0).any(axis=0) & ~np.array([kind.wraps for kind in kinds])
    return found & allows_transforms(data, response) & (data.is_plain or found.all())


def _leader_of(choice: Choice, column: int, transformable: Bools) -> Candidate:
    """The leader as a `Model` can hold it, which is with one transform for all its series."""
    takes = transformable.all() if choice.leader.model._several_series else transformable[column]
    return choice.leader if takes else choice.leader._replace(exponent=None)


def _leader_name(
    choice: Choice, guesses: dict[str, Guesses], column: int, transformable: Bools
) -> str:
    heaviest = choice.tried[choice.weights[column].argmax()]
    leader = heaviest if heaviest in REGRESSIONS else choice.leader
    if leader.exponent is not None and not transformable[column]:
        return leader._replace(exponent=None).name
    return shown_name(leader, guesses)


def _members(choice: Choice, copy: DataCopy) -> list[Candidate]:
    has_weight = (choice.weights + choice.censored_weights)[copy.targets].any(axis=0)
    needed = (choice.leader, REGRESSION)
    return [x for x, weighs in zip(choice.tried, has_weight, strict=True) if weighs or x in needed]


def _of_counts(
    copy: DataCopy, choice: Choice, fits: dict[Candidate, GapFit], cells: Bools, bounds: Bounds
) -> dict[int, Distribution]:
    found: dict[int, Distribution] = {}
    for k in copy.targets:
        own = cells & (np.arange(cells.shape[1]) == k)
        weights = choice.weights[k, [choice.tried.index(x) for x in fits]]
        link = pooled_link([fit.at(own) for fit in fits.values()], weights)
        rows, columns = np.nonzero(own)
        found[k] = whole_numbers(copy, link, (rows, columns), bounds)
    return found


def _of_censored(
    copy: DataCopy, choice: Choice, fits: dict[Candidate, GapFit], cells: Bools, bounds: Bounds
) -> dict[int, Distribution]:
    found: dict[int, Distribution] = {}
    for k in (k for k in copy.targets if cells[:, k].any()):
        own = cells & (np.arange(cells.shape[1]) == k)
        weights = choice.censored_weights[k, [choice.tried.index(x) for x in fits]]
        parts = [fit.at(own) for fit in fits.values()], weights, copy.table[own]
        found[k] = cut_mixture(*parts, copy.data.sides[own], bounds.of(k))
    return found


def _of_gaps(
    copy: DataCopy, choice: Choice, fits: dict[Candidate, GapFit], trials: Trials
) -> dict[int, Distribution]:
    cells = copy.data.gap & copy.is_target
    columns = np.nonzero(cells)[1]
    is_exact = choice.is_exact(copy, cells)
    weights, untested = choice.weights[columns], untested_cells(copy, cells, trials)
    if untested.any():
        weights[untested] = leaning_on_neighbours(weights[untested], columns[untested], trials)
    weights = choice.cell_weights(weights, is_exact)
    weights = weights[:, [choice.tried.index(x) for x in fits]]
    average = averaged([fit.at(cells) for fit in fits.values()], weights, columns, choice.scales)
    predictors = choice.predictors(copy, cells, average)
    factors = choice.calibration.factors(predictors)
    found: dict[int, Distribution] = {}
    for k, scale in choice.scales.items():
        own = columns == k
        if (far := own & untested).any():
            least = least_factors(average.at(far), copy.regression.sd[cells][far], scale)
            factors[:, far] = np.maximum(factors[:, far], least)
        if model := choice.rank_models.get(k):
            centre = centre_predictors(copy, k, cells[:, k], model.scale, average.value[own])
            ranked = model.distribution(Predictors(centre, predictors[own]))
            found[k] = ranked._replace(exact=np.where(is_exact, average.value, np.nan)[own])
        else:
            found[k] = average.at(own).distribution(factors[:, own], scale)
    return found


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
