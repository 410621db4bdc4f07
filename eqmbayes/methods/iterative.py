"""The loop that EqM, EM and their relatives share: stopping, traces and progress."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.objective import Objective
from eqmbayes.methods.base import Estimate, Method, Run
from eqmbayes.methods.naive import naive_estimate
from eqmbayes.methods.optimising.climb import climb, off_the_edge
from eqmbayes.methods.optimising.search import likeliest_start
from eqmbayes.support.checks import number, one_of, whole_number
from eqmbayes.support.progress import clock, task
from eqmbayes.support.types import Floats, Params

#: From the current `theta` and the number of the iteration, the objective to maximise next.
type Surrogate = Callable[[Floats, int], Objective]

_LONGEST_CYCLE = 16
# A large model has settled when its parameters move by this share of a standard error on average,
# and its log-likelihood by that share squared for each of them.
_SETTLED = 0.01


class _Unasked(float):
    """A default that can be told from the same number given by the user."""


class Tolerances(NamedTuple):
    """The change at which to stop, and a change in the log-likelihood that must be met too."""

    change: float
    loglik: float = np.inf


class Iterate(NamedTuple):
    theta: Floats
    loglik: float
    point: Floats
    #: Whether the step that led here reached its own maximum.
    solved: bool = True


@dataclass(frozen=True, kw_only=True)
class Iterative(Method):
    """The options that every iterative method takes. `EM` documents them."""

    start: Params | None = None
    max_iter: int = 2000
    tol: float = _Unasked(1e-6)
    stop: str = "params"
    _monotone: ClassVar[bool] = True

    def __post_init__(self) -> None:
        whole_number("max_iter", self.max_iter, 1)
        number("tol", self.tol, low=0)
        one_of("stop", self.stop, "params", "loglik")

    def _tolerances(self, problem: Problem) -> Tolerances:
        if not (problem.hints.is_large and isinstance(self.tol, _Unasked)):
            return Tolerances(self.tol)
        size, steps = problem.parameters.layout.size, len(problem.series.table)
        return Tolerances(_SETTLED * (size / steps) ** 0.5, size * _SETTLED**2)

    def _first_point(self, run: Run) -> Floats:
        if self.start is None:
            return likeliest_start(run.problem, naive_estimate(run).points[0], run.rng("mle"))
        return run.problem.parameters.checked_point(self.start)

    def _follow(
        self, iterates: Iterator[Iterate], observed: int, tolerances: Tolerances | None = None
    ) -> Estimate:
        """Take iterates until they settle, run away or cycle."""
        began, trace, trouble = clock(), [next(iterates)], None
        converged, tolerances = False, tolerances or Tolerances(self.tol)
        with task(f"Iterating {self._name}", self.max_iter) as show:
            while len(trace) <= self.max_iter and not (trouble or (converged and self.tol)):
                latest = next(iterates)
                if not np.isfinite(latest.loglik):
                    trouble = "reached parameters with no likelihood"
                    break
                change = self._change(trace[-1], latest)
                gain = abs(latest.loglik - trace[-1].loglik)
                converged = change <= tolerances.change and gain <= tolerances.loglik
                trace.append(latest)
                if converged and not latest.solved:
                    trouble = "stalled short of a maximum"
                elif not (self._monotone or converged):
                    trouble = self._trouble(trace, change, observed)
                show(len(trace) - 1)

        logliks = np.array([iterate.loglik for iterate in trace])
        best = int(logliks.argmax())
        chosen, cautions = best if trouble else -1, []
        points = [trace[chosen].point]
        if logliks[best] > logliks[chosen] + 1e-6:
            points.append(trace[best].point)
        if trouble:
            cautions.append(
                f"It {trouble} at iteration {len(trace) - 1}. "
                f"The estimate is its best iterate, number {best}."
            )
        elif not converged and self.tol:
            cautions.append(f"It did not converge in {self.max_iter} iterations. Raise max_iter.")
        thetas = np.array([iterate.theta for iterate in trace])
        seconds = clock() - began
        return Estimate(
            thetas, logliks, chosen, converged and not trouble, cautions, seconds, points
        )

    def _change(self, old: Iterate, new: Iterate) -> float:
        if self.stop == "loglik":
            return abs(new.loglik - old.loglik)
        step = new.theta - old.theta
        return float(step @ step) ** 0.5

    def _trouble(self, trace: list[Iterate], change: float, observed: int) -> str | None:
        latest = trace[-1]
        if latest.loglik < min(trace[0].loglik - max(10.0, observed / 10), trace[-2].loglik):
            return "ran away from the data"
        for earlier in trace[-_LONGEST_CYCLE - 1 : -2] if self.tol else ():
            # The likelihood is the cheaper test, and rules out nearly every pair.
            if abs(earlier.loglik - latest.loglik) < 1e-4:
                apart, step = (np.abs(x.theta - latest.theta).max() for x in (earlier, trace[-2]))
                if apart < 1e-3 * step and change > 10 * self.tol:
                    return "entered a cycle"
        return None


@dataclass(frozen=True, kw_only=True)
class Maximising(Iterative):
    """An iterative method whose every step maximises an objective over the model's parameters."""

    @abstractmethod
    def _surrogate(self, run: Run) -> Surrogate: ...

    def _iterates(self, run: Run, point: Floats) -> Iterator[Iterate]:
        problem, surrogate, inverse, solved = run.problem, self._surrogate(run), None, True
        count = problem.series.count
        # Each step is solved to about five digits of its own length; in a large model, to two.
        relative = 1e-4 if problem.hints.is_large else 1e-10
        for iteration in itertools.count(1):
            theta = problem.parameters.natural(point)
            yield Iterate(theta, problem.loglik(theta), point, solved)
            objective = surrogate(theta, iteration)
            start = off_the_edge(problem, objective, point)
            step = climb(objective, start, count, 1e-18 * count, relative=relative, inverse=inverse)
            if not np.isfinite(step.value):
                yield Iterate(theta, -np.inf, point)
            point, inverse, solved = step.point, step.inverse, step.converged

    def _run(self, run: Run) -> Estimate:
        iterates = self._iterates(run, self._first_point(run))
        estimate = self._follow(iterates, run.problem.series.count, self._tolerances(run.problem))
        checks = run.problem.checks
        found = checks.boundaries(estimate.theta) + checks.about_times()
        return replace(estimate, warnings=estimate.warnings + found)
