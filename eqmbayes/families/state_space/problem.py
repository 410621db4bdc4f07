"""A state space model joined to its series."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.custom.problem import (
    CustomProblem,
    as_tensor,
    call_build,
    covariance_root,
    interpreted,
    require_covariance,
    require_shape,
)
from eqmbayes.families.problem import Completion, Conditional
from eqmbayes.graph.state_space import MATRICES, PLAIN, StateSpaceLoglik
from eqmbayes.kernels import ss_smoother as smoother
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

#: The most steps times (states + series)². A gradient keeps 8 bytes for each, and EM's 24.
MOST_CELLS = 300_000_000
_PARTS = MATRICES | {"obs_mean": 1}


def _symbolic_system(model: CustomModel, theta: Any) -> list[Any]:
    built = call_build(model, theta)
    if not isinstance(built, Mapping):
        raise InputError(f"build must return a dict of {', '.join(MATRICES)}.")
    built = {"obs_mean": 0.0, **built}
    for name in sorted(set(built) ^ set(_PARTS), key=lambda name: name in built)[:1]:
        fault = f"the unknown key {name!r}" if name in built else f"no {name}"
        raise InputError(f"build returned {fault}. The keys are {', '.join(_PARTS)} (optional).")
    return [as_tensor(name, built[name], ndim) for name, ndim in _PARTS.items()]


def _system(model: CustomModel, theta: Floats) -> list[Floats]:
    function = interpreted(model, "system", lambda x: ([], _symbolic_system(model, x)))
    return [np.ascontiguousarray(part) for part in function(theta)]


def series_count(model: CustomModel) -> int:
    return len(
        _system(model, np.concatenate([np.ravel(p.start) for p in model.params.values()]))[1]
    )


class StateSpaceProblem(CustomProblem):
    def __init__(self, source: CustomModel, data: Observations) -> None:
        self.series = data.values[0].size
        super().__init__(source, data)
        self.states = len(_system(source, self.start)[0])
        width = self.states + self.series
        self.cost = len(data.index) * width**3
        if len(data.index) * width**2 > MOST_CELLS:
            raise InputError(
                f"{len(data.index):,} steps times the square of {width} states and series is over "
                f"the limit of {MOST_CELLS:,}. Use a smaller state or a shorter series."
            )

    def require_valid(self, theta: Floats) -> None:
        super().require_valid(theta)
        parts = dict(zip(_PARTS, _system(self.source, theta), strict=True))
        m, d = len(parts["transition"]), self.series
        shapes = [
            (m, m),
            (d, m),
            (m, m),
            (d, d),
            (m,),
            (m, m),
            (d if len(parts["obs_mean"]) > 1 else 1,),
        ]
        for (name, part), shape in zip(parts.items(), shapes, strict=True):
            require_shape(name, part, shape, f"{m} states and {d} series")
            if name.endswith("_cov"):
                require_covariance(name, part)

    def graph(self, theta: Any, inputs: Sequence[Any]) -> Any:
        *matrices, obs_mean = _symbolic_system(self.source, theta)
        level = obs_mean[0] if len(_system(self.source, self.start)[-1]) == 1 else obs_mean
        y = (inputs[0].reshape((-1, self.series)) - level).ravel()
        return StateSpaceLoglik()(*matrices, y, *inputs[1:])[0]

    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        values, deviations, spread = completion or Completion(self.values)
        return values, self.scattered(deviations), *(spread or PLAIN[1:])

    def conditional(self, theta: Floats) -> "StateSpaceConditional":
        return StateSpaceConditional(self, _system(self.source, theta))

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        A, Z, Q, R, a, P, obs_mean = _system(self.source, theta)
        noise = rng.standard_normal((len(self.data.index), len(A) + len(Z)))
        shocks = noise[:, : len(A)] @ covariance_root(Q).T
        shocks[0] = a + covariance_root(P) @ noise[0, : len(A)]
        signal = smoother.accumulate(A, shocks) @ Z.T
        return (obs_mean + signal + noise[:, len(A) :] @ covariance_root(R).T).ravel()


class StateSpaceConditional(Conditional):
    def __init__(self, problem: StateSpaceProblem, system: list[Floats]) -> None:
        self.problem, self.matrices, d = problem, system[:-1], problem.series
        level = np.resize(system[-1], len(problem.values))
        self.T, first, C = smoother.filter_gains(*self.matrices, problem.values)
        self.filter, self.F = (self.T, C, problem.gap, d), self._variances(C)
        self.x = np.nan_to_num(problem.values - level)
        self.smoothed, self.predicted = smoother.smooth(*self.filter, first, self.x)
        self.mean = (level + self.smoothed)[problem.missing]

    def _variances(self, C: Floats) -> Floats:
        entries = np.arange(len(C))
        return C[entries, entries % self.problem.series]

    def variance(self) -> Floats:
        return smoother.second_moments(*self.filter)[0][self.problem.missing]

    def log_determinants(self) -> tuple[float, float]:
        seen, C = ~self.problem.gap, smoother.filter_gains(*self.matrices, np.zeros(len(self.x)))[2]
        complete, observed = np.log(self._variances(C)), np.log(self.F[seen]).sum()
        return complete.sum() - observed, max(observed - complete[seen].sum(), 0.0)

    def times(self, vector: Floats) -> Floats:
        tilt = self.problem.scattered(vector[None])[0]
        return smoother.smooth(*self.filter, np.zeros(len(self.T)), tilt)[0][self.problem.missing]

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        return smoother.root_times(*self.filter, rows), np.empty((0, len(self.mean)))

    def expectation(self) -> Completion:
        spread = smoother.second_moments(*self.filter)[1]
        return Completion(self.problem.filled(self.mean), None, (spread, self.T))

    def residuals(self) -> Floats:
        return (self.x - self.predicted) / np.sqrt(np.where(self.problem.gap, np.nan, self.F))

    def leave_one_out(self) -> tuple[Floats, Floats]:
        precision = smoother.second_moments(*self.filter)[0][~self.problem.gap]
        return self.smoothed[~self.problem.gap] / precision, 1.0 / precision
