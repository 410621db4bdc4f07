"""How each season may enter the models of a search, and what is said of it afterwards."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from eqmbayes.automatic.seasons import Season, grid_seasons, seasons_of
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.mean.cadence import cadence_of
from eqmbayes.series.messages import Note, counted
from eqmbayes.series.observations import Observations

#: Seasonal ARMA terms reach back at most this many steps, as their cost grows with its square.
LONGEST_LAG = 48
# A differenced season takes its period in states, which must leave room for one seasonal term.
_LONGEST_DIFFERENCE = LONGEST_LAG // 2


class SeasonPlan(NamedTuple):
    #: The period of the seasonal ARMA terms, or 1 for none.
    period: int
    #: Whether that season may be differenced unasked.
    may_difference: bool
    seasons: tuple[Season, ...]
    #: The seasons that had to be left out.
    notes: tuple[Note, ...] = ()


def plan_seasons(
    data: Observations, period: float | None, fourier: Mapping[float, int], choose_calendar: bool
) -> SeasonPlan:
    """The season of `period` rows if that is given, and else the series' own.

    A season that the user's own `fourier` terms cover is left to them.
    """

    def uncovered(seasons: list[Season]) -> list[Season]:
        return [
            season
            for season in seasons
            if not any(math.isclose(season.steps, own, rel_tol=0.005) for own in fourier)
        ]

    given = [] if period is None or period < 2 else [Season.in_rows(period)]
    seasons = uncovered(seasons_of(data) if period is None else given)
    lagged = next((x for x in seasons if x.steps.is_integer() and x.steps <= LONGEST_LAG), None)
    lag = 1 if lagged is None else int(lagged.steps)
    if period is not None:
        return SeasonPlan(lag, lag <= _LONGEST_DIFFERENCE, tuple(seasons))
    if not choose_calendar:
        return SeasonPlan(lag, False, ())
    # Of the dates' seasons, only months keep their place among the rows through clock changes and
    # holidays. One that was found may be a passing cycle, which AICc must be free to reject.
    of_grid = uncovered(grid_seasons(data.index))
    dated = [season for season in of_grid if season.follows_dates]
    keeps_place = not dated or cadence_of(data.index).first_month is not None
    may_difference = lagged in of_grid and keeps_place and lag <= _LONGEST_DIFFERENCE
    notes = [_too_short(season, len(data.index)) for season in dated if season not in seasons]
    return SeasonPlan(lag, may_difference, tuple(seasons), tuple(notes))


def _too_short(season: Season, length: int) -> Note:
    text = (
        f"The {season.key} is left out: it takes two cycles, or {round(2 * season.steps):,} "
        f"steps, and the series has {length:,}."
    )
    return Note(text, important=length > season.steps)


def season_notes(model: ARMA, seasons: tuple[Season, ...]) -> list[Note]:
    """How the chosen `model` deals with each season that was considered."""
    harmonics: dict[Any, int] = {**(model.fourier or {}), **(model.calendar or {})}
    seasonal_p, seasonal_d, seasonal_q, period = model._season
    notes = []
    for season in seasons:
        means = [counted(harmonics[season.key], "harmonic")] if season.key in harmonics else []
        if season.steps == period and seasonal_d:
            means.append("a seasonal difference")
        if season.steps == period and seasonal_p + seasonal_q:
            means.append("seasonal ARMA terms")
        name = season.key if season.follows_dates else f"season of {season.steps:g} steps"
        verdict = f"is used, with {' and '.join(means)}" if means else "was tried, and adds nothing"
        notes.append(Note(f"The {name} {verdict}."))
    return notes
