"""The description of a seasonal ARIMA model with regressors."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.families.problem import Model, Problem
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import number, one_of, whole_number

MOST_STATES = 1000
MOST_DIFFERENCES = 3
MOST_HARMONICS = 200


@dataclass(frozen=True, repr=False)
class ARMA(Model):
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
    transform : "log" or float, optional
        A Box-Cox exponent. Parameters and likelihoods refer to the transformed series.
    init : {"stationary", "zero"}
        Whether `x` starts in its stationary distribution or from a known past of zeros.
    """

    p: int
    q: int
    _: KW_ONLY
    d: int = 0
    seasonal: tuple[int, int, int, int] | None = None
    mean: bool | None = None
    drift: bool = False
    fourier: Mapping[float, int] | None = None
    transform: str | float | None = None
    init: str = "stationary"

    def __post_init__(self) -> None:
        settled: dict[str, Any] = {
            name: whole_number(f"The order {name}", getattr(self, name)) for name in "pqd"
        }
        settled |= {"seasonal": _seasonal(self.seasonal), "fourier": _fourier(self.fourier)}
        if self.transform is not None and self.transform != "log":
            settled["transform"] = number("transform, if not 'log',", self.transform)
        for name, value in settled.items():
            object.__setattr__(self, name, value)
        one_of("init", self.init, "stationary", "zero")
        one_of("mean", self.mean, None, True, False)
        one_of("drift", self.drift, True, False)

        P, D, Q, period = self._season
        if self.mean and self.d + D:
            raise InputError("Differencing removes the mean. Leave out mean, or use drift=True.")
        object.__setattr__(self, "mean", self.d + D == 0 if self.mean is None else self.mean)
        if self.drift and self.d + D > 1:
            raise InputError("Two differences remove a drift. Leave it out, or difference once.")
        if self.d + D > MOST_DIFFERENCES:
            raise InputError(f"The limit is {MOST_DIFFERENCES} differences, not {self.d + D}.")
        states = max(self.p + self.d + (P + D) * period, self.q + Q * period + 1)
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
    def _exponent(self) -> float | None:
        return 0.0 if isinstance(self.transform, str) else self.transform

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

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.arma.problem import ARMAProblem

        return ARMAProblem(self, data)

    def _untransformed(self) -> "ARMA":
        return replace(self, transform=None)

    def _describe(self) -> dict[str, Any]:
        options = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"family": "ARMA", **options, "fourier": list((self.fourier or {}).items())}

    @classmethod
    def _restore(cls, description: dict[str, Any]) -> "ARMA":
        options = {field.name: description[field.name] for field in fields(cls)}
        options["fourier"] = dict(options["fourier"])
        return cls(**options)


class _Harmonics(Mapping[float, int]):
    """A dict that cannot change, so that a model can be hashed."""

    def __init__(self, items: dict[float, int]) -> None:
        self._items = items

    def __getitem__(self, period: float) -> int:
        return self._items[period]

    def __iter__(self) -> Any:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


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


def _fourier(fourier: Any) -> _Harmonics | None:
    if fourier is not None and not isinstance(fourier, Mapping):
        raise InputError(f"fourier must map periods to harmonics, as {{24: 3}}, not {fourier!r}.")
    terms: dict[float, int] = {}
    for given, count in (fourier or {}).items():
        period = number("A Fourier period", given, low=2)
        harmonics = whole_number("The number of harmonics", count, 1)
        if harmonics > (most := min(int(period / 2), MOST_HARMONICS)):
            raise InputError(f"The period {period:g} allows at most {most} harmonics, not {count}.")
        terms[int(period) if period.is_integer() else period] = harmonics
    return _Harmonics(terms) if terms else None
