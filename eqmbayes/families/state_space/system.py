"""The matrices that the `build` of a state space model returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import (
    Builder,
    Built,
    as_tensor,
    built,
    require_covariance,
    require_shape,
)
from eqmbayes.families.parts.bounded import starting_values
from eqmbayes.graph.state_space import MATRICES
from eqmbayes.support.types import Floats

_PARTS = MATRICES | {"obs_mean": 1}


def _system_graphs(returned: Any) -> list[Any]:
    if not isinstance(returned, Mapping):
        raise InputError(f"build must return a dict of {', '.join(MATRICES)}.")
    parts = {"obs_mean": 0.0, **returned}
    faults = [f"no {name}" for name in _PARTS if name not in parts]
    faults += [f"the unknown key {name!r}" for name in parts if name not in _PARTS]
    if faults:
        raise InputError(
            f"build returned {faults[0]}. The keys are {', '.join(_PARTS)} (optional)."
        )
    return [as_tensor(name, parts[name], ndim) for name, ndim in _PARTS.items()]


def built_system(builder: Builder) -> Built:
    return built(builder, _system_graphs)


def system_at(model: Built, theta: Floats) -> list[Floats]:
    """The matrices in the order of the graph, and then `obs_mean`."""
    return [np.ascontiguousarray(part) for part in model.arrays(theta)]


def series_count(builder: Builder) -> int:
    _, observation, *_ = system_at(built_system(builder), starting_values(builder.params))
    return len(observation)


def require_system(model: Built, series: int, theta: Floats) -> None:
    parts = dict(zip(_PARTS, system_at(model, theta), strict=True))
    states = len(parts["transition"])
    shapes = {
        "observation": (series, states),
        "obs_cov": (series, series),
        "init_mean": (states,),
        "obs_mean": (series if len(parts["obs_mean"]) > 1 else 1,),
    }
    for name, part in parts.items():
        shape = shapes.get(name, (states, states))
        require_shape(name, part, shape, f"{states} states and {series} series")
        if name.endswith("_cov"):
            require_covariance(name, part)
