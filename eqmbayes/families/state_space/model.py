"""The descriptions of state space models: the user's own, and three that are ready made."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import whole_number
from eqmbayes.support.types import Params


class StateSpace(CustomModel):
    """A time-invariant linear Gaussian model of one or more series, in time linear in their length.

    ``state[t + 1] = transition @ state[t] + N(0, state_cov)`` and
    ``y[t] = obs_mean + observation @ state[t] + N(0, obs_cov)``, with the first state from
    ``N(init_mean, init_cov)``. Any of the covariances may be singular or zero.

    Parameters
    ----------
    build : callable
        Takes the parameters by name, as PyTensor variables, and returns a dict of `transition`
        (m, m), `observation` (series, m), `state_cov` (m, m), `obs_cov` (series, series),
        `init_mean` (m,), `init_cov` (m, m) and, if it is not zero, `obs_mean` (series,).
    params : dict of Param
    """

    _several_series = True

    @staticmethod
    def local_level() -> Model:
        """A random walk with steps of sd `sigma_level`, seen with noise of sd `sigma_obs`.

        The first level is vague: normal about the series' mean, with 10 times its sd.
        """
        return ReadyMade("local_level")

    @staticmethod
    def local_linear_trend() -> Model:
        """`local_level` with a slope that is itself a random walk, with steps of sd `sigma_slope`.

        The first slope is normal about zero, with the series' sd.
        """
        return ReadyMade("local_linear_trend")

    @staticmethod
    def var(p: int = 1) -> Model:
        """A stationary vector autoregression, ``x[t] = Σ ar[k] @ x[t - k] + e[t]``.

        ``x = y - mu``, and `e` has standard deviations `sigma` and a `correlation` for each pair.
        """
        return ReadyMade("var", whole_number("The order p", p, 1))

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.custom.builder import Builder
        from eqmbayes.families.state_space.problem import own_problem

        return own_problem(self, data, Builder(self.build, self.params))

    def _series_count(self, params: Params) -> int:
        from eqmbayes.families.custom.builder import Builder
        from eqmbayes.families.state_space.system import series_count

        return series_count(Builder(self.build, self.params))


@dataclass(frozen=True, repr=False)
class ReadyMade(Model):
    """A `StateSpace` model that takes its size, units and starting values from the data."""

    kind: str
    order: int = 0
    _several_series = True

    def __repr__(self) -> str:
        return f"StateSpace.{self.kind}({self.order or ''})"

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.state_space.ready_made import trend_problem, var_problem

        if self.kind == "var":
            return var_problem(self, data, self.order)
        return trend_problem(self, data, with_slope=self.kind == "local_linear_trend")

    def _has_parameter(self, name: str) -> bool:
        return name == "sigma_obs" and self.kind != "var"

    def _describe(self) -> dict[str, Any]:
        return {"family": "ReadyMade", "kind": self.kind, "order": self.order}

    def _series_count(self, params: Params) -> int:
        return np.size(params.get("sigma", 0.0)) if isinstance(params, dict) else 1
