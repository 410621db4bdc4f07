"""Observations with a row for each time of each unit."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.arrays import Rows
from eqmbayes.series.by_row import by_row, is_labelled
from eqmbayes.series.chosen_times import chosen_times
from eqmbayes.series.details import Details
from eqmbayes.series.exog import require_complete, settle_gaps
from eqmbayes.series.long.given import given_rows
from eqmbayes.series.long.keys import RowKeys
from eqmbayes.series.long.steps import times_after, times_every
from eqmbayes.series.messages import counted
from eqmbayes.series.observations import Observations, check_exog_gaps, require_steps
from eqmbayes.series.times import grid
from eqmbayes.support.types import Bools, Floats, Ints


def spread(table: Floats, source: Ints) -> Floats:
    """Those rows of `table`, and NaN for a row of -1."""
    found = table[source]
    found[source < 0] = np.nan
    return found


@dataclass(frozen=True, eq=False, kw_only=True)
class LongObservations(Observations):
    """A panel, or a series that is on no grid. The rows are in order of unit and time, and to the
    rest of the code they are one series."""

    keys: RowKeys

    @property
    def clock(self) -> pd.Index:
        return self.keys.clock

    @property
    def ticks(self) -> Ints:
        return self.keys.tick

    @property
    def steps(self) -> Floats:
        return super().steps if self.keys.on_grid else self.keys.elapsed

    @property
    def is_on_grid(self) -> bool:
        return self.keys.on_grid

    @property
    def units(self) -> pd.Index | None:
        return self.keys.units

    @property
    def unit_starts(self) -> Ints:
        return self.keys.starts

    @property
    def row_numbers(self) -> Ints:
        return self.keys.number

    def row_label(self, position: int) -> str:
        return self.keys.place(int(position))

    def as_given(self, frame: pd.DataFrame) -> pd.DataFrame:
        if not self.keys.is_wide:
            return frame
        units, times = (frame.index.get_level_values(k).unique() for k in range(2))
        wide = frame.unstack(0).reindex(times).reindex(columns=units, level=-1)
        return wide.set_axis(self.clock) if len(times) == len(self.clock) else wide

    def require_distinct_times(self) -> None:
        rows = np.flatnonzero(self.exact[:, 0] & ~self.is_vague[:, 0])
        same = (np.diff(self.keys.unit[rows]) == 0) & (np.diff(self.ticks[rows]) == 0)
        for row in rows[1:][same][:1]:
            raise InputError(
                f"There are two exact readings in {self.row_label(row)}. Keep one, give their sd "
                "with eb.Readings, or allow for noise with eb.Noisy."
            )

    def taken(self, rows: Bools) -> Self:
        keys = self.keys.taken(np.flatnonzero(rows))
        return replace(self._taken(rows), keys=keys, index=keys.index)

    def _joined(self, keys: RowKeys, values: Floats, exog: Floats | None, details: Details) -> Self:
        """With further rows, which are the last of `keys`."""
        keys, source = keys.arranged()
        gap = np.isnan(values)[:, None]
        details = self.details.followed_by(details.for_gaps(gap), self.gap, gap)
        if self.exog is not None:
            exog = np.full((len(gap), len(self.exog_names)), np.nan) if exog is None else exog
            exog = spread(np.vstack([self.exog, exog]), source)
        values = spread(np.r_[self.values, values], source)
        joined: Any = replace(self, keys=keys, index=keys.index, values=values, exog=exog)
        return joined.with_details(details.each(lambda table: spread(table, source)))

    def _regressors(self, exog: Any, index: pd.Index, subject: str) -> Floats | None:
        table = None if exog is None else by_row(exog, index, "exog")
        rows = self._further_exog(table, subject)
        return None if rows is None else self._encoded(rows.values, rows)

    def extended(
        self,
        steps: int,
        exog: Any = None,
        exposure: Any = None,
        trials: Any = None,
        step: Any = None,
    ) -> Self:
        """With `steps` gaps after each unit's own last row. Off a grid they are `step` apart."""
        require_steps(steps)
        grid.check_size(
            len(self.index) + int(steps) * len(self.unit_starts), "Ask for fewer steps."
        )
        labels = None if self.units is None else self.units.repeat(steps)
        keys = self.keys.with_rows(labels, times_after(self.keys, int(steps), step), "The forecast")
        future = keys.index[len(self.index) :]
        sizes = {"exposure": exposure, "trials": trials}
        sizes |= {name: 1.0 for name in self.details.given if sizes.get(name, 0) is None}
        sizes = {
            name: by_row(x, future, name).to_numpy() if np.ndim(x) else x
            for name, x in sizes.items()
        }
        gaps = np.full(len(future), np.nan)
        values = self._regressors(exog, future, f"the {counted(len(future), 'future row')}")
        if values is not None:
            require_complete(values, self.exog_names, future)
        return self._joined(keys, gaps, values, self.sizes_of(Rows(gaps, None, ()), sizes))

    def appended(self, y_new: Any, exog: Any = None, *, exog_gaps: str = "refuse") -> Self:
        """With later rows of any units, or with new units."""
        check_exog_gaps(exog_gaps)
        new = given_rows(y_new, self.units is not None, self.is_on_grid, self.clock)
        if not is_labelled(getattr(y_new, "values", None)) and not is_labelled(y_new):
            raise InputError("The new rows need their times. Give them an index like that of y.")
        times = new.times if self.is_on_grid else as_instants(new.times)
        keys, count = self.keys.with_rows(new.labels, times, "The new data"), len(self.index)
        ends = np.full(keys.unit.max() + 1, keys.origin - 1)
        ends[: len(self.unit_starts) - 1] = keys.tick[self.unit_starts[1:] - 1]
        for row in np.flatnonzero(keys.tick[count:] <= ends[keys.unit[count:]])[:1]:
            raise InputError(
                f"The new data overlap the old, in {keys.place(count + row)}. Pass only later rows."
            )
        values = new.values.copy()
        if (regressors := self._regressors(exog, new.index, "the new rows")) is not None:
            settle_gaps(values, regressors, self.exog_names, new.index, exog_gaps)
        return self._joined(keys, values, regressors, new.details)

    def with_times(self, at: Any, exog: Any) -> tuple[Self, Ints]:
        """With a row at each time in `at`, for all units unless it names some; and those rows."""
        if at is None:
            return self._with_regressors_at(np.arange(len(self.index)), exog)
        labels, count = None, len(self.index)
        if isinstance(at, pd.MultiIndex) and self.units is not None:
            labels, at = at.get_level_values(0), at.get_level_values(1)
        times = None if self.is_on_grid else times_every(at, self.clock)
        times = chosen_times(at, self.clock) if times is None else times
        if labels is None and self.units is not None:
            grid.check_size(len(times) * len(self.units), "Ask for fewer times.")
            labels, each = self.units.repeat(len(times)), np.arange(len(times))
            times = times[np.tile(each, len(self.units))]
        keys = self.keys.with_rows(labels, times, "at")
        cells = keys.unit * len(keys.clock) + keys.tick
        _, firsts = np.unique(cells, return_index=True)
        added = np.sort(firsts[firsts >= count])
        gaps = np.full(len(added), np.nan)
        data = self._joined(keys.taken(np.r_[:count, added]), gaps, None, Details())
        rows = np.searchsorted(data.keys.unit * len(keys.clock) + data.ticks, cells[count:])
        return data._with_regressors_at(rows, exog)

    def _with_regressors_at(self, rows: Ints, exog: Any) -> tuple[Self, Ints]:
        """`exog` is used where the regressors are missing."""
        if exog is None or self.exog is None:
            if exog is not None or (self.exog is not None and np.isnan(self.exog[rows]).all()):
                self._regressors(exog, self.index[rows], "the times that you ask for")
            return self, rows
        given, complete = self._regressors(exog, self.index[rows], ""), self.exog.copy()
        assert given is not None
        complete[rows] = np.where(np.isnan(complete[rows]), given, complete[rows])
        require_complete(complete[rows], self.exog_names, self.index[rows])
        return replace(self, exog=complete), rows


def as_instants(times: pd.Index) -> pd.Index:
    """A period stands for its start."""
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
