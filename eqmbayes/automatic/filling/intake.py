"""The user's series or table, put on a grid, with any column that cannot be filled set apart."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.automatic.regressors import usable_regressors
from eqmbayes.errors import InputError
from eqmbayes.parallel.columns import details_of, values_of
from eqmbayes.series.arrays import as_rows
from eqmbayes.series.messages import announce
from eqmbayes.series.observations import Observations, observe
from eqmbayes.series.readings import Readings
from eqmbayes.series.row_times import Timed, timed_series
from eqmbayes.series.times import grid
from eqmbayes.support.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Intake:
    #: What the models see, which lacks any row that was skipped for want of a regressor.
    data: Observations
    #: Every value that was given, as (time, series). A censored one is its limit.
    given: Floats
    #: The user's own name of the series, or labels of the columns.
    labels: Any
    #: By column, why it cannot be filled.
    failures: dict[int, str]
    #: By column, the cells of one that does not hold numbers, on the grid.
    unread: dict[int, pd.Series]
    #: The times of the grid, which `data` lacks if it keeps the row labels of the user's table.
    times: pd.Index
    #: The labels of the rows that the user gets back, in the order of the grid.
    index: pd.Index
    #: The columns that gave the times.
    time_columns: tuple[int, ...] = ()
    #: The place on the grid of each row that the user gets back, unless they are in its order.
    order: Ints | None = None

    @property
    def sides(self) -> Floats:
        """As (time, series): -1 where a value is at or under its limit, 1 at or over, else 0."""
        return self.data.details.sides(self.given)

    def labelled(self, table: np.ndarray) -> Any:
        """(time, series) as a Series or DataFrame like the user's."""
        if self.data.values.ndim == 1:
            return pd.Series(table[:, 0], self.index, name=self.labels, copy=True)
        frame = pd.DataFrame(table, self.index, self.labels, copy=True)
        return frame if self.order is None else frame.iloc[self.order]


def take_in(y: Any, exog: Any, exog_gaps: str) -> Intake:
    timed, readings = timed_series(values_of(y), "y"), y
    y, numbers = timed.data, timed
    failures: dict[int, str] = {}
    if isinstance(y, pd.DataFrame) and y.shape[1] > 1 and len(y):
        placement = _placement(timed)
        numbers, failures = _without_unreadable(timed, placement)
    unreadable = list(failures)
    data = observe(numbers, exog, exog_gaps=exog_gaps, several=True)
    if isinstance(readings, Readings):
        data = data.with_details(details_of(readings, timed, _placement(timed)))
    given = data.table
    if exog is not None and exog_gaps == "skip":
        rows = as_rows(numbers, "y")
        given = _placement(timed).place(rows.values, rows.describe).reshape(given.shape)
        given = data.details.clipped(given)
    for k, count in enumerate((~data.gap).sum(axis=0)):
        if count < 2:
            problem = "has only one value" if count else "is all gaps"
            failures.setdefault(k, f"It {problem}, and a fill needs at least two.")
    if data.values.ndim == 1:
        labels = y.name if isinstance(y, pd.Series) else data.name
    else:
        labels = y.columns if isinstance(y, pd.DataFrame) else pd.Index(data.series_names)
    unread = {k: _on_grid(y.iloc[:, k], placement) for k in unreadable}
    data, notes = usable_regressors(data, with_mean=True)
    announce(notes)
    intake = Intake(data, given, labels, failures, unread, data.index, data.index, timed.columns)
    return _in_own_rows(intake, timed, placement) if timed.columns else intake


def _placement(timed: Timed) -> grid.Grid:
    return grid.regular_grid(pd.RangeIndex(len(timed.data)) if timed.times is None else timed.times)


def _on_grid(column: pd.Series, placement: grid.Grid) -> pd.Series:
    first = column.groupby(placement.positions).first()
    return first.reindex(range(len(placement.index))).set_axis(placement.index)


def _without_unreadable(timed: Timed, placement: grid.Grid) -> tuple[Timed, dict[int, str]]:
    """The table with gaps in place of each column that has times, text, infinity or a conflict."""
    y = timed.data
    numbers, failures = np.full(y.shape, np.nan), {}
    for k in np.delete(np.arange(y.shape[1]), timed.columns).tolist():
        try:
            rows = as_rows(Timed(y.iloc[:, k], timed.times), "It")
            placement.place(rows.values, rows.describe)
            numbers[:, k] = rows.values
        except InputError as error:
            failures[k] = str(error).replace("It in ", "Its value in ", 1)
    failures |= dict.fromkeys(timed.columns, "It gives the time.")
    if len(failures) == y.shape[1]:
        k, reason = next(iter(failures.items()))
        raise InputError(f"No column of y can be filled. For {y.columns[k]!r}: {reason}")
    return timed._replace(data=pd.DataFrame(numbers, columns=y.columns), columns=()), failures


def _in_own_rows(intake: Intake, timed: Timed, placement: grid.Grid) -> Intake:
    """Give a table that is dated by a column its own row labels back, if they cover the grid."""
    labels, positions, unread = timed.labels, placement.positions, dict(intake.unread)
    if len(timed.columns) == 1 and unread[timed.columns[0]].hasnans:
        unread[timed.columns[0]] = intake.times.to_series()
    if labels is not None and (own := grid.grid_of_labels(labels, placement)):
        intake = replace(intake, data=replace(intake.data, index=own.index), index=own.index)
    elif labels is not None and labels.is_unique and _is_permutation(positions):
        intake = replace(intake, index=labels[positions.argsort()], order=positions)
    else:
        # pandas cannot tell an index from a column of the same name.
        intake = replace(intake, index=intake.times.rename(None))
    return replace(intake, unread={k: x.set_axis(intake.index) for k, x in unread.items()})


def _is_permutation(positions: Ints) -> bool:
    return bool((np.bincount(positions) == 1).all())
