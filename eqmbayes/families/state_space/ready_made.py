"""The ready-made state space models, written for standardised series."""

import functools
from typing import Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import Builder, Built
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.interface.base import Model
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.interface.units import Units
from eqmbayes.families.parts.multivariate import column_moments, noise_blocks, require_overlap
from eqmbayes.families.parts.param import Param
from eqmbayes.families.state_space.problem import StateSpaceProblem
from eqmbayes.families.state_space.system import built_system, require_system
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

_MOST_VAR_STATES = 40


def _trend(sigma_level: Any, sigma_obs: Any, sigma_slope: Any = None) -> dict[str, Any]:
    shocks = [sigma_level] if sigma_slope is None else [sigma_level, sigma_slope]
    m = len(shocks)
    return {
        "transition": np.triu(np.ones((m, m))),
        "observation": np.eye(1, m),
        "state_cov": pt.diag(pt.stack(shocks) ** 2),
        "obs_cov": sigma_obs**2,
        "init_mean": np.zeros(m),
        "init_cov": np.diag([100.0, 1.0][:m]),
    }


def _var(p: int, d: int, ar: Any, mu: Any, sigma: Any, correlation: Any = None) -> dict[str, Any]:
    upper = pt.zeros((d, d))
    if correlation is not None:
        upper = upper[np.triu_indices(d, 1)].set(correlation)
    noise = (np.eye(d) + upper + upper.T) * pt.outer(sigma, sigma)
    first = np.eye(d, p * d)
    transition = first.T @ ar.transpose(1, 0, 2).reshape((d, p * d)) + np.eye(p * d, k=-d)
    state_cov = first.T @ noise @ first
    # Outside the stationary region this solution is no covariance, and the likelihood is zero.
    init_cov = pt.linalg.solve_discrete_lyapunov(transition, state_cov, method="direct")
    return {
        "transition": transition,
        "observation": first,
        "state_cov": state_cov,
        "obs_cov": np.zeros((d, d)),
        "init_mean": np.zeros(p * d),
        "init_cov": 0.5 * (init_cov + init_cov.T),
        "obs_mean": mu,
    }


@functools.cache
def _trend_system(with_slope: bool) -> tuple[dict[str, Param], Built]:
    params = {"sigma_level": Param(0.3, lower=0), "sigma_obs": Param(0.5, lower=0)}
    if with_slope:
        params["sigma_slope"] = Param(0.02, lower=0, scale=0.1)
    return params, built_system(Builder(_trend, params))


@functools.cache
def _var_system(order: int, d: int) -> tuple[dict[str, Param], Built]:
    params = {
        "ar": Param(0.1 * np.eye(1, order)[0, :, None, None] * np.eye(d), scale=0.4),
        "mu": Param(np.zeros(d)),
        "sigma": Param(np.full(d, 0.7), lower=0),
    }
    if d > 1:
        params["correlation"] = Param(np.zeros(d * (d - 1) // 2), -1, 1)
    return params, built_system(Builder(functools.partial(_var, order, d), params))


def _standardised(data: Observations, centre: Floats, scale: Floats) -> Standardised:
    table = data.table
    values = ((table - centre) / scale).ravel()
    return Standardised(data, values, np.tile(centre, len(table)), np.tile(scale, len(table)))


def trend_problem(model: Model, data: Observations, with_slope: bool) -> StateSpaceProblem:
    if (d := data.values[0].size) > 1:
        raise InputError(f"{model} takes one series, not {d}. Use fit_many to fit each.")
    params, system = _trend_system(with_slope)
    centre, scale = column_moments(data.values, data.least_scale)
    units = Units(np.zeros(len(params)), np.repeat(scale, len(params)))
    check = functools.partial(require_system, system, 1)
    parameters = BuiltParameters(params, system, check, units=units)
    return StateSpaceProblem(model, _standardised(data, centre, scale), parameters, len(params) - 1)


def _require_stationary(system: Built, layout: Layout, theta: Floats) -> None:
    ar = np.hstack(list(layout.split(theta)["ar"]))
    companion = np.vstack([ar, np.eye(ar.shape[1] - len(ar), ar.shape[1])])
    if np.abs(np.linalg.eigvals(companion)).max() >= 1:
        raise InputError("ar is not stationary: it has a root on or inside the unit circle.")
    require_system(system, len(ar), theta)


class _VARProblem(StateSpaceProblem):
    def require_estimable(self) -> None:
        super().require_estimable()
        require_overlap(self.series, self.lag_terms // self.series.width)


def var_problem(model: Model, data: Observations, order: int) -> StateSpaceProblem:
    names = data.names
    d = len(names)
    if d * order > _MOST_VAR_STATES:
        raise InputError(
            f"Series times lags is {d * order}, and the limit is {_MOST_VAR_STATES}. "
            "eb.VAR is the same model, and takes far more."
        )
    lags = tuple(range(1, order + 1))
    ar = Block("ar", {"ar_lag": lags, "series": names, "lagged_series": names})
    layout = Layout([ar, Block("mu", {"series": names}), *noise_blocks(names)])

    centre, scale = column_moments(data.values, data.least_scale)
    ratios = np.tile(np.outer(scale, 1 / scale).ravel(), order)
    offset = np.zeros(layout.size)
    offset[layout.slices["mu"]] = centre
    units = Units(offset, np.concatenate([ratios, scale, scale, np.ones(d * (d - 1) // 2)]))

    params, system = _var_system(order, d)
    check = functools.partial(_require_stationary, system, layout)
    parameters = BuiltParameters(params, system, check, layout, units)
    return _VARProblem(model, _standardised(data, centre, scale), parameters, d * order)
