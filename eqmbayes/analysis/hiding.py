"""Hides known values in the way that the real gaps fall, so that a fill can be scored on them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from eqmbayes.support.types import Bools, Ints

# The share of the observed values that one mask hides follows the real gaps', within these limits.
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.15
_MOST_CELLS = 40_000
_TRIES = 24
_FEWEST_ALIKE = 9


class Outage(NamedTuple):
    """A run of gaps, and the series that have it over just the same steps."""

    length: int
    columns: Ints
    #: Its first step, if it really happened as it is here.
    start: int | None = None


def gap_runs(gap: Bools) -> tuple[Ints, Ints]:
    """The first step and the length of each run of True in one series."""
    edges = np.flatnonzero(np.diff(np.r_[False, gap, False]))
    return edges[::2], edges[1::2] - edges[::2]


def run_lengths(gap: Bools) -> Ints:
    """For each cell of (time, series), the length of the run of gaps that it is in, or zero."""
    lengths = np.zeros(gap.shape, dtype=np.int64)
    for column in range(gap.shape[1]):
        _, runs = gap_runs(gap[:, column])
        lengths[gap[:, column], column] = np.repeat(runs, runs)
    return lengths


def usual_spacing(gap: Bools) -> int:
    """The median number of steps from one value of a series to the next."""
    steps = np.diff(np.flatnonzero(~gap))
    return int(np.median(steps)) if len(steps) else 1


def thinned_rows(gap: Bools, spacing: int) -> Bools:
    """Of (time, series): the rows with a value, and an empty one for each reading that was missed.

    On a grid far finer than the readings, a run of steps would mostly hide nothing.
    """
    is_empty = gap.all(axis=1)
    since_a_value = np.arange(len(gap)) - np.maximum.accumulate(
        np.where(is_empty, -1, np.arange(len(gap)))
    )
    missed = (run_lengths(is_empty[:, None])[:, 0] + 1) // spacing - 1
    return ~is_empty | (since_a_value <= missed)


def outages(gap: Bools) -> list[Outage]:
    """Those of (time, series). A series without gaps lends itself a single one."""
    columns_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    for column in range(gap.shape[1]):
        for start, length in zip(*gap_runs(gap[:, column]), strict=True):
            columns_of[int(start), int(length)].append(column)
    found = [Outage(length, np.array(own), start) for (start, length), own in columns_of.items()]
    return found + [Outage(1, np.array([column])) for column in np.flatnonzero(~gap.any(axis=0))]


def hidden_masks(
    gap: Bools, like: list[Outage], count: int, rng: np.random.Generator, enough: float = np.inf
) -> list[Bools]:
    """`count` masks of observed cells, (time, series), or fewer once they hide `enough` in all.

    They overlap as little as they can.
    """
    observed = int((~gap).sum())
    share = np.clip(gap.sum() / observed, _LEAST_SHARE, _MOST_SHARE)
    wanted = int(np.clip(round(share * observed), 1, _MOST_CELLS))
    masks: list[Bools] = []
    used = np.zeros(gap.shape, dtype=bool)
    while len(masks) < count and len(masks) * wanted < enough:
        masks.append(_one_mask(gap, like, wanted, used, rng))
        used |= masks[-1]
    return masks


def _is_at_an_end(outage: Outage, steps: int) -> bool:
    return outage.start in (0, steps - outage.length)


def is_long(outage: Outage, steps: int) -> bool:
    """Whether it is more than `hidden_masks` can imitate, in a series of so many `steps`.

    That includes a late start or an early end of any size, which has values on one side only.
    """
    share = _LEAST_SHARE if _is_at_an_end(outage, steps) else _MOST_SHARE
    shortest = max(share * (steps - outage.length), _FEWEST_ALIKE)
    return outage.start is not None and outage.length > shortest


def long_gaps(gap: Bools) -> Bools:
    """The cells of the runs that are longer than one of `hidden_masks` may hide."""
    return run_lengths(gap) > np.maximum(_MOST_SHARE * (~gap).sum(axis=0), _FEWEST_ALIKE)


def long_mask(gap: Bools, like: list[Outage], number: int, rng: np.random.Generator) -> Bools:
    """Observed cells in one run for each of these long outages, where that is most like it.

    The other series that had values during an outage must have them here too, and a run takes at
    most a third of such steps. Every other `number` puts a late start or an early end at an end.
    """
    taken, spare = gap.copy(), (~gap).sum(axis=0) // 3
    # A value that was kept at each brief gap of the others would cut the run into short ones.
    is_brief = gap & (run_lengths(gap) < _FEWEST_ALIKE)
    for outage in (like[i] for i in rng.permutation(len(like))):
        length, columns, start = outage
        assert start is not None
        seen = ~taken[:, columns].all(axis=1)
        others = gap[start : start + length].mean(axis=0) < 0.5
        alike = seen & ((taken & ~is_brief)[:, others].sum(axis=1) <= others.sum() / 4)
        rows = np.flatnonzero(alike if alike.sum() >= _FEWEST_ALIKE else seen)
        if not (count := min(length, len(rows) // 3, spare[columns].min())):
            continue
        first = int(rng.integers(len(rows) - count + 1))
        if _is_at_an_end(outage, len(gap)) and number % 2 == 0:
            first = 0 if (start == 0) == (number % 4 == 0) else len(rows) - count
        taken[np.ix_(rows[first : first + count], columns)] = True
        spare[columns] -= count
    return taken & ~gap


def _one_mask(
    gap: Bools, like: list[Outage], wanted: int, used: Bools, rng: np.random.Generator
) -> Bools:
    # No series loses over a third of its values, however long its real outages are.
    spare = (~gap).sum(axis=0) // 3
    chosen, cells = [], 0
    while cells < wanted and spare.any():
        before = cells
        for i in rng.permutation(len(like)):
            columns = like[i].columns[spare[like[i].columns] > 0]
            if cells >= wanted:
                break
            if len(columns):
                length = min(like[i].length, int(spare[columns].min()))
                chosen.append(Outage(length, columns))
                spare[columns] -= length
                cells += length * len(columns)
        if cells == before:
            break
    taken = gap.copy()
    for outage in sorted(chosen, key=lambda outage: -outage.length):
        start = _best_place(outage, taken, used, rng)
        taken[start : start + outage.length, outage.columns] = True
    return taken & ~gap


def _best_place(outage: Outage, taken: Bools, used: Bools, rng: np.random.Generator) -> int:
    """A random place that is observed throughout and at both ends, or the nearest to that."""
    length, columns, _ = outage
    starts = rng.integers(1, max(len(taken) - length, 2), _TRIES)
    rows = np.minimum(starts[:, None] + np.arange(-1, length + 1), len(taken) - 1)[..., None]
    spoilt = taken[rows, columns].mean(axis=(1, 2))
    repeated = used[rows[:, 1:-1], columns].mean(axis=(1, 2))
    wasted = taken[rows[:, 1:-1], columns].mean(axis=(1, 2))
    return int(starts[np.argmin(spoilt + wasted + 0.5 * (spoilt > 0) + 0.4 * repeated)])
