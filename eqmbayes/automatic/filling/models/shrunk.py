"""Shrunk harmonics first, and then a quick fit of what they leave."""

from dataclasses import dataclass, replace

import numpy as np

from eqmbayes.automatic.filling.models.pilot import Pilots, StandIn, drawn_series
from eqmbayes.automatic.filling.models.ridge import ridge_estimate
from eqmbayes.automatic.filling.models.seasonal_mean import Waves, deseasoned
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.autoregression.model import Autoregression
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.readings.problem import ReadingsProblem
from eqmbayes.families.responses.model import ResponseModel
from eqmbayes.methods.base import Estimate, Method, Run
from eqmbayes.methods.given import Given
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.series.differences import step_sd
from eqmbayes.series.observations import Observations
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats, Params

RANDOM_WALK_MODEL = ARMA(0, 0, d=1)
#: The rounds of `readings_params` for a fit that is kept, and not merely tried.
FINAL_ROUNDS = 3

type Family = ARMA | Autoregression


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


def _shrunk_params(
    model: Family, data: Observations, exponent: float | None, waves: Waves
) -> Params:
    """Those of `model`, whose harmonics are the `waves`, for `data` once it is transformed."""
    rest = deseasoned(data, exponent, waves)
    plain: Model = replace(model, transform=None, calendar=None, fourier=None)
    problem = plain._problem(rest.data)
    layout, units = problem.parameters.layout, problem.parameters.units
    params = layout.unpack(units.to_user(quick_theta(problem)))
    for name, where in Layout(waves.blocks).slices.items():
        params[name] = rest.coefficients[where].reshape(-1, *data.values.shape[1:])
    return params


def readings_params(
    problem: Problem, model: Family, waves: Waves, stand_in: StandIn, rounds: int, seed: int
) -> Params:
    """Stochastic EM: fit the stand-in, draw another from that fit and the readings, and repeat."""
    data, rng = stand_in.data, stream(seed, "stand-in")
    params = _shrunk_params(model, data, None, waves) | stand_in.own
    for _ in range(rounds - 1 if isinstance(problem, ReadingsProblem) else 0):
        values = drawn_series(problem, problem.parameters.checked(params), rng)
        params |= _shrunk_params(model, replace(data, values=values), None, waves)
    return params


@dataclass(frozen=True)
class Shrunk(Method):
    _name = "shrunk"

    def _run(self, run: Run) -> Estimate:
        problem, data = run.problem, run.problem.series.data
        model = problem.family if isinstance(problem, ReadingsProblem) else problem.model
        assert isinstance(model, ARMA | Autoregression)
        waves = Waves.over(data, model.calendar, model.fourier)
        if not isinstance(problem, ReadingsProblem):
            return Given(_shrunk_params(model, data, model._exponent, waves))._run(run)
        response = type(problem.model) if isinstance(problem.model, ResponseModel) else None
        pilots = Pilots(
            data, response, {"calendar": model.calendar, "fourier": model.fourier}, run.seed
        )
        stand_in = pilots.stand_in(data, model._exponent).only(list(range(len(data.names))))
        params = readings_params(problem, model, waves, stand_in, FINAL_ROUNDS, run.seed)
        return Given(params)._run(run)
