"""What was read from a file: its series on their grid, and where each came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.limits import ABOVE, BELOW
from eqmbayes.files.columns.companions import Companion
from eqmbayes.files.columns.groups import Groups
from eqmbayes.files.columns.keys import refuse_if_long
from eqmbayes.files.columns.time_columns import TimeColumns
from eqmbayes.files.columns.values import Column
from eqmbayes.files.layout.encoding import Format
from eqmbayes.files.layout.shapes import Shape
from eqmbayes.files.options import Options
from eqmbayes.files.placement import Placement, unnamed_row
from eqmbayes.series.readings import Readings
from eqmbayes.series.times.grid import Grid
from eqmbayes.support.types import Bools, Floats, Ints

MAX_VALUES = 100_000_000


class Roles(NamedTuple):
    """What the columns of a table are used for."""

    series: list[int]
    regressors: list[int]
    time: TimeColumns
    groups: Groups
    #: For each column of a series, by keyword, the columns or numbers that were given with it.
    companions: Mapping[int, Mapping[str, Companion]]


class Slot(NamedTuple):
    """Where the series of this `name` is in a table."""

    name: str
    column: int
    group: int


class Source(NamedTuple):
    """What is needed to write a file again. Rows and columns are those of ``shape.tidy``."""

    shape: Shape
    format: Format
    separator: str
    decimal: str
    roles: Roles
    placement: Placement
    #: For each column of a series, those whose remarks or flags say which values are limits.
    marks: Mapping[int, Sequence[int]]
    options: Options

    def slots(self) -> list[Slot]:
        """Where each series is. One that was cut from a long table has the name of its group."""
        names = self.shape.tidy.names
        columns = self.roles.series
        groups = self.roles.groups
        if self.options.long:
            return [Slot(names[column], column, 0) for column in columns]
        slots = []
        for column in columns:
            for group, label in enumerate(groups.names):
                name = f"{names[column]} {label}" if len(columns) > 1 else label
                slots.append(Slot(name if groups.columns else names[column], column, group))
        return slots

    def members(self, groups: Ints) -> Mapping[int, Ints]:
        """For the group of each slot, where it is among these `groups`, in which -1 is none."""
        groups = np.minimum(groups, 0) if self.options.long else groups
        return pd.Series(groups).groupby(groups).indices


@dataclass(frozen=True, eq=False)
class Table:
    """One series or a frame of them, any regressors on the same grid, and their `source`.

    A regressor is a column of floats, or a categorical if the file has text in it. The `details`
    are those of `Column`, in the shape of `series`.
    """

    series: pd.Series | pd.DataFrame
    exog: pd.DataFrame | None
    source: Source
    details: Mapping[str, pd.Series | pd.DataFrame]

    @property
    def y(self) -> pd.Series | pd.DataFrame | Readings:
        """The series as a fit takes them."""
        keywords = dict(self.details)
        if (sides := keywords.pop("side", None)) is not None:
            keywords |= {"below": sides == BELOW, "above": sides == ABOVE}
        return Readings(self.series, **keywords) if keywords else self.series

    def first_series(self) -> "Table":
        """With the first column of each frame in its place."""
        details = {name: frame.iloc[:, 0] for name, frame in self.details.items()}
        return replace(self, series=self.series.iloc[:, 0], details=details)

    def take(self, rows: slice | Bools) -> "Table":
        """With only these rows. It cannot be written again."""
        details = {name: own.iloc[rows] for name, own in self.details.items()}
        exog = None if self.exog is None else self.exog.iloc[rows]
        return replace(self, series=self.series.iloc[rows], exog=exog, details=details)


def assemble(source: Source, columns: dict[int, Column]) -> Table:
    """The series and the regressors on the grid, from `columns` of the rows that were placed."""
    index = source.placement.target.index
    series = _series(source, {k: columns[k].values for k in source.roles.series})
    regressors = {
        source.shape.tidy.names[k]: _regressor(source, k, columns[k])
        for k in source.roles.regressors
    }
    exog = pd.DataFrame(regressors, index) if regressors else None
    details = {
        name: pd.DataFrame(_detail(source, name, columns), index)
        for name in columns[source.roles.series[0]].details
    }
    return Table(pd.DataFrame(series, index), exog, source, details)


def _members(source: Source) -> Mapping[int, Ints]:
    """For each group, its positions among the placed rows."""
    return source.members(source.roles.groups.codes[source.placement.rows])


def _series(source: Source, values: dict[int, Floats]) -> dict[str, Floats]:
    sheet = source.shape.tidy
    groups = source.roles.groups
    rows = source.placement.rows
    members = _members(source)
    for column, own in values.items():
        if np.isnan(own).all():
            raise InputError(
                f"The column {sheet.names[column]!r} is all gaps. "
                "Choose another with column (--column)."
            )
        for k in members.get(-1, ()):
            if not np.isnan(own[k]):
                raise unnamed_row(sheet, groups, rows[k], column)
    size = len(groups.names) * len(source.placement.grid.index)
    if size > MAX_VALUES and not source.options.long:
        raise InputError(
            f"{len(groups.names):,} series on one grid need {size:,} values, and the limit is "
            f"{MAX_VALUES:,}. Check that by (--by) names the right column, keep the rows long "
            "with long=True (--pooled), or split the file."
        )
    series = {}
    for slot in source.slots():
        chosen = members.get(slot.group, np.array([], dtype=np.int64))
        try:
            series[slot.name] = _spread(source, slot.column, values[slot.column], chosen)
        except InputError:
            # Where every column of numbers was taken, some may be labels.
            measured = list(values) if len(values) == 1 else []
            refuse_if_long(sheet, source.roles.time.columns, groups.columns, measured)
            raise
    return series


def _detail(source: Source, name: str, columns: dict[int, Column]) -> dict[str, Floats]:
    """One of the details of every series, on the grid."""
    members = _members(source)
    entries = {k: columns[k].details[name] for k in source.roles.series}
    found = {}
    for slot in source.slots():
        chosen = members.get(slot.group, np.array([], dtype=np.int64))
        try:
            found[slot.name] = _spread(source, slot.column, entries[slot.column], chosen)
        except InputError as error:
            what = "-1 for under a limit, 1 for over and 0 for neither" if name == "side" else name
            raise InputError(f"{error} Those values are {what}.") from error
        if isinstance(number := source.roles.companions[slot.column].get(name), float):
            np.nan_to_num(found[slot.name], copy=False, nan=number)
    return found


def _regressor(source: Source, number: int, column: Column) -> Floats | pd.Categorical:
    values = column.values
    try:
        spread = _spread(source, number, values, np.arange(len(values)))
    except InputError as error:
        if not source.roles.groups.columns and not column.categories:
            raise
        raise InputError(
            f"The regressor {source.shape.tidy.names[number]!r} differs between rows of the same "
            "time, but all series share their regressors. Remove it from exog (--exog), or give "
            "each unit its own with --pooled."
        ) from error
    if not column.categories:
        return spread
    return pd.Categorical.from_codes(np.nan_to_num(spread, nan=-1).astype(int), column.categories)


def _spread(source: Source, column: int, values: Floats, chosen: Ints) -> Floats:
    """The `chosen` ones of the placed rows' `values`, on the grid."""
    grid = source.placement.target
    lines = source.shape.tidy.lines[source.placement.rows[chosen], column]
    own = Grid(grid.index, grid.positions[chosen])
    return own.place(values[chosen], lambda row: f"line {lines[row]}")
