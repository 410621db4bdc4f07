"""Which columns of a table are filled together."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from eqmbayes.automatic.filling.models.neighbours import EXACT, correlations, standardised
from eqmbayes.automatic.filling.models.seasonal_mean import deseasoned
from eqmbayes.automatic.filling.models.seasonal_terms import seasonal_terms
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

#: The most columns in one VAR, whose cost grows with their cube, and how many
#: inform a column of a wider table.
MOST_TOGETHER, MOST_RELATED = 48, 8
_VALUES_A_COLUMN = 12
# A column with under this share of the usual number of values informs only one whose
# gaps it covers.
_SPARSE_SHARE = 0.25
# The chance that independent columns seem related somewhere, and the least correlation of any use.
_FALSE_LINK, _LEAST_CORRELATION = 0.01, 0.12
# Noise hides a slow level from single steps, so the means of so many are compared too.
_STRETCHES, _FEWEST_STRETCHES = (4, 16, 64), 10
# Columns that overlap too briefly for a test are tried together if their values correlate so well.
_BRIEF_CORRELATION, _FEWEST_SHARED = 0.8, 6
_COLUMNS_AT_ONCE = 256
# The rows of two columns that are paired: those at the same time, and then those a step apart.
_STEP_APART = [(np.s_[:], np.s_[:]), (np.s_[:-1], np.s_[1:]), (np.s_[1:], np.s_[:-1])]


class Group(NamedTuple):
    """Columns that are modelled together, of which the `targets` are filled."""

    columns: list[int]
    targets: list[int]


def groups_of(data: Observations, usable: Bools, is_alone: Bools) -> list[Group]:
    """Groups in which each `usable` column is a target once."""
    columns = np.flatnonzero(usable & ~is_alone).tolist()
    if len(columns) < 2:
        return [Group([k], [k]) for k in np.flatnonzero(usable).tolist()]
    found = _groups(data.only(columns))
    alone = [Group([k], [k]) for k in np.flatnonzero(usable & is_alone).tolist()]
    return [Group(*([columns[k] for k in part] for part in group)) for group in found] + alone


def _groups(data: Observations) -> list[Group]:
    gap, size = data.gap, data.table.shape[1]
    counts = (~gap).sum(axis=0)
    informs = counts >= _SPARSE_SHARE * np.median(counts)
    related = _related(data, informs)
    twins = _twins(data.table, related)
    informs[list(twins)] = False

    def helps(other: int, k: int) -> bool:
        covered = (gap[:, k] & ~gap[:, other]).sum()
        if twins.get(k) == other:
            return bool(covered)
        stands_in = other not in twins and covered > _SPARSE_SHARE * max(
            gap[:, k].sum(), counts[other]
        )
        return bool(informs[other] or stands_in)

    related = [[other for other in own if helps(other, k)] for k, own in enumerate(related)]
    links = [(k, x) for k in np.flatnonzero(informs) for x in related[k] if informs[x]]
    ends = np.array(links, dtype=int).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), ends), shape=(size, size))
    component = connected_components(graph, directed=False)[1]

    groups = []
    for number in dict.fromkeys(component):
        members = np.flatnonzero(component == number).tolist()
        room = int(counts[members].min()) // _VALUES_A_COLUMN
        shares_a_model = 1 < len(members) <= min(MOST_TOGETHER, room)
        targets = [k for k in members if shares_a_model and informs[related[k]].all()]
        if targets:
            groups.append(Group(members, targets))
        for k in (k for k in members if k not in targets):
            most = min(MOST_RELATED, max(counts[k] // _VALUES_A_COLUMN - 1, 0))
            groups.append(Group(sorted([k, *related[k][:most]]), [k]))
    return groups


def _related(data: Observations, is_dense: Bools) -> list[list[int]]:
    """For each column, those that move with it; best first."""
    size, counts = data.table.shape[1], (~data.gap).sum(axis=0)
    rest = deseasoned(data, None, seasonal_terms(data).waves).data.table
    stretches = [x for x in _STRETCHES if len(rest) >= _FEWEST_STRETCHES * x]
    quick, *slow = (_surprises(x) for x in (rest, *(_means(rest, x) for x in stretches)))
    values, related = standardised(data.table).table, []
    for first in range(0, size, _COLUMNS_AT_ONCE):
        part = np.arange(first, min(first + _COLUMNS_AT_ONCE, size))
        strength = _strength(quick, part, _STEP_APART)
        for k in part[~is_dense[part]]:  # the others are compared with it over its own long steps
            at_its_times = _surprises(rest[~data.gap[:, k]])
            strength[k - first] = _strength(at_its_times, np.array([k]), _STEP_APART)[0]
        r, shared = correlations(values[:, part], values)
        is_brief = shared < _SPARSE_SHARE * np.maximum(counts[part, None], counts)
        is_close = is_brief & (shared >= _FEWEST_SHARED) & (np.abs(r) > _BRIEF_CORRELATION)
        weaker = [np.abs(r) * is_close, *(_strength(x, part, _STEP_APART[:1]) for x in slow)]
        # These rank after every column that follows the single steps.
        strength = np.where(strength > 0, 1 + strength, np.max(weaker, axis=0))
        strength[np.arange(len(part)), part] = 0.0
        for row in strength:
            best = np.argsort(-row, kind="stable")[: 2 * MOST_RELATED]
            related.append(best[row[best] > 0].tolist())
    return related


def _means(table: Floats, steps: int) -> Floats:
    """Over stretches of so many steps, with NaN for one that is mostly gaps."""
    parts = table[: len(table) // steps * steps].reshape(-1, steps, table.shape[1])
    counts = (~np.isnan(parts)).sum(axis=1)
    return np.nansum(parts, axis=1) / np.where(counts >= steps / 2, counts, np.nan)


def _surprises(table: Floats) -> Floats:
    """What the last value does not foretell of each value, with NaN if unknown.

    Raw series with a season or a trend all correlate, whether or not one tells of another's gaps.
    """
    surprises = np.full(table.shape, np.nan)
    for k, column in enumerate(table.T):
        if len(times := np.flatnonzero(~np.isnan(column))) < 2:
            continue
        x = column[times] - column[times].mean()
        x /= np.abs(x).max() or 1.0
        now, before, apart = x[1:], x[:-1], np.diff(times)
        near = apart <= np.median(apart)
        memory = (now @ (near * before)) / (before @ (near * before) + 1e-300)
        errors = (now - np.clip(memory, 0.0, 1.0) * before)[near]
        errors -= np.median(errors)
        limit = 4 * np.abs(errors).mean()  # so that a few wild values decide nothing
        surprises[times[1:][near], k] = np.clip(errors, -limit, limit)
    return surprises


def _strength(surprises: Floats, columns: Ints, pairings: list[tuple[slice, slice]]) -> Floats:
    """The correlation of `columns` with every column, where it is clear and of use, and else 0."""
    x, size = standardised(surprises).table, surprises.shape[1]
    tests = len(_STEP_APART) + len(_STRETCHES)
    clear = -ndtri(_FALSE_LINK / (tests * size * (size - 1)))
    strength = np.zeros((len(columns), size))
    for own, other in pairings:
        r, rows = correlations(x[own, columns], x[other])
        r = np.abs(r)
        z = np.arctanh(np.minimum(r, 0.9999)) * np.sqrt(np.maximum(rows - 3, 0))
        strength = np.maximum(strength, r * (z > clear) * (r > _LEAST_CORRELATION))
    return strength


def _twins(table: Floats, related: list[list[int]]) -> dict[int, int]:
    """By a column that only repeats values of another, that other. No VAR can hold both."""
    twins: dict[int, int] = {}
    for k in reversed(range(len(related))):
        rows = ~np.isnan(table[:, k])
        for other in [x for x in related[k][:3] if x not in twins]:
            pair = table[:, [k, other]][rows]
            if (np.ptp(pair, axis=0) > 0).all():  # false too if the other lacks one of the values
                r = np.corrcoef((pair / np.abs(pair).max(axis=0)).T)[0, 1]
                if 1 - r**2 < EXACT**2:
                    twins[k] = other
    return twins
