"""Recognising a long table, whose rows hold several series, so that it is not taken for one."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.series.messages import listed
from eqmbayes.series.times.stamps import month_number

SERIES_NAME = re.compile(
    r"(?i)(.*[\W_])?(id|site|station|series|variable|symbol|ticker|sensor|device|meter|store|shop"
    r"|sku|item|product|country|region|city|location|subject|patient|well)([\W_]?(id|no|code|name))?"
)
_CALENDAR_WORD = re.compile(
    r"(?i)year|season|quarter|month|week|(week)?day|day.?of.?\w+|do[wy]|hour|hr|minute|second|time"
    r"|period|slot|shift|night|[ap]m|[qhmw]\d\d?|spring|summer|autumn|fall|winter"
    r"|q|qtr|mo|wk|h[eh]?|hour.?ending"
    r"|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)
# How many times larger than a series' own steps those between two series must be to show them.
_JUMP = 8


def often_repeats(times: Any) -> bool:
    """Whether too many rows share their time for it to be a slip."""
    return bool(times.duplicated().mean() > 0.2)


def refuse_long_columns(table: pd.DataFrame, times: pd.Index | None, subject: str) -> None:
    """Refuse a table in which a column tells series apart. Its `times` repeat, or it has none."""
    for name, column in _labels(table):
        if times is None:
            is_long = _separates_rows(table, column)
        else:
            pairs = pd.MultiIndex.from_arrays([times, column])
            splits = pairs.duplicated().sum() < times.duplicated().sum()
            few = column.nunique() <= times.value_counts().max()
            is_long = splits and (few or _is_text(column) or _names_series(column))
        if is_long:
            time = getattr(times, "name", None)
            remedy = f"pivot(index={time!r}, columns={name!r})"
            if time is None:
                remedy = f"pivot(columns={name!r}) once the index holds each row's time"
            raise InputError(
                f"{subject} is a long table: {name!r} tells several series apart "
                f"({listed(column.dropna().unique(), 3)}). Give each its own column, in pandas "
                f"with {remedy}, or select one. If the rows are one series, drop {name!r}."
            )


def series_levels(levels: pd.DataFrame) -> list[Any]:
    """The names of those `levels` of an index that may tell series apart."""
    return [name for name, level in _labels(levels) if _is_text(level) or _names_series(level)]


def _labels(table: pd.DataFrame) -> Iterator[tuple[Any, pd.Series]]:
    """The columns with a few values that are not parts of a time, text first."""
    for name, column in sorted(table.items(), key=lambda item: not _is_text(item[1])):
        if column.dtype.kind in "Mmb" or _is_part_of_time(column):
            continue
        labels = column.astype("str") if _is_text(column) else column
        values = labels.dropna().unique()
        if 2 <= len(values) <= len(table) / 2 and not all(map(_is_calendar_word, values)):
            yield name, labels


def are_subdivided(table: pd.DataFrame, times: pd.Index) -> bool:
    """Whether sorted `times` repeat only because they leave out a shorter part, such as hours."""
    if not times.is_monotonic_increasing:
        return False
    parts = [column for _, column in table.items() if _is_part_of_time(column)]
    is_coarse = str(times.name).lower() in ("week", "month", "quarter")
    return is_coarse or not often_repeats(pd.MultiIndex.from_arrays([times, *parts]))


def _is_part_of_time(column: pd.Series) -> bool:
    if column.dtype.kind in "iu" and not _names_series(column) and set(column) == set(range(24)):
        return True
    return bool(_CALENDAR_WORD.fullmatch(str(column.name)))


def _is_calendar_word(value: Any) -> bool:
    return isinstance(value, str) and bool(month_number(value) or _CALENDAR_WORD.fullmatch(value))


def _is_text(column: pd.Series) -> bool:
    return column.dtype.kind in "OSU"


def _names_series(column: pd.Series) -> bool:
    return column.dtype.kind != "f" and bool(SERIES_NAME.fullmatch(str(column.name)))


def _separates_rows(table: pd.DataFrame, column: pd.Series) -> bool:
    """Without times, whether the labels come in blocks or in turn, and something bears them out."""
    if not (_is_text(column) or _names_series(column)):
        return False
    codes, labels = pd.factorize(column)
    changes, count = np.count_nonzero(np.diff(codes)), len(labels)
    in_turn = changes > 0.7 * len(codes) and np.mean(codes[count:] == codes[:-count]) > 0.6
    if changes != count - 1 and not in_turn:
        return False
    numbers = (x.astype(float) for _, x in table.items() if x.dtype.kind in "iuf")
    return _names_series(column) or any(_starts_anew(x, codes) for x in numbers)


def _starts_anew(values: pd.Series, codes: np.ndarray) -> bool:
    """Whether each label has its own run of the same count, or its own level."""
    known = values.notna().to_numpy()
    values, codes = values[known], codes[known]
    own_steps = values.groupby(codes).diff().dropna()
    if (own_steps > 0).all() and often_repeats(values):
        return True
    jumps = values.diff().abs().iloc[1:][np.diff(codes) != 0]
    return bool(jumps.median() > _JUMP * own_steps.abs().mean() > 0)
