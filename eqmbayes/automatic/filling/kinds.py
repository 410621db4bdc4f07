"""What a series measures, and so which fills can be true of it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats

NAMES = ("real", "count", "limited", "cumulative", "angle")
#: In degrees.
TURN = 360.0


class Kind(NamedTuple):
    name: str = "real"
    is_whole: bool = False
    #: The values on which the series often rests.
    floor: float = -np.inf
    ceiling: float = np.inf

    @property
    def limits(self) -> list[float]:
        return [x for x in (self.floor, self.ceiling) if np.isfinite(x)]

    @property
    def is_angle(self) -> bool:
        return self.name == "angle"

    @property
    def is_cumulative(self) -> bool:
        return self.name == "cumulative"

    @property
    def wraps(self) -> bool:
        """Whether it can start again, as an angle does at north and a meter when it is reset."""
        return self.is_angle or self.is_cumulative

    def unwrapped(self, column: Floats) -> Floats:
        """The series as the models see it, which carries on where the readings start again."""
        seen, result = ~np.isnan(column), column.copy()
        if not (self.wraps and seen.any()):
            return column
        if self.is_angle:
            result[seen] = np.unwrap(column[seen], period=TURN)
        else:
            falls = np.maximum(-np.diff(column[seen]), 0.0)
            result[seen] = np.maximum.accumulate(column[seen] + np.r_[0.0, falls.cumsum()])
        return result

    def wrapped(self, fills: Floats, rows: Bools, column: Floats) -> Floats:
        """Fills of the unwrapped `column` at those `rows`, as its readings would give them."""
        if self.is_angle:
            least = -TURN / 2 if np.nanmin(column) < 0 and np.nanmax(column) <= TURN / 2 else 0.0
            return (fills - least) % TURN + least
        if self.is_cumulative:
            return fills - _last_known(self.unwrapped(column) - column, 0.0)[rows]
        return fills

    def conformed(self, fills: Floats, rows: Bools, column: Floats) -> Floats:
        """The nearest to `fills` that can be true. Their last axis runs over those `rows` of the
        unwrapped `column`."""
        if self.is_cumulative:
            least = _last_known(column, 0.0 if np.nanmin(column) >= 0 else -np.inf)
            most = _last_known(column[::-1], np.inf)[::-1]
            # Sorting never takes a curve further from a rising one (Chernozhukov et al., 2009).
            fills = np.sort(np.clip(fills, least[rows], most[rows]), axis=-1)
        return np.round(fills) + 0.0 if self.is_whole else fills


def unwrapped(data: Observations, kinds: list[Kind]) -> Observations:
    if not any(kind.wraps for kind in kinds):
        return data
    table = np.column_stack(
        [kind.unwrapped(x) for kind, x in zip(kinds, data.table.T, strict=True)]
    )
    return replace(data, values=table.reshape(data.values.shape))


def _last_known(column: Floats, at_first: float) -> Floats:
    return pd.Series(column).ffill().fillna(at_first).to_numpy()


def nearest_turn(angles: Floats, near: Floats) -> Floats:
    """The same directions, each within half a turn of `near`."""
    return angles - TURN * np.round((angles - near) / TURN)
