"""The process behind one series, without its mean: what the units of a panel share."""

from typing import NamedTuple, Self

import numpy as np

from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.checks import Checks
from eqmbayes.families.interface.hints import SearchHints
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.sampler_view import PriorView
from eqmbayes.support.types import Floats, Ints


class Process(NamedTuple):
    """Its parameters are the lag blocks and then sigma, whose free coordinate is a logarithm."""

    parameters: Parameters
    hints: SearchHints
    checks: Checks
    priors: PriorView
    #: Where the lag parameters go in the kernels' vector of them, and that vector's length.
    positions: Ints
    length: int
    #: The kernels' `orders` for `theta`, and for the coordinates of the priors.
    orders: Ints
    prior_orders: Ints
    #: The scale of the sample, to which the sigma of its starts is relative.
    scale: float
    #: From `theta` to the user's parameters, for a series of unit scale.
    factors: Floats
    #: In continuous time, the unit of time that `theta` refers to.
    time_unit: float = 1.0

    @classmethod
    def of(cls, problem: Problem, positions: Ints, length: int, *orders: Ints) -> Self:
        """From a family's problem for a sample with no mean."""
        parts = problem.parameters, problem.hints, problem.checks, problem.sampler_view
        scale, factors = float(problem.series.scale), np.ones(len(positions) + 1)
        return cls(*parts, positions, length, orders[0], orders[1], scale, factors)
