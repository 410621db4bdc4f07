"""From what the user passes as a panel, or as a series at any times, to observations."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.by_row import by_row, is_labelled
from eqmbayes.series.exog import exog_rows, settle_gaps
from eqmbayes.series.long.given import GivenRows, given_rows
from eqmbayes.series.long.keys import MOST_UNITS, NEW, RowKeys
from eqmbayes.series.long.observations import LongObservations, as_instants, spread
from eqmbayes.series.messages import announce, counted
from eqmbayes.series.observations import check_exog_gaps, with_first_regressors
from eqmbayes.series.times import grid
from eqmbayes.support.checks import count_up_to
from eqmbayes.support.types import Floats, Ints


def _keys(given: GivenRows, on_grid: bool) -> RowKeys:
    units, unit = None, np.zeros(len(given.times), dtype=np.int64)
    if given.labels is not None:
        unit, units = given.labels.factorize()
        units = units.rename(given.labels.name)
    if on_grid:
        codes, distinct = given.times.factorize(sort=grid.is_timed(given.times))
        placement = grid.regular_grid(distinct.rename(given.times.name))
        announce(placement.notes)
        clock, tick = placement.index, placement.positions[codes]
    else:
        grid.check_size(len(unit), "Fit a shorter stretch, or average the readings.")
        tick, clock = as_instants(given.times).factorize(sort=True)
    number = np.full(len(unit), NEW)
    return RowKeys(
        units, unit, clock.rename(given.times.name), tick, number, on_grid, given.is_wide
    )


def _at_every_row(exog: Any, given: GivenRows, keys: RowKeys, source: Ints) -> pd.DataFrame:
    """With labels, `exog` may also hold the rows that the series lacks."""
    table, absent = by_row(exog, given.index, "exog"), np.flatnonzero(source < 0)
    if len(absent) and is_labelled(exog):
        table = pd.concat([table, by_row(exog, keys.index[absent], "exog")], ignore_index=True)
        source = source.copy()
        source[absent] = len(given.values) + np.arange(len(absent))
    return table.reindex(source).reset_index(drop=True)


def _with_traits_carried(regressors: Floats, keys: RowKeys, source: Ints) -> Floats:
    """A regressor that never changes within a unit holds at that unit's absent rows too."""
    lowest = np.fmin.reduceat(regressors, keys.starts[:-1])
    varies = (np.fmax.reduceat(regressors, keys.starts[:-1]) > lowest).any(axis=0)
    return np.where((source < 0)[:, None] & ~varies, lowest[keys.unit], regressors)


def observe_long(
    y: Any, exog: Any, exog_gaps: str, params: Any, *, is_panel: bool, on_grid: bool
) -> LongObservations:
    """`observe` for a panel, or for times that need be on no grid."""
    check_exog_gaps(exog_gaps)
    given = given_rows(y, is_panel, on_grid)
    keys, source = _keys(given, on_grid).arranged()
    values = spread(given.values, source)
    if np.isnan(values).all():
        raise InputError(f"y is all gaps: none of its {counted(len(values), 'row')} has a value.")
    data: Any = LongObservations(values, keys.index, given.name, keys=keys)
    if exog is not None and (columns := exog_rows(_at_every_row(exog, given, keys, source))).names:
        placed = _with_traits_carried(columns.values, keys, source)
        settle_gaps(values, placed, columns.names, keys.index, exog_gaps)
        data = with_first_regressors(data, replace(columns, index=None), placed, params)
    return data.with_details(given.details.each(lambda table: spread(table, source)))


def blank_rows(n: int, index: Any, units: Any, is_panel: bool) -> pd.Series:
    """Zeros at the rows that `simulate` is asked for."""
    index = pd.RangeIndex(n) if index is None else index
    if np.ndim(index) != 1 or len(index) != n:
        raise InputError(f"index must hold {counted(n, 'time')}, one for each step.")
    if not is_panel or (isinstance(index, pd.MultiIndex) and units is None):
        return pd.Series(0.0, index)
    if units is None or isinstance(index, pd.MultiIndex):
        raise InputError("A panel needs either units, such as units=20, or a two-level index.")
    units = units if np.ndim(units) else range(count_up_to("units", units, 1, MOST_UNITS))
    grid.check_size(n * len(units), "Ask for fewer units or steps.")
    names = ["unit", getattr(index, "name", None) or "time"]
    return pd.Series(0.0, pd.MultiIndex.from_product([units, index], names=names))
