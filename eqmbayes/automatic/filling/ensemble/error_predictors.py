"""What may tell how large the error of a filled value will be."""

import numpy as np

from eqmbayes.analysis.hiding import run_lengths
from eqmbayes.automatic.filling.ensemble.averaging import Average, Scale
from eqmbayes.automatic.filling.ensemble.split_normal import on_scale
from eqmbayes.support.types import Bools, Floats

# In steps: "nearby" is taken in three senses, and the calibration weighs them.
_WINDOWS = (3.0, 20.0, 150.0)
# A season is cut into slots that each hold about so many values, but a short one into its steps.
_VALUES_A_SLOT, _FEWEST_SLOTS = 20, 16


def fill_predictors(
    table: Floats, cells: Bools, average: Average, scales: dict[int, Scale]
) -> Floats:
    """As (cell, predictor): the fill's sd, its gap's length, the members' spread, and its level."""
    columns = np.nonzero(cells)[1]
    rank, usual = np.empty((2, len(columns)))
    for k, scale in scales.items():
        known, own = np.sort(table[~np.isnan(table[:, k]), k]), columns == k
        rank[own] = np.searchsorted(known, average.value[own]) / len(known) - 0.5
        x = on_scale(known, scale.exponent)
        usual[own] = np.abs(x - x[len(x) // 2]).mean() + 1e-300
    predictors = [
        np.log(average.sd) - np.log(usual),
        np.log(run_lengths(np.isnan(table))[cells]),
        np.log1p(average.disagreement / average.sd),
        rank,
        rank**2,
    ]
    return np.column_stack(predictors)


def rise_predictor(table: Floats, cells: Bools, is_meter: Bools) -> Floats:
    """The logarithm of how fast a meter rose over each gap, beside its usual pace; else zero."""
    rises = np.ones(table.shape)
    for k in np.flatnonzero(is_meter):
        times = np.flatnonzero(~np.isnan(table[:, k]))
        paces = np.diff(table[times, k]) / np.diff(times)
        paces = np.r_[1.0, paces / (paces.mean() or 1.0), 1.0]
        rises[:, k] = paces[np.searchsorted(times, np.arange(len(table)))]
    return np.log((0.05 + rises[cells]) / 1.05)


def _smoothed(values: Floats, window: float) -> Floats:
    """Sums over time with weights that fall by e in `window` steps either way."""
    from scipy.signal import lfilter  # it takes half a second, which a fit should not wait for

    feedback = [1.0, -np.exp(-1 / window)]
    forward = lfilter([1.0], feedback, values, axis=0)
    return forward + lfilter([1.0], feedback, values[::-1], axis=0)[::-1] - values


def roughness_predictors(x: Floats, periods: list[float], cells: Bools) -> Floats:
    """At `cells` of (time, series): the logarithms of the typical step of `x` nearby, at the same
    point of each season, and in the other series at that time, each over its series' own."""
    steps = np.zeros(x.shape)
    for k, column in enumerate(x.T):
        times = np.flatnonzero(~np.isnan(column))
        sizes = np.abs(np.diff(column[times])) / np.sqrt(np.diff(times))
        sizes /= sizes.mean() or 1.0
        steps[times, k] = 0.5 * (np.r_[sizes[:1], sizes] + np.r_[sizes, sizes[-1:]])
    return _typical_sizes(steps, ~np.isnan(x), periods, cells)


def resting_predictors(column: Floats, limit: float, periods: list[float], rows: Bools) -> Floats:
    """At those `rows`: how often one series is off its `limit`, nearby and in each season."""
    seen = ~np.isnan(column)
    is_off = seen & (column != limit)
    sizes = is_off / (is_off[seen].mean() or 1.0)
    return _typical_sizes(sizes[:, None], seen[:, None], periods, rows[:, None])


def _typical_sizes(sizes: Floats, is_seen: Bools, periods: list[float], cells: Bools) -> Floats:
    """As (cell, predictor), for `sizes` of (time, series) whose mean is one."""
    seen, (length, width) = is_seen.astype(float), sizes.shape

    def typical(total: Floats, count: Floats, prior: float) -> Floats:
        means = (total + prior) / (count + prior)
        return np.log(0.05 + np.broadcast_to(means, sizes.shape)[cells])

    predictors = [typical(_smoothed(sizes, w), _smoothed(seen, w), 0.3) for w in _WINDOWS]
    for period in periods[:2]:
        slots = min(round(period), max(length // _VALUES_A_SLOT, _FEWEST_SLOTS))
        slot = (np.arange(length) % period * slots / period + 1e-9).astype(int) % slots
        totals = np.zeros((2, slots, width))
        for total, values in zip(totals, (sizes, seen), strict=True):
            np.add.at(total, slot, values)
        predictors.append(typical(totals[0, slot], totals[1, slot], 2.0))
    if width > 1:
        total, count = (_smoothed(each.sum(axis=1, keepdims=True), 1.0) for each in (sizes, seen))
        predictors.append(typical(total, count, 1.0))
    return np.column_stack(predictors)
