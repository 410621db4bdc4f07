"""Choosing an ARMA model for a series."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.api import result_of
from eqmbayes.automatic.differencing import choose_differences, natural_periods
from eqmbayes.automatic.order_search import OrderSearch, Sizes
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.mean import design
from eqmbayes.families.transform import transformed
from eqmbayes.methods.mle import MLE
from eqmbayes.methods.runner import run_one, start_run
from eqmbayes.result import Result
from eqmbayes.series.observations import Observations, observe
from eqmbayes.support.checks import number, one_of, whole_number
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

# A season that is longer or fractional gets Fourier terms, up to this many harmonics.
_LONGEST_SEASON, _MOST_HARMONICS = 24, 6
# The nats that a transform must gain before it is chosen unasked.
_CLEAR_GAIN = 4.0
_SHOWN = 8


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """What `select` returns.

    Attributes
    ----------
    table : DataFrame
        Every model that was fitted, best first. All have the same differencing. A fit with a root
        on the unit circle (`boundary`) must win by 10; if it is passed over, its `aicc` is `inf`.
    model : ARMA
        The one with the lowest AICc.
    result : Result
        Its maximum likelihood fit.
    """

    table: pd.DataFrame
    model: ARMA
    result: Result

    def _heading(self) -> str:
        return f"{self.model} has the lowest AICc of {len(self.table)} models."

    def _top(self) -> pd.DataFrame:
        return self.table.drop(columns="model").head(_SHOWN).round(2)

    def __repr__(self) -> str:
        return f"{self._heading()}\n\n{self._top().to_string(index=False)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._heading())}</p>{self._top().to_html(index=False, border=0)}"


def _seasons(data: Observations, period: float | None, fourier: Any) -> tuple[int, list[float]]:
    """The period for seasonal ARMA terms (1 for none), and those that get Fourier terms."""
    if period is None:
        found = natural_periods(data.index)
        periods = [x for x in found if len(data.index) >= (2 if x > _LONGEST_SEASON else 3) * x]
        periods = [x for x in periods if x <= _LONGEST_SEASON or fourier is None]
    else:
        periods = [number("period", period, low=1)]
    periods = [x for x in periods if x >= 2 and x not in (fourier or {})]
    short = [x for x in periods if x.is_integer() and x <= _LONGEST_SEASON]
    return int(short[0]) if short else 1, [x for x in periods if x not in short]


def _residuals(data: Observations, model: ARMA) -> Floats:
    y, rows = transformed(data, model._exponent), design(model._mean_terms, data).rows
    seen, rows = ~np.isnan(y), rows / np.maximum(np.abs(rows).max(axis=1, keepdims=True), 1e-300)
    return y - np.linalg.lstsq(rows[:, seen].T, y[seen])[0] @ rows


def _best_transform(data: Observations, model: ARMA, seed: int) -> Any:
    """Box and Cox's choice among none, the square root and the logarithm."""
    scores: dict[Any, float] = {}
    for transform in (None, 0.5, "log") if np.nanmin(data.values) > 0 else ():
        candidate = replace(model, transform=transform)
        try:
            run = start_run(candidate._problem(data), seed)
        except InputError:  # too short a series to tell
            return None
        estimate = MLE(starts=4, standard_errors=False)._run(run)
        counted = data.values[np.isfinite(run.problem.conditional(estimate.theta).residuals())]
        if candidate._exponent is None:
            scores[transform] = estimate.loglik + _CLEAR_GAIN
        else:
            scores[transform] = estimate.loglik + (candidate._exponent - 1) * np.log(counted).sum()
    return max(scores, key=scores.__getitem__, default=None)


def select(
    y: Any,
    *,
    exog: Any = None,
    max_p: int = 5,
    max_q: int = 5,
    d: int | None = None,
    max_d: int = 2,
    period: float | None = None,
    seasonal_d: int | None = None,
    max_seasonal_p: int = 2,
    max_seasonal_q: int = 2,
    mean: bool | None = None,
    drift: bool | None = None,
    fourier: Mapping[float, int] | None = None,
    transform: str | float | None = None,
    stepwise: bool = True,
    exog_gaps: str = "refuse",
    seed: int = 0,
) -> Selection:
    """Choose the differencing, and then the orders by AICc.

    Parameters
    ----------
    y, exog, exog_gaps, seed
        As in `fit`.
    max_p, max_q, max_seasonal_p, max_seasonal_q : int
    d, seasonal_d : int, optional
        By default a strong season is differenced once, and then the series as often as the KPSS
        test asks, up to `max_d` times; but once less if the best model's MA terms undo a
        difference. Likelihoods are never compared across these.
    period : float, optional
        The length of the season, or 1 for none. By default it follows from the dates. A whole
        period up to 24, or one with `seasonal_d` given, gets seasonal terms; any other gets as many
        Fourier terms as AICc favours.
    mean, drift : bool, optional
        By default a mean without differencing, and a drift with one difference if AICc favours it.
    fourier : dict, optional
        Passed to every `ARMA` as it is.
    transform : "log", float or "auto", optional
        "auto" takes the square root or logarithm of a positive series where the likelihood of a
        small model, in the user's units, is clearly higher with it.
    stepwise : bool
        Whether to move from neighbour to neighbour, rather than fit every combination.
    """
    data = observe(y, exog, exog_gaps=exog_gaps)
    base = ARMA(0, 0, fourier=fourier, transform=None if transform == "auto" else transform)
    start_run(base._problem(data), seed)
    most = {"max_p": max_p, "max_q": max_q, "max_seasonal_p": max_seasonal_p}
    limits = [whole_number(*item) for item in (most | {"max_seasonal_q": max_seasonal_q}).items()]
    one_of("drift", drift, None, True, False)
    season, cycles = _seasons(data, period, fourier)
    if seasonal_d is not None and period is not None and float(period).is_integer():
        season, cycles = int(period), []
    if seasonal_d is not None and whole_number("seasonal_d", seasonal_d) and season == 1:
        raise InputError("seasonal_d needs a season. Give a whole period, such as period=12.")
    harmonics = [min(_MOST_HARMONICS, int(cycle / 2)) for cycle in cycles]

    def terms(counts: Any) -> dict[float, int]:
        return {**(fourier or {}), **{c: k for c, k in zip(cycles, counts, strict=True) if k}}

    d, most_d = None if d is None else whole_number("d", d), whole_number("max_d", max_d)
    if mean:
        d, seasonal_d = d or 0, seasonal_d or 0

    def differences(transform: Any) -> tuple[int, int]:
        plain = replace(base, fourier=terms(harmonics), drift=bool(drift), transform=transform)
        limit = min(most_d, 1) if drift else most_d
        return choose_differences(_residuals(data, plain), season, d, seasonal_d, limit)

    if transform == "auto":
        ordinary, D = differences(None)
        seasonal = (0, D, D, season) if D else None
        pilot = ARMA(1, 1, d=ordinary, seasonal=seasonal, mean=mean, fourier=terms(harmonics))
        transform = _best_transform(data, pilot, seed)
    may_lower, (d, D) = d is None, differences(transform)

    def model_of(sizes: Sizes) -> ARMA:
        p, q, P, Q, with_drift, *counts = sizes
        options: dict[str, Any] = {"mean": mean, "fourier": terms(counts), "transform": transform}
        seasonal = (P, D, Q, season) if season > 1 else None
        return ARMA(p, q, d=d, seasonal=seasonal, drift=bool(drift or with_drift), **options)

    limits[2:] = [min(x, len(data.index) // season // 3) if season > 1 else 0 for x in limits[2:]]
    trends = d + D > 0
    with task("Choosing a model"):
        while True:
            sizes = (*limits, int(drift is None and trends and d + D < 2), *harmonics)
            orders = OrderSearch(lambda sizes: model_of(sizes)._problem(data), sizes, seed)
            _explore(orders, stepwise)
            # KPSS often takes a persistent series, or one with a straight trend, for a random walk.
            if not (may_lower and d and orders.overdifferenced):
                break
            d -= 1

    best = orders.best
    run = replace(start_run(orders.problem_of(best), seed), end_points=[orders.fits[best].point])
    method = MLE(starts=1)
    result = result_of(run, {"mle": method}, {"mle": run_one(run, method)})
    return Selection(_table(orders, model_of), model_of(best), result)


def _explore(orders: OrderSearch, stepwise: bool) -> None:
    limits = orders.limits
    orders.add([(0,) * len(limits)])
    # A weak harmonic can hide a strong one above it, so try every count, on a small model.
    small = [min(1, limits[0]), min(1, limits[1]), 0, 0]
    for i in range(5, len(limits)):
        mean = list(orders.best[4:])
        orders.add((*small, *mean[: i - 4], k, *mean[i - 3 :]) for k in range(limits[i] + 1))
    mean = [limits[4], *orders.best[5:]]
    if stepwise:
        openings = np.minimum([(1, 0, 1, 0), (0, 1, 0, 1), (1, 1, 0, 0), (2, 2, 1, 1)], limits[:4])
        orders.add((*opening, *mean) for opening in openings.tolist())
    else:
        grid = itertools.product(*(range(limit + 1) for limit in limits[:5]))
        orders.add((*sizes, *mean[1:]) for sizes in grid)
    orders.descend()


def _table(orders: OrderSearch, model_of: Any) -> pd.DataFrame:
    rows = []
    for sizes, fit in orders.fits.items():
        model = model_of(sizes)
        row = {"p": model.p, "d": model.d, "q": model.q}
        if any(orders.limits[2:4]) or model.seasonal:
            row |= dict(zip("PDQ", model._season, strict=False))
        if orders.limits[4]:
            row["drift"] = model.drift
        if len(sizes) > 5:
            row["harmonics"] = ", ".join(map(str, sizes[5:])) if len(sizes) > 6 else sizes[5]
        row |= {"loglik": fit.loglik, **fit.criteria._asdict(), "boundary": fit.on_boundary}
        if fit.criteria.aicc < orders.fits[orders.best].criteria.aicc:
            row["aicc"] = np.inf
        rows.append(row | {"model": model})
    return pd.DataFrame(rows).sort_values("aicc", kind="stable", ignore_index=True)
