"""Finding the columns that tell apart the series of a long table, when the user has not."""

import shlex
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.cells.numerals import matching
from eqmbayes.files.columns.groups import find_groups
from eqmbayes.files.layout.sheet import Sheet
from eqmbayes.series.messages import listed
from eqmbayes.support.types import Ints


class _Split(NamedTuple):
    """The number of `series` that some labels make, and of `repeats` of a time within one.

    `fill` is the share of all pairs of a series and a time that have a row. Measurements tell rows
    apart as labels do, but with a low fill.
    """

    series: int
    repeats: int
    fill: float


def key_columns(sheet: Sheet, time: list[int], by: list[int], values: list[int]) -> list[int]:
    """The columns, other than `values`, that together with `by` tell apart a time's rows."""
    size = len(sheet)

    @lru_cache(maxsize=32)
    def codes(*columns: int) -> Ints:
        if len(columns) < 2:
            return pd.factorize(sheet.texts(*columns))[0] if columns else np.zeros(size, np.int64)
        return pd.factorize(codes(*columns[:-1]) * size + codes(columns[-1]))[0]

    def split(columns: list[int]) -> _Split:
        labels = codes(*by, *columns)
        series = int(labels.max()) + 1
        pairs = len(pd.unique(labels * size + codes(*time)))
        return _Split(series, size - pairs, pairs / series / times)

    def is_key(columns: list[int]) -> bool:
        found = split(columns)
        first = columns[0]
        is_label = sheet.kinds[first] == "text" or matching(sheet.texts(first), r"\d*").all()
        likely = found.fill >= 0.25 or (len(columns) == 1 and is_label)
        return bool(likely) and found.repeats <= strays and found.series <= size / 2

    def merit(columns: list[int]) -> tuple[bool, bool, int, int]:
        """Best is a key that labels every row and leaves neither gaps nor repeats."""
        found = split(columns)
        return "" in sheet.texts(columns[0]), found.fill < 0.25, found.repeats, found.series

    times = int(codes(*time).max()) + 1
    if size - times < max(2, size / 20):
        return []
    strays = (size - times) / 20
    free = [k for k, kind in enumerate(sheet.kinds) if kind in ("text", "number")]
    free = [k for k in free if k not in time + by + values and 0 < codes(k).max() < size / 2]
    options = [_greedy_key(free, split, strays)]
    if split([]).repeats > strays:
        options += [[k] for k in free]
    return min(filter(is_key, filter(None, options)), key=merit, default=[])


def _greedy_key(free: list[int], split: Callable[[list[int]], _Split], strays: float) -> list[int]:
    """Add the column that keeps the series fullest while it helps, and drop those not needed."""
    key: list[int] = []
    while (now := split(key)).repeats:
        splits = {k: split([*key, k]) for k in free if k not in key}
        # A few stray repeats are no reason to cut up every series.
        least_fill = 0.8 * now.fill if now.repeats <= strays else 0
        helpful = [
            k
            for k, found in splits.items()
            if found.repeats <= now.repeats - 2 and found.fill >= least_fill
        ]
        if not helpful:
            break
        key.append(max(helpful, key=lambda k: (splits[k].fill, -splits[k].repeats)))
    for column in list(key):
        if split(fewer := [k for k in key if k != column]).repeats == now.repeats:
            key = fewer
    return sorted(key)


def refuse_if_long(sheet: Sheet, time: list[int], by: list[int], values: list[int]) -> None:
    """Refuse a table whose times repeat because `by` does not tell its series apart."""
    if not time or not (columns := key_columns(sheet, time, by, values)):
        return
    names = ",".join(sheet.names[k] for k in by + columns)
    labels = listed(find_groups(sheet, columns).names, 5)
    raise InputError(
        "Times are repeated because the file holds a series for each value of "
        f"{listed(sheet.names[k] for k in columns)}: {labels}. Read them as a column each with "
        f"by={names!r} (--by {shlex.quote(names)}). For a panel, add long=True (--pooled)."
    )
