"""What the sampler and the tree need of a problem's priors, and the default priors."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit

from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.sampler_view import DefaultPrior
from eqmbayes.kernels.priors import EXPONENTIAL, LOGNORMAL, NORMAL, UNIFORM
from eqmbayes.methods.sampling.nutpie_bridge import CompiledDensity, general_density
from eqmbayes.support.types import Floats

_PRIOR_DRAWS, _FEWEST_DRAWS, _MOST_ROUNDS = 1000, 100, 10


class Density(NamedTuple):
    """The log posterior density over an unconstrained point."""

    compiled: CompiledDensity
    #: The inputs of its graph after the point and the frame.
    arrays: list[Any]
    #: From rows of points to rows of `theta`, and back; NaN or infinite outside a prior's range.
    thetas: Callable[[Floats], Floats]
    points: Callable[[Floats], Floats]
    #: At each row of points, what the change of variables adds to the density, less a constant.
    log_jacobians: Callable[[Floats], Floats]


class Priors(ABC):
    """One prior for each block of a problem's parameters."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.view = problem.sampler_view
        self.layout = problem.parameters.layout.without_zeros()

    @abstractmethod
    def density(self) -> Density: ...

    @abstractmethod
    def log_densities(self, thetas: Floats) -> dict[str, Floats]:
        """By the name of each prior, its log-density at each row, with no Jacobian."""

    @abstractmethod
    def _draw_coordinates(self, count: int, rng: np.random.Generator) -> Floats:
        """Draws from each block's own prior; no rows if one cannot draw."""

    def draw(self, rng: np.random.Generator) -> Floats | None:
        """Rows of `theta`, or None if too little of the priors' mass is in the valid range."""
        kept: list[Floats] = []
        for round_number in range(1, _MOST_ROUNDS + 1):
            thetas = self.view.thetas(self._draw_coordinates(_PRIOR_DRAWS, rng))
            kept += [theta for theta in thetas if self.view.is_possible(theta)]
            if len(kept) * _MOST_ROUNDS < _FEWEST_DRAWS * round_number:
                return None
            if len(kept) >= _PRIOR_DRAWS:
                break
        return np.array(kept[:_PRIOR_DRAWS])


def _table_columns(prior: DefaultPrior, shape: tuple[int, ...]) -> Floats:
    entries = (LOGNORMAL if prior.kind == "lognormal" else NORMAL, prior.location, prior.scale)
    if prior.kind == "uniform":
        entries = (UNIFORM, prior.lower, prior.upper - prior.lower)
    elif prior.kind == "exponential":
        entries = (EXPONENTIAL, prior.lower, prior.scale)
    return np.array([np.broadcast_to(entry, shape).ravel() for entry in entries], dtype=float)


class DefaultPriors(Priors):
    """Those of a family with a general graph. They are a table: see `kernels.priors`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        blocks = self.layout.blocks
        self.table = np.hstack(
            [_table_columns(self.view.default_prior(block.name), block.shape) for block in blocks]
        )
        kind, self.location, self.scale = self.table
        self.is_uniform, self.is_exponential = kind == UNIFORM, kind == EXPONENTIAL
        self.is_lognormal = kind == LOGNORMAL

    def _by_kind(self, uniform: Any, exponential: Any, normal: Any) -> Floats:
        return np.where(
            self.is_uniform, uniform, np.where(self.is_exponential, exponential, normal)
        )

    def _standard(self, thetas: Floats) -> Floats:
        coordinates = self.view.coordinates(thetas)
        logged = np.log(coordinates, coordinates.copy(), where=self.is_lognormal)
        return (logged - self.location) / self.scale

    def _coordinates(self, standard: Floats) -> Floats:
        logged = self.location + self.scale * standard
        return np.exp(logged, logged, where=self.is_lognormal)

    def _thetas(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            standard = self._by_kind(expit(points), np.exp(points), points)
        return self.view.thetas(self._coordinates(standard))

    def _points(self, thetas: Floats) -> Floats:
        standard = self._standard(thetas)
        with np.errstate(all="ignore"):
            return self._by_kind(logit(standard), np.log(standard), standard)

    def _log_jacobians(self, points: Floats) -> Floats:
        logistic = log_expit(points) + log_expit(-points)
        return self._by_kind(logistic, points, self.is_lognormal * self.scale * points).sum(axis=1)

    def density(self) -> Density:
        compiled = general_density(self.view.general_graph)
        arrays = [self.table, *self.view.arrays().values()]
        return Density(compiled, arrays, self._thetas, self._points, self._log_jacobians)

    def log_densities(self, thetas: Floats) -> dict[str, Floats]:
        x = self._standard(thetas)
        terms = self._by_kind(0.0, -x, -0.5 * (x**2 + np.log(2 * np.pi))) - np.log(self.scale)
        terms -= np.where(self.is_lognormal, self.location + self.scale * x, 0.0)
        slices = self.layout.slices.items()
        return {self.view.prior_name(name): terms[:, where].sum(axis=1) for name, where in slices}

    def _draw_coordinates(self, count: int, rng: np.random.Generator) -> Floats:
        shape = (count, self.layout.size)
        standard = self._by_kind(
            rng.random(shape), rng.exponential(size=shape), rng.standard_normal(shape)
        )
        return self._coordinates(standard)
