"""The unit and the time of each row."""

import functools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.chosen_times import rows_on
from eqmbayes.series.messages import time_text
from eqmbayes.series.times import grid
from eqmbayes.support.types import Floats, Ints

MOST_UNITS = 1_000_000
#: The number of a row that has not been given one yet.
NEW = -1


@dataclass(frozen=True, eq=False)
class RowKeys:
    """Row i belongs to ``units[unit[i]]``, at the time ``clock[tick[i]]``."""

    #: None for one series.
    units: pd.Index | None
    unit: Ints
    #: The units' shared grid or, off a grid, their distinct times in order.
    clock: pd.Index
    tick: Ints
    #: The order in which the rows came.
    number: Ints
    on_grid: bool
    #: Whether the user's table had a column a unit, so that all have the same times.
    is_wide: bool = False
    #: Off a grid, the tick from which time is counted.
    origin: int = 0

    @functools.cached_property
    def index(self) -> pd.Index:
        if self.units is None:
            return self.clock[self.tick]
        levels, names = [self.units, self.clock], [self.units.name, self.clock.name]
        return pd.MultiIndex(levels, [self.unit, self.tick], names=names, verify_integrity=False)

    @functools.cached_property
    def starts(self) -> Ints:
        """The first row of each unit, and then the number of rows."""
        return np.flatnonzero(np.diff(self.unit, prepend=-1, append=-1))

    @property
    def elapsed(self) -> Floats:
        """Each row's time since the origin: numbers in their own unit, and dates in days."""
        since = self.clock - self.clock[self.origin]
        since = since / pd.Timedelta(days=1) if grid.is_dated(since) else since
        return since.to_numpy(dtype=float)[self.tick]

    def place(self, row: int) -> str:
        """Name a row for a message."""
        time = time_text(self.clock[self.tick[row]])
        if self.units is None:
            return f"the row of {time}"
        return f"the unit {str(self.units[self.unit[row]])!r} at {time}"

    def taken(self, rows: Ints) -> Self:
        """Only these rows, and only the units that have any."""
        kept, unit = np.unique(self.unit[rows], return_inverse=True)
        units = None if self.units is None else self.units[kept]
        return replace(self, units=units, unit=unit, tick=self.tick[rows], number=self.number[rows])

    def with_rows(self, labels: pd.Index | None, times: pd.Index, subject: str) -> Self:
        """With further rows at the end, which may be of new units."""
        units, unit = self.units, np.zeros(len(times), dtype=np.int64)
        if units is not None and labels is not None:
            units = units.append(labels[~labels.isin(units)].unique()).rename(units.name)
            unit = units.get_indexer(labels)
        times = grid.comparable(times, self.clock, subject)
        clock, tick, origin = self.clock, self.tick, self.origin
        if self.on_grid:
            ticks = rows_on(times, clock)
            clock = grid.lengthened(clock, max(int(ticks.max()) + 1 - len(clock), 0))
        else:
            clock = clock.append(times).unique().sort_values().rename(clock.name)
            moved, ticks = clock.get_indexer(self.clock), clock.get_indexer(times)
            tick, origin = moved[tick], int(moved[origin])
        number = np.r_[self.number, np.full(len(times), NEW)]
        both = {"unit": np.r_[self.unit, unit], "tick": np.r_[tick, ticks], "number": number}
        return replace(self, units=units, clock=clock, origin=origin, **both)

    def arranged(self) -> tuple[Self, Ints]:
        """In order of unit and time, numbered, and on a grid with each unit's absent rows added.

        Also the row that each one was, or -1.
        """
        if self.units is not None and len(self.units) > MOST_UNITS:
            raise InputError(f"There are {len(self.units):,} units. The limit is {MOST_UNITS:,}.")
        source = np.lexsort((self.tick, self.unit))
        keys = replace(self, unit=self.unit[source], tick=self.tick[source])
        if self.on_grid:
            keys, places = keys._whole()
            source, order = np.full(len(keys.unit), -1), source
            source[places] = order
        number = np.where(source < 0, NEW, self.number[source])
        number[number == NEW] = number.max(initial=NEW) + 1 + np.arange((number == NEW).sum())
        return replace(keys, number=number), source

    def _whole(self) -> tuple[Self, Ints]:
        """With every step of each unit's span; and the place there of each present row."""
        for row in np.flatnonzero((np.diff(self.unit) == 0) & (np.diff(self.tick) == 0))[:1]:
            raise InputError(
                f"There are several rows for {self.place(row)}. Keep one, or average them."
            )
        first, last = self.tick[self.starts[:-1]], self.tick[self.starts[1:] - 1]
        if self.is_wide:
            first, last = np.full_like(first, first.min()), np.full_like(last, last.max())
        lengths = last - first + 1
        grid.check_size(int(lengths.sum()), "Look for a mistyped time, or fit fewer units.")
        shifts = np.cumsum(lengths) - lengths - first
        unit = np.repeat(np.arange(len(lengths)), lengths)
        whole = replace(self, unit=unit, tick=np.arange(len(unit)) - shifts[unit])
        return whole, self.tick + shifts[self.unit]
