"""The sizes that a search varies, and the template that makes a model of them."""

import itertools
import operator
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from eqmbayes.automatic.seasons import Season, mean_terms
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.series.observations import Observations

_PAIRS = (("p", "q"), ("seasonal_p", "seasonal_q"))
_PAIR_MOVES = [move for move in itertools.product((-1, 0, 1), repeat=2) if any(move)]


class Sizes(NamedTuple):
    p: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_q: int = 0
    drift: bool = False
    #: A count for each of the template's seasons.
    harmonics: tuple[int, ...] = ()

    @property
    def orders(self) -> tuple[int, int, int, int]:
        return self.p, self.q, self.seasonal_p, self.seasonal_q

    @property
    def counts(self) -> tuple[int, ...]:
        return (self.p, self.q, self.seasonal_p, self.seasonal_q, int(self.drift), *self.harmonics)

    def holds(self, other: "Sizes") -> bool:
        """Whether `other` is this model, or a special case of it."""
        if other.p > self.p or other.q > self.q:  # most pairs differ here, and there are many
            return False
        counts = other.counts
        return all(map(operator.ge, self.counts, counts)) and min(counts) >= 0

    def with_orders(self, orders: tuple[int, ...], limits: "Sizes") -> "Sizes":
        """The same mean with these orders, as far as the limits allow."""
        p, q, seasonal_p, seasonal_q = map(min, orders, limits.orders)
        return Sizes(p, q, seasonal_p, seasonal_q, self.drift, self.harmonics)

    def with_harmonics(self, season: int, count: int) -> "Sizes":
        counts = tuple(count if k == season else old for k, old in enumerate(self.harmonics))
        return self._replace(harmonics=counts)

    def openings(self, limits: "Sizes") -> list["Sizes"]:
        """The orders from which a stepwise search sets out."""
        orders = [(1, 0, 1, 0), (0, 1, 0, 1), (1, 1, 0, 0), (2, 2, 1, 1)]
        return [self.with_orders(x, limits) for x in orders]

    def other_orders(self) -> Iterator["Sizes"]:
        """The neighbours with a step in the ordinary orders, or in the seasonal ones."""
        for (ar, ma), (ar_step, ma_step) in itertools.product(_PAIRS, _PAIR_MOVES):
            changes = {ar: getattr(self, ar) + ar_step, ma: getattr(self, ma) + ma_step}
            yield self._replace(**changes)

    def other_means(self) -> Iterator["Sizes"]:
        """The neighbours with or without a drift, and without each cycle."""
        yield self._replace(drift=not self.drift)
        for season in range(len(self.harmonics)):
            yield self.with_harmonics(season, 0)


@dataclass(frozen=True)
class Template:
    """What the models of one search share. `fourier`, `calendar` and `drift` are the user's."""

    period: int
    seasons: tuple[Season, ...]
    mean: bool | None
    drift: bool
    fourier: Mapping[float, int] | None
    calendar: Mapping[str, int] | None
    transform: str | float | None
    d: int = 0
    seasonal_d: int = 0

    @property
    def smallest(self) -> Sizes:
        return Sizes(harmonics=(0,) * len(self.seasons))

    def without_differenced(self, sizes: Sizes) -> Sizes:
        """`sizes` without the harmonics of a cycle that the seasonal difference removes."""
        return self.without_period(sizes) if self.seasonal_d else sizes

    def without_period(self, sizes: Sizes) -> Sizes:
        """`sizes` without the harmonics of a cycle that repeats with the seasonal period."""
        for k, season in enumerate(self.seasons):
            if self.period % season.steps == 0:
                sizes = sizes.with_harmonics(k, 0)
        return sizes

    def model(self, sizes: Sizes) -> ARMA:
        chosen = mean_terms(dict(zip(self.seasons, sizes.harmonics, strict=True)))
        seasonal = (sizes.seasonal_p, self.seasonal_d, sizes.seasonal_q, self.period)
        return ARMA(
            sizes.p,
            sizes.q,
            d=self.d,
            seasonal=seasonal if self.period > 1 else None,
            mean=self.mean,
            drift=self.drift or sizes.drift,
            fourier={**(self.fourier or {}), **chosen["fourier"]},
            calendar={**(self.calendar or {}), **chosen["calendar"]},
            transform=self.transform,
        )

    def problem(self, sizes: Sizes, data: Observations) -> ARMAProblem:
        return self.model(sizes)._problem(data)
