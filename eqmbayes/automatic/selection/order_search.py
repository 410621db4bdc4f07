"""A search over nested ARMA models by AICc, in which larger models start from smaller ones."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from eqmbayes.automatic.selection.fitting import (
    Fitted,
    can_draw_gaps,
    guided_climb,
    guided_fit,
    start_at,
)
from eqmbayes.automatic.selection.harmonic_counts import ENTRY_FEE, recounted
from eqmbayes.automatic.selection.ranking import Ranking
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.errors import InputError
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.sparse import has_rare_lags
from eqmbayes.methods.optimising.climb import Climb
from eqmbayes.methods.optimising.search import is_heavy, search
from eqmbayes.series.observations import Observations
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.types import Floats

# In the units of `SearchHints.cost`: above this, only finalists are fitted exactly.
_DEAR = 250_000
# Fewer values than this are too few for a spectrum to rank by.
_LONG = 150
_FINALISTS = 3
# On a sparse series neither a step from a neighbour nor a ranking on the fills would find these.
_SPARSE_OPENINGS = ((1, 0, 0, 0), (2, 0, 0, 0), (2, 1, 0, 0), (3, 1, 0, 0))
_SPARSE_STARTS = 8
_MOST_ROUNDS = 3
_MOST_COMBINATIONS = 2500
# The AICc that a round must gain for the fills to be worth refreshing.
_NEW_LEAD = 10.0
_FAR_AHEAD = 30.0
# A peak with a root on the unit circle is mostly made by chance.
_BOUNDARY_HANDICAP = 10.0
# Each fitted harmonic leaves a dip in the spectrum, and imitating it gains about this much AICc.
_DIP_HANDICAP = 6.0


def _rank(fit: Fitted) -> float:
    fees = ENTRY_FEE * np.count_nonzero(fit.sizes.harmonics)
    handicap = _BOUNDARY_HANDICAP * fit.on_boundary + _DIP_HANDICAP * fit.imitated_dips
    return fit.criteria.aicc + fees + handicap


class OrderSearch:
    """The exact fits so far, by their sizes."""

    def __init__(self, data: Observations, template: Template, limits: Sizes, seed: int) -> None:
        self.data = data
        self.template = template
        self.limits = limits
        self.seed = seed
        self.fits: dict[Sizes, Fitted] = {}
        self.refused: dict[Sizes, InputError] = {}
        self._prepared: dict[tuple[bool, tuple[int, ...]], ARMASeries] = {}

    @property
    def best(self) -> Fitted:
        if not self.fits:
            raise self.refused[min(self.refused)]
        return min(self.fits.values(), key=_rank)

    @property
    def lowest(self) -> Fitted:
        """The best by AICc alone."""
        return min(self.fits.values(), key=lambda fit: fit.criteria.aicc)

    @property
    def overdifferenced(self) -> bool:
        return self.lowest.undoes_difference()

    def problem(self, sizes: Sizes) -> ARMAProblem:
        """Models with one mean share their prepared series, which is kept for the last two."""
        model, mean = self.template.model(sizes), (sizes.drift, sizes.harmonics)
        if mean not in self._prepared:
            latest = list(self._prepared.items())[-1:]
            self._prepared = dict([*latest, (mean, model._problem(self.data).arrays)])
        return ARMAProblem(model, self._prepared[mean].with_orders(model._orders))

    def is_dear(self, sizes: Sizes) -> bool:
        """Whether the largest orders, with this mean, are too slow to fit by the dozen."""
        limits, template = self.limits, self.template
        seasons = max(limits.seasonal_p + template.seasonal_d, limits.seasonal_q)
        states = max(limits.p + template.d, limits.q + 1) + seasons * template.period
        columns = 2 * sum(sizes.harmonics) + len(self.data.exog_names)
        length = len(self.data.values)
        return length >= _LONG and length * (states + 4) * (states + columns) > _DEAR

    def _fit(self, sizes: Sizes, problem: ARMAProblem, starts: int | None) -> Fitted:
        held = [fit for fit in self.fits.values() if sizes.holds(fit.sizes)]
        held = sorted(held, key=lambda fit: -fit.loglik)[:2]
        also = [fit.start_for(sizes, problem) for fit in held]
        rng = np.random.default_rng([self.seed, *sizes.counts])
        is_sparse = problem.hints.is_sparse
        if self.is_dear(sizes):
            own = itertools.islice(problem.hints.starts(rng), _SPARSE_STARTS if is_sparse else 1)
            points = [*also[:1], *own] if is_sparse or not also else also[:1]
            return max((guided_fit(sizes, problem, x) for x in points), key=lambda x: x.loglik)
        best, *_ = search(
            problem, problem.objective(), rng, None if is_sparse else starts, also=also
        )
        return self.fitted(sizes, problem, best)

    def fitted(self, sizes: Sizes, problem: ARMAProblem, peak: Climb) -> Fitted:
        return Fitted.at(sizes, problem, peak.point, peak.value)

    def climbed(self, sizes: Sizes, problem: ARMAProblem, start: Floats, tolerance: float) -> Climb:
        return guided_climb(sizes, problem, start, tolerance)

    def _problems(self, wanted: Iterable[Sizes]) -> dict[Sizes, ARMAProblem]:
        problems = {}
        for sizes in wanted:
            try:
                problem = self.problem(sizes)
                problem.require_estimable()
                problems[sizes] = problem
            except InputError as error:
                self.refused[sizes] = error
        return problems

    def keep(self, fit: Fitted) -> None:
        if fit.sizes not in self.fits or fit.loglik >= self.fits[fit.sizes].loglik:
            self.fits[fit.sizes] = fit

    def _fit_all(self, wanted: list[Sizes], starts: int | None) -> None:
        problems = self._problems(wanted)
        heavy = any(map(is_heavy, problems.values()))
        jobs = list(problems.items())
        for fit in on_all_cores(lambda job: self._fit(*job, starts), jobs, heavy=heavy):
            self.keep(fit)

    def _fit_from(self, starts: Mapping[Sizes, Floats]) -> None:
        """Fit each of these sizes that is new, from its own ARMA coefficients."""

        def fit_one(sizes: Sizes) -> Fitted:
            return guided_fit(sizes, problems[sizes], start_at(problems[sizes], starts[sizes]))

        problems = self._problems(self._new(starts))
        for fit in on_all_cores(fit_one, list(problems), heavy=True):
            if self._spoils_fills(fit, problems[fit.sizes]):
                self.refused[fit.sizes] = InputError("Its fills would be lost in rounding.")
            else:
                self.keep(fit)

    def _spoils_fills(self, fit: Fitted, problem: ARMAProblem) -> bool:
        """Whether `fit` cannot draw the gaps, although the leader can."""
        if can_draw_gaps(problem, fit.theta):
            return False
        return not self.fits or can_draw_gaps(self.problem(self.best.sizes), self.best.theta)

    def _restore_nesting(self) -> None:
        """Refit any model that scores below one that it holds, from that one."""
        for large in sorted(self.fits, key=lambda sizes: sum(sizes.counts)):
            floor = self.fits[large].loglik + 1e-7
            if any(large.holds(x.sizes) for x in self.fits.values() if x.loglik > floor):
                self._fit_all([large], 1)

    def _new(self, candidates: Iterable[Sizes]) -> list[Sizes]:
        """Those that are untried and within the limits, smaller ones first."""
        new = set(filter(self.limits.holds, candidates)) - set(self.fits) - set(self.refused)
        return sorted(new, key=lambda sizes: (sum(sizes.counts), sizes))

    def add(self, candidates: Iterable[Sizes]) -> None:
        for _, equals in itertools.groupby(self._new(candidates), key=lambda x: sum(x.counts)):
            self._fit_all(list(equals), 1)
        self._restore_nesting()

    def _recount(self, fit: Fitted) -> None:
        """Try the harmonics that suit the ARMA terms of `fit`."""
        sizes = recounted(self.data, self.template, fit.sizes, fit.lags, self.limits)
        self._fit_from({sizes: fit.lags})

    def begin(self, pilot: Sizes) -> None:
        """Fit a small model, and find the harmonics that it needs."""
        self.add([pilot])
        if not self.fits:
            self.add([self.template.smallest])
        self._recount(self.best)

    def with_one_difference_fewer(self, pilot: Sizes, drift: bool) -> "OrderSearch":
        """A new search. Where fits are dear it begins at the best so far, less the factor 1 - B."""
        template = replace(self.template, d=self.template.d - 1)
        lower = OrderSearch(self.data, template, self.limits._replace(drift=drift), self.seed)
        if self.is_dear(pilot):
            sizes, lags = self.lowest.without_unit_root()
            lower._fit_from({sizes._replace(drift=drift): lags})
        if not lower.fits:
            lower.begin(pilot._replace(drift=drift))
        return lower

    def every_order(self) -> None:
        mean = self.best.sizes
        ranges = [range(limit + 1) for limit in self.limits.orders]
        if (count := math.prod(map(len, ranges))) > _MOST_COMBINATIONS:
            raise InputError(
                f"stepwise=False would fit {count:,} combinations of orders, and the limit is "
                f"{_MOST_COMBINATIONS:,}. Lower max_p and max_q, or search stepwise."
            )
        grid = [mean.with_orders(orders, self.limits) for orders in itertools.product(*ranges)]
        self.add(sizes._replace(drift=drift) for sizes in grid for drift in (False, True))
        self._descend()

    def stepwise(self, stop_if_overdifferenced: bool) -> None:
        mean = self.best.sizes
        if has_rare_lags(~self.data.gap[:, 0], sum(_SPARSE_OPENINGS[-1])):
            self.add(mean.with_orders(x, self.limits) for x in _SPARSE_OPENINGS)
        if self.is_dear(mean):
            self._rank_and_fit(stop_if_overdifferenced)
        else:
            self.add([self.template.smallest, *mean.openings(self.limits)])
            # A short series may have room for its harmonics only without ARMA terms.
            if plain := self.fits.get(self.template.smallest):
                self._recount(plain)
            self._descend()

    def _neighbours(self, sizes: Sizes) -> Iterable[Sizes]:
        return [*sizes.other_orders(), *sizes.other_means()]

    def _descend(self) -> None:
        """Move to the best neighbour until there is none better, even after a thorough search."""
        searched = set()
        while (best := self.best.sizes) not in searched:
            self.add(self._neighbours(best))
            if self.best.sizes == best:
                self._recount(self.best)
            if self.best.sizes == best:
                self._fit_all([best], None)
                self._restore_nesting()
                searched.add(best)

    def _rank_and_fit(self, stop_if_overdifferenced: bool) -> None:
        """Fit the finalists of a cheap ranking, and rank again if one of them leads by far."""
        rng = np.random.default_rng(self.seed)
        mean = self.best.sizes
        openings = [mean.with_orders((0, 0, 0, 0), self.limits), *mean.openings(self.limits)]
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            leader = self.best
            problem, period = self.problem(leader.sizes), self.template.period
            ranking = Ranking(problem, leader.theta, leader.sizes, self.limits, period, rng)
            finalists, openings = ranking.finalists(_FINALISTS, openings), []
            # Fills from a poor leader cannot tell the best few apart, so one of them will do.
            if rounds_left and ranking.promise > _FAR_AHEAD:
                self._fit_from({x.sizes: x.lags for x in finalists[:1]})
            if _rank(self.best) > _rank(leader) - _NEW_LEAD:
                self._fit_from({x.sizes: x.lags for x in finalists})
            if stop_if_overdifferenced and self.overdifferenced:
                return
            if _rank(self.best) > _rank(leader) - _NEW_LEAD:
                break
            self._recount(self.best)
        best = self.best
        self._fit_from({best.sizes._replace(drift=not best.sizes.drift): best.lags})
        self._restore_nesting()
