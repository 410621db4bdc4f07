"""Harmonics of the local day, week and year, and which of them a grid can tell apart."""

from collections.abc import Collection, Mapping
from fractions import Fraction

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.families.mean.cadence import (
    Cadence,
    cadence_of,
    elapsed_share,
    local_times,
    phases,
    require_dates,
)
from eqmbayes.families.mean.harmonics import Wave
from eqmbayes.support.types import Floats

# A year of 365 or 365.25 rows is the calendar's year.
_SAME_YEAR = 1e-3
# At the working times, the least part of a wave that the earlier ones must leave unexplained.
_DISTINCT = 0.05


def calendar_terms(
    calendar: Mapping[str, int],
    index: pd.Index,
    taken: Collection[float] = (),
    is_grid: bool = True,
) -> dict[Wave, Floats]:
    """The waves at the times of `index`, without those that vanish or repeat an earlier one.

    `taken` holds the frequencies, in cycles a row, that other terms of the model supply.
    """
    if not is_grid:
        return _at_any_times(calendar, index)
    cadence, times = cadence_of(index), local_times(index)
    for season in calendar:
        if not cadence.shows(season):
            raise InputError(
                f"These dates cannot show the {season}: that takes at least two steps in each. "
                f"Leave {season!r} out of calendar."
            )
    phase = {season: phases(season, times, cadence) for season in calendar}
    clock = {season: count for season, count in calendar.items() if season != "year"}
    if cadence.working_times is None:
        waves = _unaliased(clock, cadence, phase, taken)
    else:
        waves = _independent(clock, cadence, taken)
    if "year" in calendar:
        waves += _of_the_year(calendar["year"], cadence, phase, taken)
    # A season has few distinct phases, and sines are slow.
    distinct = {season: np.unique_inverse(x) for season, x in phase.items()}
    terms = {}
    for wave in waves:
        values, places = distinct[str(wave.season)]
        terms[wave] = wave.at(values)[places]
    return terms


def _at_any_times(calendar: Mapping[str, int], index: pd.Index) -> dict[Wave, Floats]:
    """Off a grid, only a week's harmonic can repeat another: every seventh is the day's."""
    require_dates(index)
    times, days = local_times(index), calendar.get("day", 0)
    return {
        wave: wave.at(elapsed_share(season, times))
        for season, count in calendar.items()
        for harmonic in range(1, count + 1)
        if season != "week" or harmonic % 7 or harmonic // 7 > days
        for wave in _pair(season, harmonic)
    }


def _pair(season: str, harmonic: int) -> list[Wave]:
    return [Wave(season, harmonic, True), Wave(season, harmonic, False)]


def _unaliased(
    counts: Mapping[str, int],
    cadence: Cadence,
    phase: Mapping[str, Floats],
    taken: Collection[float],
) -> list[Wave]:
    """On an even grid two waves are one if their frequencies fold onto each other."""
    waves, seen = [], {0.0, *taken}
    for season, count in counts.items():
        steps = cadence.steps_in(season)
        for harmonic in range(1, count + 1):
            cycles = harmonic / steps % 1
            if (frequency := round(float(min(cycles, 1 - cycles)), 12)) in seen:
                continue
            seen.add(frequency)
            sine, cosine = pair = _pair(season, harmonic)
            if cycles == Fraction(1, 2):
                # Both merely alternate, and one of them may be zero throughout.
                pair = [sine if abs(sine.at(phase[season][:1])[0]) > 0.8 else cosine]
            waves += pair
    return waves


def _independent(
    counts: Mapping[str, int], cadence: Cadence, taken: Collection[float]
) -> list[Wave]:
    """On working days or hours, the waves that add something to the earlier ones."""
    times = cadence.working_times
    assert times is not None
    angles = 2 * np.pi * np.arange(len(times))
    weekly = [f for f in taken if abs(f * len(times) - round(f * len(times))) < 1e-6]
    basis = np.empty((0, len(times)))

    def adds(row: Floats) -> bool:
        nonlocal basis
        rest = row - basis @ row @ basis
        if is_new := bool(np.sqrt(np.mean(rest**2)) > _DISTINCT):
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
        return is_new

    for frequency in (0.0, *weekly):
        adds(np.sin(frequency * angles))
        adds(np.cos(frequency * angles))
    waves = []
    for season, count in counts.items():
        phase = phases(season, times, cadence)
        for harmonic in range(1, count + 1):
            waves += [wave for wave in _pair(season, harmonic) if adds(wave.at(phase))]
    return waves


def _of_the_year(
    count: int, cadence: Cadence, phase: Mapping[str, Floats], taken: Collection[float]
) -> list[Wave]:
    steps = cadence.steps_in("year")
    if cadence.first_month is not None:
        return _unaliased({"year": count}, cadence, phase, taken)
    return [
        wave
        for harmonic in range(1, min(count, int(steps / 2)) + 1)
        if not any(abs(frequency * steps / harmonic - 1) < _SAME_YEAR for frequency in taken)
        for wave in _pair("year", harmonic)
    ]
