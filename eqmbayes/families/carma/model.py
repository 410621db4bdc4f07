"""The description of an ARMA model in continuous time."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.process import Process
from eqmbayes.families.mean.model import ModelWithMean
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import count_up_to, one_of, whole_number
from eqmbayes.support.types import Params

MOST_ORDER = 10


@dataclass(frozen=True, repr=False)
class CARMA(ModelWithMean):
    """``x⁽ᵖ⁾ + ar[1] x⁽ᵖ⁻¹⁾ + … + ar[p] x = sigma (w + ma[1] w′ + … + ma[q] w⁽ᑫ⁾)``, where `w` is
    white noise and `x` is the series less its mean.

    It takes the times as they are: numbers in their own unit, and dates in days. A NaN is a gap at
    that time. ``CARMA(1)`` is an AR(1) whose correlation over a time Δ is ``exp(-ar Δ)``.

    Parameters
    ----------
    p, q : int
        The numbers of AR and MA terms, with q < p.
    mean : bool
        Whether to estimate `mu`.
    drift : bool
        Whether to add a straight line, `drift` times the time since the first row.
    calendar, transform
        As in `ARMA`.

    Examples
    --------
    >>> times = np.sort(np.random.default_rng(0).uniform(0, 100, 80))
    >>> y = eb.simulate(eb.CARMA(1), {"ar": [0.2], "mu": 5.0, "sigma": 1.0}, 80, index=times)
    >>> eb.fit(y, eb.CARMA(1)).smooth(at=[10.5, 110.0]).shape
    (2, 4)
    """

    p: int
    q: int = 0
    _: KW_ONLY
    mean: bool = True
    drift: bool = False
    calendar: Mapping[str, int] | None = None
    transform: str | float | None = None
    fourier = None
    init = "stationary"
    _is_continuous = True

    def __post_init__(self) -> None:
        one_of("mean", self.mean, True, False)
        p = count_up_to("The order p", self.p, 1, MOST_ORDER)
        self._settle(p=p, q=whole_number("The order q", self.q))
        if self.q >= self.p:
            raise InputError(
                f"In continuous time q must be under p, or the series has no variance; it is "
                f"{self.q}. For white noise on top, use eb.Noisy(eb.CARMA({self.p}))."
            )

    def __repr__(self) -> str:
        options = [
            f", {field.name}={getattr(self, field.name)!r}"
            for field in fields(self)[2:]
            if getattr(self, field.name) != field.default
        ]
        return f"CARMA({self.p}{f', {self.q}' if self.q else ''}{''.join(options)})"

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.panel.problem import PanelProblem

        return PanelProblem(self, self, (), data)

    def _process(self, residuals: Observations) -> Process:
        from eqmbayes.families.carma.process import process_of

        return process_of(self.p, self.q, residuals)

    def _interpretation(self, params: Params, time_unit: str) -> str:
        from eqmbayes.families.carma.polynomials import stationary_sd

        ar, ma = np.ravel(params["ar"]), np.ravel(params.get("ma", []))
        if not np.isfinite(ar).all() or (roots := np.roots(np.r_[1.0, ar])).real.max() >= 0:
            return ""
        parts = [
            f"a period of {2 * np.pi / root.imag:.4g}{time_unit} that fades over "
            f"{-1 / root.real:.3g}{time_unit}"
            if root.imag
            else f"a time scale of {-1 / root.real:.3g}{time_unit}"
            for root in sorted(roots[roots.imag >= 0], key=abs)
        ]
        return f"{', '.join(parts)}, and an sd of {params['sigma'] * stationary_sd(ar, ma):.3g}"

    def _describe(self) -> dict[str, Any]:
        options = {field.name: getattr(self, field.name) for field in fields(self)}
        return {"family": "CARMA", **options, "calendar": dict(self.calendar or {})}

    @classmethod
    def _restore(cls, description: dict[str, Any]) -> "CARMA":
        return cls(**{field.name: description[field.name] for field in fields(cls)})
