"""The user's series or table, put on a grid, with any column that cannot be filled set apart."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.automatic.regressors import usable_regressors
from eqmbayes.errors import InputError
from eqmbayes.series import grid
from eqmbayes.series.arrays import as_rows
from eqmbayes.series.messages import announce
from eqmbayes.series.observations import Observations, observe
from eqmbayes.support.types import Floats


@dataclass(frozen=True, eq=False)
class Intake:
    #: What the models see, which lacks any row that was skipped for want of a regressor.
    data: Observations
    #: Every value that was given, as (time, series).
    given: Floats
    #: The user's own name of the series, or labels of the columns.
    labels: Any
    #: By column, why it cannot be filled.
    failures: dict[int, str]
    #: By column, the cells of one that does not hold numbers, on the grid.
    unread: dict[int, pd.Series]

    @property
    def names(self) -> tuple[str, ...]:
        return self.data.series_names or (self.data.name,)

    def labelled(self, table: np.ndarray) -> Any:
        """(time, series) as a Series or DataFrame like the user's."""
        if self.data.values.ndim == 1:
            return pd.Series(table[:, 0], self.data.index, name=self.labels, copy=True)
        return pd.DataFrame(table, self.data.index, self.labels, copy=True)


def take_in(y: Any, exog: Any, exog_gaps: str) -> Intake:
    failures: dict[int, str] = {}
    unread: dict[int, pd.Series] = {}
    if isinstance(y, pd.DataFrame) and y.shape[1] > 1 and len(y):
        y, failures, unread = _without_unreadable(y)
    data = observe(y, exog, exog_gaps=exog_gaps, several=True)
    given = data.table
    if exog is not None and exog_gaps == "skip":
        rows = as_rows(y, "y")
        placed = rows.values if rows.index is None else _grid(y).place(rows.values, rows.describe)
        given = placed.reshape(given.shape)
    for k, count in enumerate((~np.isnan(data.table)).sum(axis=0)):
        if count < 2:
            problem = "has only one value" if count else "is all gaps"
            failures.setdefault(k, f"It {problem}, and a fill needs at least two.")
    if data.values.ndim == 1:
        labels = y.name if isinstance(y, pd.Series) else data.name
    else:
        labels = y.columns if isinstance(y, pd.DataFrame) else pd.Index(data.series_names)
    return Intake(_with_usable_regressors(data), given, labels, failures, unread)


def _grid(y: Any) -> grid.Grid:
    index = as_rows(pd.Series(0.0, y.index) if isinstance(y, pd.DataFrame) else y, "y").index
    assert index is not None
    return grid.regular_grid(index)


def _without_unreadable(
    y: pd.DataFrame,
) -> tuple[pd.DataFrame, dict[int, str], dict[int, pd.Series]]:
    """The table with gaps in place of each column that has text, an infinity or a conflict."""
    placement, numbers = _grid(y), np.full(y.shape, np.nan)
    failures, unread = {}, {}
    for k in range(y.shape[1]):
        column = y.iloc[:, k]
        try:
            rows = as_rows(column, "It")
            placement.place(rows.values, rows.describe)
            numbers[:, k] = rows.values
        except InputError as error:
            failures[k] = str(error).replace("It in ", "Its value in ", 1)
            first = column.groupby(placement.positions).first()
            unread[k] = first.reindex(range(len(placement.index))).set_axis(placement.index)
    if len(failures) == y.shape[1]:
        raise InputError(f"No column of y can be filled. For {y.columns[0]!r}: {failures[0]}")
    return pd.DataFrame(numbers, y.index, y.columns), failures, unread


def _with_usable_regressors(data: Observations) -> Observations:
    any_value = np.where(np.isnan(data.table).all(axis=1), np.nan, 0.0)
    usable, notes = usable_regressors(replace(data, values=any_value), with_mean=True)
    announce(notes)
    return replace(usable, values=data.values)
