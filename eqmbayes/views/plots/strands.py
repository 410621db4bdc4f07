"""The series or the units that a picture has a panel for, each over its own times."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from eqmbayes.errors import InputError
from eqmbayes.files.storage import restore_observations
from eqmbayes.series.messages import listed
from eqmbayes.support.types import Floats
from eqmbayes.views.plots.subject import chosen_series

# Off a grid, a curve passes through so many times besides those of the readings.
_CURVE_TIMES = 600


def rows_between(index: pd.Index, start: Any, end: Any) -> slice:
    try:
        rows = index.slice_indexer(start, end)
        if len(index[rows]):
            return rows
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"No step lies between start={start!r} and end={end!r}. "
        f"The series runs from {index[0]} to {index[-1]}."
    )


def value_and_interval(frame: pd.DataFrame) -> list[Floats]:
    return [frame[quantity].to_numpy() for quantity in ("value", "lower", "upper")]


class Strands:
    """Those that the option `series` names. `note` says if any are left out."""

    def __init__(self, tree: xr.DataTree, series: Any) -> None:
        self.data = data = restore_observations(tree)
        labels = list(data.names if data.units is None else data.units)
        self.labels = dict(zip(map(str, labels), labels, strict=True))
        self.names, self.note = chosen_series(self.labels, series)

    def title(self, name: str) -> str:
        """A unit's number alone would not say what it is."""
        units = self.data.units
        return f"{units.name or 'unit'} {name}" if units is not None and name.isdecimal() else name

    def _readings(self) -> pd.DataFrame:
        data, (*_, exposure, trials) = self.data, self.data.details
        sizes = next(x for x in (exposure, trials, np.ones(data.table.shape)) if x is not None)
        exact = np.where(data.sides == 0, data.table, np.nan)
        parts = {"reading": data.table, "side": data.sides, "exact": exact}
        parts["size"] = np.where(sizes > 0, sizes, np.nan)
        frames = {k: pd.DataFrame(x, data.index, list(data.names)) for k, x in parts.items()}
        frame = pd.concat(frames, axis=1)
        return frame if data.series_names else frame.droplevel(1, axis=1)

    def _own(self, frame: pd.DataFrame, name: str) -> pd.DataFrame:
        if frame.columns.nlevels > 1:
            return frame.xs(self.labels[name], axis="columns", level=1)
        return frame if self.data.units is None else frame.xs(self.labels[name], level=0)

    def between(
        self, start: Any, end: Any, frame: pd.DataFrame | None = None
    ) -> dict[str, pd.DataFrame]:
        """Each one's part of a table such as `impute` gives, by time. Without a table, its
        `reading`, the `side` of any limit, the `exact` values and the `size` behind a count."""
        frame = self._readings() if frame is None else frame
        parts = {name: self._own(frame, name) for name in self.names}
        if start is None and end is None:
            return parts
        rows_between(self.data.clock, start, end)
        parts = {name: x.iloc[x.index.slice_indexer(start, end)] for name, x in parts.items()}
        if not any(map(len, parts.values())):
            raise InputError(
                f"None of the units {listed(self.names)} has a row between start={start!r} and "
                f"end={end!r}. Choose others with series=."
            )
        return parts

    def times_for_a_curve(self, start: Any, end: Any) -> pd.Index | None:
        """For `smooth`: off a grid, times between the readings too, if no regressor is needed."""
        if self.data.is_on_grid or self.data.exog is not None:
            return None
        found, shares = {}, np.linspace(0, 1, _CURVE_TIMES)[1:-1]
        for name, own in self.between(None, None).items():
            # From the reading before the stretch to the one after, so that the curve fills it.
            first, last = own.index.slice_locs(start, end)
            times = own.index[max(first - 1, 0) : last + 1]
            between = pd.Index(times[0] + (times[-1] - times[0]) * shares)
            found[self.labels[name]] = pd.Series(0, times.append(between).unique().sort_values())
        every = pd.concat(found).index
        return every.droplevel(0) if self.data.units is None else every
