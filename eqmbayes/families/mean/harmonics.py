"""Seasons as sines and cosines."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.support.checks import count_up_to, number, whole_number
from eqmbayes.support.types import Floats

MOST_HARMONICS = 200
SEASONS = ("day", "week", "year")


class Wave(NamedTuple):
    """One term of a season, which is a name in `calendar` or a period in `fourier`."""

    season: str | float
    harmonic: int
    is_sine: bool

    @property
    def label(self) -> str:
        season = self.season if isinstance(self.season, str) else f"{self.season:g}"
        return f"{'sin' if self.is_sine else 'cos'}{self.harmonic}_{season}"

    def at(self, phase: Floats) -> Floats:
        return (np.sin if self.is_sine else np.cos)(2 * np.pi * (self.harmonic * phase % 1.0))


class _FrozenCounts[Period](Mapping[Period, int]):
    """A dict that cannot change, so that a model can be hashed."""

    def __init__(self, items: dict[Period, int]) -> None:
        self._items = items

    def __getitem__(self, period: Period) -> int:
        return self._items[period]

    def __iter__(self) -> Any:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def checked_fourier(fourier: Any) -> Mapping[float, int] | None:
    if fourier is not None and not isinstance(fourier, Mapping):
        raise InputError(f"fourier must map periods to harmonics, as {{24: 3}}, not {fourier!r}.")
    terms: dict[float, int] = {}
    for given, count in (fourier or {}).items():
        period = number("A Fourier period", given, low=2)
        harmonics = whole_number("The number of harmonics", count, 1)
        if harmonics > (most := min(int(period / 2), MOST_HARMONICS)):
            raise InputError(f"The period {period:g} allows at most {most} harmonics, not {count}.")
        terms[int(period) if period.is_integer() else period] = harmonics
    return _FrozenCounts(terms) if terms else None


def checked_calendar(calendar: Any) -> Mapping[str, int] | None:
    """The harmonics by season, the shortest season first."""
    if calendar is None:
        return None
    if not isinstance(calendar, Mapping):
        raise InputError(
            f'calendar must map seasons to harmonics, as {{"day": 8, "week": 3}}, not {calendar!r}.'
        )
    for season in calendar:
        if season not in SEASONS:
            raise InputError(
                f"calendar has no season {season!r}. Choose from {', '.join(SEASONS)}, or give a "
                "period in rows to fourier."
            )
    terms = {
        season: count_up_to(f"calendar[{season!r}]", calendar[season], 1, MOST_HARMONICS)
        for season in SEASONS
        if season in calendar
    }
    return _FrozenCounts(terms) if terms else None


def frequencies(periods: Mapping[float, int]) -> set[float]:
    """The cycles a row of every harmonic."""
    return {round(k / x, 12) for x, harmonics in periods.items() for k in range(1, harmonics + 1)}


def fourier_terms(periods: Mapping[float, int], time: Floats) -> dict[Wave, Floats]:
    """The waves at those times, without those that vanish or that another period supplies."""
    terms, seen = {}, set()
    for period, harmonics in periods.items():
        for k in range(1, harmonics + 1):
            if (frequency := round(k / period, 12)) not in seen:
                seen.add(frequency)
                angle = 2 * np.pi * (k * time % period) / period
                if frequency != 0.5:
                    terms[Wave(period, k, True)] = np.sin(angle)
                terms[Wave(period, k, False)] = np.cos(angle)
    return terms
