"""Coordinates in which the posterior is nearly a standard normal, by the curvature at its mode."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from eqmbayes.families.interface.objective import NOTHING, Objective
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.methods.optimising.information import curvature, inverse_if_positive
from eqmbayes.methods.sampling.priors import Density
from eqmbayes.support.types import Floats

_PROBES = 40
# A tail is sought so many sds out, by so many short climbs of so many steps.
_FAR, _CLIMBS, _STEPS = 4.0, 6, 8


class Frame(NamedTuple):
    """A point of the density is ``centre + moved @ root``. A `root` of no rows is the identity."""

    centre: Floats
    root: Floats

    @classmethod
    def plain(cls, size: int) -> "Frame":
        return cls(np.zeros(size), np.empty((0, size)))

    def as_array(self) -> Floats:
        return np.vstack([self.centre, self.root])

    def points(self, moved: Floats) -> Floats:
        return self.centre + (moved @ self.root if len(self.root) else moved)

    def moved(self, point: Floats) -> Floats:
        step = point - self.centre
        return solve_triangular(self.root.T, step, lower=True) if len(self.root) else step


def frame_at_mode(density: Density, start: Floats, count: int) -> Frame:
    """The frame at the mode that is reached from `start`, or the plain one if there is none."""
    plain = Frame.plain(len(start))
    at = density.compiled.function([plain.as_array(), *density.arrays])
    mode = climb(Objective(lambda point: (*at(point), NOTHING), len(start)), start, count, 1e-3)
    if not mode.converged:
        return plain
    information = curvature(lambda point: at(point)[1], mode.point, np.full(len(start), 1e-5))
    covariance = inverse_if_positive(information)
    if np.isnan(covariance).any():
        return plain
    return Frame(mode.point, np.linalg.cholesky(covariance).T)


def _in_frame(density: Density, frame: Frame) -> Callable[[Floats], tuple[float, Floats]]:
    return density.compiled.function([np.ascontiguousarray(frame.as_array()), *density.arrays])


def departure_from_normal(density: Density, frame: Frame, rng: np.random.Generator) -> float:
    """How far the gradient in the frame is from a standard normal's, at draws from that normal.

    It is a root mean square over coordinates, and infinite if a draw is impossible.
    """
    at, squares = _in_frame(density, frame), 0.0
    for point in rng.standard_normal((_PROBES, len(frame.centre))):
        value, gradient = at(point)
        if not np.isfinite(value):
            return np.inf
        squares += np.mean((gradient + point) ** 2)
    return float(np.sqrt(squares / _PROBES))


def heaviest_tail(density: Density, frame: Frame, rng: np.random.Generator) -> float:
    """The most nats by which the density is above the normal's, four sds from the mode.

    Random draws would miss a long, narrow tail, so this climbs on that sphere. 8 is a flat ridge.
    """
    at, size, highest = _in_frame(density, frame), len(frame.centre), -np.inf
    for point in rng.standard_normal((_CLIMBS, size)):
        for _ in range(_STEPS):
            point = _FAR * point / np.linalg.norm(point)
            value, gradient = at(point)
            highest, point = max(highest, value), point + 0.7 * (gradient + point)
    return highest - at(np.zeros(size))[0] + _FAR**2 / 2
