"""The models that `impute` tries."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.automatic import transforms
from eqmbayes.automatic.filling.models.seasonal_terms import SeasonalTerms
from eqmbayes.automatic.filling.models.shrunk import RANDOM_WALK_MODEL
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.autoregression.model import AR, VAR
from eqmbayes.support.types import Bools, Floats

# Every lag up to this, whatever the step. It is a budget: each widens the band of the gaps.
_SHORT_LAGS = 25
# Beyond this many steps, harmonics and long lags fill as well as seasonal ARIMA and far sooner.
_LONGEST_FOR_ARIMA = 1000
# The most arithmetic in one solve over the gaps, beyond what grows with the length.
_MOST_WORK, _WORK_A_CELL = 3e8, 2000
# About how many solves it takes for the sites of limits or counts to settle.
_SWEEPS = 30
_MOST_VAR_STATES, _FEWEST_FOR_OFFSETS = 150, 4


class Candidate(NamedTuple):
    """`model` is fitted to the transformed series, less its shrunk harmonics if `with_seasons`."""

    kind: str
    model: ARMA | AR | VAR
    with_seasons: bool = False
    exponent: float | None = None
    #: If set, drifting offsets that outlast this lag are taken out too. No `Model` can hold them.
    offsets_beyond: int = 0

    @property
    def name(self) -> str:
        parts = ["seasons"] * self.with_seasons + ["offsets"] * bool(self.offsets_beyond)
        link = "and" if " with " in self.kind else "with"
        seasons = f" {link} {' and '.join(parts)}" if parts else ""
        scale = "" if self.exponent is None else f", on {transforms.NAMES[self.exponent]}"
        return f"{self.kind}{seasons}{scale}"

    def whole_model(self, seasons: SeasonalTerms) -> ARMA | AR | VAR:
        """The model that holds the transform and the seasons itself."""
        harmonics: dict[str, Any] = seasons.harmonics if self.with_seasons else {}
        return replace(self.model, transform=transforms.as_transform(self.exponent), **harmonics)


RANDOM_WALK = Candidate("random walk", RANDOM_WALK_MODEL)
#: These are no `Model`, and so never lead. Where there is no neighbour they are straight lines.
REGRESSION = Candidate("regression on neighbours", RANDOM_WALK_MODEL)
CARRIED_REGRESSION = Candidate("regression on neighbours with AR(1) errors", RANDOM_WALK_MODEL)
REGRESSIONS = [REGRESSION, CARRIED_REGRESSION]
_ARIMA = Candidate("ARIMA(1, 1, 1)", ARMA(1, 1, d=1))


class Shortlist(NamedTuple):
    #: Those that are tried under every transform, and those that only the best transforms get.
    quick: list[Candidate]
    slow: list[Candidate]


def exponents_for(table: Floats) -> list[float | None]:
    """Over a narrow range every transform is nearly a straight line, and not worth its fits."""
    is_narrow = (np.nanmax(table, axis=0) < 1.5 * np.nanmin(table, axis=0)).all()
    return [None] if is_narrow else transforms.possible_exponents(table)


def _is_affordable(gap: Bools, longest: int, solves: int) -> bool:
    """Whether the band of these gaps, and of as many hidden ones again, is narrow enough."""
    times = np.flatnonzero(gap) // gap.shape[1]
    widths = np.searchsorted(times, times + longest, side="right") - np.arange(len(times))
    typical = 0.05 * longest * gap.shape[1]
    work = 4.0 * ((widths**2.0).sum() + 0.05 * gap.size * typical**2)
    return solves * work < _MOST_WORK + _WORK_A_CELL * gap.size


def long_lags(periods: list[float], gap: Bools, vague: Bools | None = None) -> list[int]:
    """The first lags, and a few around the multiples of the two shortest seasons.

    Readings that are `vague` need sites, and so widen the band as gaps do.
    """
    observed = int((~gap).sum(axis=0).min())
    lags = set(range(1, min(_SHORT_LAGS, max(observed // 25, 2)) + 1))
    groups = [(period, count) for period, count in zip(periods, (6, 2), strict=False)]
    centres = sorted({round(k * period) for period, count in groups for k in range(1, count + 1)})
    unknown, solves = (gap, 1) if vague is None else (gap | vague, _SWEEPS)
    worst = unknown[:, [unknown.sum(axis=0).argmax()]]
    for centre in centres:
        around = set(range(max(centre - 1, 1), centre + 3))
        if centre > len(gap) / 4 or len(lags | around) > observed / 10:
            break
        if not _is_affordable(worst, centre + 2, solves):
            break
        lags |= around
    return sorted(lags)


def long_autoregression(
    seasons: SeasonalTerms, gap: Bools, vague: Bools | None = None
) -> Candidate:
    return Candidate(
        "long autoregression", AR(long_lags(seasons.periods, gap, vague)), bool(seasons.periods)
    )


def _seasonal_arimas(seasons: SeasonalTerms, steps: int) -> list[Candidate]:
    if seasons.short_period is None or steps > _LONGEST_FOR_ARIMA:
        return []
    season = (0, 1, 1, seasons.short_period)
    return [
        Candidate("seasonal ARIMA(0, 1, 1)", ARMA(0, 1, d=1, seasonal=season)),
        Candidate("seasonal ARIMA(3, 1, 0)", ARMA(3, 0, d=1, seasonal=season)),
    ]


def for_one_series(seasons: SeasonalTerms, gap: Bools, vague: Bools | None) -> Shortlist:
    long_model, arimas = (
        long_autoregression(seasons, gap, vague),
        _seasonal_arimas(seasons, len(gap)),
    )
    quick = [_ARIMA, Candidate("ARMA(2, 1)", ARMA(2, 1), bool(seasons.periods)), *arimas[:1]]
    without_seasons = [long_model._replace(with_seasons=False)] if seasons.periods else []
    return Shortlist(quick, [long_model, *without_seasons, *arimas[1:]])


def for_meters(seasons: SeasonalTerms) -> list[Candidate]:
    """Models of a meter's steps, which have a mean. The reading after a gap gives their sum."""
    return [
        Candidate(
            f"ARIMA({p}, 1, 1) with drift", ARMA(p, 1, d=1, drift=True), bool(seasons.periods)
        )
        for p in (0, 2)
    ]


def for_several_series(seasons: SeasonalTerms, gap: Bools, vague: Bools | None) -> Shortlist:
    """Models of one series are among them, each fitted to every column by itself."""
    has_seasons, d = bool(seasons.periods), gap.shape[1]
    observed = int((~gap).sum(axis=0).min())
    quick = [Candidate("VAR(1)", VAR(1), has_seasons), *_seasonal_arimas(seasons, len(gap))[:1]]
    slow = [long_autoregression(seasons, gap, vague)]
    if len(gap) <= _LONGEST_FOR_ARIMA:
        quick.append(_ARIMA)
    if observed >= 12 * d:
        slow.append(Candidate("VAR(3)", VAR(3), has_seasons))
        if d >= _FEWEST_FOR_OFFSETS and vague is None:
            slow.append(slow[-1]._replace(offsets_beyond=3))
    for period in map(round, seasons.periods[:1]):
        fits = d * (period + 1) <= _MOST_VAR_STATES and observed >= max(30 * d, 4 * period)
        fits = fits and (vague is None or _is_affordable(gap | vague, period + 1, _SWEEPS))
        if period > 3 and fits:
            model = VAR([1, 2, period, period + 1])
            slow.append(Candidate("seasonal VAR", model, has_seasons))
    return Shortlist(quick, slow)
