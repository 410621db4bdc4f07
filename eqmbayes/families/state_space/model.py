"""The descriptions of state space models: the user's own, and those that are ready made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.mean.harmonics import checked_fourier
from eqmbayes.families.state_space.limits import MOST_LAGGED_STATES
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import count_up_to, one_of, whole_number
from eqmbayes.support.types import Params


@dataclass(frozen=True, eq=False, repr=False)
class StateSpace(CustomModel):
    """A linear Gaussian model of one or more series, in time linear in their length.

    ``state[t + 1] = transition @ state[t] + N(0, state_cov)`` and
    ``y[t] = obs_mean + observation @ state[t] + N(0, obs_cov)``, with the first state from
    ``N(init_mean, init_cov)``. Any of the covariances may be singular or zero.

    Parameters
    ----------
    build : callable
        Takes the parameters by name, as PyTensor variables, and returns a dict of `transition`
        (m, m), `observation` (series, m), `state_cov` (m, m), `obs_cov` (series, series),
        `init_mean` (m,), `init_cov` (m, m) and, if it is not zero, `obs_mean` (series,). Any but
        the first state's may have a leading dimension of time. Regressors add `beta` to the mean,
        unless it has an argument named `exog`, which gets them as an array (time, regressor).
    params : dict of Param
    states : sequence of str, optional
        The names of the states in `Result.states`. By default they are numbered from 0.
    """

    states: Sequence[str] | None = None
    _several_series = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.states is not None:
            names = [self.states] if isinstance(self.states, str) else self.states
            if not hasattr(names, "__len__") or len(set(map(str, names))) < len(names):
                raise InputError(f"states must list different names, not {self.states!r}.")
            object.__setattr__(self, "states", tuple(map(str, names)))

    @staticmethod
    def structural(
        *, slope: bool = False, seasons: Mapping[float, int] | None = None, lags: int = 0
    ) -> Model:
        """A wandering level plus noise, with `sigma_level` and `sigma_obs`.

        The first states are normal: the level about the series' mean with 10 times its sd, and the
        slope and each harmonic about zero with its sd. The AR part starts stationary.

        Parameters
        ----------
        slope : bool
            Whether the level has a slope that wanders, with steps of sd `sigma_slope`.
        seasons : dict, optional
            Periods, which may be fractional, and the number of harmonics of each. A season's
            harmonics change by steps of sd `sigma_season`.
        lags : int
            The order of an autoregressive part, with `ar` and `sigma_ar`.

        Examples
        --------
        >>> model = eb.StateSpace.structural(slope=True, seasons={52.1775: 2})
        >>> eb.fit(eb.datasets.co2()["co2"], model).states()["value"].columns.tolist()
        ['level', 'slope', 'season 52.1775']
        """
        one_of("slope", slope, True, False)
        try:
            harmonics = tuple((checked_fourier(seasons) or {}).items())
        except InputError as error:
            raise InputError(str(error).replace("fourier", "seasons")) from None
        lags = count_up_to("lags", lags, 0, MOST_LAGGED_STATES)
        return ReadyMade("structural", lags, slope=bool(slope), seasons=harmonics)

    @staticmethod
    def factors(count: int, *, lags: int = 1) -> Model:
        """Several series as `loadings` times a few factors, plus each one's `mu` and `sigma_obs`.

        The factors are a stationary vector autoregression `ar`, with independent innovations of
        variance 1. `loadings` is (series, factor). To fix the rotation and the signs it is zero
        above its diagonal and positive on it, so put first the series that differ most.

        Parameters
        ----------
        count : int
            The number of factors, which must be under that of the series.
        lags : int
            The order of their autoregression.
        """
        count, lags = whole_number("count", count, 1), whole_number("lags", lags, 1)
        count_up_to("count times lags", count * lags, 1, MOST_LAGGED_STATES)
        return ReadyMade("factors", lags, count)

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

        Parameters
        ----------
        p : int
            The number of lags.
        """
        return ReadyMade("var", whole_number("The order p", p, 1))

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.state_space.problem import own_problem

        return own_problem(self, data, self.states)

    def _series_count(self, params: Params, data: Observations) -> int:
        from eqmbayes.families.state_space.problem import series_count

        return series_count(self, data)


@dataclass(frozen=True, repr=False)
class ReadyMade(Model):
    """A `StateSpace` model that takes its size, units and starting values from the data."""

    kind: str
    #: The number of lags.
    order: int = 0
    #: The number of factors.
    count: int = 0
    slope: bool = False
    seasons: tuple[tuple[float, int], ...] = ()
    _several_series = True

    def __repr__(self) -> str:
        options: dict[str, Any] = {"slope": self.slope, "seasons": dict(self.seasons)}
        shown = [f"{name}={x}" for name, x in (options | {"lags": self.order}).items() if x]
        if self.kind == "factors":
            shown = [str(self.count), *shown[: self.order > 1]]
        return f"StateSpace.{self.kind}({self.order if self.kind == 'var' else ', '.join(shown)})"

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.state_space import factors, structural, var

        if self.kind == "var":
            return var.problem(self, data, self.order)
        if self.kind == "factors":
            return factors.problem(self, data, self.count, self.order)
        if self.kind == "structural":
            return structural.problem(self, data, self.slope, self.seasons, self.order)
        return structural.trend_problem(self, data, self.kind == "local_linear_trend")

    def _has_parameter(self, name: str) -> bool:
        return name == "sigma_obs" and self.kind != "var"

    def _describe(self) -> dict[str, Any]:
        return {"family": "ReadyMade", **vars(self)}

    @classmethod
    def _restore(cls, description: dict[str, Any]) -> "ReadyMade":
        options = {name: x for name, x in description.items() if name != "family"}
        options["seasons"] = tuple(map(tuple, options.get("seasons", ())))
        return cls(**options)

    def _series_count(self, params: Params, data: Observations) -> int:
        name = "mu" if self.kind == "factors" else "sigma"
        return np.size(params.get(name, 0.0)) if isinstance(params, dict) else 1
