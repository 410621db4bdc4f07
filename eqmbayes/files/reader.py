"""Text files and workbooks to series on a regular grid.

`read_table` takes the steps in order: `layout` finds the table, `columns` reads its times and
values, `placement` finds the grid, and `table` puts them on it. Each step adds what it infers to
one list of notes.
"""

from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.files.cells.headings import folded
from eqmbayes.files.cells.limits import LimitsAsGaps
from eqmbayes.files.cells.numerals import GapWords
from eqmbayes.files.columns import timeline
from eqmbayes.files.columns.choosing import offered_series, with_worded_limits
from eqmbayes.files.columns.companions import columns_of, find_companions, paired
from eqmbayes.files.columns.groups import alike_names, find_groups
from eqmbayes.files.columns.keys import refuse_if_long
from eqmbayes.files.columns.remarks import unnamed_remarks
from eqmbayes.files.columns.series import read_series
from eqmbayes.files.columns.steps import merged_regressor, merged_series
from eqmbayes.files.columns.time_columns import TimeChoice, TimeColumns, find_time
from eqmbayes.files.columns.time_parts import in_zone, read_times
from eqmbayes.files.columns.values import Column, ValueReader
from eqmbayes.files.layout import shapes
from eqmbayes.files.layout.encoding import Format
from eqmbayes.files.layout.extent import find_extent, first_unread, outline_of
from eqmbayes.files.layout.records import Records, read_records
from eqmbayes.files.layout.shapes import Shape
from eqmbayes.files.layout.sheet import Sheet, cut_sheet
from eqmbayes.files.layout.spaced import with_signs_attached
from eqmbayes.files.options import Names, NamesOrNumbers, Options, checked
from eqmbayes.files.placement import place_rows
from eqmbayes.files.table import Roles, Source, Table, assemble
from eqmbayes.series.messages import Note, announce, counted, listed
from eqmbayes.series.readings import Readings
from eqmbayes.series.times.dates import Times
from eqmbayes.series.times.freq import months_in
from eqmbayes.support.types import Bools, Ints

_MOST_NOTES = 20


def read(
    path: PathLike,
    *,
    column: str | None = None,
    columns: Names | None = None,
    by: Names | None = None,
    long: bool = False,
    time: TimeChoice = None,
    freq: Any = None,
    average: bool = False,
    na_values: Any = None,
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    timezone: str | None = None,
    censored: bool | Names = False,
    below: NamesOrNumbers | None = None,
    above: NamesOrNumbers | None = None,
    sd: NamesOrNumbers | None = None,
    exposure: NamesOrNumbers | None = None,
    trials: NamesOrNumbers | None = None,
) -> pd.Series | pd.DataFrame | Readings:
    """Read one series, or several, from a text table or an .xlsx file, which may be compressed.

    Every option is inferred if left out. What the file leaves ambiguous is refused. A column may
    be named by a unique beginning of its heading.

    Parameters
    ----------
    path : path-like
    column : str, optional
        The column of values, or the row if times run along the columns. Needed when several hold
        numbers.
    columns : sequence of str or "all", optional
        Several series, in place of `column`.
    by : str or sequence of str, optional
        The column of a long file that says which series each row belongs to.
    long : bool
        With `by`, keeps the rows one below another under the index (unit, time), as `Pooled` takes
        them. Each unit has its own rows only, and with a step in `freq` those between them too.
    time : str, sequence of str or False, optional
        The column of times, or columns such as ``["date", "hour"]``. False takes rows in order.
    freq : str, number or False, optional
        The step, such as "10min", "D", "B" or "MS". Times go to the nearest point of that grid.
        False keeps the times as they are, sorted, for `CARMA`.
    average : bool
        Averages the readings within each step of `freq`. Counts that have an `exposure` or `trials`
        are added up instead.
    na_values : str, number or sequence, optional
        More words or codes for a gap. "none" keeps values such as -999 as measurements.
    dayfirst : bool, optional
        Whether 01/02/2025 is in February.
    sheet : str or int, optional
        A workbook's sheet, by name or by number counted from 1, or a file in a zip.
    encoding : str, optional
        The encoding of a text file without a byte-order mark.
    decimal : {".", ","}, optional
    timezone : str, optional
        The zone of local times, such as "Europe/Berlin".
    censored : bool, str or sequence of str, optional
        True takes cells such as "<0.05" and ">120" as limits. A name also takes the signs from that
        column of remarks. Several columns of values need one each, in the same order.
    below, above : str, number or sequence, optional
        The limit, or a column of limits, for values that reach it and for cells such as "ND". Or a
        column of flags, which marks the values that are at or under (at or over) their limit.
    sd, exposure, trials : str, number or sequence, optional
        The column that holds these, as `Readings` has them, or one number. Several columns of
        values may share one, or have one each.

    Returns
    -------
    pandas.Series, or with `columns` or `by` a pandas.DataFrame of shape (time, series)
        On a regular grid unless `freq` is False, with NaN at gaps. With `long`, only `columns`
        makes a DataFrame. ``attrs["notes"]`` lists what was inferred.
    Readings
        With `censored` or any keyword after it. Its `values` are that Series or DataFrame, and its
        `below` and `above` are True where the entry is a limit.

    Raises
    ------
    InputError
        Naming the line, the value and the option that settles it.

    Examples
    --------
    >>> eb.datasets.ozone().to_csv("ozone.csv")
    >>> eb.read("ozone.csv", column="ozone").shape
    (153,)
    >>> eb.read("ozone.csv", column="ozone", freq="MS", average=True).round().tolist()
    [24.0, 29.0, 59.0, 60.0, 31.0]
    >>> diary = {"person": ["a", "a", "b"], "day": [1, 2, 2], "mood": [4.5, 5.0, 3.5]}
    >>> pd.DataFrame(diary).to_csv("diary.csv", index=False)
    >>> eb.read("diary.csv", by="person", long=True).index.tolist()
    [('a', 1), ('a', 2), ('b', 2)]
    """
    table = read_table(
        path,
        column=column,
        columns=columns,
        by=by,
        long=long,
        time=time,
        freq=freq,
        average=average,
        na_values=na_values,
        dayfirst=dayfirst,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        timezone=timezone,
        censored=censored,
        below=below,
        above=above,
        sd=sd,
        exposure=exposure,
        trials=trials,
    )
    return table.y


def read_table(path: PathLike, **keywords: Any) -> Table:
    """Read series and their regressors. It takes the fields of `Options`."""
    options = checked(Options(**keywords))
    records = read_records(
        path, options.sheet, options.encoding, options.decimal, options.has_limits
    )
    try:
        return _table(records, options)
    except InputError as error:
        # A guessed encoding, or a formula without a value, is the likely cause of any refusal.
        if causes := [note.text for note in records.notes if note.important]:
            raise InputError(" ".join([str(error), *causes])) from error
        raise


def _table(records: Records, options: Options) -> Table:
    gaps = GapWords.including(options.na_values)
    notes = list(records.notes)
    shape, style = _find_table(records, options, gaps, notes)
    if options.has_limits:
        shape = with_worded_limits(shape, gaps)
    roles = _assign_roles(shape, options, gaps, notes)
    rows, times = _read_time(shape.tidy.starts, roles, options, gaps, notes)
    reader = ValueReader(
        shape.tidy.take(rows), roles.time.columns, records.separator, options.decimal, gaps
    )
    columns = _read_values(reader, roles, roles.groups.codes[rows], options, notes)
    if options.takes_any_times:
        refuse_if_long(shape.tidy, roles.time.columns, roles.groups.columns, list(columns))
    valued = _valued(shape, columns)
    placement, placing = place_rows(shape, roles.groups, rows, times, valued, options)
    notes += placing
    if options.average:
        style = style._replace(loss="the readings that were averaged")
    decimal = columns[roles.series[0]].decimal
    marks = {k: columns[k].marks for k in roles.series}
    source = Source(shape, style, records.separator, decimal, roles, placement, marks, options)
    placed = np.isin(rows, placement.rows)
    columns = {k: column.take(placed) for k, column in columns.items()}
    if options.average:
        columns = _merge_steps(source, columns, notes)
    table = assemble(source, columns)
    notes += _only_limits(table)
    announce(notes)
    table.series.attrs["notes"] = [note.text for note in notes]
    return table if options.several else table.first_series()


def _only_limits(table: Table) -> list[Note]:
    """Such a series is not refused here, as it may be appended to one that has measurements."""
    if (sides := table.details.get("side")) is None:
        return []
    if not len(names := sides.columns[sides.notna().any() & sides.ne(0).all()]):
        return []
    text = f"There is nothing but limits in {listed(names)}. A fit needs some measured values too."
    return [Note(text, important=True)]


def _find_table(
    records: Records, options: Options, gaps: GapWords, notes: list[Note]
) -> tuple[Shape, Format]:
    """Cut out the table, and turn it if its times run along the columns."""
    if options.has_limits:
        gaps = LimitsAsGaps(*gaps)
        if records.separator == " " and "censored" not in options.companions:
            records = with_signs_attached(records)
    outline = outline_of(records, gaps)
    across = shapes.extent_across(records, outline, gaps)
    extent = across or find_extent(records, outline, gaps)
    sheet, cutting = cut_sheet(records, extent, gaps)
    notes += [*extent.notes, *cutting]
    style = records.format
    if not style.loss and (row := first_unread(records, outline, extent)):
        loss = f"the lines that are not data, from line {row.line}: {row.text.strip()[:40]!r}"
        style = style._replace(loss=loss)
    shape = None
    if not _names_a_column(sheet, options, exactly=across is not None):
        shape = shapes.series_a_row(sheet, gaps) if across else shapes.year_a_row(sheet)
    if shape is None:
        return Shape("a time a row", sheet, sheet), style
    _check_turned(shape, options)
    notes += shape.notes
    return shape, style


def _names_a_column(sheet: Sheet, options: Options, exactly: bool) -> bool:
    """Whether the user wants a column such as Jan or 1990 as it stands, with a value a row."""
    named = options.named.split(",") if isinstance(options.named, str) else options.named
    if options.time is False:
        return True
    if exactly:
        return any(folded(str(name)) in map(folded, sheet.names) for name in named)
    return any(sheet.matches(name) for name in named)


def _check_turned(shape: Shape, options: Options) -> None:
    """Refuse the options that have no meaning once a table is turned."""
    if options.time and not shape.tidy.matches(options.time):
        shape.written.find_all(options.time, "time (--time)")
    if shape.form == "a series a row" and options.by is not None:
        raise InputError(
            "Each row of this file is a series already. In place of by (--by), name the rows with "
            'columns (--columns), or take them all with "all".'
        )
    yearly = shape.form == "a year a row"
    step = None if options.average else options.step
    if yearly and step is not None and months_in(step) != 12 // len(shape.periods):
        raise InputError("The columns of this file give its step, so leave out freq (--freq).")


def _assign_roles(shape: Shape, options: Options, gaps: GapWords, notes: list[Note]) -> Roles:
    """Find the columns that the user named, and then the time and the series among the rest."""
    sheet = shape.tidy
    option = "column (--column)" if options.columns is None else "columns (--columns)"
    series = sheet.find_all(options.named, option)
    regressors = sheet.find_all(options.exog, "exog (--exog)")
    groups = find_groups(sheet, sheet.find_all(options.by or (), "by (--by)"))
    if both := [sheet.names[k] for k in series if k in regressors]:
        raise InputError(f"{both[0]!r} cannot be its own regressor. Remove it from exog (--exog).")
    companions = find_companions(sheet, options.companions)
    beside = columns_of(companions)
    if "censored" in companions and shape.form == "a year a row":
        raise InputError(
            "Each row of this file is a year, so one column cannot hold the remarks on its values. "
            "Write each limit in its cell, as in <0.05, and pass censored=True (--censored)."
        )
    if shape.periods:
        time = TimeColumns({"date": 0})
    else:
        uneven = options.takes_any_times or options.long
        time = find_time(sheet, options.time, series + beside, groups, uneven)
    if set(groups.columns) & {*series, *time.columns}:
        raise InputError("by (--by) needs a column of labels, apart from the values and the time.")
    if not series:
        taken = time.columns + regressors + groups.columns + beside
        series, passed = offered_series(shape, taken, groups, gaps)
        notes += passed
    if len(series) > 1 and options.columns is None:
        refuse_if_long(sheet, time.columns, groups.columns, [])
        holders = "rows" if shape.form == "a series a row" else "columns"
        raise InputError(
            f"Several {holders} hold numbers: {listed((sheet.names[k] for k in series), 30)}. "
            "Choose one with column (--column), or several with columns (--columns)."
        )
    notes += [Note(f"Read {listed(sheet.names[k] for k in series + regressors)}."), *time.notes]
    notes += alike_names(groups)
    pairs = paired(sheet, companions, series)
    for column, own in pairs.items():
        named = [f"{sheet.names[k]!r} for {name}" for name, k in own.items() if isinstance(k, int)]
        if named:
            notes.append(Note(f"With {sheet.names[column]!r}, read {' and '.join(named)}."))
    if "censored" not in companions:
        notes += unnamed_remarks(sheet, regressors + groups.columns + beside)
    return Roles(series, regressors, time, groups, pairs)


def _read_time(
    sheet: Sheet, roles: Roles, options: Options, gaps: GapWords, notes: list[Note]
) -> tuple[Ints, Times]:
    """The rows that have a time, and those times."""
    columns = roles.time.columns
    if not columns:
        if options.freq is False:
            raise InputError(
                "freq=False (--continuous) needs a column of times. Name it with time (--time)."
            )
        if options.freq is not None or options.timezone is not None:
            raise InputError(
                "freq (--freq) and timezone need a column of times. Name it with time (--time)."
            )
        return np.arange(len(sheet)), timeline.in_order(roles.groups)
    values = roles.series + roles.regressors
    rows, left_out = timeline.timed_rows(sheet, columns, values, options.step, gaps)
    timed = sheet.take(rows)
    times = read_times(timed, roles.time.parts, options.dayfirst, options.freq)
    names = [sheet.names[k] for k in columns]
    starts = ", at the start of each range" if set(columns) & set(sheet.ranges) else ""
    notes += [Note(f"The time is in {listed(names)}{starts}."), *left_out, *times.notes]
    if options.timezone is not None:
        valued = ~np.all([gaps.among(timed.texts(k)) for k in values], axis=0)
        groups = roles.groups.codes[rows]
        times = in_zone(times, options.timezone, groups, valued, options.takes_any_times)
        real = times.index.notna()
        rows, times = rows[real], times.take(real)
    return rows, times._replace(index=times.index.rename(names[0] if len(names) == 1 else "time"))


def _read_values(
    reader: ValueReader, roles: Roles, groups: Ints, options: Options, notes: list[Note]
) -> dict[int, Column]:
    """The values of the series and the regressors, by column."""
    kinds = {"limits": options.has_limits, "counts": options.counts}
    columns = {
        k: read_series(reader, k, roles.companions[k], groups, **kinds) for k in roles.series
    }
    columns |= {k: reader.regressor(k) for k in roles.regressors}
    found = [note for column in columns.values() for note in column.notes]
    notes += found[:_MOST_NOTES]
    if rest := found[_MOST_NOTES:]:
        text = f"Other columns have {counted(len(rest), 'more note')} on gaps, marks and codes."
        notes.append(Note(text, important=any(note.important for note in rest)))
    return columns


def _valued(shape: Shape, columns: dict[int, Column]) -> Bools:
    """Which rows have a number. An empty month of a year's row counts, as it is never an event."""
    numbers = [column.values for column in columns.values() if not column.categories]
    return ~np.isnan(numbers).all(axis=0) | (shape.form == "a year a row")


def _merge_steps(
    source: Source, columns: dict[int, Column], notes: list[Note]
) -> dict[int, Column]:
    """`columns` with the rows of each step made to agree, so that they can share its place."""
    placement, roles = source.placement, source.roles
    sheet = source.shape.tidy.take(placement.rows)
    shared = placement.target.positions
    own = pd.factorize(shared * (len(roles.groups.names) + 1) + roles.groups.codes[placement.rows])[
        0
    ]
    merged = {k: merged_regressor(columns[k], shared, sheet.describer(k)) for k in roles.regressors}
    found = []
    for k in roles.series:
        merged[k], merging = merged_series(
            columns[k], own, sheet.describer(k), source.options.counts
        )
        found += merging
    notes += list(dict.fromkeys(found))[:_MOST_NOTES]
    return merged
