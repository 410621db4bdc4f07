"""The description of a seasonal ARIMA model with regressors."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.orders import Orders
from eqmbayes.families.interface.process import Process
from eqmbayes.families.mean.model import ModelWithMean
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import one_of, whole_number

if TYPE_CHECKING:
    from eqmbayes.families.arma.problem import ARMAProblem

MOST_STATES = 1000
MOST_DIFFERENCES = 3


@dataclass(frozen=True, repr=False)
class ARMA(ModelWithMean):
    """``x_t = Σ ar_k x_{t-k} + e_t + Σ ma_k e_{t-k}``, with ``x = y - mu - exog @ beta``.

    Parameters
    ----------
    p, q : int
        The numbers of AR and MA terms.
    d : int
        The number of differences. The levels start exactly diffuse, so a gap stays one gap.
    seasonal : (P, D, Q, period), optional
        Seasonal AR terms, differences and MA terms.
    mean : bool, optional
        Whether to estimate `mu`. By default yes, unless the model differences.
    drift : bool
        Whether to add a straight line, `drift` times the row number counted from 1.
    fourier : dict, optional
        Periods, which may be fractional, and the number of harmonics of each.
    calendar : dict, optional
        The number of harmonics of the local "day", "week" or "year", which are read from the dates.
        `seasonal` and `fourier` count rows instead.
    transform : "log" or float, optional
        A Box-Cox exponent. Parameters and likelihoods refer to the transformed series.
    init : {"stationary", "zero"}
        Whether `x` starts in its stationary distribution or from a known past of zeros.

    Examples
    --------
    >>> airline = eb.ARMA(0, 1, d=1, seasonal=(0, 1, 1, 12), transform="log")
    >>> params = {"ma": [-0.4], "seasonal_ma": [-0.6], "sigma": 0.04}
    >>> list(eb.fit(eb.simulate(airline, params, 144, missing=0.1), airline).params())
    ['ma', 'seasonal_ma', 'sigma']
    """

    p: int
    q: int
    _: KW_ONLY
    d: int = 0
    seasonal: tuple[int, int, int, int] | None = None
    mean: bool | None = None
    drift: bool = False
    fourier: Mapping[float, int] | None = None
    calendar: Mapping[str, int] | None = None
    transform: str | float | None = None
    init: str = "stationary"

    def __post_init__(self) -> None:
        orders = {name: whole_number(f"The order {name}", getattr(self, name)) for name in "pqd"}
        self._settle(**orders, seasonal=_seasonal(self.seasonal))
        one_of("mean", self.mean, None, True, False)

        _, D, _, period = self._season
        if self.mean and self.d + D:
            raise InputError("Differencing removes the mean. Leave out mean, or use drift=True.")
        object.__setattr__(self, "mean", self.d + D == 0 if self.mean is None else self.mean)
        if self.drift and self.d + D > 1:
            raise InputError("Two differences remove a drift. Leave it out, or difference once.")
        if self.d + D > MOST_DIFFERENCES:
            raise InputError(f"The limit is {MOST_DIFFERENCES} differences, not {self.d + D}.")
        states = self._orders.states
        if states > MOST_STATES:
            advice = f"For so long a season use fourier={{{period}: 4}} (--fourier {period}:4)."
            raise InputError(
                f"This model needs {states:,} states, and the limit is {MOST_STATES:,}. "
                + (advice if self.seasonal else "Choose lower orders.")
            )

    @property
    def _season(self) -> tuple[int, int, int, int]:
        return self.seasonal or (0, 0, 0, 1)

    @property
    def _orders(self) -> Orders:
        P, D, Q, period = self._season
        return Orders(self.p, self.d, self.q, P, D, Q, period, zero_start=self.init == "zero")

    def __repr__(self) -> str:
        plain = {
            "d": 0,
            "mean": self.d + self._season[1] == 0,
            "drift": False,
            "init": "stationary",
        }
        options = [
            f", {name}={value!r}"
            for name in [field.name for field in fields(self)][2:]
            if (value := getattr(self, name)) != plain.get(name)
        ]
        return f"ARMA({self.p}, {self.q}{''.join(options)})"

    def _problem(self, data: Observations) -> "ARMAProblem":
        from eqmbayes.families.arma.problem import ARMAProblem
        from eqmbayes.families.arma.series import ARMASeries

        return ARMAProblem(self, ARMASeries(data, self._orders, self._mean_terms, self._exponent))

    def _process(self, residuals: Observations) -> Process:
        from eqmbayes.kernels.polynomials import NATURAL, PARTIAL

        P, _, Q, period = self._season
        orders, season = self._orders, (P, 0, Q, period) if P or Q else None
        stationary = ARMA(self.p, self.q, seasonal=season, mean=False, init=self.init)
        problem = stationary._problem(residuals)
        forms = orders.for_kernels(NATURAL), orders.for_kernels(PARTIAL)
        return Process.of(problem, np.arange(orders.lag_count), orders.lag_count, *forms)

    @property
    def _differences(self) -> tuple[int, int, int]:
        return self.d, self._season[1], self._season[3]

    def _describe(self) -> dict[str, Any]:
        return super()._describe() | {"family": "ARMA", "calendar": dict(self.calendar or {})}


def _seasonal(seasonal: Any) -> tuple[int, ...] | None:
    if seasonal is None:
        return None
    if not isinstance(seasonal, tuple | list) or len(seasonal) != 4:
        raise InputError(f"seasonal must be (P, D, Q, period), not {seasonal!r}.")
    *orders, period = seasonal
    orders = [
        whole_number(f"The seasonal order {n}", x) for n, x in zip("PDQ", orders, strict=True)
    ]
    if isinstance(period, float) and not period.is_integer():
        raise InputError(f"A seasonal period must be whole. Use fourier={{{period}: 4}} instead.")
    period = int(period) if isinstance(period, float) else period
    return (*orders, whole_number("The seasonal period", period, 2)) if any(orders) else None
