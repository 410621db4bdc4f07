"""Hides known values in the way that the real gaps fall, so that a fill can be scored on them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from eqmbayes.support.types import Bools, Ints

# The share of the observed values that one mask hides follows the real gaps', within these limits.
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.15
_MOST_CELLS = 40_000
_TRIES = 24


class Outage(NamedTuple):
    """A run of gaps, and the series that have it over just the same steps."""

    length: int
    columns: Ints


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


def outages(gap: Bools) -> list[Outage]:
    """Those of (time, series). A series without gaps lends itself a single one."""
    columns_of: dict[tuple[int, int], list[int]] = defaultdict(list)
    for column in range(gap.shape[1]):
        for start, length in zip(*gap_runs(gap[:, column]), strict=True):
            columns_of[int(start), int(length)].append(column)
    found = [Outage(length, np.array(columns)) for (_, length), columns in columns_of.items()]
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
    length, columns = outage
    starts = rng.integers(1, max(len(taken) - length, 2), _TRIES)
    rows = np.minimum(starts[:, None] + np.arange(-1, length + 1), len(taken) - 1)[..., None]
    spoilt = taken[rows, columns].mean(axis=(1, 2))
    repeated = used[rows[:, 1:-1], columns].mean(axis=(1, 2))
    wasted = taken[rows[:, 1:-1], columns].mean(axis=(1, 2))
    return int(starts[np.argmin(spoilt + wasted + 0.5 * (spoilt > 0) + 0.4 * repeated)])
