"""Choosing an ARMA model for a series: its seasons, differences, transform and orders."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.api import result_of
from eqmbayes.automatic import exact
from eqmbayes.automatic.differencing import DifferenceRules, can_fit, differenced_template
from eqmbayes.automatic.fitting import Fitted, guided_climb
from eqmbayes.automatic.harmonic_counts import Survey, survey
from eqmbayes.automatic.order_search import OrderSearch
from eqmbayes.automatic.outcome import Selection, table_of
from eqmbayes.automatic.regressors import usable_regressors
from eqmbayes.automatic.seasons import LONGEST_LAG, SeasonPlan, plan_seasons, season_notes
from eqmbayes.automatic.sizes import Sizes, Template
from eqmbayes.automatic.transforms import Transform, best_transform, possible_transforms
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.methods.base import Estimate, Run
from eqmbayes.methods.mle import MLE, estimate_at
from eqmbayes.series.messages import Note, announce
from eqmbayes.series.observations import Observations, observe
from eqmbayes.support.checks import number, one_of, whole_number
from eqmbayes.support.progress import clock, task

# The harmonics of each season with which the first small model is fitted.
_FIRST_HARMONICS = 6
_VALUES_A_FIRST_HARMONIC = 8
# The cycles that it takes to estimate a seasonal AR or MA term.
_CYCLES_A_TERM = 3
# The nats for each observation within which the winner must be of its peak, if cheap and if dear.
_FINE, _FINE_IF_DEAR = 1e-15, 1e-9


class _Request(NamedTuple):
    """The checked arguments that bound the search."""

    orders: Sizes
    differences: DifferenceRules
    choose_drift: bool
    #: Whether the seasonal period is left to a difference and seasonal ARMA terms.
    period_by_lags: bool
    transforms: list[Transform]
    seed: int


class _Choice(NamedTuple):
    template: Template
    sizes: Sizes
    table: pd.DataFrame
    estimate: Estimate


def select(
    y: Any,
    *,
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
    """Choose the differencing, and then the orders by AICc.

    Parameters
    ----------
    y, exog, exog_gaps, seed
        As in `fit`.
    max_p, max_q, max_seasonal_p, max_seasonal_q : int
    d, seasonal_d : int, optional
        By default a strong season is differenced once, and then the series as often as the KPSS
        test asks, up to `max_d` times; but once less if the best model's MA terms undo a
        difference. Likelihoods are never compared across these.
    period : float, optional
        The length of the season, or 1 for none. By default it follows from the dates. A whole
        period up to 24, or one with `seasonal_d` given, gets seasonal terms; any other gets as many
        Fourier terms as AICc favours.
    mean, drift : bool, optional
        By default a mean without differencing, and a drift with one difference if AICc favours it.
    fourier : dict, optional
        Passed to every `ARMA` as it is.
    transform : "log", float or "auto", optional
        "auto" takes the square root or logarithm of a positive series where the likelihood of a
        small model, in the user's units, is clearly higher with it.
    stepwise : bool
        Whether to move from neighbour to neighbour, rather than fit every combination.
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
    plan = _season_plan(data, given, period, seasonal_d, choose_calendar=calendar is None)
    template = Template(
        plan.period, plan.cycles, mean, bool(drift), given.fourier, given.calendar, given.transform
    )
    differences = _difference_rules(d, seasonal_d, max_d, mean, plan)
    request = _Request(
        orders=Sizes(
            whole_number("max_p", max_p),
            whole_number("max_q", max_q),
            whole_number("max_seasonal_p", max_seasonal_p),
            whole_number("max_seasonal_q", max_seasonal_q),
        ),
        differences=differences,
        choose_drift=drift is None,
        period_by_lags=plan.may_difference and _lags_suffice(data, template, differences),
        transforms=possible_transforms(data) if is_auto else [given.transform],
        seed=whole_number("seed", seed),
    )
    with task("Choosing a model", 4) as advance:
        seasons = survey(data, template, request.choose_drift)
        if found := _without_noise(data, template, seasons, request, find_period=period is None):
            choice = _exactly(found)
        else:
            advance(1)
            search = _pilot_search(data, template, seasons, request)
            search = _with_best_transform(search, seasons, request)
            advance(2)
            search = _with_orders(search, request, stepwise)
            advance(3)
            choice = _finished(search)
    return _selection(data, choice, [*plan.notes, *notes], request.seed)


def _season_plan(
    data: Observations, given: ARMA, period: Any, seasonal_d: Any, choose_calendar: bool
) -> SeasonPlan:
    period = None if period is None else number("period", period, low=1)
    plan = plan_seasons(data.index, period, given.fourier or {}, choose_calendar)
    if seasonal_d is not None and period is not None and period.is_integer():
        return plan._replace(period=int(period))
    return plan


def _difference_rules(
    d: Any, seasonal_d: Any, max_d: Any, mean: bool | None, plan: SeasonPlan
) -> DifferenceRules:
    d = None if d is None else whole_number("d", d)
    seasonal_d = None if seasonal_d is None else whole_number("seasonal_d", seasonal_d)
    if seasonal_d and plan.period == 1:
        raise InputError("seasonal_d needs a season. Give a whole period, such as period=12.")
    if mean:
        d = d or 0
    if mean or plan.period == 1 or not plan.may_difference:
        seasonal_d = seasonal_d or 0
    return DifferenceRules(d, seasonal_d, whole_number("max_d", max_d))


def _lags_suffice(data: Observations, template: Template, rules: DifferenceRules) -> bool:
    """Whether seasonal terms can be estimated, and a strong season could be differenced.

    They let a season change over the years, and harmonics as a further choice forecast no better.
    """
    if len(data.index) < _CYCLES_A_TERM * template.period:
        return False
    return rules.seasonal_d is not None or can_fit(data, replace(template, seasonal_d=1))


def _without_noise(
    data: Observations, template: Template, seasons: Survey, request: _Request, find_period: bool
) -> exact.ExactFit | None:
    rules = request.differences
    template = replace(template, d=rules.d or 0, seasonal_d=rules.seasonal_d or 0)
    drift = request.choose_drift and template.d + template.seasonal_d < 2
    mean = template.without_differenced(Sizes(drift=drift, harmonics=seasons.best))
    for transform in request.transforms:
        if found := exact.exact_fit(
            data, replace(template, transform=transform), mean, find_period
        ):
            return found
    return None


def _pilot_search(
    data: Observations, template: Template, seasons: Survey, request: _Request
) -> OrderSearch:
    """Settle the differences, and begin a search with a small model."""
    few = min(_FIRST_HARMONICS, np.isfinite(data.values).sum() // _VALUES_A_FIRST_HARMONIC)
    largest = Sizes(harmonics=seasons.most)
    if request.period_by_lags:
        largest = template.without_period(largest)
    harmonics = tuple(min(most, int(few)) for most in largest.harmonics)
    template = differenced_template(data, template, harmonics, request.differences)
    limits = _limits(data, template, largest.harmonics, request)
    # With too few harmonics the small model would imitate the rest, and so hide them.
    plenty = tuple(map(min, map(max, harmonics, seasons.best), limits.harmonics))
    mean = Sizes(drift=limits.drift, harmonics=plenty)
    search = OrderSearch(data, template, limits, request.seed)
    search.begin(mean.with_orders((1, 1, 0, template.seasonal_d), limits))
    return search


def _limits(
    data: Observations, template: Template, harmonics: tuple[int, ...], request: _Request
) -> Sizes:
    period, orders = template.period, request.orders
    seasonal = len(data.index) // period // _CYCLES_A_TERM if period > 1 else 0
    if period > LONGEST_LAG // 2:
        seasonal = min(seasonal, 1)
    limits = orders._replace(
        seasonal_p=min(orders.seasonal_p, seasonal),
        seasonal_q=min(orders.seasonal_q, seasonal),
        drift=request.choose_drift and template.d + template.seasonal_d == 1,
        harmonics=harmonics,
    )
    return template.without_differenced(limits)


def _with_best_transform(search: OrderSearch, seasons: Survey, request: _Request) -> OrderSearch:
    if len(request.transforms) == 1:
        return search
    data, template = search.data, search.template
    if (transform := best_transform(data, template, search.best, request.seed)) is None:
        return search
    return _pilot_search(data, replace(template, transform=transform), seasons, request)


def _with_orders(search: OrderSearch, request: _Request, stepwise: bool) -> OrderSearch:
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


def _finished(search: OrderSearch) -> _Choice:
    """Climb the winner to full precision."""
    sizes, began = search.best.sizes, clock()
    problem = search.problem(sizes)
    tolerance = (_FINE_IF_DEAR if search.is_dear(sizes) else _FINE) * problem.series.count
    peak = guided_climb(sizes, problem, search.best.point, tolerance)
    best = Fitted.at(sizes, problem, peak.point, peak.value)
    fits = list((search.fits | {sizes: best}).values())
    estimate = replace(estimate_at(problem, peak, "always"), seconds=clock() - began)
    table = table_of(search.template, search.limits, fits, best)
    return _Choice(search.template, sizes, table, estimate)


def _exactly(found: exact.ExactFit) -> _Choice:
    template, fit = found
    estimate = Estimate(
        fit.theta[None], np.array([fit.loglik]), warnings=[exact.WARNING], points=[fit.point]
    )
    return _Choice(template, fit.sizes, table_of(template, fit.sizes, [fit], fit), estimate)


def _selection(data: Observations, choice: _Choice, left_out: list[Note], seed: int) -> Selection:
    model = choice.template.model(choice.sizes)
    notes = [*season_notes(model, choice.template.cycles), *left_out]
    announce(notes)
    run = Run(model._problem(data), seed)
    result = result_of(run, {"mle": MLE(starts=1)}, {"mle": choice.estimate})
    return Selection(choice.table, model, result, tuple(note.text for note in notes))
