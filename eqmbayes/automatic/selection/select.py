"""Choosing an ARMA model for a series: its seasons, differences, transform and orders."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.api import result_of
from eqmbayes.automatic.regressors import usable_regressors
from eqmbayes.automatic.responses import (
    ResponseKind,
    allows_transforms,
    checked_response,
    rough_series,
    under,
)
from eqmbayes.automatic.selection import exact
from eqmbayes.automatic.selection.differencing import differenced_template
from eqmbayes.automatic.selection.harmonic_counts import Survey, pilot_counts, survey
from eqmbayes.automatic.selection.order_search import OrderSearch
from eqmbayes.automatic.selection.outcome import Selection, table_of
from eqmbayes.automatic.selection.readings_search import ReadingsSearch
from eqmbayes.automatic.selection.request import (
    SearchRequest,
    difference_rules,
    lags_suffice,
    season_plan,
)
from eqmbayes.automatic.selection.season_plan import season_notes
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.automatic.selection.transform_choice import best_transform
from eqmbayes.automatic.transforms import as_transform, possible_exponents
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.base import Estimate, Run
from eqmbayes.methods.mle import MLE, estimate_at
from eqmbayes.series.messages import Note, announce
from eqmbayes.series.observations import Observations, observe
from eqmbayes.support.checks import one_of, whole_number
from eqmbayes.support.progress import clock, task

# The harmonics of each season with which the first small model is fitted.
_FIRST_HARMONICS = 6
_VALUES_A_FIRST_HARMONIC = 8
# The nats for each observation within which the winner must be of its peak, if cheap and if dear.
_FINE, _FINE_IF_DEAR = 1e-15, 1e-9


class _Winner(NamedTuple):
    template: Template
    sizes: Sizes
    table: pd.DataFrame
    estimate: Estimate


def select(
    y: Any,
    *,
    response: Any = None,
    exog: Any = None,
    max_p: int = 5,
    max_q: int = 5,
    d: int | None = None,
    max_d: int = 2,
    period: float | None = None,
    seasonal_d: int | None = None,
    max_seasonal_p: int = 2,
    max_seasonal_q: int = 2,
    mean: bool | None = None,
    drift: bool | None = None,
    fourier: Mapping[float, int] | None = None,
    calendar: Mapping[str, int] | None = None,
    transform: str | float | None = None,
    stepwise: bool = True,
    exog_gaps: str = "refuse",
    seed: int = 0,
) -> Selection:
    """Choose the seasons and the differencing, and then the orders by AICc.

    Parameters
    ----------
    y, exog, exog_gaps, seed
        As in `fit`, but a regressor that is constant or repeats others is left out with a note.
    response : Noisy, Poisson, NegativeBinomial or Binomial, optional
        The class itself, as in ``response=eb.Poisson``. The model inside it is chosen. `Readings`
        with an `exposure` imply `Poisson`, and with `trials` `Binomial`.
    max_p, max_q, max_d, max_seasonal_p, max_seasonal_q : int
        The highest orders.
    d, seasonal_d : int, optional
        By default a strong season of months, quarters or `period` rows is differenced once, and
        then the series as often as the KPSS test asks, up to `max_d` times and to two differences
        in all; but once less if the best model's MA terms undo a difference. Likelihoods are never
        compared across these.
    period : float, optional
        The rows in the one season to consider, or 1 for none. By default the day, the week and
        the year are each considered if the dates span them twice, and so is any other period that
        stands out in the periodogram.
    mean, drift : bool, optional
        By default a mean without differencing, and a drift with one difference if AICc favours it.
    fourier, calendar : dict, optional
        Passed to every `ARMA` as they are. A season in `fourier` gets no further terms, and with
        `calendar` no harmonics of the dates are added.
    transform : "log", float or "auto", optional
        "auto" takes the square root or the logarithm (with zeros, the fourth root) of a series that
        is never negative, where a small model's likelihood in the user's units is clearly higher.
        It takes none for counts, or for readings with a known `sd`.
    stepwise : bool
        Whether to move from neighbour to neighbour, rather than fit every combination.

    Examples
    --------
    >>> eb.select(eb.datasets.ozone()["ozone"], transform="log").model
    ARMA(1, 1, transform='log')
    """
    one_of("drift", drift, None, True, False)
    is_auto = isinstance(transform, str) and transform == "auto"
    given = ARMA(
        0,
        0,
        mean=mean,
        fourier=fourier,
        calendar=calendar,
        transform=None if is_auto else transform,
    )
    data, notes = usable_regressors(observe(y, exog, exog_gaps=exog_gaps), mean is not False)
    response = checked_response(response, data.details)
    is_plain = response is None and data.is_plain
    if not is_plain:
        _require_usable(data, given, response)
    rough = rough_series(data, response)
    plan = season_plan(rough, given, period, seasonal_d, choose_calendar=calendar is None)
    template = Template(
        plan.period, plan.seasons, mean, bool(drift), given.fourier, given.calendar, given.transform
    )
    differences = difference_rules(d, seasonal_d, max_d, mean, plan)
    transforms = [given.transform]
    if is_auto and allows_transforms(data, response):
        transforms = [*map(as_transform, possible_exponents(data.values))]
    request = SearchRequest(
        orders=Sizes(
            whole_number("max_p", max_p),
            whole_number("max_q", max_q),
            whole_number("max_seasonal_p", max_seasonal_p),
            whole_number("max_seasonal_q", max_seasonal_q),
        ),
        differences=differences,
        choose_drift=drift is None,
        period_by_lags=plan.may_difference and lags_suffice(rough, template, differences),
        transforms=transforms,
        seed=whole_number("seed", seed),
        response=response,
    )
    with task("Choosing a model", 4) as advance:
        surveyed = survey(rough, template, request.choose_drift)
        if found := is_plain and _without_noise(rough, template, surveyed, request, period is None):
            winner = _exactly(found)
        else:
            advance(1)
            search = _pilot_search(rough, template, surveyed, request)
            search = _with_best_transform(data, search, surveyed, request)
            advance(2)
            if not is_plain:
                search = _on_readings(data, _with_orders(search, request, True), response)
            search = _with_orders(search, request, stepwise)
            advance(3)
            winner = _finished(search)
    return _selection(data, winner, [*plan.notes, *notes], request)


def _require_usable(data: Observations, given: ARMA, response: ResponseKind) -> None:
    """Refuse readings that no model could take, before their rough guesses hide the reason."""
    problem = problem_of(under(response, given), data)
    data.require_values()
    problem.series.require_variation()


def _without_noise(
    data: Observations,
    template: Template,
    surveyed: Survey,
    request: SearchRequest,
    find_period: bool,
) -> exact.ExactFit | None:
    rules = request.differences
    template = replace(template, d=rules.d or 0, seasonal_d=rules.seasonal_d or 0)
    drift = request.choose_drift and template.d + template.seasonal_d < 2
    mean = template.without_differenced(Sizes(drift=drift, harmonics=surveyed.best))
    for transform in request.transforms:
        if found := exact.exact_fit(
            data, replace(template, transform=transform), mean, find_period
        ):
            return found
    return None


def _pilot_search(
    data: Observations, template: Template, surveyed: Survey, request: SearchRequest
) -> OrderSearch:
    """Settle the differences, and begin a search with a small model."""
    few = min(_FIRST_HARMONICS, int((~data.gap).sum()) // _VALUES_A_FIRST_HARMONIC)
    largest = Sizes(harmonics=surveyed.most)
    if request.period_by_lags:
        largest = template.without_period(largest)
    harmonics = tuple(min(most, few) for most in largest.harmonics)
    template = differenced_template(data, template, harmonics, request.differences)
    limits = request.limits(data, template, largest.harmonics)
    counts = pilot_counts(template.seasons, harmonics, surveyed)
    mean = template.without_differenced(Sizes(drift=limits.drift, harmonics=counts))
    search = OrderSearch(data, template, limits, request.seed)
    search.begin(mean.with_orders((1, 1, 0, 0), limits))
    return search


def _with_best_transform(
    data: Observations, search: OrderSearch, surveyed: Survey, request: SearchRequest
) -> OrderSearch:
    if len(request.transforms) == 1:
        return search
    template = search.template
    if (transform := best_transform(data, template, search.best, request)) is None:
        return search
    return _pilot_search(search.data, replace(template, transform=transform), surveyed, request)


def _on_readings(data: Observations, rough: OrderSearch, response: ResponseKind) -> OrderSearch:
    """Begin a search on the real likelihood, where that of the rough guesses has ended."""
    search = ReadingsSearch(data, rough.template, rough.limits, rough.seed, response)
    search.begin(rough.best.sizes)
    return search


def _with_orders(search: OrderSearch, request: SearchRequest, stepwise: bool) -> OrderSearch:
    """Search the orders, and again with one difference fewer if the best fit undoes one.

    KPSS often takes a persistent series, or one with a straight trend, for a random walk.
    """
    while True:
        pilot = search.best.sizes
        may_lower = request.differences.d is None and search.template.d > 0
        if stepwise:
            search.stepwise(stop_if_overdifferenced=may_lower)
        else:
            search.every_order()
        if not (may_lower and search.overdifferenced):
            return search
        search = search.with_one_difference_fewer(pilot, request.choose_drift)


def _finished(search: OrderSearch) -> _Winner:
    """Climb the winner to full precision."""
    sizes, began = search.best.sizes, clock()
    problem = search.problem(sizes)
    tolerance = (_FINE_IF_DEAR if search.is_dear(sizes) else _FINE) * problem.series.count
    peak = search.climbed(sizes, problem, search.best.point, tolerance)
    best = search.fitted(sizes, problem, peak)
    fits = list((search.fits | {sizes: best}).values())
    estimate = replace(estimate_at(problem, peak, "always"), seconds=clock() - began)
    table = table_of(search.template, search.limits, fits, best)
    return _Winner(search.template, sizes, table, estimate)


def _exactly(found: exact.ExactFit) -> _Winner:
    template, fit = found
    estimate = Estimate(
        fit.theta[None], np.array([fit.loglik]), warnings=[exact.WARNING], points=[fit.point]
    )
    return _Winner(template, fit.sizes, table_of(template, fit.sizes, [fit], fit), estimate)


def _selection(
    data: Observations, winner: _Winner, left_out: list[Note], request: SearchRequest
) -> Selection:
    inner = winner.template.model(winner.sizes)
    model = under(request.response, inner)
    notes = [*season_notes(inner, winner.template.seasons), *left_out]
    announce(notes)
    run = Run(problem_of(model, data), request.seed)
    result = result_of(run, {"mle": MLE(starts=1)}, {"mle": winner.estimate})
    return Selection(winner.table, model, result, tuple(note.text for note in notes))
