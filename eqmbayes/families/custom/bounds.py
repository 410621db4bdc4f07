"""Climbing near the bounds of a user's parameters, and warning of an estimate on one."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from eqmbayes.families.interface.checks import Checks
from eqmbayes.families.interface.hints import SearchHints
from eqmbayes.families.parts.bounded import BoundedParameters
from eqmbayes.support.types import Floats


class BoundHints(SearchHints):
    parameters: BoundedParameters
    #: Values of `theta` near which a model often has another peak.
    rivals: Sequence[Floats] = ()

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        usual = super().starts(rng)
        yield next(usual)
        yield from map(self.parameters.free, self.rivals)
        yield from usual

    def points_off_boundary(self, point: Floats) -> list[Floats]:
        between, one_sided = self.parameters.between, self.parameters.in_logs
        depth = np.where(between, 2.0 * np.abs(point), np.where(one_sided, -point, 0.0))
        points = []
        for i in np.flatnonzero(depth > 8.0):
            for shallower in (6.0, 4.0, 2.0):
                points.append(point.copy())
                points[-1][i] *= shallower / depth[i]
        for i in np.flatnonzero(self.parameters.mirrored & (np.abs(point) < 1e-3)):
            points += [np.where(np.arange(len(point)) == i, x, point) for x in (0.003, 0.05, 1.0)]
        return points

    def jittered(self, point: Floats, rng: np.random.Generator) -> Floats:
        between, one_sided = self.parameters.between, self.parameters.in_logs
        inside = np.where(between | one_sided, np.maximum(point, -5.0), point)
        inside = np.where(between, np.minimum(inside, 5.0), inside)
        inside = np.where(self.parameters.mirrored, np.maximum(np.abs(point), 0.1), inside)
        return self.feasible_step(point, inside - point + self.noise(rng))


class BoundChecks(Checks):
    def __init__(
        self, parameters: BoundedParameters, loglik: Callable[[Floats], float], lag_terms: int
    ) -> None:
        super().__init__(lag_terms=lag_terms)
        self.parameters = parameters
        self.loglik = loglik

    def judged_by(self, loglik: Callable[[Floats], float]) -> "BoundChecks":
        return BoundChecks(self.parameters, loglik, self.lag_terms)

    def boundaries(self, theta: Floats) -> list[str]:
        """A parameter is on its bound if it is near it, and moving there costs no likelihood."""
        lower, upper = self.parameters.lower, self.parameters.upper
        bound, found = np.where(theta - lower < upper - theta, lower, upper), []
        for i in np.flatnonzero(np.abs(theta - bound) < 0.01 * np.abs(self.parameters.unit)):
            moved = theta.copy()
            moved[i] += 0.999 * (bound[i] - theta[i])
            if self.loglik(moved) > self.loglik(theta) - 1e-3:
                label = self.parameters.layout.labels()[i]
                found.append(f"{label} is on its boundary, {bound[i]:g}.")
        return found
