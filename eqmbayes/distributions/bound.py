"""One of our models joined to the data of a `TimeSeries`, in the terms of a PyMC variable."""

import functools
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.conditional import Conditional, Sites
from eqmbayes.families.readings.conditional import ReadingsConditional
from eqmbayes.families.readings.problem import ReadingsProblem
from eqmbayes.graph.building import Graph, building, python_function
from eqmbayes.support.types import Floats, Ints


class BoundModel:
    """`flat` below is the user's parameters as one vector, and `offset` has the variable's shape.

    Attributes
    ----------
    cells : ndarray of int
        In that shape, each entry's position in the problem's flat series.
    """

    def __init__(self, problem: Problem, is_observed: bool) -> None:
        self.problem, self.is_observed = problem, is_observed
        data = problem.series.data
        self.cells: Ints = np.arange(data.values.size).reshape(data.values.shape)
        if data.units is not None:
            self.cells = data.as_given(pd.DataFrame({"y": self.cells}, data.index))["y"].to_numpy()
        self.values = data.values.ravel()[self.cells]
        #: The inverse of `cells`, over the flattened variable.
        self.order = np.argsort(self.cells.ravel())
        self.scale = problem.latent.scale_at(slice(None))

    def _theta(self, flat: Any) -> Any:
        units = self.problem.parameters.units
        theta = (flat - units.offset) / units.factor
        return (
            theta[units.intercepts].inc(-units.weights @ theta) if len(units.intercepts) else theta
        )

    def _shift(self, offset: Any) -> Any:
        in_order = (self.order == np.arange(len(self.order))).all()
        return (offset.ravel() if in_order else offset.ravel()[self.order]) / self.scale

    def _is_in_range(self, theta: Any) -> Any:
        """The bounds that the kernels do not check, such as the sign of an sd."""
        view, layout = self.problem.sampler_view, self.problem.parameters.layout
        lower, upper = np.full((2, layout.size), [[-np.inf], [np.inf]])
        for name, where in layout.slices.items():
            if view.prior_name(name) == name and name != "ma":
                _, lower[where], upper[where], *_ = view.default_prior(name)
        return pt.all((lower <= theta) & (theta <= upper))

    def loglik(self, flat: Any, offset: Any) -> Any:
        """As `eqmbayes.loglik`, or -inf where that has no value."""
        theta = self._theta(flat)
        value = self.problem.graph_at(theta, self._shift(offset))[0]
        is_valid = self._is_in_range(theta) & ~pt.isnan(value)
        return pt.switch(is_valid, value + self.problem.series.log_jacobian, -np.inf)

    def draw(self, seed: int, flat: Floats, offset: Floats) -> Floats:
        """A whole series in the user's units; NaN if the model cannot have those parameters."""
        problem, rng = self.problem, np.random.default_rng(seed)
        theta, shift = problem.parameters.units.from_user(flat), self._shift(offset)
        try:
            if not np.isfinite(theta).all():
                raise InputError("They are not finite.")
            problem.parameters.require_valid(theta)
        except InputError:
            return np.full(self.cells.shape, np.nan)
        if isinstance(problem, ReadingsProblem):
            drawn = problem.simulate(theta, rng, shift)
        else:
            drawn = problem.simulate(theta, rng) + shift
        return self.as_recorded(problem.series.restored(drawn))[self.cells]

    def as_recorded(self, values: Floats) -> Floats:
        """A flat series, with each value that passes a limit at that limit."""
        data = self.problem.series.data
        return data.details.throughout(data.table).clipped(values.reshape(data.table.shape)).ravel()

    @functools.cached_property
    def _settle(self) -> Any:
        with building():
            inputs = [pt.dvector("theta"), pt.dvector("shift")]
            return python_function(Graph(inputs, self.problem.graph_at(*inputs)))

    def conditional(self, flat: Floats, offset: Floats) -> Conditional:
        problem, shift = self.problem, self._shift(offset)
        problem.parameters.require_valid(theta := problem.parameters.units.from_user(flat))
        if not isinstance(problem, ReadingsProblem):
            return _shifted(problem, theta, shift, Sites.none(problem.series))
        (value, sites), (inner, own) = self._settle(theta, shift), problem.parameters.apart(theta)
        if not np.isfinite(value):
            raise InputError("The parameters have no likelihood.")
        given = functools.partial(_shifted, problem.inner, inner, shift)
        return ReadingsConditional(given, problem.response, own, np.array(sites))


def _shifted(problem: Any, theta: Floats, shift: Floats, sites: Sites) -> Conditional:
    """Adding to the mean is taking from the readings, and then adding to the gaps."""
    gaps = problem.conditional(theta, Sites(sites.y - shift, sites.noise))
    gaps.mean = gaps.mean + shift[problem.series.missing]
    return gaps
