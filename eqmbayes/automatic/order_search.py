"""A search over nested ARMA models by AICc, in which larger models start from smaller ones."""

import itertools
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.criteria import Criteria, criteria
from eqmbayes.errors import InputError
from eqmbayes.families.base import Problem
from eqmbayes.families.layout import Layout
from eqmbayes.methods.optimising.search import is_heavy, search
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.types import Floats

#: (p, q, P, Q) and then sizes of the mean. One model holds another if it is no smaller in any.
type Sizes = tuple[int, ...]


class Fitted(NamedTuple):
    point: Floats
    layout: Layout
    loglik: float
    criteria: Criteria
    on_boundary: bool
    #: Whether the MA polynomial has the factor 1 - B, which undoes a difference.
    undoes_difference: bool


def rank(fit: Fitted) -> float:
    """AICc, with a handicap for a root on the unit circle: such a peak is mostly made by chance."""
    return fit.criteria.aicc + 10.0 * fit.on_boundary


def _holds(large: Sizes, small: Sizes) -> bool:
    return large != small and all(a >= b for a, b in zip(large, small, strict=True))


def _padded(fitted: Fitted, layout: Layout) -> Floats:
    """The same process in a larger model: its further partial autocorrelations are zero."""
    point = np.zeros(layout.size)
    for name, where in fitted.layout.slices.items():
        block = fitted.point[where]
        point[layout.slices[name]][: len(block)] = block
    return point


class OrderSearch:
    """The fits so far, by their sizes."""

    def __init__(self, problem_of: Callable[[Sizes], Problem], limits: Sizes, seed: int) -> None:
        self.problem_of, self.limits, self.seed = problem_of, limits, seed
        self.fits: dict[Sizes, Fitted] = {}
        self.refused: dict[Sizes, InputError] = {}

    @property
    def best(self) -> Sizes:
        if not self.fits:
            raise self.refused[min(self.refused)]
        return min(self.fits, key=lambda sizes: rank(self.fits[sizes]))

    def _fit(self, sizes: Sizes, problem: Problem, starts: int | None) -> Fitted:
        held = [fit for other, fit in self.fits.items() if other == sizes or _holds(sizes, other)]
        held = sorted(held, key=lambda fit: -fit.loglik)[:2]
        also = [_padded(fit, problem.parameters.layout) for fit in held]
        rng = np.random.default_rng([self.seed, *sizes])
        best, *_ = search(problem, problem.objective(), rng, starts, also=also)
        loglik, theta = (
            best.value + problem.series.log_jacobian,
            problem.parameters.natural(best.point),
        )
        scores = criteria(loglik, problem.parameters.layout.size, problem.series.count)
        at_one = 1.0 + float(theta[problem.parameters.layout.slices.get("ma", slice(0))].sum())
        on_boundary = bool(problem.doubts.boundaries(theta))
        return Fitted(
            best.point, problem.parameters.layout, loglik, scores, on_boundary, at_one < 1e-3
        )

    @property
    def overdifferenced(self) -> bool:
        return min(self.fits.values(), key=lambda fit: fit.criteria.aicc).undoes_difference

    def _fit_all(self, wanted: list[Sizes], starts: int | None) -> None:
        problems = {}
        for sizes in wanted:
            try:
                problem = self.problem_of(sizes)
                problem.require_estimable()
                problems[sizes] = problem
            except InputError as error:
                self.refused[sizes] = error
        heavy = any(map(is_heavy, problems.values()))
        found = on_all_cores(
            lambda job: self._fit(*job, starts), list(problems.items()), heavy=heavy
        )
        self.fits |= zip(problems, found, strict=True)

    def _restore_nesting(self) -> None:
        """Refit any model that scores below one that it holds, from that one."""
        for large in sorted(self.fits, key=sum):
            floor = self.fits[large].loglik + 1e-7
            if any(_holds(large, small) and fit.loglik > floor for small, fit in self.fits.items()):
                self._fit_all([large], 1)

    def add(self, candidates: Iterable[Sizes]) -> None:
        """Fit those that are new and within the limits, smaller ones first."""
        allowed = (
            x for x in candidates if all(0 <= a <= b for a, b in zip(x, self.limits, strict=True))
        )
        new = sorted(set(allowed) - set(self.fits) - set(self.refused), key=lambda x: (sum(x), x))
        for _, equals in itertools.groupby(new, key=sum):
            self._fit_all(list(equals), 1)
        self._restore_nesting()

    def descend(self) -> None:
        """Move to the best neighbour until there is none better, even after a thorough search."""
        single = list(np.eye(len(self.limits), dtype=int))
        paired = [single[i] + sign * single[i + 1] for i in (0, 2) for sign in (1, -1)]
        moves, searched = [sign * move for move in single + paired for sign in (1, -1)], set()
        while (best := self.best) not in searched:
            self.add(tuple((move + best).tolist()) for move in moves)
            if self.best == best:
                self._fit_all([best], None)
                self._restore_nesting()
                searched.add(best)
