"""The seasons that a series' dates can show, and how each may enter a model."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from eqmbayes.automatic.sizes import Cycle
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.cadence import cadence_of, is_dated, local_times
from eqmbayes.families.harmonics import MOST_HARMONICS, SEASONS
from eqmbayes.series.messages import Note, counted

#: Seasonal ARMA terms reach back at most this far, as their cost grows with its square.
LONGEST_LAG = 48
_LONGEST_DIFFERENCE = 24
# Two years may be 730 days, 104 weeks, or 500 working days between holidays.
_TWO_YEARS = pd.Timedelta(days=726)


class Season(NamedTuple):
    """The "day", "week" or "year"; its length in steps; the most harmonics that the grid has."""

    name: str
    steps: float
    harmonics: int


class SeasonPlan(NamedTuple):
    #: The period of the seasonal ARMA terms, or 1 for none.
    period: int
    #: Whether that season may be differenced unasked.
    may_difference: bool
    cycles: tuple[Cycle, ...]
    #: The seasons that had to be left out.
    notes: tuple[Note, ...] = ()


def _most_harmonics(steps: float) -> int:
    return min(int(steps / 2), MOST_HARMONICS)


def _grid_seasons(index: pd.Index) -> list[Season]:
    """The seasons that the grid can show if it runs for long enough, shortest first."""
    if not is_dated(index) or len(index) < 2:
        return []
    cadence = cadence_of(index)
    seasons = []
    for name in filter(cadence.shows, SEASONS):
        steps = cadence.steps_in(name)
        # A step need not divide the cycle: every other day still visits all seven weekdays.
        visits_all = name != "year" and len(index) >= 2 * steps.numerator
        places = steps.numerator if visits_all else float(steps)
        seasons.append(Season(name, float(steps), _most_harmonics(places)))
    return seasons


def _spans_twice(index: pd.Index, season: Season) -> bool:
    if len(index) >= 2 * season.steps:
        return True
    start, end = local_times(index[[0, -1]])
    return season.name == "year" and (end - start) * (len(index) / (len(index) - 1)) >= _TWO_YEARS


def calendar_seasons(index: pd.Index) -> list[Season]:
    """The seasons that the grid can show and that `index` spans twice, shortest first."""
    return [season for season in _grid_seasons(index) if _spans_twice(index, season)]


def plan_seasons(
    index: pd.Index, period: float | None, fourier: Mapping[float, int], choose_calendar: bool
) -> SeasonPlan:
    """The season of `period` rows if that is given, and else those of the dates.

    A season that the user's own `fourier` terms cover is left to them.
    """
    if period is not None:
        return _in_rows([period], fourier)
    if isinstance(index, pd.TimedeltaIndex) and len(index) > 1:
        step = (index[1] - index[0]) / pd.Timedelta(days=1)
        periods = [round(days / step, 4) for days in (1, 7, 365.2425)]
        return _in_rows([x for x in periods if len(index) >= 2 * x], fourier)
    seasons = [x for x in _grid_seasons(index) if not _covered(x.steps, fourier)]
    if not seasons:
        return SeasonPlan(1, False, ())
    spanned = [x for x in seasons if _spans_twice(index, x)]
    lag = _lag([x.steps for x in spanned])
    if not choose_calendar:
        return SeasonPlan(lag, False, ())
    # Only months keep their place among the rows through clock changes and holidays.
    in_months = cadence_of(index).first_month is not None
    return SeasonPlan(
        lag,
        in_months and lag <= _LONGEST_DIFFERENCE,
        tuple(Cycle(*season) for season in spanned),
        tuple(_too_short(x, len(index)) for x in seasons if x not in spanned),
    )


def _in_rows(periods: list[float], fourier: Mapping[float, int]) -> SeasonPlan:
    periods = [x for x in periods if x >= 2 and not _covered(x, fourier)]
    lag = _lag(periods)
    cycles = tuple(Cycle(x, x, _most_harmonics(x)) for x in periods)
    return SeasonPlan(lag, lag <= _LONGEST_DIFFERENCE, cycles)


def _covered(steps: float, fourier: Mapping[float, int]) -> bool:
    return any(math.isclose(steps, period, rel_tol=0.005) for period in fourier)


def _lag(periods: list[float]) -> int:
    return next((int(x) for x in periods if x.is_integer() and x <= LONGEST_LAG), 1)


def _too_short(season: Season, length: int) -> Note:
    text = (
        f"The {season.name} is left out: it takes two cycles, or {round(2 * season.steps):,} "
        f"steps, and the series has {length:,}."
    )
    return Note(text, important=length > season.steps)


def season_notes(model: ARMA, cycles: tuple[Cycle, ...]) -> list[Note]:
    """How the chosen `model` deals with each season that was considered."""
    harmonics: dict[Any, int] = {**(model.fourier or {}), **(model.calendar or {})}
    seasonal_p, seasonal_d, seasonal_q, period = model._season
    notes = []
    for cycle in cycles:
        means = [counted(harmonics[cycle.key], "harmonic")] if cycle.key in harmonics else []
        if cycle.steps == period and seasonal_d:
            means.append("a seasonal difference")
        if cycle.steps == period and seasonal_p + seasonal_q:
            means.append("seasonal ARMA terms")
        name = cycle.key if isinstance(cycle.key, str) else f"season of {cycle.key:g} steps"
        verdict = f"is used, with {' and '.join(means)}" if means else "was tried, and adds nothing"
        notes.append(Note(f"The {name} {verdict}."))
    return notes
