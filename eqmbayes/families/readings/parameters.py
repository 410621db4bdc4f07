"""A family's parameters followed by those of a response."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.units import Units
from eqmbayes.families.readings.response import Response
from eqmbayes.support.types import Floats


class JoinedParameters(Parameters):
    """The response's own are last, and their free coordinates are their logarithms."""

    def __init__(self, inner: Parameters, response: Response, by_series: bool) -> None:
        self.inner, self.own, self.first_own = inner, response.own, response.first_own
        #: Where the response's own begin.
        self.split = inner.layout.size
        blocks, added, factor = list(inner.layout.blocks), len(self.first_own), np.ones(1)
        if self.own is not None:
            coords = {"series": response.series.data.names} if by_series else {}
            blocks.append(Block(self.own.name, coords))
            factor = response.series.scale_at(slice(added)) if self.own.is_scaled else factor
        units = Units(
            np.r_[inner.units.offset, np.zeros(added)],
            np.r_[inner.units.factor, np.broadcast_to(factor, added)],
            inner.units.intercepts,
            np.pad(inner.units.weights, ((0, 0), (0, added))),
        )
        super().__init__(Layout(blocks), units)

    def apart(self, values: Floats) -> tuple[Floats, Floats]:
        """The family's entries of the last axis, and the response's."""
        return np.ascontiguousarray(values[..., : self.split]), values[..., self.split :]

    def natural(self, points: Floats) -> Floats:
        inner, own = self.apart(points)
        with np.errstate(over="ignore"):
            return np.concatenate([self.inner.natural(inner), np.exp(own)], axis=-1)

    def free(self, theta: Floats) -> Floats:
        inner, own = self.apart(theta)
        return np.concatenate([self.inner.free(inner), np.log(np.maximum(own, 1e-12))])

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        inner, own = self.apart(point)
        inner_bar, own_bar = self.apart(gradient)
        return np.concatenate([self.inner.free_gradient(inner, inner_bar), own_bar * np.exp(own)])

    def require_valid(self, theta: Floats) -> None:
        inner, own = self.apart(theta)
        self.inner.require_valid(inner)
        if self.own is not None and (own.min() < 0 or own.min() == 0 != self.own.edge):
            lowest = self.apart(self.units.to_user(theta))[1].min()
            raise InputError(f"{self.own.name} must be positive, not {lowest:g}.")
