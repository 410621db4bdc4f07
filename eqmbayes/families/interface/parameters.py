"""A family's parameters: their names, their units, their range and their free coordinates."""

from abc import ABC, abstractmethod

from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.interface.units import Units
from eqmbayes.support.types import Floats, Params


class Parameters(ABC):
    def __init__(self, layout: Layout, units: Units) -> None:
        self.layout = layout
        self.units = units

    @abstractmethod
    def natural(self, points: Floats) -> Floats:
        """`theta` for a free point, or for each row of points."""

    @abstractmethod
    def free(self, theta: Floats) -> Floats:
        """The free point for `theta`."""

    @abstractmethod
    def require_valid(self, theta: Floats) -> None:
        """Refuse parameters at which the model has no likelihood."""

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        """A gradient for `theta` as one for the free point. The default objective needs it."""
        raise NotImplementedError

    def first_guess(self) -> Floats:
        """The free point that the default hints start from."""
        return 0.0 * self.units.offset

    def checked(self, params: Params) -> Floats:
        """`theta` for a user's parameters, refusing any that the model cannot have."""
        theta = self.units.from_user(self.layout.pack(params))
        self.require_valid(theta)
        return theta

    def checked_point(self, params: Params) -> Floats:
        return self.free(self.checked(params))
