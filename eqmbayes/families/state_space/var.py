"""A vector autoregression as a state space model."""

import functools
from typing import Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import Builder
from eqmbayes.families.custom.parameters import BuiltParameters
from eqmbayes.families.custom.regressors import Blueprint
from eqmbayes.families.interface.base import Model
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.units import Units
from eqmbayes.families.parts.multivariate import column_moments, noise_blocks, require_overlap
from eqmbayes.families.parts.param import Param
from eqmbayes.families.state_space.limits import MOST_LAGGED_STATES
from eqmbayes.families.state_space.problem import Shown, StateSpaceProblem
from eqmbayes.families.state_space.ready_made import parameters_of, standardised
from eqmbayes.families.state_space.system import companion
from eqmbayes.series.observations import Observations


def _build(p: int, d: int, ar: Any, mu: Any, sigma: Any, correlation: Any = None) -> dict[str, Any]:
    upper = pt.zeros((d, d))
    if correlation is not None:
        upper = upper[np.triu_indices(d, 1)].set(correlation)
    noise = (np.eye(d) + upper + upper.T) * pt.outer(sigma, sigma)
    reading = {"observation": np.eye(d, p * d), "obs_cov": np.zeros((d, d)), "obs_mean": mu}
    return companion(ar, noise, p, d) | reading


def _params(order: int, d: int) -> dict[str, Param]:
    params = {
        "ar": Param(0.1 * np.eye(1, order)[0, :, None, None] * np.eye(d), scale=0.4),
        "mu": Param(np.zeros(d)),
        "sigma": Param(np.full(d, 0.7), lower=0),
    }
    if d > 1:
        params["correlation"] = Param(np.zeros(d * (d - 1) // 2), -1, 1)
    return params


class _VARProblem(StateSpaceProblem):
    def require_estimable(self) -> None:
        super().require_estimable()
        require_overlap(self.series, self.lag_terms // self.series.width)


def problem(model: Model, data: Observations, order: int) -> StateSpaceProblem:
    names = data.names
    d = len(names)
    if d * order > MOST_LAGGED_STATES:
        raise InputError(
            f"Series times lags is {d * order}, and the limit is {MOST_LAGGED_STATES}. "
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

    builder = Builder(functools.partial(_build, order, d), _params(order, d))
    series = standardised(data, centre, scale)
    parameters = parameters_of(BuiltParameters, model, Blueprint(builder, layout, units), series)
    shown = Shown(tuple(range(d * order)), np.diag(np.tile(scale, order)))
    return _VARProblem(model, series, parameters, shown, d * order)
