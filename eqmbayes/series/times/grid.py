"""Times to a regular grid, and the times that follow one."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.messages import Note, counted, duration_text, time_text
from eqmbayes.series.times import layouts, spacing
from eqmbayes.series.times.freq import named_layout
from eqmbayes.support.types import Floats, Ints

MAX_STEPS = 20_000_000


class Grid(NamedTuple):
    """A regular `index`, and the position on it of each row that was given."""

    index: pd.Index
    positions: Ints
    notes: tuple[Note, ...] = ()

    def place(self, values: Floats, describe: Callable[[int], str]) -> Floats:
        """Spread rows of `values` over the grid; `describe` names a row in a refusal.

        Rows may share a time if they do not disagree.
        """
        placed = np.full((len(self.index), *values.shape[1:]), np.nan)
        rows, *columns = known = np.nonzero(~np.isnan(values))
        cells = (self.positions[rows], *columns)
        placed[cells] = values[known]
        if (lost := placed[cells] != values[known]).any():
            first = int(lost.argmax())
            same_cell = np.all([axis == axis[first] for axis in cells], axis=0)
            last = np.flatnonzero(same_cell)[-1]
            raise InputError(
                f"The time {time_text(self.index[cells[0][first]])} is repeated with different "
                f"values: {values[known][first]:.12g} in {describe(int(rows[first]))} and "
                f"{values[known][last]:.12g} in {describe(int(rows[last]))}. Keep one row for each "
                "time, or average them, as freq with average=True does for a file (--freq STEP "
                f"--average).{_repeat_hint(self.index)}"
            )
        return placed


def distinct(times: pd.Index) -> Grid:
    """Each of these times once, in their order, whether or not that is regular."""
    unique = times.unique()
    return Grid(unique, unique.get_indexer(times))


def _repeat_hint(index: pd.Index) -> str:
    if isinstance(index, pd.RangeIndex):
        return " If the labels are not times, drop them with reset_index(drop=True)."
    if isinstance(index, pd.DatetimeIndex) and index.tz is None and not index.is_normalized:
        return " If the clocks went back then, give the times their zone (timezone=) or offset."
    return ""


def is_timed(index: pd.Index) -> bool:
    """Whether `index` holds times or numbers, as opposed to labels that are taken in order."""
    return index.dtype.kind in "iuf" or is_dated(index)


def is_dated(index: pd.Index) -> bool:
    """Whether `index` holds dates, periods or durations."""
    return index.dtype.kind in "Mm" or isinstance(index, pd.PeriodIndex)


def is_whole(times: pd.Index) -> bool:
    """Whether `times` are a regular grid as they stand: in order, with none absent or repeated."""
    grid = grid_if_any(times)
    return grid is not None and np.array_equal(grid.positions, np.arange(len(times)))


def is_regular(index: pd.Index) -> bool:
    """Whether `index` itself vouches that it is an ascending grid."""
    if isinstance(index, pd.RangeIndex):
        return index.step > 0
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) and index.freq is not None:
        return len(index) < 2 or index.asi8[1] > index.asi8[0]
    return False


def check_size(steps: int, cause: str) -> None:
    """Refuse a grid that is over the limit, before it is allocated."""
    if steps > MAX_STEPS:
        raise InputError(
            f"That needs {steps:,} time steps, and the limit is {MAX_STEPS:,}. {cause}"
        )


def regular_grid(times: pd.Index, freq: Any = None) -> Grid:
    """The regular grid that `times` lie on. They may be in any order, but none may be missing.

    Labels that are not times keep their order. With a step `freq`, as a string, number or pandas
    offset, each time goes to the nearest point of that grid.
    """
    if not is_timed(times) or (freq is None and is_regular(times)):
        return Grid(times, np.arange(len(times)))
    distinct = times.unique().sort_values()
    layout = _layout(distinct, freq)
    size = int(layout.positions[-1]) + 1
    check_size(
        size,
        f"The times run from {time_text(distinct[0])} to {time_text(distinct[-1])} in steps of "
        f"{layout.step}. Look for a mistyped time, or give a longer step with freq (--freq).",
    )
    notes = [Note(f"The step is {layout.step}."), *layout.notes]
    if absent := size - 1 - int(np.count_nonzero(np.diff(layout.positions))):
        text = f"Absent rows are taken as gaps: {absent:,} of {counted(size, 'time step')}."
        notes.append(Note(text, important=absent > 0.8 * size))
    if not times.is_monotonic_increasing:
        # Sorting a frame by date leaves its old row labels, which would undo the sort.
        row_labels = times.dtype.kind in "iu" and times.name is None
        remedy = " To keep their order, use reset_index(drop=True)." if row_labels else ""
        notes.append(Note(f"The rows were sorted by their times.{remedy}", important=row_labels))
    if repeats := len(times) - len(distinct):
        notes.append(
            Note(f"Merged {counted(repeats, 'row')} with an earlier one of the same time.")
        )
    positions = layout.positions[distinct.get_indexer(times)]
    return Grid(layout.build(size).rename(times.name), positions, tuple(notes))


def grid_if_any(times: pd.Index, freq: Any = None) -> Grid | None:
    """`regular_grid`, with None in place of a refusal."""
    try:
        return regular_grid(times, freq)
    except InputError:
        return None


def grid_share(times: pd.Index) -> float:
    """The share of their grid that `times` occupy; 0 if they have none."""
    grid = grid_if_any(times)
    return times.nunique() / len(grid.index) if grid else 0.0


def grid_of_labels(labels: pd.Index, placement: Grid) -> Grid | None:
    """The grid of the rows' own `labels`, if it puts each row where its time does."""
    own = grid_if_any(labels)
    return own if own and np.array_equal(own.positions, placement.positions) else None


def _layout(times: pd.Index, freq: Any = None) -> layouts.GridLayout:
    if isinstance(times, pd.PeriodIndex):
        return layouts.periods(times)
    if freq is not None:
        layout = named_layout(times, freq)
    elif times.dtype.kind in "iu":
        layout = layouts.integers(times)
    elif times.dtype.kind == "f":
        layout = layouts.floats(times)
    elif len(times) == 1:
        layout = layouts.GridLayout(np.zeros(1, dtype=np.int64), lambda _: times, "unknown")
    else:
        layout = _exact_layout(times) or layouts.fixed(times, jitter=True)
    if layout is None:
        raise InputError(_no_grid(times))
    return layout


def _exact_layout(times: pd.Index) -> layouts.GridLayout | None:
    if not isinstance(times, pd.DatetimeIndex):
        return layouts.fixed(times)
    return (
        layouts.months(times)
        or layouts.weekdays(times)
        or layouts.fixed(times)
        or layouts.days_of_month(times)
    )


def _no_grid(times: pd.Index) -> str:
    dated = times.dtype.kind in "Mm"
    commonest = ", ".join(
        f"{duration_text(step) if dated else format(step, '.6g')} ({counted(count, 'time')})"
        for step, count in (times[1:] - times[:-1]).value_counts().head(3).items()
    )
    off = spacing.strays(times.asi8).tolist() if dated else []
    stray = f" The first time out of step is {time_text(times[off[0]])}." if len(off) else ""
    return (
        f"The times fit no regular grid. The commonest steps are {commonest}.{stray} Keep the "
        "times, with freq=False when reading a file and a CARMA model (--continuous). Or average "
        "the readings in each step, with freq and average=True (--freq STEP --average). Or fill a "
        "grid, with impute(y, freq=...) (impute --continuous --freq STEP). For times that are only "
        "a little off, freq (--freq) alone moves each to the nearest point of its grid. "
        "In pandas, reset_index(drop=True) takes the rows in order."
    )


def following(index: pd.Index, steps: int) -> pd.Index:
    """The `steps` times after the regular `index`. Labels are followed by row positions."""
    size = len(index)
    if isinstance(index, pd.RangeIndex):
        start = index[-1] + index.step
        return pd.RangeIndex(start, start + steps * index.step, index.step, name=index.name)
    if not is_timed(index):
        return pd.RangeIndex(size, size + steps, name=index.name)
    freq = getattr(index, "freq", None)
    if size == 1 and freq is None and index.dtype.kind in "Mm":
        raise InputError("One time does not show the step. Give the index a freq.")
    try:
        if isinstance(index, pd.PeriodIndex):
            times = pd.period_range(index[-1], periods=steps + 1)
        elif freq is None:
            times = _layout(index).build(size + steps)[size - 1 :]
        elif isinstance(index, pd.TimedeltaIndex):
            times = pd.timedelta_range(index[-1], periods=steps + 1, freq=freq, unit=index.unit)
        elif isinstance(freq, pd.offsets.Tick):
            times = pd.date_range(index[-1], periods=steps + 1, freq=freq, unit=index.unit)
        else:
            times = layouts.calendar_range(index[-1].tz_localize(None), steps + 1, freq, index.tz)
    except (pd.errors.OutOfBoundsDatetime, pd.errors.OutOfBoundsTimedelta, OverflowError) as error:
        raise InputError(
            f"{steps:,} steps after {time_text(index[-1])} is later than pandas can represent. "
            "Ask for fewer steps."
        ) from error
    return times[1:].rename(index.name)


def lengthened(index: pd.Index, steps: int) -> pd.Index:
    """`index` and the `steps` times that follow it."""
    longer = index.append(following(index, steps))
    if isinstance(longer, pd.DatetimeIndex) and longer.freq is None and index.freq is not None:
        return layouts.with_freq(longer, index.freq)
    return longer


def continuation(index: pd.Index, times: pd.Index) -> Grid:
    """Place `times` on the part of the grid of `index` that follows its end."""
    times = comparable(times, index, "The new data")
    if times.min() <= index[-1]:
        raise InputError(
            f"The new data overlap the old: they start at {time_text(times.min())}, and the old "
            f"end at {time_text(index[-1])}. Pass only later rows, or plain values (to_numpy()) "
            "that follow directly."
        )
    ticks, known = ticks_of(times), ticks_of(lengthened(index, 1))
    shortest = np.diff(known).min()
    mean = (known[-1] - known[0]) / (len(known) - 1)
    ahead = (ticks.max() - known[-2]) / mean
    check_size(len(index) + int(ahead), f"Check the time {time_text(times.max())}.")
    future = following(index, int(ahead) + 2)
    while future[-1] < times.max():
        future = following(index, 2 * len(future))
    points = ticks_of(future)
    positions = pd.Index(points).get_indexer(ticks, method="nearest")
    distance = np.abs(points[positions] - ticks)
    if (off := distance > spacing.JITTER * shortest).any():
        raise InputError(
            f"The new time {time_text(times[off.argmax()])} is not on the grid of the old data, "
            f"which continues {time_text(future[0])}, {time_text(future[1])}. Correct that time."
        )
    moved = times.dtype.kind != "f" and bool(distance.any())
    notes = (Note("The new times were moved to the grid of the old data.", True),) * moved
    return Grid(future[: positions.max() + 1], positions.astype(np.int64), notes)


def ticks_of(times: pd.Index) -> Any:
    """`times` as plain numbers, in their own unit."""
    return times.to_numpy() if times.dtype.kind in "iuf" else times.asi8


def comparable(times: pd.Index, index: pd.Index, subject: str) -> pd.Index:
    """`times` in the zone and resolution of `index`; `subject` names them in a refusal."""
    if _kind(times) != _kind(index):
        raise InputError(
            f"{subject}: the index holds {_kind(times)}, but that of y holds {_kind(index)}. "
            "Use the same kind of index, or pass plain values (to_numpy()) to go by position."
        )
    if getattr(index, "tz", None) is not None:
        times = times.tz_convert(index.tz)
    return times.as_unit(index.unit) if index.dtype.kind in "Mm" else times


def _kind(index: pd.Index) -> str:
    if isinstance(index, pd.DatetimeIndex):
        return f"dates {'without' if index.tz is None else 'with'} a time zone"
    if isinstance(index, pd.PeriodIndex):
        return f"periods of {index.freqstr}"
    if isinstance(index, pd.TimedeltaIndex):
        return "durations"
    return "numbers" if is_timed(index) else "labels"
