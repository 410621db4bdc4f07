"""What the arguments of `select` allow a search to try."""

from dataclasses import replace
from typing import Any, NamedTuple

from eqmbayes.automatic.responses import ResponseKind
from eqmbayes.automatic.selection.differencing import DifferenceRules, can_fit
from eqmbayes.automatic.selection.season_plan import LONGEST_LAG, SeasonPlan, plan_seasons
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA, MOST_DIFFERENCES, MOST_STATES
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import count_up_to, number, whole_number

# The cycles that it takes to estimate a seasonal AR or MA term.
_CYCLES_A_TERM = 3
# Beyond this many AR or MA terms, a likelihood has peaks that merely thread the values.
_VALUES_A_TERM, _ALWAYS_ALLOWED = 3, 5


class SearchRequest(NamedTuple):
    """The checked arguments that bound the search."""

    orders: Sizes
    differences: DifferenceRules
    choose_drift: bool
    #: Whether the seasonal period is left to a difference and seasonal ARMA terms.
    period_by_lags: bool
    transforms: list[str | float | None]
    seed: int
    response: ResponseKind = None

    def limits(self, data: Observations, template: Template, harmonics: tuple[int, ...]) -> Sizes:
        """The largest sizes for these data, once the differences are settled."""
        cycles = len(data.index) // template.period if template.period > 1 else 0
        seasonal = cycles // _CYCLES_A_TERM
        if template.period > LONGEST_LAG // 2:
            seasonal = min(seasonal, 1)
        seasonal = min(seasonal, MOST_STATES // template.period)
        observed = int((~data.gap).sum())
        ordinary = min(max(observed // _VALUES_A_TERM, _ALWAYS_ALLOWED), MOST_STATES)
        limits = Sizes(
            p=min(self.orders.p, ordinary),
            q=min(self.orders.q, ordinary),
            seasonal_p=min(self.orders.seasonal_p, seasonal),
            seasonal_q=min(self.orders.seasonal_q, seasonal),
            drift=self.choose_drift and template.d + template.seasonal_d == 1,
            harmonics=harmonics,
        )
        return template.without_differenced(limits)


def season_plan(
    data: Observations, given: ARMA, period: Any, seasonal_d: Any, choose_calendar: bool
) -> SeasonPlan:
    period = None if period is None else number("period", period, low=1)
    plan = plan_seasons(data, period, given.fourier or {}, choose_calendar)
    if seasonal_d is not None and period is not None and period.is_integer():
        return plan._replace(period=int(period))
    return plan


def difference_rules(
    d: Any, seasonal_d: Any, max_d: Any, mean: bool | None, plan: SeasonPlan
) -> DifferenceRules:
    d = None if d is None else count_up_to("d", d, 0, MOST_DIFFERENCES)
    if seasonal_d is not None:
        seasonal_d = count_up_to("seasonal_d", seasonal_d, 0, MOST_DIFFERENCES)
    if seasonal_d and plan.period == 1:
        raise InputError("seasonal_d needs a season. Give a whole period, such as period=12.")
    if seasonal_d:
        ARMA(0, 0, seasonal=(0, seasonal_d, 0, plan.period))  # refuses too long a period
    if mean:
        d = d or 0
    if mean or plan.period == 1 or not plan.may_difference:
        seasonal_d = seasonal_d or 0
    return DifferenceRules(d, seasonal_d, whole_number("max_d", max_d))


def lags_suffice(data: Observations, template: Template, rules: DifferenceRules) -> bool:
    """Whether seasonal terms can be estimated, and no regressor rules out a seasonal difference.

    They let a season change over the years, and harmonics as a further choice forecast no better.
    """
    if len(data.index) < _CYCLES_A_TERM * template.period:
        return False
    if rules.seasonal_d is not None or data.exog is None:
        return True
    return can_fit(data, replace(template, seasonal_d=1))
