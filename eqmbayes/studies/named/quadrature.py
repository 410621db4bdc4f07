"""The exact likelihood of a latent AR(1), by filtering on a grid. It shares no code with the sites,
so that it can judge them."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from eqmbayes.support.types import Bools, Floats

# The grid reaches this many stationary sds from the mean.
_REACH = 8.0
# Gauss-Legendre nodes for each sd of the narrowest normal curve that fits across the grid. In the
# middle, where they are sparsest, they are then 0.8 of that sd apart.
_NODES_PER_SD = 2.0
_MOST_NODES = 2048

_legendre = functools.cache(special.roots_legendre)


class AR1(NamedTuple):
    ar: float
    mu: float
    sigma: float

    @property
    def sd(self) -> float:
        """That of the series."""
        return self.sigma / math.sqrt(1 - self.ar**2)

    def moves(self, origins: Floats, ends: Floats) -> Floats:
        """The density of one step, as (origin, end)."""
        return _normal(ends, self.mu + self.ar * (origins[:, None] - self.mu), self.sigma)


def _normal(x: Floats, mean: Floats | float, sd: float) -> Floats:
    return np.exp(-0.5 * ((x - mean) / sd) ** 2) / (sd * math.sqrt(2 * math.pi))


def _grid(lower: float, upper: float, narrowest: float) -> tuple[Floats, Floats]:
    """Nodes and weights. The weights are NaN if too many nodes would be needed."""
    count = 32 * math.ceil(_NODES_PER_SD * (upper - lower) / narrowest / 32)
    nodes, weights = _legendre(count) if count <= _MOST_NODES else (np.zeros(1), np.full(1, np.nan))
    half = (upper - lower) / 2
    return lower + half * (nodes + 1), half * weights


def _filtered(system: AR1, grid: Floats, steps: list[tuple[Floats, Floats]]) -> float:
    """Each step has the values that the series may have taken, and the weight of each."""
    within_grid, loglik = system.moves(grid, grid), 0.0
    density = _normal(steps[0][0], system.mu, system.sd)
    for t, (points, weights) in enumerate(steps):
        mass = density @ weights
        if mass == 0:
            return -math.inf
        loglik += math.log(mass)
        if t + 1 < len(steps):
            following = steps[t + 1][0]
            moves = within_grid if points is following is grid else system.moves(points, following)
            density = (density * weights / mass) @ moves
    return loglik


def censored_loglik(y: Floats, censored: Bools, system: AR1) -> float:
    """For a series with no gaps, whose `censored` values all hold the same lower limit."""
    limit = y[censored].max() if censored.any() else system.mu
    grid, weights = _grid(min(limit, system.mu) - _REACH * system.sd, limit, system.sigma)
    exact = np.ones(1)
    steps = [(grid, weights) if flag else (y[t : t + 1], exact) for t, flag in enumerate(censored)]
    return _filtered(system, grid, steps)


def poisson_loglik(counts: Floats, system: AR1) -> float:
    """For counts with no gaps, whose log-rate is the series."""
    reach, narrowest = _REACH * system.sd, min(system.sigma, (counts.max() + 1) ** -0.5)
    grid, weights = _grid(system.mu - reach, system.mu + reach, narrowest)
    logs = np.outer(counts, grid) - np.exp(grid) - special.gammaln(counts + 1)[:, None]
    return _filtered(system, grid, [(grid, row) for row in weights * np.exp(logs)])


def rise_to_peak(loglik: Callable[[AR1], float], start: AR1) -> float:
    """The nats that a climb from `start` gains, or NaN if the grid cannot resolve `start`."""
    if not math.isfinite(height := loglik(start)):
        return math.nan

    def loss(point: Floats) -> float:
        found = loglik(AR1(math.tanh(point[0]), point[1], math.exp(point[2])))
        # Where there is no answer, a finite loss turns the line search back.
        return height - found if math.isfinite(found) else 1.0

    point = [math.atanh(start.ar), start.mu, math.log(start.sigma)]
    return -float(optimize.minimize(loss, point, method="BFGS", options={"gtol": 1e-4}).fun)
