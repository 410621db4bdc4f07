"""The time of each row of data in memory, from its index or from its columns."""

import datetime
from collections.abc import Collection
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series import long_tables
from eqmbayes.series.containers import unwrapped
from eqmbayes.series.messages import Note, announce, listed
from eqmbayes.series.times import date_codes
from eqmbayes.series.times.dates import TIME_NAME, calendar_dates, dates_or_labels
from eqmbayes.series.times.grid import (
    grid_share,
    is_dated,
    is_regular,
    is_timed,
    is_whole,
    regular_grid,
)
from eqmbayes.series.times.stamps import split_stamp

_SECONDS_IN = {"hour": 3_600, "hr": 3_600, "minute": 60, "second": 1}


class Timed(NamedTuple):
    """What the user passed, as a pandas object or a plain sequence, and the time of each row."""

    data: Any
    #: None if the rows have neither times nor labels.
    times: pd.Index | None
    #: The rows' own labels, if the times are something else.
    labels: pd.Index | None = None
    #: The positions of the columns that gave the times.
    columns: tuple[int, ...] = ()

    @property
    def values(self) -> Any:
        """`data` without the columns that gave the times."""
        return _without(self.data, self.columns)


class _Found(NamedTuple):
    times: pd.Index
    columns: tuple[int, ...]


def _without(table: Any, columns: tuple[int, ...]) -> Any:
    return table.iloc[:, np.delete(np.arange(table.shape[1]), columns)] if columns else table


def timed_series(y: Any, subject: str, beside: pd.Index | None = None) -> Timed:
    """One or more series with their times, which may be to follow the times `beside` them."""
    if isinstance(y, Timed):
        return y
    timed = _by_index(y, subject)
    if _may_have_label_columns(timed.data):
        timed = _by_columns(timed, subject)
    return _decoded(timed, subject, beside)


def timed_regressors(
    exog: Any, beside: pd.Index | None, known: Collection[str], subject: str = "exog"
) -> Timed:
    """Regressors with their times. A date that repeats, or a `known` column, is a regressor."""
    timed = _by_index(exog, subject)
    exog = timed.data
    if _may_have_label_columns(exog) and not _says_when(timed.times):
        dated = beside is not None and (is_dated(beside) or beside.name is not None)
        for k, times in _written_times(exog, subject)[0].items():
            usable = times.dtype.kind != "m" and (dated or is_dated(times))
            if usable and times.is_unique and str(times.name) not in known:
                timed = Timed(exog, index_times(times, subject), timed.times, (k,))
                break
    return timed if beside is None else _decoded(timed, subject, beside)


def _by_index(data: Any, subject: str) -> Timed:
    data, labels = unwrapped(data, subject)
    return Timed(data, None if labels is None else index_times(labels, subject))


def _decoded(timed: Timed, subject: str, beside: pd.Index | None) -> Timed:
    if (times := timed.times) is None:
        return timed
    if beside is None:
        return timed._replace(times=date_codes.decoded(times, subject))
    return timed._replace(times=date_codes.decoded_beside(times, beside))


def index_times(index: pd.Index, subject: str) -> pd.Index:
    """The index as times of a NumPy type where it holds times, whatever their wrapping."""
    if is_regular(index) or not len(index):
        return index
    if isinstance(index, pd.MultiIndex):
        varying = [k for k in range(index.nlevels) if index.get_level_values(k).nunique() > 1]
        if len(varying) > 1:
            return _level_times(index, subject)
        index = index.get_level_values(varying[0] if varying else -1)
    if not is_timed(index):
        index = _plain(index)
    if not is_timed(index):
        return index
    bad = index.isna()
    if index.dtype.kind == "f" and not bad.any():
        bad = np.isinf(index.to_numpy(dtype=np.float64))
    if bad.any():
        raise InputError(
            f"Row {bad.argmax() + 1} of {subject} has no time. Give it one or drop the row."
        )
    wrapped = type(index) is pd.Index and not isinstance(index.dtype, np.dtype)
    return _plain(index) if wrapped else index


def _plain(index: pd.Index) -> pd.Index:
    """`index` out of any Arrow, nullable or categorical type, and with written dates read."""
    return dates_or_labels(pd.Index(index.tolist(), name=index.name, tupleize_cols=False))


def _level_times(index: pd.MultiIndex, subject: str) -> pd.Index:
    levels = index.to_frame(index=False, allow_duplicates=True)
    found = _column_times(levels, subject)
    has_dates = any(level.dtype.kind == "M" for level in index.levels)
    keys = long_tables.series_levels(_without(levels, found.columns if found else ()))
    if found is not None and found.times.is_unique:
        if not keys:
            return found.times if has_dates or not is_whole(found.times) else index.to_flat_index()
        is_long = has_dates
    else:
        rest = levels.drop(columns=keys)
        repeats = bool(keys and rest.shape[1] and rest.duplicated().any())
        is_long = has_dates or repeats or (found is not None and not _is_partial(found, levels))
    if is_long:
        raise InputError(
            f"The index of {subject} has several levels ({listed(levels)}), as that of a long "
            "table does. Select one series with xs(), or unstack() them into columns. To fit "
            "them as a panel, use eb.Pooled."
        )
    # `Readings` comes here before any model is known, so only `y` itself can be misread.
    named_as_time = [bool(TIME_NAME.fullmatch(str(name))) for name in index.names]
    if subject == "y" and named_as_time == [False, True]:
        text = (
            "The rows of y are taken in order as one series, though its index "
            f"({listed(levels)}) looks like that of a panel. If it is one, use eb.Pooled."
        )
        announce([Note(text, important=True)])
    return index.to_flat_index()


def _may_have_label_columns(data: Any) -> bool:
    if not isinstance(data, pd.DataFrame) or data.shape[1] < 2 or not len(data):
        return False
    kinds = [dtype.kind for dtype in data.dtypes.to_numpy()]
    return any(
        kind not in "fb" and (kind not in "iu" or _names_a_label(str(data.columns[k])))
        for k, kind in enumerate(kinds)
    )


def _names_a_label(name: str) -> bool:
    return bool(TIME_NAME.fullmatch(name) or long_tables.SERIES_NAME.fullmatch(name))


def _says_when(index: pd.Index | None) -> bool:
    """Whether an index gives the time, as opposed to numbering or labelling the rows."""
    if index is None:
        return False
    return is_dated(index) or (is_timed(index) and bool(TIME_NAME.fullmatch(str(index.name))))


def _by_columns(timed: Timed, subject: str) -> Timed:
    """A table with the times that its columns give, unless its index does. It may not be long."""
    table, index = timed.data, timed.times
    found = None if _says_when(index) else _column_times(table, subject)
    if found is None or len(found.columns) == table.shape[1]:
        if index is not None and is_timed(index) and long_tables.often_repeats(index):
            long_tables.refuse_long_columns(table, index, subject)
        elif not _says_when(index):
            long_tables.refuse_long_columns(table, None, subject)
        return timed
    result = Timed(table, found.times, index, found.columns)
    name = table.columns[found.columns[0]]
    remedy = f"To take the rows in their order, drop the column {name!r}."
    if long_tables.often_repeats(found.times):
        others = result.values
        if index is not None and not is_timed(index):
            others = others.reset_index(allow_duplicates=True)
        long_tables.refuse_long_columns(others, found.times, subject)
        if _is_partial(found, table):
            text = f"The rows are taken in order, as {name!r} is only a part of their time."
            announce([Note(text)])
            return timed
        if (result.values.groupby(found.times.factorize()[0]).nunique() > 1).any(axis=None):
            raise InputError(
                f"{subject} has several rows for one time in {name!r}. Give each series its own "
                f"column, or each row its own time. {remedy}"
            )
    if is_dated(found.times):
        try:
            regular_grid(found.times)
        except InputError as error:
            cause = str(error).split(" In pandas")[0]
            raise InputError(f"In the column {name!r} of {subject}: {cause} {remedy}") from None
    return result


def _is_partial(found: _Found, table: pd.DataFrame) -> bool:
    """Whether times that repeat may be a part of the time, as numbers such as years always may."""
    if not is_dated(found.times) or found.times.name is None:
        return True
    return long_tables.are_subdivided(table, found.times)


def _column_times(table: pd.DataFrame, subject: str) -> _Found | None:
    """The times in a column of dates, else in a year and its parts, a count or durations."""
    written, refusals = _written_times(table, subject)
    if refusals and not written:
        raise InputError(refusals[0])
    clocks = {k: x for k, x in written.items() if x.dtype.kind == "m"}
    parts = {
        str(name).lower(): k
        for k, (name, column) in enumerate(table.items())
        if column.dtype.kind in "iu" and not column.hasnans
    }
    options = [_Found(x, (k,)) for k, x in written.items() if k not in clocks]
    options = options or _from_year(table, parts) or _from_count(table, parts)
    options = [_with_time_of_day(x, table, clocks, parts) for x in options]
    options = [x for x in options if x.times.nunique() > 1 or len(table) == 1] or [
        _Found(x, (k,)) for k, x in clocks.items() if x.is_unique and x.is_monotonic_increasing
    ]
    if not options:
        return None
    found = max(options, key=_merit) if len(options) > 1 else options[0]
    if found.times.hasnans:
        # Rows that lack a date do no harm if the others are already in their places.
        rows = np.flatnonzero(found.times.notna())
        if np.array_equal(regular_grid(found.times[rows]).positions, rows - rows[0]):
            return None
    return found._replace(times=index_times(found.times, subject))


def _merit(found: _Found) -> tuple[bool, int, float]:
    share = grid_share(found.times.dropna())
    return share > 0, found.times.nunique(), share


def _written_times(table: pd.DataFrame, subject: str) -> tuple[dict[int, pd.Index], list[str]]:
    """By position, the columns that mostly hold times; and why any that seem to cannot be read."""
    found, refusals = {}, []
    for k, (name, column) in enumerate(table.items()):
        if not _begins_with_a_time(column) or (known := column.notna().to_numpy()).mean() <= 0.5:
            continue
        times = pd.Index(column[known], name=name, tupleize_cols=False)
        if column.dtype.kind not in "iu" and (type(times) is pd.Index or not is_dated(times)):
            try:
                times = _plain(times.astype("str") if times.inferred_type == "time" else times)
            except InputError as error:
                refusals.append(f"In the column {name!r} of {subject}: {error}")
        if is_dated(times):
            found[k] = times.take(np.where(known, known.cumsum() - 1, -1), fill_value=pd.NaT)
        elif known.all() and date_codes.readings(times):
            found[k] = pd.Index(times.to_numpy().astype(np.int64), name=name)
    return found, refusals


def _begins_with_a_time(column: pd.Series) -> bool:
    """A glance, which spares reading every label. Digits count only under a name for time."""
    if column.dtype.kind in "fb":
        return False
    first = next(iter(column.iloc[:100].dropna()), None)
    if isinstance(first, datetime.date | datetime.time | datetime.timedelta | pd.Period):
        return True
    if str(first).isdecimal():
        return bool(TIME_NAME.fullmatch(str(column.name)))
    return isinstance(first, str) and split_stamp(first) is not None


def _from_year(table: pd.DataFrame, parts: dict[str, int]) -> list[_Found]:
    """The times of the columns year, month and day, or as many of them as there are."""
    columns = [parts[part] for part in takewhile(parts.__contains__, ("year", "month", "day"))]
    if not columns:
        return []
    year, *rest = table.iloc[:, columns].to_numpy(dtype=np.int64).T
    if rest:
        times = pd.DatetimeIndex(calendar_dates(year, *rest))
    else:
        times = pd.Index(year, name=table.columns[columns[0]])
    return [] if times.hasnans or not grid_share(times) else [_Found(times, tuple(columns))]


def _from_count(table: pd.DataFrame, parts: dict[str, int]) -> list[_Found]:
    """Whole numbers under a name for time. They must rise, as a measured time does not."""
    columns = [parts[name] for name in ("t", "time", "timestamp", "date") if name in parts]
    counts = {k: pd.Index(table.iloc[:, k], dtype=np.int64) for k in columns}
    return [
        _Found(x, (k,))
        for k, x in counts.items()
        if (x.is_monotonic_increasing or np.mean(np.diff(x) > 0) > 0.8) and grid_share(x) > 0.5
    ]


def _with_time_of_day(
    found: _Found, table: pd.DataFrame, clocks: dict[int, pd.Index], parts: dict[str, int]
) -> _Found:
    """Days that repeat, with a column for the time of day or those for its parts added."""
    additions = list(clocks.items())[:1] or [
        (parts[part], pd.to_timedelta(table.iloc[:, parts[part]].to_numpy(np.int64) * size, "s"))
        for part, size in _SECONDS_IN.items()
        if part in parts
    ]
    days = found.times
    if days.dtype.kind == "i":
        days = list(date_codes.readings(days).values() or [days])[-1]
    if not additions or days.dtype.kind != "M" or (days != days.normalize()).any():
        return found
    times = sum((clock for _, clock in additions), days).rename(days.name)
    is_finer = times.nunique() > days.nunique() or len(days) == 1
    if not is_finer or (times - days).max() > pd.Timedelta(days=1):
        return found
    return _Found(times, (*found.columns, *(k for k, _ in additions)))
