"""The matrices that the `build` of a state space model returns, and the kernels' form of them."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import (
    Builder,
    Built,
    as_tensor,
    built,
    repeated,
    require_covariance,
    require_shape,
)
from eqmbayes.support.types import Floats

#: Each part's number of dimensions. All but those of the first state lead with one of time.
_PARTS = {
    "transition": 3,
    "observation": 3,
    "state_cov": 3,
    "obs_cov": 3,
    "init_mean": 1,
    "init_cov": 2,
    "obs_mean": 2,
}


def _part_graphs(series: int, returned: Any) -> list[Any]:
    if not isinstance(returned, Mapping):
        raise InputError(f"build must return a dict of {', '.join(list(_PARTS)[:-1])}.")
    parts = {"obs_mean": 0.0, **returned}
    faults = [f"no {name}" for name in _PARTS if name not in parts]
    faults += [f"the unknown key {name!r}" for name in parts if name not in _PARTS]
    if faults:
        raise InputError(
            f"build returned {faults[0]}. The keys are {', '.join(_PARTS)} (optional)."
        )
    *matrices, obs_mean = [as_tensor(name, parts[name], ndim) for name, ndim in _PARTS.items()]
    # With one series, a vector can only run over time.
    return [*matrices, obs_mean.T if series == 1 and obs_mean.type.shape[0] == 1 else obs_mean]


def built_system(builder: Builder, series: int) -> Built:
    return built(builder, functools.partial(_part_graphs, series))


def require_system(model: Built, steps: int, series: int, *inputs: Floats) -> None:
    parts = dict(zip(_PARTS, model.arrays(*inputs), strict=False))
    states = parts["transition"].shape[1]
    shapes = {
        "observation": (series, states),
        "obs_cov": (series, series),
        "init_mean": (states,),
        "obs_mean": (series if parts["obs_mean"].shape[1] > 1 else 1,),
    }
    for name, part in parts.items():
        shape, reason = shapes.get(name, (states, states)), f"{states} states and {series} series"
        if part.ndim > len(shape) and len(part) > 1:
            _require_length(name, len(part), steps)
            shape = (steps, *shape)
        require_shape(name, part[0] if part.ndim > len(shape) else part, shape, reason)
        if name.endswith("_cov"):
            require_covariance(name, part)


def _require_length(name: str, length: int, steps: int) -> None:
    if length != steps:
        raise InputError(
            f"build returned a {name} that varies over {length:,} steps, but the series has "
            f"{steps:,}. To forecast or append with matrices that vary, give build an argument "
            "named exog and take their length from it."
        )


def system_graph(parts: Sequence[Any], shift: Any, has_own_noises: bool) -> list[Any]:
    """The arrays of a `System`. Without `has_own_noises`, the noises become further states."""
    A, Z, Q, R, a, P, level = parts
    d, m = Z.shape[1], Z.shape[2]
    if shift is not None:
        level = repeated(level, shift.shape[0] // d, d) + shift.reshape((-1, d))
    if has_own_noises:
        return [A, Z, Q, pt.diagonal(R, axis1=1, axis2=2), a, P, level]

    def joined(first: Any, second: Any) -> Any:
        whole = pt.zeros((first.shape[0], m + d, m + d))
        return whole[:, :m, :m].set(first)[:, m:, m:].set(second)

    length = pt.maximum(Q.shape[0], R.shape[0])
    shocks = joined(repeated(Q, length), pt.roll(repeated(R, length), -1, axis=0))
    reads = pt.concatenate([Z, repeated(pt.eye(d)[None], Z.shape[0])], axis=2)
    first = pt.concatenate([a, pt.zeros(d)]), joined(P[None], R[:1])[0]
    return [joined(A, np.zeros(())), reads, shocks, pt.zeros((1, d)), *first, level]


def companion(ar: Any, noise: Any, lags: int, count: int) -> dict[str, Any]:
    """The dynamics of a stationary vector autoregression, whose `ar` is (lag, count, count)."""
    first = np.eye(count, lags * count)
    transition = first.T @ ar.transpose(1, 0, 2).reshape((count, lags * count))
    transition += np.eye(lags * count, k=-count)
    state_cov = first.T @ noise @ first
    # Outside the stationary region this solution is no covariance, and the likelihood is zero.
    init_cov = pt.linalg.solve_discrete_lyapunov(transition, state_cov, method="direct")
    return {
        "transition": transition,
        "state_cov": state_cov,
        "init_mean": np.zeros(lags * count),
        "init_cov": 0.5 * (init_cov + init_cov.T),
    }


def largest_root(ar: Floats) -> float:
    """The size of the largest inverse root of `ar`, which is (lag, count, count)."""
    rows = np.hstack(list(ar))
    matrix = np.vstack([rows, np.eye(rows.shape[1] - len(rows), rows.shape[1])])
    return float(np.abs(np.linalg.eigvals(matrix)).max())
