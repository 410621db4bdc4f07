"""The cells that give the times of rows which a file did not have."""

from collections.abc import Iterator, Sequence
from statistics import mode
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.files.cells.numerals import Texts, matching
from eqmbayes.files.cells.ranges import Range, column_ranges
from eqmbayes.files.columns.time_parts import SECONDS_IN
from eqmbayes.files.filling.date_style import DateStyle, plain_time
from eqmbayes.files.table import Source
from eqmbayes.support.types import Bools, Ints


def time_cells(source: Source, positions: Ints, neighbours: Ints) -> dict[int, Sequence[str]]:
    """By column, the cells for these `positions` on the grid, in the zones of the `neighbours`."""
    tidy = source.shape.tidy
    placement = source.placement
    written = placement.times
    times = walls = placement.grid.index[positions]
    if getattr(times, "tz", None) is not None:
        offsets = written.wall[neighbours] - written.index[neighbours].tz_convert(None)
        walls = times.tz_localize(None) if written.local else times.tz_convert(None) + offsets
    late = _at_hour_24(source)
    cells: dict[int, Sequence[str]] = {}
    for part, column in source.roles.time.parts.items():
        texts = tidy.texts(column)[placement.rows]
        if part == "zone":
            cells[column] = texts[neighbours].tolist()
            continue
        styled = None
        if column in tidy.starts.ranges and (ranges := column_ranges(texts)):
            styled = _as_ranges(source, ranges, walls, positions, neighbours)
        styled = styled or _in_style(part, texts, written.wall, late, walls, neighbours)
        cells[column] = styled or [_plain_part(time, part, source) for time in times]
    return cells


def _in_style(
    part: str, texts: Texts, known: pd.Index, late: Bools, walls: pd.Index, neighbours: Ints
) -> list[str] | None:
    """One part of the times `walls`, written as `texts` write that of the `known` times."""
    if not late.any():
        return DateStyle(texts.tolist(), known).write(walls, neighbours)
    # Midnight ends the day before, so it has that day's date and the file's own way to write it.
    midnights = walls == walls.normalize()
    first = np.zeros_like(neighbours)
    if part in SECONDS_IN:
        styled = DateStyle(texts[~late].tolist(), known[~late]).write(walls, first)
        return styled and np.where(midnights, texts[late][0], styled).tolist()
    style = DateStyle(texts.tolist(), known - pd.to_timedelta(late.astype(int), "D"))
    return style.write(walls - pd.to_timedelta(midnights.astype(int), "D"), first)


def _at_hour_24(source: Source) -> Bools:
    """Which of the rows on the grid give their time of day as 24, 2400 or 24:00."""
    parts = source.roles.time.parts
    rows = source.placement.rows
    column = parts.get("hour", parts.get("clock"))
    if column is None or not isinstance(source.placement.times.wall, pd.DatetimeIndex):
        return np.zeros(len(rows), dtype=bool)
    return matching(source.shape.tidy.texts(column)[rows], "24" if "hour" in parts else "24:?00.*")


def _as_ranges(
    source: Source, ranges: Range[Texts], walls: pd.Index, positions: Ints, neighbours: Ints
) -> list[str] | None:
    """The ranges that start at `walls`, and end as the file's own do."""
    placement = source.placement
    known, walls = _as_dates(placement.times.wall), _as_dates(walls)
    style = DateStyle(ranges.start.tolist(), known)
    if not (starts := style.write(walls, neighbours)):
        return None
    late = matching(ranges.end, "24(:00.*)?") & (not known.is_normalized)
    lengths = list(_lengths(placement.grid.index))
    for length in lengths:
        known_ends = known + length[placement.grid.positions]
        ends = _in_style(
            "clock", ranges.end, known_ends, late, walls + length[positions], neighbours
        )
        if ends:
            break
    else:
        ends = style.write(walls + lengths[0][positions], neighbours) or starts
    joint, tail = mode(ranges.joint), mode(ranges.tail)
    return [f"{start}{joint}{end}{tail}" for start, end in zip(starts, ends, strict=True)]


def _lengths(grid: pd.Index) -> Iterator[pd.TimedeltaIndex]:
    """How long the range at each point may be: up to the next, just short of it, or some days."""
    beyond = grid[-1:] + (getattr(grid, "freq", None) or grid[-1] - grid[-2])
    points = _as_dates(grid.append(beyond))
    steps = points[1:] - points[:-1]
    for short in ("0s", "1ms", "1s", "1min", "1D"):
        yield steps - pd.Timedelta(short)
    for days in (*range(1, 7), 366):
        yield steps * 0 + pd.Timedelta(days=days)


def _as_dates(times: pd.Index) -> pd.DatetimeIndex:
    """Times of day, years or dates, as dates on the wall clock."""
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None)
    if isinstance(times, pd.TimedeltaIndex):
        return pd.Timestamp("2000") + times
    return pd.DatetimeIndex((times.to_numpy(dtype=np.int64) - 1970).astype("M8[Y]").astype("M8[s]"))


def _plain_part(time: Any, part: str, source: Source) -> str:
    """One part of a time whose style is not known."""
    if part in ("year", "quarter", "month", "day", "hour", "minute", "second"):
        return str(getattr(time, part))
    if len(source.roles.time.parts.keys() - {"zone"}) == 1:
        return plain_time(time, source.decimal)
    formats = {"date": "%Y-%m-%d", "week": "%V", "day of year": "%j", "clock": "%H:%M:%S"}
    return time.strftime(formats.get(part, ""))
