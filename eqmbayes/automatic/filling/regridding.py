"""Readings at any times, as one value for each step of a grid. A step without any is a gap."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.analysis.limits import by_column
from eqmbayes.automatic.filling.kinds import Kind, nearest_turn
from eqmbayes.automatic.responses import checked_response, is_for_counts
from eqmbayes.errors import InputError
from eqmbayes.files.cells.limits import ABOVE, BELOW
from eqmbayes.files.columns.steps import merged_regressor, merged_series
from eqmbayes.files.columns.values import Column
from eqmbayes.series.arrays import Rows, as_rows
from eqmbayes.series.containers import unwrapped
from eqmbayes.series.details import DEFAULTS, Details
from eqmbayes.series.exog import aligned, exog_rows
from eqmbayes.series.long.given import with_time_as_index
from eqmbayes.series.messages import announce, counted
from eqmbayes.series.readings import Readings
from eqmbayes.series.row_times import Timed, timed_series
from eqmbayes.series.times.averaging import means, steps_of
from eqmbayes.series.times.grid import Grid, comparable, is_dated
from eqmbayes.support.types import Floats, Ints


class Regridded(NamedTuple):
    """`y` and `exog` as `impute` takes them without `freq`, and what was done, for the summary."""

    y: Any
    exog: Any
    remarks: tuple[str, ...] = ()


def regridded(y: Any, exog: Any, freq: Any, kind: Any, response: Any) -> Regridded:
    """Merge the rows of each step by the reader's rules, but with angles as directions."""
    if freq is None:
        return Regridded(y, exog)
    timed = _timed(y._source if isinstance(y, Readings) else y)
    rows, unread = _numbers(timed)
    steps = steps_of(timed.times, freq)
    details = y._details(rows) if isinstance(y, Readings) else Details()
    table = details.clipped(rows.values.reshape(len(steps.positions), -1))
    numbers = means(steps.positions, table, len(steps.index))[1]
    kinds = by_column("kind", kind, rows.names or ("y",), "auto")
    is_counted = is_for_counts(checked_response(response, details))
    if details.exposure is None and details.trials is None:
        _refuse_averaged_counts(numbers, [is_counted or x == "count" for x in kinds])

    columns = [
        _merged(table, details, k, steps, rows, name == "angle") for k, name in enumerate(kinds)
    ]
    values = _labelled([x.values for x in columns], steps, timed)
    for k, cells in unread.items():
        first = cells.groupby(steps.positions).first().reindex(range(len(steps.index)))
        values.isetitem(k, first.set_axis(steps.index))
    remark = (
        f"Put {counted(int(numbers.sum()), 'reading')} on a grid of "
        f"{counted(len(numbers), 'step')}, with up to {numbers.max():,} in one."
    )
    return Regridded(
        Readings(values, **_keywords(columns, steps, timed)) if details.given else values,
        None if exog is None else _regressors(exog, rows, steps, freq),
        (remark,),
    )


def _timed(y: Any) -> Timed:
    data, _ = unwrapped(y, "y")
    if not isinstance(data, pd.Series | pd.DataFrame):
        raise InputError("freq needs the time of each value. Give y a pandas index of times.")
    if not len(data):
        raise InputError("y has no rows. Pass a series with at least one value.")
    if data.index.dtype.kind in "iu" and data.index.name is None:
        numbered = data.reset_index(drop=True)
        if (dated := with_time_as_index(numbered)) is not numbered:
            return timed_series(dated, "y")._replace(labels=data.index)
    return timed_series(data, "y")


def _numbers(timed: Timed) -> tuple[Rows, dict[int, pd.Series]]:
    """With gaps for each column of a table that is not numbers; and those columns by position."""
    table = timed.values
    unread: dict[int, pd.Series] = {}
    if not isinstance(table, pd.DataFrame) or table.shape[1] == 1:
        return as_rows(timed, "y"), unread
    table = table.copy()
    for k, (_, cells) in enumerate(timed.values.items()):
        try:
            as_rows(Timed(cells, timed.times), "y")
        except InputError:
            if cells.dtype.kind == "f":  # an infinity, which a step's first value would hide
                raise
            unread[k] = cells
            table.isetitem(k, np.full(len(table), np.nan))
    return as_rows(timed._replace(data=table, columns=()), "y"), unread


def _refuse_averaged_counts(numbers: Ints, is_count: list[bool]) -> None:
    if (numbers[:, is_count] > 1).any():
        raise InputError(
            "Some steps of freq hold several counts, and an average of counts is no count. Add "
            "them up first, as with y.resample(freq).sum(min_count=1), or fill their averages by "
            "leaving out kind and response."
        )


def _merged(
    table: Floats, details: Details, k: int, steps: Grid, rows: Rows, is_angle: bool
) -> Column:
    """One series, in which each row stands for its whole step."""
    values = table[:, k]
    if is_angle:
        return Column(_mean_directions(values, steps))
    own = {name: x[:, k] for name, x in details.given.items() if name in DEFAULTS}
    if details.below is not None or details.above is not None:
        own["side"] = np.where(np.isnan(values), np.nan, details.sides(table)[:, k])
    if np.isnan(values).all():
        return Column(values, details=own)
    merged, notes = merged_series(
        Column(values, details=own), steps.positions, rows.describe, counts=False
    )
    announce(notes)
    return merged


def _mean_directions(degrees: Floats, steps: Grid) -> Floats:
    """For each row, the mean of its step's angles, each taken on the turn of their resultant."""
    if np.isnan(degrees).all():
        return degrees

    def of_step(values: Floats) -> Floats:
        return means(steps.positions, values, len(steps.index))[0][steps.positions]

    sine, cosine = (of_step(wave(np.radians(degrees))) for wave in (np.sin, np.cos))
    mean = of_step(nearest_turn(degrees, np.degrees(np.arctan2(sine, cosine))))
    return Kind("angle").wrapped(mean, np.ones(len(mean), dtype=bool), degrees)


def _labelled(columns: list[Floats], steps: Grid, timed: Timed) -> Any:
    """Merged columns on the grid, as a Series or DataFrame with the user's names."""
    table = np.full((len(steps.index), len(columns)), np.nan)
    table[steps.positions] = np.column_stack(columns)
    if isinstance(given := timed.values, pd.Series):
        return pd.Series(table[:, 0], steps.index, name=given.name)
    return pd.DataFrame(table, steps.index, given.columns)


def _keywords(columns: list[Column], steps: Grid, timed: Timed) -> dict[str, Any]:
    """Those of `Readings`. An angle has none of its own, and so gets what exact values have."""
    found = {}
    for name in dict.fromkeys(name for x in columns for name in x.details):
        plain = np.full(len(steps.positions), DEFAULTS.get(name, 0.0))
        found[name] = _labelled([x.details.get(name, plain) for x in columns], steps, timed)
    if (sides := found.pop("side", None)) is not None:
        found |= {"below": sides == BELOW, "above": sides == ABOVE}
    return found


def _regressors(exog: Any, y: Rows, steps: Grid, freq: Any) -> pd.DataFrame:
    """Averaged too: over their own times if they have some, and else over the rows of `y`."""
    rows, times = exog_rows(exog, y.index), y.index
    assert times is not None
    values, positions = rows.values, steps.positions
    if rows.index is not None and (is_dated(rows.index) or y.labels is None):
        own = _as_stamps(comparable(rows.index, times, "exog"))
        # An earlier time could move the edges of the steps.
        kept = np.flatnonzero(own >= min(steps.index[0], _as_stamps(times).min()))
        joint = steps_of(_as_stamps(times).append(own[kept]), freq)
        places = steps.index.get_indexer(joint.index)[joint.positions[len(times) :]]
        kept, positions = kept[places >= 0], places[places >= 0]
        if not len(kept):
            raise InputError("exog has no row within the steps of y. Check the times of both.")
    else:
        values = aligned(rows, y, Grid(times, np.arange(len(times))))
        kept = np.arange(len(values))
    columns = {}
    for name, levels, column in zip(rows.names, rows.levels, values[kept].T, strict=True):
        given = Column(column, categories=levels)
        merged = np.full(len(steps.index), np.nan)
        merged[positions] = merged_regressor(
            given, positions, lambda k: f"exog {rows.describe(int(kept[k]))}"
        ).values
        codes = np.nan_to_num(merged, nan=-1).astype(int) if levels else None
        columns[name] = merged if codes is None else pd.Categorical.from_codes(codes, levels)
    return pd.DataFrame(columns, steps.index)


def _as_stamps(times: pd.Index) -> pd.Index:
    return times.to_timestamp() if isinstance(times, pd.PeriodIndex) else times
