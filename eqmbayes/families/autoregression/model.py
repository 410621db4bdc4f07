"""The descriptions of autoregressions."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.process import Process
from eqmbayes.families.mean.model import ModelWithMean
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import one_of, whole_number
from eqmbayes.support.types import Params

MOST_LAGS, LONGEST_LAG = 2000, 20_000


def _checked_lags(lags: Any) -> tuple[int, ...]:
    if isinstance(lags, str) or not isinstance(lags, Iterable):
        lags = range(1, whole_number("lags, if not a list,", lags) + 1)
    given = [whole_number("A lag", lag, 1) for lag in itertools.islice(lags, MOST_LAGS + 1)]
    if len(given) > MOST_LAGS:
        raise InputError(
            f"The limit is {MOST_LAGS:,} lags. List those that matter, as in [1, 2, 24, 25, 168]."
        )
    if max(given, default=0) > LONGEST_LAG:
        raise InputError(
            f"The limit on a lag is {LONGEST_LAG:,}, not {max(given):,}. "
            "For so long a season use calendar= or fourier=."
        )
    if len(set(given)) < len(given):
        repeated = next(lag for lag in given if given.count(lag) > 1)
        raise InputError(f"lags lists {repeated} twice.")
    return tuple(sorted(given))


def _lags_text(lags: Sequence[int]) -> str:
    """A count if the lags are 1 to that; else a list, with its long runs as ranges."""
    if list(lags) == list(range(1, len(lags) + 1)):
        return str(len(lags))
    parts: list[str] = []
    for _, numbered in itertools.groupby(enumerate(lags), lambda pair: pair[1] - pair[0]):
        run = [lag for _, lag in numbered]
        parts += [f"*range({run[0]}, {run[-1] + 1})"] if len(run) > 5 else map(str, run)
    return f"[{', '.join(parts)}]"


@dataclass(frozen=True, repr=False)
class Autoregression(ModelWithMean):
    """What `AR` and `VAR` share, which is all but the number of series."""

    lags: int | Sequence[int]
    _: KW_ONLY
    mean: bool = True
    drift: bool = False
    calendar: Mapping[str, int] | None = None
    fourier: Mapping[float, int] | None = None
    transform: str | float | None = None
    init: str = "stationary"

    def __post_init__(self) -> None:
        one_of("mean", self.mean, True, False)
        self._settle(lags=_checked_lags(self.lags))

    def __repr__(self) -> str:
        options = [
            f", {field.name}={getattr(self, field.name)!r}"
            for field in fields(self)[1:]
            if getattr(self, field.name) != field.default
        ]
        return f"{type(self).__name__}({_lags_text(_checked_lags(self.lags))}{''.join(options)})"

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.autoregression.problem import ARProblem
        from eqmbayes.families.autoregression.series import ARSeries

        lags = np.array(self.lags, dtype=np.int64)
        arrays = ARSeries(data, lags, self._mean_terms, self._exponent, self.init == "zero")
        return ARProblem(self, arrays)


class AR(Autoregression):
    """``x_t = Σ ar_k x_{t-k} + e_t`` over any lags, where `x` is the series less its mean.

    Its cost follows the number of lags and of gaps, so a lag of a week on hourly data is cheap.

    Parameters
    ----------
    lags : int or sequence of int
        A count, or the lags themselves, such as ``[1, 2, 24, 25, 168]``.
    mean, drift, calendar, fourier, transform, init
        As in `ARMA`.
    """

    def _process(self, residuals: Observations) -> Process:
        """As an ARMA model whose other lags are zero."""
        from eqmbayes.kernels.polynomials import NATURAL

        lags = np.array(self.lags, dtype=np.int64)
        longest = int(lags.max(initial=0))
        orders = np.array([longest, 0, 0, 0, 1, NATURAL])
        problem = AR(self.lags, mean=False, init=self.init)._problem(residuals)
        return Process.of(problem, lags - 1, longest, orders, orders)


class VAR(Autoregression):
    """`AR` for several series that inform each other: `y` is (time, series).

    `ar` is (lag, series, lagged series). The innovations have standard deviations `sigma` and a
    `correlation` for each pair. Every term of the mean has a coefficient for each series.

    Parameters
    ----------
    lags, mean, drift, calendar, fourier, transform, init
        As in `AR`.
    """

    _several_series = True

    def _series_count(self, params: Params, data: Observations) -> int:
        return np.size(params.get("sigma", 0.0)) if isinstance(params, dict) else 1
