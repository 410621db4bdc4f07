"""The search over orders on the real likelihood of limits, known errors, noise or counts.

It sets out from a search of rough guesses, whose noise passes for MA terms, and whose flat
stretches at a limit pass for harmonics. So it tries fewer of each too.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Self

import numpy as np

from eqmbayes.automatic.responses import ResponseKind, under
from eqmbayes.automatic.selection.fitting import ROUGH, Fitted
from eqmbayes.automatic.selection.order_search import OrderSearch
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.errors import InputError
from eqmbayes.families.interface.checks import UNSETTLED
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.optimising.climb import Climb, climb, off_the_edge
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

_THOROUGH_STARTS = 4
_FINE = 1e-7
# Above this many readings that need sites, fits are dear whatever the orders.
_MANY_SITES = 1000
# Sites settle badly as an MA root nears a difference's, so a climb may stop this far short of it.
_NEARLY_UNDONE = 0.02


class ReadingsSearch(OrderSearch):
    def __init__(
        self,
        data: Observations,
        template: Template,
        limits: Sizes,
        seed: int,
        response: ResponseKind,
    ) -> None:
        super().__init__(data, template, limits, seed)
        self.response = response
        #: For each fit, its free point by the parameters' labels.
        self._points: dict[Sizes, dict[str, float]] = {}

    def problem(self, sizes: Sizes) -> Any:
        return problem_of(under(self.response, self.template.model(sizes)), self.data)

    @property
    def overdifferenced(self) -> bool:
        return self.lowest.undoes_difference(_NEARLY_UNDONE)

    def is_dear(self, sizes: Sizes) -> bool:
        sites = ~self.data.gap if self.response else self.data.is_vague
        return super().is_dear(sizes) or int(sites.sum()) > _MANY_SITES

    def _own_starts(self, sizes: Sizes, problem: Any, count: int) -> list[Floats]:
        """The first has the mean and sigma that suit the rough guesses."""
        supply = problem.hints.starts(np.random.default_rng([self.seed, *sizes.counts]))
        starts, rough = [next(supply) for _ in range(count)], problem.rough.objective()
        for start in starts:
            if np.isfinite(rest := rough.evaluate(start[: rough.size])[2]).all():
                start[rough.size : rough.size + len(rest)] = rest
        return starts

    def _fit(self, sizes: Sizes, problem: Any, starts: int | None) -> Fitted:
        """From the nearest fit so far, whose further or fewer terms are taken as zero."""

        def distance(fit: Fitted) -> tuple[bool, float]:
            return not sizes.holds(fit.sizes), -fit.loglik

        objective, labels = problem.objective(), problem.parameters.layout.labels()
        # Without ARMA terms, the share of the noise that is the series' own is hardly known.
        near = [x for x in self.fits.values() if any(x.sizes.orders) or not any(sizes.orders)]
        nearest = min(near, key=distance, default=None)
        is_dear = self.is_dear(sizes) and nearest is not None
        count = starts or _THOROUGH_STARTS
        points = self._own_starts(sizes, problem, int(not starts) if is_dear else count)
        if nearest is not None:
            known = self._points[nearest.sizes]
            points.append(np.array([known.get(label, 0.0) for label in labels]))
        peaks = [
            climb(objective, off_the_edge(problem, objective, x), problem.series.count, ROUGH)
            for x in points
        ]
        best = max(peaks, key=lambda peak: peak.value)
        if not starts:  # a leader: a rough climb stops short of the unit circle, and so hides it
            best = climb(objective, best.point, problem.series.count, _FINE, inverse=best.inverse)
        return self.fitted(sizes, problem, best)

    def fitted(self, sizes: Sizes, problem: Any, peak: Climb) -> Fitted:
        return Fitted.at(sizes, problem, peak.point, peak.value, family=problem.rough)

    def climbed(self, sizes: Sizes, problem: Any, start: Floats, tolerance: float) -> Climb:
        return climb(problem.objective(), start, problem.series.count, tolerance)

    def keep(self, fit: Fitted) -> None:
        if not np.isfinite(fit.loglik):
            self.refused[fit.sizes] = InputError(UNSETTLED)
            return
        super().keep(fit)
        if self.fits[fit.sizes] is fit:
            labels = self.problem(fit.sizes).parameters.layout.labels()
            self._points[fit.sizes] = dict(zip(labels, fit.point, strict=True))

    def _recount(self, fit: Fitted) -> None:
        """Try a harmonic more, one fewer, and half as many."""
        self.add(
            fit.sizes.with_harmonics(season, other)
            for season, count in enumerate(fit.sizes.harmonics)
            for other in (count + 1, count - 1, count // 2)
        )

    def _neighbours(self, sizes: Sizes) -> Iterable[Sizes]:
        """Where fits are dear: one order moves at a time, and no seasonal one rises."""
        if not self.is_dear(sizes):
            return super()._neighbours(sizes)
        moves = ((x, np.subtract(x.orders, sizes.orders)) for x in sizes.other_orders())
        kept = [x for x, move in moves if abs(move).sum() == 1 and move[2:].sum() <= 0]
        return [*kept, *sizes.other_means()]

    def begin(self, pilot: Sizes) -> None:
        """Fit the `pilot`, and what it may be once the noise is out of it."""
        seasonal = pilot.orders[2:]
        lower = [(1, 0, 0, 0), (1, 0, *seasonal), (pilot.p, 0, *seasonal)]
        self.add([pilot, *(pilot.with_orders(x, self.limits) for x in lower)])
        self.add([pilot.with_orders((0, 0, 0, 0), self.limits)])
        if not self.fits:
            self.add([self.template.smallest])

    def with_one_difference_fewer(self, pilot: Sizes, drift: bool) -> Self:
        template, limits = replace(self.template, d=self.template.d - 1), self.limits
        lower = type(self)(
            self.data, template, limits._replace(drift=drift), self.seed, self.response
        )
        lower.begin(pilot._replace(drift=drift))
        return lower

    def stepwise(self, stop_if_overdifferenced: bool) -> None:
        if not (stop_if_overdifferenced and self.overdifferenced):
            self._descend()
