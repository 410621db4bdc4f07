"""Which columns of a table are filled together."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from eqmbayes.automatic.filling.models.seasonal_mean import deseasoned
from eqmbayes.automatic.filling.models.seasonal_terms import seasonal_terms
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

#: The most columns in one VAR, whose cost grows with their cube, and how many
#: inform a column of a wider table.
MOST_TOGETHER, MOST_RELATED = 48, 8
_VALUES_A_COLUMN = 12
# A column with under this share of the usual number of values informs no other.
_SPARSE_SHARE = 0.25
# The chance that independent columns seem related somewhere, and the least correlation of any use.
_FALSE_LINK, _LEAST_CORRELATION = 0.01, 0.12
# Columns that differ by less than this share of their sd are one series in two units.
_SAME = 1e-6
_COLUMNS_AT_ONCE = 256


class Group(NamedTuple):
    """Columns that are modelled together, of which the `targets` are filled."""

    columns: list[int]
    targets: list[int]


def groups_of(data: Observations, usable: Bools) -> list[Group]:
    """Groups in which each `usable` column is a target once."""
    columns = np.flatnonzero(usable).tolist()
    if len(columns) < 2:
        return [Group([k], [k]) for k in columns]
    found = _groups(data.only(columns))
    return [Group(*([columns[k] for k in part] for part in group)) for group in found]


def _groups(data: Observations) -> list[Group]:
    counts, size = (~data.gap).sum(axis=0), data.table.shape[1]
    informs = counts >= _SPARSE_SHARE * np.median(counts)
    rest = deseasoned(data, None, seasonal_terms(data).waves).data.table
    related = _most_related(_surprises(rest), np.arange(size), informs)
    for k in np.flatnonzero(
        ~informs
    ).tolist():  # the others are compared with it over its own long steps
        at_its_times = rest[~data.gap[:, k]]
        related[k] = _most_related(_surprises(at_its_times), np.array([k]), informs)[0]
    twins = _twins(data.table, related)
    informs[list(twins)] = False
    related = [
        [other for other in own if informs[other] and twins.get(k) != other]
        for k, own in enumerate(related)
    ]
    links = np.array([(k, x) for k in np.flatnonzero(informs) for x in related[k]]).reshape(-1, 2)
    graph = coo_array((np.ones(len(links)), links.T.astype(int)), shape=(size, size))
    component = connected_components(graph, directed=False)[1]

    groups = []
    for number in dict.fromkeys(component):
        members = np.flatnonzero(component == number).tolist()
        room = int(counts[members].min()) // _VALUES_A_COLUMN
        if 1 < len(members) <= min(MOST_TOGETHER, room):
            groups.append(Group(members, members))
            continue
        for k in members:
            most = min(MOST_RELATED, max(counts[k] // _VALUES_A_COLUMN - 1, 0))
            groups.append(Group(sorted([k, *related[k][:most]]), [k]))
    return groups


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


def _most_related(surprises: Floats, columns: Ints, informs: Bools) -> list[list[int]]:
    """For each of `columns`, those that clearly move with it, now or a step apart; best first."""
    seen, size = (~np.isnan(surprises)).astype(np.float32), surprises.shape[1]
    x = np.nan_to_num(surprises)
    x = seen * (x - x.sum(axis=0) / np.maximum(seen.sum(axis=0), 1))
    x = (x / (np.abs(x).max(axis=0) + 1e-300)).astype(np.float32)
    clear = -ndtri(_FALSE_LINK / (3 * size * (size - 1)))
    earlier, later, same = slice(None, -1), slice(1, None), slice(None)
    related = []
    for first in range(0, len(columns), _COLUMNS_AT_ONCE):
        part = columns[first : first + _COLUMNS_AT_ONCE]
        strength = np.zeros((len(part), size))
        for own, other in ((same, same), (earlier, later), (later, earlier)):
            a, a_seen, b, b_seen = x[own, part].T, seen[own, part].T, x[other], seen[other]
            r = np.abs(a @ b) / (np.sqrt((a**2 @ b_seen) * (a_seen @ b**2)) + 1e-30)
            z = np.arctanh(np.minimum(r, 0.9999)) * np.sqrt(np.maximum(a_seen @ b_seen - 3, 0))
            strength = np.maximum(strength, r * (z > clear) * informs)
        strength[np.arange(len(part)), part] = 0.0
        for row in strength:
            best = np.argsort(-row, kind="stable")[: 2 * MOST_RELATED]
            related.append(best[row[best] > _LEAST_CORRELATION].tolist())
    return related


def _twins(table: Floats, related: list[list[int]]) -> dict[int, int]:
    """By a column that only repeats values of another, that other. No VAR can hold both."""
    twins: dict[int, int] = {}
    for k in reversed(range(len(related))):
        rows = ~np.isnan(table[:, k])
        for other in [x for x in related[k][:3] if x not in twins]:
            pair = table[:, [k, other]][rows]
            if (np.ptp(pair, axis=0) > 0).all():  # false too if the other lacks one of the values
                r = np.corrcoef((pair / np.abs(pair).max(axis=0)).T)[0, 1]
                if 1 - r**2 < _SAME**2:
                    twins[k] = other
    return twins
