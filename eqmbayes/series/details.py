"""What is known of a series' readings besides their values: limits, errors and sizes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.support.types import Bools, Floats

#: What every reading has of these, unless it is given.
DEFAULTS = {"sd": 0.0, "exposure": 1.0, "trials": 1.0}


class Details(NamedTuple):
    """The keywords of `Readings`. Each is (time, series) with NaN where it is unknown, or None.

    `below` and `above` are limits. A value that has reached its limit is censored.
    """

    below: Floats | None = None
    above: Floats | None = None
    sd: Floats | None = None
    exposure: Floats | None = None
    trials: Floats | None = None

    @property
    def given(self) -> dict[str, Floats]:
        return {name: table for name, table in self._asdict().items() if table is not None}

    def each(self, change: Callable[[Floats], Floats]) -> "Details":
        return Details(**{name: change(table) for name, table in self.given.items()})

    def clipped(self, table: Floats) -> Floats:
        """Values, whose last two axes are (time, series), as these limits would record them."""
        if self.below is not None:
            table = np.where(table < self.below, self.below, table)
        if self.above is not None:
            table = np.where(table > self.above, self.above, table)
        return table

    def sides(self, table: Floats) -> Floats:
        """-1 where a value is known only to be at or under its limit, 1 at or over, and else 0."""
        sides = np.zeros(table.shape)
        if self.below is not None:
            sides[table <= self.below] = -1.0
        if self.above is not None:
            sides[table >= self.above] = 1.0
        return sides

    def throughout(self, table: Floats) -> "Details":
        """With limits at every row, if they are known only where `table` reached them.

        A row takes the limit that is nearest in time, unless its own value shows that it had none.
        """
        changed, rows = {}, np.arange(len(table))
        for name, side in (("below", -1), ("above", 1)):
            if (limits := getattr(self, name)) is None:
                continue
            changed[name] = limits = limits.copy()
            for column, values in zip(limits.T, table.T, strict=True):
                known = np.flatnonzero(~np.isnan(column))
                if len(known) and not (side * (values - column) < 0).any():
                    nearest = column[known[np.searchsorted((known[1:] + known[:-1]) / 2, rows)]]
                    column[:] = np.where(side * (values - nearest) > 0, np.nan, nearest)
        return self._replace(**changed)

    def for_gaps(self, gap: Bools) -> "Details":
        """A gap has no known error, and has the size that all the other rows share, if they do."""
        changed = {}
        for name, table in self.given.items():
            if name == "sd":
                changed[name] = np.where(gap, 0.0, np.nan_to_num(table))
            elif name in DEFAULTS:
                changed[name] = np.where(np.isnan(table), _shared(table), table)
        return self._replace(**changed)

    def followed_by(self, later: "Details", old: Bools, new: Bools) -> "Details":
        """These and then `later`. `old` and `new` are the gaps of the two parts."""
        joined = {}
        for name in self.given | later.given:
            first, second = getattr(self, name), getattr(later, name)
            if first is None:
                first = np.full(old.shape, DEFAULTS.get(name, np.nan))
            if second is None:
                second = _carried_on(name, np.where(old, np.nan, first), new)
            joined[name] = np.concatenate([first, second])
        return Details(**joined)


def _shared(table: Floats) -> Floats:
    """For each series, the value that all its known entries have, or NaN."""
    lowest = np.fmin.reduce(table)
    return np.where(lowest == np.fmax.reduce(table), lowest, np.nan)


def _carried_on(name: str, known: Floats, gap: Bools) -> Floats:
    """A keyword for further rows that came without it."""
    if name not in DEFAULTS:
        return np.full(gap.shape, np.nan)
    table = np.broadcast_to(_shared(known), gap.shape)
    if (np.isnan(table) & ~gap).any():
        raise InputError(
            f"The readings so far each have their own {name}, so the new ones need it too. "
            f"Pass eb.Readings(values, {name}=...)."
        )
    return np.where(gap, 0.0, table) if name == "sd" else table


def refuse_first(
    bad: Bools, place: Callable[[int, int], str], reason: str, *tables: Floats
) -> None:
    """Refuse the first `bad` cell. `reason` takes its place, and its entries in `tables`."""
    if bad.any():
        row, column = np.argwhere(bad)[0].tolist()
        others = f" (such rows: {count:,})" if (count := bad.any(axis=1).sum()) > 1 else ""
        entries = (f"{table[row, column]:.12g}" for table in tables)
        raise InputError(reason.format(*entries, place=place(row, column) + others))


def require_sound(details: Details, table: Floats, place: Callable[[int, int], str]) -> None:
    """Refuse details that cannot be true of the values in `table`."""
    below, above, sd, exposure, trials = details
    if below is not None and above is not None:
        reason = "The lower limit {} is not under the upper limit {} in {place}. Check both."
        refuse_first(below >= above, place, reason, below, above)
    for name, entries in details.given.items():
        if name in DEFAULTS:
            reason = f"{name} is {{}} in {{place}}, but it cannot be negative."
            refuse_first(entries < 0, place, reason, entries)
            needed = ~np.isnan(table) & ((details.sides(table) == 0) | (entries is not sd))
            reason = f"{name} is missing in {{place}}, which has a value. Give it, or make a gap."
            refuse_first(np.isnan(entries) & needed, place, reason)
    if exposure is not None:
        reason = "The exposure is 0 in {place}, but the count is {}. Correct one of them."
        refuse_first((exposure == 0) & (table > 0), place, reason, table)
    if trials is not None:
        reason = "trials is {} in {place}, but it must be a whole number."
        refuse_first(trials % 1 > 0, place, reason, trials)
        reason = "There are more successes ({}) than trials ({}) in {place}."
        refuse_first(table > trials, place, reason, table, trials)
