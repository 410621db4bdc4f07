"""The ready-made state space models, written for standardised series."""

import functools
import itertools
from typing import TYPE_CHECKING, Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.layout import Block, Layout
from eqmbayes.families.mean import spread_of
from eqmbayes.families.param import Param
from eqmbayes.families.problem import NOTHING, Problem
from eqmbayes.families.state_space.problem import StateSpaceProblem
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

if TYPE_CHECKING:
    from eqmbayes.families.state_space.model import ReadyMade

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


class _Standard(CustomModel):
    def _problem(self, data: Observations) -> StateSpaceProblem:
        return (_VARProblem if "ar" in self.params else StateSpaceProblem)(self, data)


@functools.cache
def _standard_model(model: "ReadyMade", d: int) -> "_Standard":
    if model.kind != "var":
        params = {"sigma_level": Param(0.3, lower=0), "sigma_obs": Param(0.5, lower=0)}
        slope = {"sigma_slope": Param(0.02, lower=0, scale=0.1)}
        return _Standard(_trend, params | (slope if model.kind == "local_linear_trend" else {}))
    params = {
        "ar": Param(0.1 * np.eye(1, model.order)[0, :, None, None] * np.eye(d), scale=0.4),
        "mu": Param(np.zeros(d)),
        "sigma": Param(np.full(d, 0.7), lower=0),
    }
    pairs = {"correlation": Param(np.zeros(d * (d - 1) // 2), -1, 1)} if d > 1 else {}
    return _Standard(functools.partial(_var, model.order, d), params | pairs)


class _VARProblem(StateSpaceProblem):
    def require_valid(self, theta: Floats) -> None:
        ar = np.hstack(list(self.layout.split(theta)["ar"]))
        companion = np.vstack([ar, np.eye(ar.shape[1] - len(ar), ar.shape[1])])
        if np.abs(np.linalg.eigvals(companion)).max() >= 1:
            raise InputError("ar is not stationary: it has a root on or inside the unit circle.")
        super().require_valid(theta)


def ready_made_problem(model: "ReadyMade", data: Observations) -> Problem:
    table = data.values.reshape(len(data.index), -1)
    d, is_var = table.shape[1], model.kind == "var"
    if d > 1 and not is_var:
        raise InputError(f"{model} takes one series, not {d}. Use fit_many to fit each.")
    if d * model.order > _MOST_VAR_STATES:
        raise InputError(
            f"Series times lags is {d * model.order}, and the limit is {_MOST_VAR_STATES}."
        )
    problem = _standard_model(model, d)._problem(data)
    centre = np.nansum(table, axis=0) / np.maximum((~np.isnan(table)).sum(axis=0), 1)
    scale = np.array([spread_of(column, NOTHING) or 1.0 for column in table.T])
    problem.model = model
    problem.centre, problem.scale = (np.tile(x, len(table)) for x in (centre, scale))
    problem.values = ((table - centre) / scale).ravel()
    problem.log_jacobian = -float(np.log(problem.scale[~problem.gap]).sum())
    if not is_var:
        problem.matrix *= scale[0]
        problem.dynamic_terms = problem.layout.size - 1
        return problem

    names, lags = data.series_names or (data.name,), tuple(range(1, model.order + 1))
    pairs = tuple(f"{a}:{b}" for a, b in itertools.combinations(names, 2))
    blocks = [
        Block("ar", {"ar_lag": lags, "series": names, "lagged_series": names}),
        Block("mu", {"series": names}),
        Block("sigma", {"series": names}),
    ]
    problem.layout = Layout(blocks + [Block("correlation", {"pair": pairs})] * (d > 1))
    ratios = np.tile(np.outer(scale, 1 / scale).ravel(), model.order)
    problem.matrix = np.diag(np.concatenate([ratios, scale, scale, np.ones(len(pairs))]))
    problem.offset[problem.layout.slices["mu"]] = centre
    problem.dynamic_terms = d * model.order
    return problem
