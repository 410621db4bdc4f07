"""Parameters that are each free, or held by a bound or two."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.units import Units
from eqmbayes.families.parts.param import Param
from eqmbayes.support.types import Floats

# Below about this share of its start, an sd that may reach zero is linear in its free coordinate.
_LINEAR = 0.1


def numbered_layout(params: Mapping[str, Param]) -> Layout:
    """A block for each parameter, whose dimensions are ``<name>_dim_0`` and so on."""
    blocks = []
    for name, param in params.items():
        shape = np.shape(param.start)
        blocks.append(
            Block(name, {f"{name}_dim_{i}": tuple(range(n)) for i, n in enumerate(shape)})
        )
    return Layout(blocks)


def starting_values(params: Mapping[str, Param]) -> Floats:
    return np.concatenate([np.ravel(param.start) for param in params.values()])


class BoundedParameters(Parameters):
    """An entry is ``origin + unit * f(free)``, where f is tanh, exp or the identity."""

    #: Whether every entry with one bound is an sd, which the likelihood sees only as its square.
    #: f is then the size of a sinh: it is like exp, but reaches zero at a finite point.
    reaches_zero: ClassVar[bool] = False

    def __init__(
        self, params: Mapping[str, Param], layout: Layout | None = None, units: Units | None = None
    ) -> None:
        layout = layout or numbered_layout(params)
        super().__init__(layout, units or Units.identity(layout.size))
        self.params = params
        self.start = starting_values(params)
        sizes = [np.size(param.start) for param in params.values()]
        ranges = np.repeat([param._range for param in params.values()], sizes, axis=0)
        self.lower, self.upper = ranges.T
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        self.between = has_lower & has_upper
        self.one_sided = has_lower ^ has_upper
        self.mirrored = self.one_sided & self.reaches_zero
        self.in_logs = self.one_sided & ~self.mirrored

        scales = np.concatenate([param._scale.ravel() for param in params.values()])
        self.origin = np.where(has_lower, self.lower, np.where(has_upper, self.upper, self.start))
        self.unit = np.where(self.one_sided, self.start - self.origin, scales)
        self.unit[self.between] = 0.5 * (self.upper - self.lower)[self.between]
        self.origin[self.between] += self.unit[self.between]

    def _squashed(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            grown = _LINEAR * np.abs(np.sinh(points)) if self.reaches_zero else np.exp(points)
        return np.where(self.between, np.tanh(points), np.where(self.one_sided, grown, points))

    def natural(self, points: Floats) -> Floats:
        return self.origin + self.unit * self._squashed(points)

    def free(self, theta: Floats) -> Floats:
        x = (theta - self.origin) / self.unit
        angles = np.arctanh(np.clip(x, -1 + 1e-12, 1 - 1e-12))
        logs = np.arcsinh(x / _LINEAR) if self.reaches_zero else np.log(np.maximum(x, 1e-12))
        return np.where(self.between, angles, np.where(self.one_sided, logs, x))

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        x = self._squashed(point)
        tanh_slope = 1.0 - np.minimum(np.abs(x), 1.0) ** 2
        growth = np.copysign(np.hypot(x, _LINEAR), point) if self.reaches_zero else x
        slope = np.where(self.between, tanh_slope, np.where(self.one_sided, growth, 1.0))
        return gradient * self.unit * slope

    def first_guess(self) -> Floats:
        return self.free(self.start)

    def require_valid(self, theta: Floats) -> None:
        outside = (theta < self.lower) | (theta > self.upper)
        if outside.any():
            i = int(outside.argmax())
            raise InputError(
                f"{self.layout.labels()[i]} must be between {self.lower[i]:g} and "
                f"{self.upper[i]:g}, not {self.units.to_user(theta)[i]:g}."
            )
