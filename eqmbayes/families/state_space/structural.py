"""A level, a slope, seasons and an autoregression, seen with noise."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.linalg import block_diag

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import Builder
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.regressors import Blueprint, scaled_regressors
from eqmbayes.families.interface.base import Model
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.units import Units
from eqmbayes.families.parts.multivariate import column_moments
from eqmbayes.families.parts.param import Param
from eqmbayes.families.state_space.limits import require_room
from eqmbayes.families.state_space.problem import Shown, StateSpaceProblem
from eqmbayes.families.state_space.ready_made import ReachingZero, parameters_of, standardised
from eqmbayes.families.state_space.system import companion
from eqmbayes.series.differences import step_sd
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

type Seasons = tuple[tuple[float, int], ...]


class Component(NamedTuple):
    """States that wander by steps of one sd. `shown` combines them into the state of that name."""

    name: str
    shown: Floats
    #: The variance of each at the first step, in units of the series' own.
    first_variance: float = 1.0


def _components(slope: bool, seasons: Seasons) -> tuple[list[Component], Floats]:
    """Those without the autoregression, and their transition."""
    found = [Component("level", np.ones(1), 100.0), *[Component("slope", np.ones(1))] * slope]
    blocks = [np.triu(np.ones((1 + slope, 1 + slope)))]
    for period, count in seasons:
        found.append(Component(f"season {period:g}", np.tile([1.0, 0.0], count)))
        for angle in 2 * np.pi * np.arange(1, count + 1) / period:
            blocks.append(
                np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
            )
    return found, block_diag(*blocks)


def _weights(components: list[Component], lags: int) -> Floats:
    return block_diag(*(x.shown for x in components), *[np.eye(1, lags)] * bool(lags))


def _build(
    slope: bool, seasons: Seasons, lags: int, variance: Any, **params: Any
) -> dict[str, Any]:
    """`variance` is that of the standardised series."""
    components, transition = _components(slope, seasons)
    sizes, names = [len(x.shown) for x in components], ("level", "slope", "season")
    sds = pt.concatenate([params[k].ravel() for x in names if (k := f"sigma_{x}") in params])
    first = np.diag(np.repeat([x.first_variance for x in components], sizes))
    parts = {
        "transition": transition,
        "state_cov": pt.diag(sds[np.repeat(np.arange(len(sizes)), sizes)] ** 2),
        "init_cov": variance * first,
    }
    if lags:
        noise = params["sigma_ar"][None, None] ** 2
        own = companion(params["ar"][:, None, None], noise, lags, 1)
        parts = {name: pt.linalg.block_diag(x, own[name]) for name, x in parts.items()}
    observation = np.delete(_weights(components, lags), [1] * slope, axis=0).sum(axis=0)
    rest = {"observation": observation, "init_mean": np.zeros(len(observation))}
    return parts | rest | {"obs_cov": params["sigma_obs"] ** 2}


def _rivals(parameters: BuiltParameters) -> list[Floats]:
    """A slope or a season starts nearly fixed, but it may be what moves instead of the level."""
    slices, found = parameters.layout.slices, []
    for name in (x for x in ("sigma_slope", "sigma_season") if x in slices):
        found.append(theta := parameters.start.copy())
        theta[slices[name]] = theta[slices["sigma_level"]]
    return found


def _problem(
    model: Model,
    data: Observations,
    parts: tuple[bool, Seasons, int],
    params: dict[str, Param],
    in_steps: bool,
) -> StateSpaceProblem:
    """The `params` are in units of the series' sd or, with `in_steps`, of that of its steps."""
    if (d := data.values[0].size) > 1:
        raise InputError(f"{model} takes one series, not {d}. Use fit_many to fit each.")
    slope, seasons, lags = parts
    require_room(len(data.index), 1 + slope + 2 * sum(dict(seasons).values()) + lags, 1)
    centre, (sd,) = column_moments(data.values, data.least_scale)
    scale = max(step_sd(data.table[:, 0]), data.least_scale, 1e-6 * sd) if in_steps else sd
    coords: dict[str, dict[str, tuple[Any, ...]]] = {
        "sigma_season": {"season": tuple(f"{period:g}" for period, _ in seasons)},
        "ar": {"ar_lag": tuple(range(1, lags + 1))},
    }
    layout = Layout(Block(name, coords.get(name, {})) for name in params)
    factor = np.full(layout.size, scale)
    factor[layout.slices.get("ar", slice(0))] = 1.0
    given = {"variance": np.array((sd / scale) ** 2)}
    builder = Builder(functools.partial(_build, *parts), params, given)
    blueprint = Blueprint(builder, layout, Units(np.zeros(layout.size), factor))
    series = standardised(data, centre, np.array([scale]))
    parameters = parameters_of(
        ReachingZero if in_steps else BuiltParameters, model, blueprint, series
    )

    components, _ = _components(slope, seasons)
    names = (*(x.name for x in components), *["ar"] * bool(lags))
    # The level is shown as that at the zero of the regressors, which are centred inside.
    is_level, (_, means, sizes) = np.eye(len(names))[0], scaled_regressors(data, centred=True)
    moves = np.outer(is_level, np.r_[np.zeros(layout.size), -scale * means / sizes])
    shown = Shown(names, scale * _weights(components, lags), centre * is_level, moves)
    problem = StateSpaceProblem(model, series, parameters, shown, layout.size - 1)
    problem.checks.season_length = round(min(dict(seasons), default=1))
    problem.hints.rivals = _rivals(parameters)
    return problem


def trend_problem(model: Model, data: Observations, slope: bool) -> StateSpaceProblem:
    params = {"sigma_level": Param(0.3, lower=0), "sigma_obs": Param(0.5, lower=0)}
    if slope:
        params["sigma_slope"] = Param(0.02, lower=0, scale=0.1)
    return _problem(model, data, (slope, (), 0), params, in_steps=False)


def problem(
    model: Model, data: Observations, slope: bool, seasons: Seasons, lags: int
) -> StateSpaceProblem:
    params = {"sigma_level": Param(0.3, lower=0, scale=0.5)}
    if slope:
        params["sigma_slope"] = Param(0.02, lower=0, scale=0.2)
    if seasons:
        params["sigma_season"] = Param(np.full(len(seasons), 0.02), lower=0, scale=0.1)
    if lags:
        bounds = (-1, 1) if lags == 1 else (None, None)
        params["ar"] = Param(0.5 * np.eye(lags)[0], *bounds, scale=0.4)
        params["sigma_ar"] = Param(0.4, lower=0, scale=0.5)
    params["sigma_obs"] = Param(0.4, lower=0, scale=0.5)
    return _problem(model, data, (slope, seasons, lags), params, in_steps=True)
