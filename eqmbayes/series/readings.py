"""Values that come with limits, known errors, exposures or numbers of trials."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.arrays import Rows, as_rows
from eqmbayes.series.by_row import by_row, is_long
from eqmbayes.series.containers import unwrapped
from eqmbayes.series.details import DEFAULTS, Details, require_sound
from eqmbayes.series.exog import aligned
from eqmbayes.series.messages import Note, announce, counted, listed
from eqmbayes.series.row_times import Timed, timed_regressors, timed_series
from eqmbayes.series.times.grid import Grid, distinct
from eqmbayes.support.types import Bools, Floats

_LIMITS = ("below", "above")


class Readings:
    """A series with what else is known of its values. It goes wherever `y` goes.

    Each keyword is one number, or has an entry for each row: by index if both it and `values` have
    one, else in order. For a table it may also be a table, or a dict of numbers by column.

    Parameters
    ----------
    values : array-like, shape (time,) or (time, series)
        Anything that `y` may be.
    below, above : optional
        Booleans, which are True where the entry is a limit that the value is at or under (`below`),
        or at or over (`above`). Or the limits themselves, in the units of `values`, with NaN for
        none: of an entry that reaches its limit, only that is then known.
    sd : optional
        Each value's known standard error, on the transformed scale like `sigma`.
    exposure : optional
        For `Poisson` and `NegativeBinomial`: the time, area or population behind each count.
    trials : optional
        For `Binomial`: the number of trials behind each count of successes.

    Attributes
    ----------
    values, below, above, sd, exposure, trials
        Series or DataFrames with one index, or None for a keyword that was not given. Indexing the
        readings indexes them all, so ``readings[:100]`` is the first hundred rows.

    Examples
    --------
    >>> flagged = eb.Readings([0.31, 0.05, 0.12], below=[False, True, False])
    >>> limited = eb.Readings([0.31, 0.02, 0.12], below=0.05)
    >>> model, params = eb.ARMA(0, 0), {"mu": 0.2, "sigma": 0.1}
    >>> eb.loglik(flagged, model, params) == eb.loglik(limited, model, params)
    True
    """

    values: Any
    below: Any
    above: Any
    sd: Any
    exposure: Any
    trials: Any

    def __init__(
        self,
        values: Any,
        *,
        below: Any = None,
        above: Any = None,
        sd: Any = None,
        exposure: Any = None,
        trials: Any = None,
    ) -> None:
        if isinstance(values, Readings):
            raise InputError("values is a Readings already. Give all the keywords in one call.")
        values, labels = unwrapped(values, "values")
        rows = _rows_of(values)
        if not isinstance(values, pd.Series | pd.DataFrame):
            values = (pd.Series if rows.values.ndim == 1 else pd.DataFrame)(rows.values)
            self._is_plain = labels is None
        else:
            self._is_plain = False
        self.values = values.copy()
        #: Sizes that came with an index, which may hold times that `values` lacks.
        self._timed_sizes: dict[str, Rows] = {}
        for name, given in zip(Details._fields, (below, above, sd, exposure, trials), strict=True):
            setattr(self, name, None if given is None else self._keyword(name, given, rows))
        self._details(rows)

    def _keyword(self, name: str, given: Any, rows: Rows) -> Any:
        """A keyword, labelled like the values."""
        if isinstance(rows.index, pd.MultiIndex) and _has_rows(given):
            given = by_row(given, rows.index, name).squeeze("columns").to_numpy()
        own = keyword_rows(name, given, rows)
        flags = name in _LIMITS and _holds_flags(given)
        if name in _LIMITS and not flags and _has_rows(given):
            _refuse_numbered_flags(name, own.values)
        if name in ("exposure", "trials") and own.index is not None:
            self._timed_sizes[name] = own
        times = pd.RangeIndex(len(rows.values)) if rows.index is None else rows.index
        is_same = own.index is None or own.index.equals(times)
        grid = Grid(times, np.arange(len(times))) if is_same else distinct(times)
        table = aligned(own, rows, grid, name)[grid.positions]
        if flags:
            table = table == 1
            announce(_flags_without_limits(name, table, rows))
        if rows.values.ndim == 1:
            return pd.Series(table[:, 0], self.values.index, name=name)
        columns = [x for x in self.values.columns if not rows.names or str(x) in rows.names]
        return pd.DataFrame(table, self.values.index, columns)

    @property
    def _source(self) -> Any:
        """The values as they would have been passed for `y`."""
        return self.values.to_numpy() if self._is_plain else self.values

    def _details(self, rows: Rows) -> Details:
        """The keywords for `rows`, which are the values, with flags turned into limits."""
        table, found = rows.values.reshape(len(rows.values), -1), {}

        def place(row: int, column: int) -> str:
            named = f" of {rows.names[column]!r}" if table.shape[1] > 1 and rows.names else ""
            return rows.describe(row) + named

        for name in Details._fields:
            if (keyword := getattr(self, name)) is not None:
                entries = keyword.to_numpy().reshape(table.shape)
                flags = entries.dtype == bool
                found[name] = np.where(entries, table, np.nan) if flags else entries.astype(float)
        require_sound(details := Details(**found), table, place)
        return details

    def _placed(self, rows: Rows, grid: Grid) -> Details:
        """`_details` on the grid."""
        details = self._details(rows).each(lambda table: grid.place(table, rows.describe))
        for name, own in self._timed_sizes.items():
            if len(grid.index) > len(rows.values):
                table, further = getattr(details, name), aligned(own, rows, grid, name)
                usable = np.isnan(table) & (further >= 0)
                details = details._replace(**{name: np.where(usable, further, table)})
        return details

    def _parts(self) -> dict[str, Any]:
        found = {name: getattr(self, name) for name in ("values", *Details._fields)}
        return {name: part for name, part in found.items() if part is not None}

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, key: Any) -> "Readings":
        other = copy.copy(self)
        vars(other).update({name: part[key] for name, part in self._parts().items()})
        if not isinstance(other.values, pd.Series | pd.DataFrame):
            raise InputError("Index readings by a slice of rows, or by the names of columns.")
        if other.values.shape[1:] != self.values.shape[1:]:
            other._timed_sizes = {}
        return other

    def __iter__(self) -> Any:
        raise TypeError("Readings are not a sequence of numbers. Use their attribute `values`.")

    def _table(self) -> pd.DataFrame:
        return pd.concat(self._parts(), axis=1)

    def __repr__(self) -> str:
        return f"Readings\n{self._table()!r}"

    def _repr_html_(self) -> str:
        return self._table().to_html(max_rows=10, max_cols=20)


def _rows_of(values: Any) -> Rows:
    """A panel's rows keep their (unit, time), which only `Pooled` takes."""
    try:
        return as_rows(timed_series(values, "values"), "values")
    except InputError:
        if not is_long(values):
            raise
    return as_rows(Timed(values, values.index), "values")


def _has_rows(given: Any) -> bool:
    if isinstance(given, Mapping):
        return any(map(np.ndim, given.values()))
    return not (np.isscalar(given) or getattr(given, "ndim", 1) == 0)


def keyword_rows(name: str, given: Any, values: Rows) -> Rows:
    """A keyword with a column for each series of `values`."""
    length, width = len(values.values), values.values[0].size if len(values.values) else 1
    if not _has_rows(given) and (not isinstance(given, Mapping) or values.values.ndim == 2):
        row = pd.DataFrame([given]) if isinstance(given, Mapping) else [np.asarray(given).item()]
        own = as_rows(timed_regressors(row, None, (), name), name)
        own = Rows(np.repeat(own.values, length, axis=0), None, own.names)
    else:
        own = as_rows(timed_regressors(given, values.index, (), name), name)
    table = own.values.reshape(len(own.values), -1)
    if own.values.ndim == 2 and own.names and values.names and width > 1:
        if unknown := set(own.names) - set(values.names):
            raise InputError(
                f"{name} has {listed(sorted(unknown))}, which is not among the values."
            )
        named = dict(zip(own.names, table.T, strict=True))
        absent = np.full(len(table), DEFAULTS.get(name, np.nan))
        table = np.column_stack([named.get(column, absent) for column in values.names])
    if table.shape[1] not in (1, width):
        raise InputError(
            f"{name} has {counted(table.shape[1], 'column')}, but the values have {width}."
        )
    return replace(own, values=np.broadcast_to(table, (len(table), width)))


def _holds_flags(given: Any) -> bool:
    data = (
        unwrapped(given, "A limit")[0] if _has_rows(given) or isinstance(given, Mapping) else given
    )
    if isinstance(data, pd.DataFrame):
        data = data.select_dtypes(exclude=["datetime", "datetimetz"])
    entries = np.asarray(data).ravel()
    return pd.api.types.infer_dtype(entries, skipna=True) == "boolean"


def _flags_without_limits(name: str, flags: Bools, rows: Rows) -> list[Note]:
    """Not a refusal, as one set of flags may serve a series of which some values are hidden."""
    lacking = (flags & np.isnan(rows.values).reshape(flags.shape)).any(axis=1)
    if not lacking.any() or flags.all():
        return []
    text = (
        f"{name} is True in {counted(int(lacking.sum()), 'row')} without a value, from "
        f"{rows.describe(int(lacking.argmax()))} on. Those count as gaps. If they are censored, "
        "put each one's limit in its place."
    )
    return [Note(text, important=True)]


def _refuse_numbered_flags(name: str, entries: Floats) -> None:
    known = entries[~np.isnan(entries)]
    if known.size and np.isin(known, (-1.0, 0.0, 1.0)).all():
        raise InputError(
            f"{name} holds only 0 and ±1, which is ambiguous: they could be flags or limits. Give "
            f"flags as booleans, as in {name}=(flag == 1), and a constant limit as one number."
        )
