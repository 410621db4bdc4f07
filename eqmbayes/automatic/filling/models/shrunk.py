"""Shrunk harmonics first, and then a quick fit of what they leave."""

from dataclasses import dataclass, replace

import numpy as np

from eqmbayes.automatic.filling.models.ridge import ridge_estimate
from eqmbayes.automatic.filling.models.seasonal_mean import Waves, deseasoned
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.autoregression.model import Autoregression
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.interface.layout import Layout
from eqmbayes.methods.base import Estimate, Method, Run
from eqmbayes.methods.given import Given
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.series.differences import step_sd
from eqmbayes.support.types import Floats

RANDOM_WALK_MODEL = ARMA(0, 0, d=1)


def quick_theta(problem: Problem) -> Floats:
    """`theta`, to the precision that a fill needs."""
    if problem.model == RANDOM_WALK_MODEL:
        return _random_walk_theta(problem)
    if isinstance(problem.model, Autoregression):
        return ridge_estimate(problem)
    problem.require_estimable()
    start = next(problem.hints.starts(np.random.default_rng(0)))
    peak = climb(problem.objective(), start, problem.series.count, 0.01)
    if not np.isfinite(peak.value):
        raise InputError("The likelihood is zero at the starting point.")
    return problem.parameters.natural(peak.point)


def _random_walk_theta(problem: Problem) -> Floats:
    """The last resort, which must take a constant, a line or two values. It ignores regressors."""
    data = problem.series.data
    rounding = 1e-12 * (np.nanmax(np.abs(data.values)) or 1.0)
    slopes = {} if data.exog is None else {"beta": np.zeros(data.exog.shape[1])}
    return problem.parameters.checked({"sigma": step_sd(data.values) or rounding} | slopes)


@dataclass(frozen=True)
class Shrunk(Method):
    _name = "shrunk"

    def _run(self, run: Run) -> Estimate:
        model, data = run.problem.model, run.problem.series.data
        assert isinstance(model, ARMA | Autoregression)
        waves = Waves.over(data, model.calendar, model.fourier)
        rest = deseasoned(data, model._exponent, waves)
        plain: Model = replace(model, transform=None, calendar=None, fourier=None)
        problem = plain._problem(rest.data)
        layout, units = problem.parameters.layout, problem.parameters.units
        params = layout.unpack(units.to_user(quick_theta(problem)))
        for name, where in Layout(waves.blocks).slices.items():
            params[name] = rest.coefficients[where].reshape(-1, *data.values.shape[1:])
        return Given(params)._run(run)
