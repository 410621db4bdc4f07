"""The seasons that a series' dates can show."""

from typing import NamedTuple

import pandas as pd

from eqmbayes.families.cadence import cadence_of, is_dated
from eqmbayes.families.harmonics import MOST_HARMONICS, SEASONS


class Season(NamedTuple):
    """The "day", "week" or "year"; its length in steps; the most harmonics that the grid has."""

    name: str
    steps: float
    harmonics: int


def grid_seasons(index: pd.Index) -> list[Season]:
    """The seasons that the grid can show if it runs for long enough, shortest first."""
    if not is_dated(index) or len(index) < 2:
        return []
    cadence, seasons = cadence_of(index), []
    for name in filter(cadence.shows, SEASONS):
        steps = float(cadence.steps_in(name))
        harmonics = min(int(steps / 2), MOST_HARMONICS)
        seasons.append(Season(name, steps, harmonics))
    return seasons


def calendar_seasons(index: pd.Index) -> list[Season]:
    """The seasons that the grid can show and that `index` spans twice, shortest first."""
    # Two years may be 730 days, 104 weeks, or 500 working days between holidays.
    return [x for x in grid_seasons(index) if len(index) >= 2 * x.steps or _spans_twice(index, x)]


def _spans_twice(index: pd.Index, season: Season) -> bool:
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    days = (times[-1] - times[0]) / pd.Timedelta(days=1) * len(index) / (len(index) - 1)
    return season.name == "year" and days >= 726
