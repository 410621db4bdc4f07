"""Whatever the user passes as a series, checked once and put on a regular grid."""

import functools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.arrays import Rows, as_rows
from eqmbayes.series.categories import RegressorColumn, expanded, regressor_names
from eqmbayes.series.details import Details, require_sound
from eqmbayes.series.exog import (
    Regressors,
    aligned,
    exog_rows,
    first_regressors,
    matching_rows,
    require_complete,
    settle_gaps,
)
from eqmbayes.series.messages import announce, counted, listed, row_text
from eqmbayes.series.readings import Readings, keyword_rows
from eqmbayes.series.row_times import Timed, timed_series
from eqmbayes.series.times import grid
from eqmbayes.series.times.date_codes import decoded
from eqmbayes.support.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Observations:
    """A series on a regular grid, and what is known of each of its values.

    Other code asks `gap` and `exact` rather than looking for NaN, and takes parts of the series
    through the methods here, so that whatever is known of a value stays with it.
    """

    #: As (time,) or (time, series): a private, C-contiguous copy with NaN at gaps. A censored
    #: value is its limit.
    values: Floats
    #: The grid, in the user's kind of index.
    index: pd.Index
    name: str = "y"
    #: Empty when `values` has one dimension.
    series_names: tuple[str, ...] = ()
    #: As (time, regressor), and NaN only in rows where the series has a gap.
    exog: Floats | None = None
    exog_names: tuple[str, ...] = ()
    #: The columns that the user gave, with their categories, including any that were left out.
    exog_sources: tuple[RegressorColumn, ...] = ()
    details: Details = Details()  # noqa: RUF009
    #: For the Gaussian series behind some readings, as (time, series): where a value is only a
    #: rough guess, which may set the units and the starts but is not in the likelihood.
    rough: Bools | None = None
    #: The least unit of such a series, whose guesses may vary far less than it does.
    least_scale: float = 0.0

    @property
    def table(self) -> Floats:
        """A view of `values` as (time, series), even for one series."""
        return self.values.reshape(len(self.index), -1)

    @property
    def names(self) -> tuple[str, ...]:
        """One for each column of `table`."""
        return self.series_names or (self.name,)

    @property
    def gap(self) -> Bools:
        """As (time, series): where nothing at all is known of the value."""
        return np.isnan(self.table)

    @functools.cached_property
    def sides(self) -> Floats:
        """As (time, series): -1 where a value is at or under its limit, 1 at or over, else 0."""
        return self.details.sides(self.table)

    @property
    def censored(self) -> Bools:
        return self.sides != 0

    @property
    def exact(self) -> Bools:
        """As (time, series): where the reading itself is known, and so is never filled."""
        known = ~self.gap if self.rough is None else ~(self.gap | self.rough)
        has_limits = self.details.below is not None or self.details.above is not None
        return known & ~self.censored if has_limits else known

    @property
    def is_vague(self) -> Bools:
        """As (time, series): where a reading is a limit, or has a known error."""
        sd = self.details.sd
        return self.censored if sd is None else self.censored | ((sd > 0) & ~self.gap)

    @property
    def is_plain(self) -> bool:
        """Whether the details change nothing, so that each value is just exact or a gap."""
        _, _, sd, exposure, trials = self.details
        if exposure is not None or trials is not None or (sd is not None and (sd > 0).any()):
            return False
        return not (self.details.given and self.censored.any())

    @property
    def clock(self) -> pd.Index:
        """The times of the series, on which each row has its place in `ticks`."""
        return self.index

    @property
    def ticks(self) -> Ints:
        return np.arange(len(self.index))

    @property
    def steps(self) -> Floats:
        """The time of each row as a number, for a drift. On a grid it counts from 1."""
        return self.ticks.astype(np.float64) + 1

    @property
    def is_on_grid(self) -> bool:
        return True

    @property
    def units(self) -> pd.Index | None:
        """The labels of a panel's units."""
        return None

    @property
    def unit_starts(self) -> Ints:
        """The first row of each unit, and then the number of rows. A series is one unit."""
        return np.array([0, len(self.index)])

    @property
    def places(self) -> Floats:
        """`steps`, with the units so far apart that none is near another."""
        units = np.repeat(np.arange(len(self.unit_starts) - 1), np.diff(self.unit_starts))
        return self.steps + units * 1e4 * (np.ptp(self.steps) or 1.0)

    @property
    def row_numbers(self) -> Ints:
        """The order in which the rows came. Those that are added count on from the earlier ones."""
        return np.arange(len(self.index))

    def as_given(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table that is indexed by some of the rows, in the shape in which the series came."""
        return frame

    def require_distinct_times(self) -> None:
        """Refuse two readings of one time that have no error. A grid has none."""

    def require_values(self) -> None:
        """Refuse a series of which only limits are known."""
        for k in np.flatnonzero(self.censored.any(axis=0) & ~self.exact.any(axis=0)):
            subject = f"The series {self.names[k]!r}" if self.series_names else "The series"
            first = self.row_label(int(self.gap[:, k].argmin()))
            raise InputError(
                f"{subject} has nothing but limits: every reading from {first} on is censored. "
                "Its level and spread cannot be estimated without some measured values."
            )

    def recorded(self, values: Floats) -> "Observations":
        """Other `values` for the same series, as its limits would have recorded them."""
        return replace(self, values=values).with_details(self.details.throughout(self.table))

    def within_limits(self, values: Floats, cells: Any) -> Floats:
        """`values`, whose last axis runs over those flat `cells`, on their side of any limit."""
        if not (sides := self.sides.ravel()[cells]).any():
            return values
        limits = self.values.ravel()[cells]
        return np.where(sides * (values - limits) < 0, limits, values)

    def without(self, cells: Bools) -> "Observations":
        """With gaps at these cells too."""
        return replace(self, values=np.where(cells.reshape(self.values.shape), np.nan, self.values))

    def only(self, columns: Sequence[int]) -> "Observations":
        """Those series of a table. One column becomes a plain series."""
        values, names = self.table[:, columns], tuple(self.names[k] for k in columns)
        picked = replace(self, details=self.details.each(lambda table: table[:, columns]))
        if len(columns) == 1:
            return replace(picked, values=values[:, 0].copy(), name=names[0], series_names=())
        return replace(picked, values=np.ascontiguousarray(values), series_names=names)

    def cell_label(self, row: int, column: int) -> str:
        """`row_label`, with the name of the series if there are several."""
        named = f" of {self.series_names[column]!r}" if self.series_names else ""
        return self.row_label(row) + named

    def row_label(self, position: int) -> str:
        """Name a row for a message, counting from 1: position 4 is "row 5 (2025-03-07)"."""
        return row_text(self.index, int(position))

    def first(self, count: int) -> "Observations":
        """The first `count` rows that came."""
        return self.taken(self.row_numbers < count)

    def taken(self, rows: Bools) -> "Observations":
        """Only these rows, which begin each unit that keeps any."""
        return self._taken(slice(int(rows.sum())))

    def _taken(self, rows: Any) -> Self:
        exog = None if self.exog is None else self.exog[rows]
        details = self.details.each(lambda table: table[rows])
        return replace(
            self, values=self.values[rows], index=self.index[rows], exog=exog, details=details
        )

    def with_details(self, details: Details) -> "Observations":
        """With these, and with each value that has passed a limit at that limit."""
        if not details.given:
            return self
        values = details.clipped(self.table).reshape(self.values.shape)
        return replace(self, values=values, details=details.for_gaps(self.gap))

    def with_regressors(self, found: Regressors) -> "Observations":
        return replace(self, exog=found.values, exog_names=found.names, exog_sources=found.sources)

    def without_regressors(self, names: Collection[str]) -> "Observations":
        """Leave these regressors out. Later rows may still have their columns."""
        if self.exog is None:
            return self
        kept = [k for k, name in enumerate(self.exog_names) if name not in names]
        return replace(
            self,
            exog=np.ascontiguousarray(self.exog[:, kept]) if kept else None,
            exog_names=tuple(self.exog_names[k] for k in kept),
            exog_sources=self._sources,
        )

    def future_index(self, steps: int) -> pd.Index:
        """The next `steps` times of the grid."""
        require_steps(steps)
        grid.check_size(len(self.index) + int(steps), "Ask for fewer steps.")
        return grid.following(self.index, int(steps))

    def extended(
        self,
        steps: int,
        exog: Any = None,
        exposure: Any = None,
        trials: Any = None,
        step: Any = None,
    ) -> "Observations":
        """These observations followed by `steps` gaps.

        `exog` is needed exactly when they have regressors. Its columns are matched by name, and its
        rows by time if they are dated. The rows of `exposure` and `trials` are matched likewise.
        """
        if step is not None:
            raise InputError("step is for CARMA. Other models forecast on the grid of the series.")
        future = self.future_index(steps)
        gaps = Rows(np.full((steps, *self.values.shape[1:]), np.nan), future, self.series_names)
        sizes = {"exposure": exposure, "trials": trials}
        sizes |= {name: 1.0 for name in self.details.given if sizes.get(name, 0) is None}
        details = self.sizes_of(gaps, sizes)
        values = self.regressors_at(gaps, exog, f"the {counted(steps, 'future step')}")
        if values is not None:
            require_complete(values, self.exog_names, future)
        return self._followed_by(gaps.values, values, details)

    def with_further_gaps(self, steps: int) -> "Observations":
        """These observations followed by `steps` gaps, whose regressors are unknown."""
        gaps = np.full((len(self.future_index(steps)), *self.values.shape[1:]), np.nan)
        return self._followed_by(gaps, np.full((steps, len(self.exog_names)), np.nan), Details())

    def regressors_at(self, steps: Rows, exog: Any, subject: str) -> Floats | None:
        """`exog` as this series' regressors at those `steps`, which `subject` names."""
        rows = self._further_exog(exog, subject)
        return None if rows is None else self._encoded(self._at_steps(rows, steps, "exog"), rows)

    def _at_steps(self, rows: Rows, steps: Rows, subject: str) -> Floats:
        """By time if `rows` are dated, and else as they are."""
        if not self._is_dated(rows) or steps.index is None:
            return rows.values
        placement = grid.distinct(steps.index)
        return aligned(rows, steps, placement, subject)[placement.positions]

    def sizes_of(self, steps: Rows, sizes: dict[str, Any]) -> Details:
        """The `exposure` or `trials` in `sizes`, which must cover all those `steps`."""
        found = {}
        for name, given in sizes.items():
            if given is not None:
                found[name] = table = self._at_steps(keyword_rows(name, given, steps), steps, name)
                if len(table) != len(steps.values) or np.isnan(table).any():
                    raise InputError(
                        f"{name} must be one number, or have a value for each of the "
                        f"{counted(len(steps.values), 'step')}."
                    )
        unknown = np.full((len(steps.values), len(self.names)), np.nan)
        require_sound(details := Details(**found), unknown, lambda row, _: steps.describe(row))
        return details

    def appended(
        self, y_new: Any, exog: Any = None, *, exog_gaps: str = "refuse"
    ) -> "Observations":
        """These observations followed by more, with `exog` exactly when they have regressors.

        Dated rows go on the same grid, with gaps for any hole. Others follow directly.
        """
        check_exog_gaps(exog_gaps)
        single = y_new is None or isinstance(y_new, int | float | np.number)
        timed = timed_series([y_new] if single else source_of(y_new), "y", self.index)
        given = _series_rows(timed, bool(self.series_names))
        new, order = self._same_series(given)
        if self._is_dated(new):
            if (dates := self._dates_shown_by(new.index)) is not None:
                return replace(self, index=dates).appended(y_new, exog, exog_gaps=exog_gaps)
            placement = grid.continuation(self.index, new.index)
            announce(placement.notes)
        else:
            size = len(new.values)
            placement = grid.Grid(self.future_index(size), np.arange(size))
        values = placement.place(new.values, new.describe)
        details = _details(y_new, given, placement).each(lambda table: table[:, order])
        if (rows := self._further_exog(exog, "the new rows")) is None:
            return self._followed_by(values, None, details)
        new_exog = self._encoded(aligned(rows, new, placement), rows)
        settle_gaps(values, new_exog, self.exog_names, placement.index, exog_gaps)
        return self._followed_by(values, new_exog, details)

    def _dates_shown_by(self, later: pd.Index) -> pd.Index | None:
        """The index as dates, if `later` times show it to be: 202412 is a count until 202501."""
        if self.index.dtype.kind != "i" or later.dtype.kind != "i":
            return None
        both = decoded(self.index.append(later).rename(self.index.name), "y")
        return grid.regular_grid(both[: len(self.index)]).index if grid.is_dated(both) else None

    def _is_dated(self, rows: Rows) -> bool:
        index = rows.index
        if index is None or not grid.is_timed(index) or not grid.is_timed(self.index):
            return False
        if _is_row_numbers(self.index) and not _is_row_numbers(index):
            return index.dtype.kind in "iuf"
        if _is_row_numbers(index):
            # Labels that continue ours are times; a fresh 0, 1, 2, ... says nothing.
            return self.index.dtype.kind in "iuf" and not index.equals(pd.RangeIndex(len(index)))
        return True

    def _same_series(self, new: Rows) -> tuple[Rows, list[int]]:
        """`new` with its columns in our order, and where each of them came from."""
        names, order = self.series_names, list(range(len(self.names)))
        if not names:
            return new, order
        values = new.values.reshape(len(new.values), -1)
        if set(new.names) == set(names):
            order = [new.names.index(name) for name in names]
        elif values.shape[1] != len(names) or (new.names and names != _numbered(len(names))):
            raise InputError(f"The new data need one column for each of {listed(names)}.")
        return replace(new, values=values[:, order], names=names), order

    @property
    def _sources(self) -> tuple[RegressorColumn, ...]:
        return self.exog_sources or tuple(map(RegressorColumn, self.exog_names))

    @property
    def _used_sources(self) -> list[RegressorColumn]:
        return [x for x in self._sources if set(x.regressor_names) & set(self.exog_names)]

    def _encoded(self, values: Floats, rows: Rows) -> Floats:
        """Further `values` of the columns in `rows`, as these observations' regressors."""
        sources = self._used_sources
        kept = np.isin(regressor_names(sources), self.exog_names)
        return np.ascontiguousarray(expanded(sources, values, rows.levels)[:, kept])

    def _further_exog(self, exog: Any, rows: str) -> Rows | None:
        if exog is not None and not self._sources:
            raise InputError("exog was given, but the model was fitted without it. Leave it out.")
        if not (needed := tuple(source.name for source in self._used_sources)):
            return None
        if exog is None:
            raise InputError(
                f"The fit used the regressors {listed(needed)}. "
                f"Pass their values for {rows} as exog."
            )
        return matching_rows(exog, self.index, tuple(x.name for x in self._sources), needed)

    def _followed_by(self, values: Floats, exog: Floats | None, details: Details) -> "Observations":
        table = values.reshape(len(values), -1)
        values, gap = details.clipped(table).reshape(values.shape), np.isnan(table)
        return replace(
            self,
            values=np.concatenate([self.values, values]),
            index=grid.lengthened(self.index, len(values)),
            exog=None if self.exog is None or exog is None else np.concatenate([self.exog, exog]),
            details=self.details.followed_by(details.for_gaps(gap), self.gap, gap),
        )


def require_steps(steps: Any) -> None:
    if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 1:
        raise InputError(f"steps (--steps) must be a whole number from 1 up, not {steps!r}.")


def source_of(y: Any) -> Any:
    return y._source if isinstance(y, Readings) else y


def _details(y: Any, rows: Rows, placement: grid.Grid) -> Details:
    return y._placed(rows, placement) if isinstance(y, Readings) else Details()


def observe(
    y: Any,
    exog: Any = None,
    *,
    exog_gaps: str = "refuse",
    several: bool = False,
    params: Any = None,
) -> Observations:
    """Check a series and its regressors, as `fit` takes them, and put them on a regular grid.

    The regressors are aligned by index if both they and `y` have one, else row by row. `several`
    lets `y` be (time, series). `params` are given parameters, whose `beta` may cover categories
    that these rows lack.
    """
    check_exog_gaps(exog_gaps)
    rows = _series_rows(timed_series(source_of(y), "y"), several)
    values, index = rows.values, rows.index
    if index is None:
        index = pd.RangeIndex(len(values))
    placement = grid.regular_grid(index)
    if placement.index is not index:
        values = placement.place(values, rows.describe)
        announce(placement.notes)
    # A view, so that renaming the user's index later does not rename ours.
    index = placement.index.view()
    if np.isnan(values).all():
        raise InputError(f"y is all gaps: none of its {counted(len(values), 'row')} has a value.")
    if values.ndim == 2:
        name, series_names = "y", rows.names or _numbered(values.shape[1])
    else:
        name, series_names = rows.names[0] if rows.names else "y", ()
    details = _details(y, rows, placement)
    if exog is None or not (columns := exog_rows(exog, index)).names:
        return Observations(values, index, name, series_names).with_details(details)
    placed = aligned(columns, rows, placement)
    settle_gaps(values, placed, columns.names, index, exog_gaps)
    data = Observations(values, index, name, series_names)
    return with_first_regressors(data, columns, placed, params).with_details(details)


def with_first_regressors(data: Observations, columns: Rows, placed: Floats, params: Any) -> Any:
    """`data` with the regressors `columns`, whose values at its rows are `placed`."""
    if not (seen := ~data.gap.all(axis=1)).any():
        raise InputError(
            "y is all gaps once rows that lack a regressor are skipped. "
            f"Check the regressors {listed(columns.names)}."
        )
    return data.with_regressors(first_regressors(columns, placed, seen, _slope_count(params)))


def regressors(exog: Any, n: int, params: Any = None) -> Regressors:
    """Check `n` rows of regressors that come without a series: in order, and with none missing."""
    rows = exog_rows(exog)
    require_complete(rows.values, rows.names, pd.RangeIndex(n))
    return first_regressors(rows, rows.values, np.ones(n, bool), _slope_count(params))


def _slope_count(params: Any) -> int | None:
    beta: Any = params.get("beta") if isinstance(params, dict) else None
    return len(beta) if isinstance(beta, list | tuple) or np.ndim(beta) else None


def whole_grid(index: Any, n: int) -> pd.Index:
    """Check times that come without a series: `n` of them in order, with none absent."""
    if np.ndim(index) != 1 or len(index) != n:
        raise InputError(f"index must hold {counted(n, 'time')}, one for each step.")
    times = timed_series(pd.Series(0.0, index), "index").times
    placement = grid.regular_grid(times)
    if not np.array_equal(placement.positions, np.arange(n)):
        raise InputError(
            "index must be a regular grid, in order and with no time absent. Make one with "
            "pandas.date_range, and leave values out with missing."
        )
    return placement.index


def blank(n: int, series: int = 1) -> Observations:
    """`n` steps of zeros."""
    if series == 1:
        return Observations(np.zeros(n), pd.RangeIndex(n))
    return Observations(np.zeros((n, series)), pd.RangeIndex(n), series_names=_numbered(series))


def _series_rows(y: Timed, several: bool) -> Rows:
    rows = as_rows(y, "y")
    if not rows.values.size:
        raise InputError("y has no rows. Pass a series with at least one value.")
    if rows.values.ndim == 2 and not several:
        if rows.values.shape[1] > 1:
            names = f" ({listed(rows.names)})" if rows.names else ""
            raise InputError(
                f"y has {rows.values.shape[1]:,} columns{names}, but this model takes one series. "
                "Pass one column, or use fit_many to fit each."
            )
        return replace(rows, values=rows.values[:, 0])
    if len(set(rows.names)) < len(rows.names):
        raise InputError(f"y repeats a column name: {listed(rows.names)}. Give each its own.")
    return rows


def _is_row_numbers(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and index.name is None


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(f"y{k + 1}" for k in range(count))


def check_exog_gaps(exog_gaps: str) -> None:
    if exog_gaps not in ("refuse", "skip"):
        raise InputError(f'exog_gaps (--exog-gaps) must be "refuse" or "skip", not {exog_gaps!r}.')
