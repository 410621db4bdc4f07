"""Finds the isolated wild values of one series, before any model is chosen for it.

`Result.outliers` trusts its model's noise. Real series have rough spells and heavy tails, so here a
value must also stand out from its surroundings.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import ndtri

from eqmbayes.analysis.outliers import FALSE_ALARM, predictions, wild_cells
from eqmbayes.automatic.filling.kinds import Kind
from eqmbayes.automatic.filling.models.candidates import RANDOM_WALK, Candidate, long_autoregression
from eqmbayes.automatic.filling.models.fitting import UNSUITED
from eqmbayes.automatic.filling.models.pilot import Pilots
from eqmbayes.automatic.filling.models.seasonal_mean import deseasoned
from eqmbayes.automatic.filling.models.seasonal_terms import seasonal_terms
from eqmbayes.automatic.filling.models.shrunk import quick_theta
from eqmbayes.automatic.filling.recognition import rests_on
from eqmbayes.automatic.responses import ResponseKind, rough_series
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

_FEWEST_VALUES, _NEIGHBOURS, _LONGEST_RUN = 10, 3, 3
# The errors around a value are this many on each side, which fixes their sd to about a tenth.
_AROUND = 21
# A value is wild if its error is the first many times the errors around it, or else the second many
# times both the model's sd and the series' own.
_LOCAL_LIMIT, _GLOBAL_LIMIT = 8.0, 3.2
# It must be this share of its error away from the values on both sides: a spike, and not a step.
_SPIKE_SHARE = 0.3
# Up to this share of the values may lie beyond a floor, and be what is wrong.
_STRAY_SHARE = 0.02
# A burst is wild at the first many times the ninth decile of bursts, and the second times the next.
_BURST_LIMIT, _BURST_LEAP = 4.0, 2.0
# Outliers are rare. They are not the first share of the values; nor, if they are more than the
# second, the third share of the total.
_MOST_VALUES, _FEW_VALUES, _MOST_TOTAL = 0.1, 0.01, 0.25


def wild_readings(data: Observations, kind: Kind, response: ResponseKind) -> Ints:
    """The positions of the values that are wild for one series of that kind."""
    if response is not None or not data.is_plain:
        return _wild_inexact(data, response)
    values = data.values
    if kind.is_angle:
        values = kind.unwrapped(values)
    elif (bursts := _wild_bursts(values)) is not None:
        return bursts
    elif kind.name == "count":
        values = np.sqrt(values + 3 / 8)  # Anscombe's transform, which evens out Poisson noise
    elif kind.is_cumulative and (np.diff(values[~np.isnan(values)]) >= 0).all():
        return np.empty(0, dtype=np.int64)
    return wild_rows(replace(rough_series(data, None), values=values))


def _wild_bursts(column: Floats) -> Ints | None:
    """For a series that leaves its floor in bursts, as rain does; None for any other.

    Nothing foretells a burst, so each is judged only beside the others. The floor is found afresh,
    as a wild value under it would hide it from the kind.
    """
    values = column[~np.isnan(column)]
    floor = np.quantile(values, _STRAY_SHARE, method="higher")
    is_count = floor == 0 and not (values % 1).any()
    if not (rests_on(values, floor) or is_count) or not (is_up := values[:-1] > floor).any():
        return None
    if np.median(np.abs(np.diff(values))[is_up] / (values[:-1][is_up] - floor)) < 0.5:
        return None
    sizes = np.sort(values[values > floor] - floor)
    limit = _BURST_LIMIT * np.quantile(sizes, 0.9, method="lower")
    leaps = sizes[1:][(sizes[1:] > limit) & (sizes[1:] > _BURST_LEAP * sizes[:-1])]
    return np.flatnonzero((column - floor >= leaps.min(initial=np.inf)) | (column < floor))


def are_too_many(column: Floats, is_wild: Bools) -> bool:
    """Whether these are so much of the series that they must be a part of what it measures."""
    wild, rest = column[is_wild], column[~is_wild & ~np.isnan(column)]
    share = len(wild) / max(len(wild) + len(rest), 1)
    if len(wild) <= _LONGEST_RUN or share <= _FEW_VALUES:
        return False
    if not np.ptp(wild) and np.ptp(rest):  # a code for a missing value, such as 999
        return share > _MOST_VALUES
    has_total = (wild >= 0).all() and (rest >= 0).all()
    return bool(
        share > _MOST_VALUES or (has_total and wild.sum() > _MOST_TOTAL * np.nansum(column))
    )


def _wild_inexact(data: Observations, response: ResponseKind) -> Ints:
    """The positions of the wild values, of which no limit is one.

    A run of limits or of zero counts is calmer than the series, so beside it any value stands out.
    So a value must also be very unlikely under a model of the readings as they are.
    """
    rough = rough_series(data, response)
    rows = wild_rows(rough)
    if not len(rows := rows[~data.censored[rows, 0]]):
        return rows
    kept = data.without(np.isin(np.arange(len(data.index)), rows))
    pilots = Pilots(kept, response, seasonal_terms(rough).harmonics, 0)
    problem, theta = pilots.joined(kept, 0, None)
    series = problem.series
    suspects = problem.conditional(theta).marginals()[np.searchsorted(series.missing, rows)]
    values = ((data.values - series.centre) / series.scale)[rows]
    z = np.clip(0.0, *suspects.score_range(values, np.zeros(len(rows))))
    return rows[np.abs(z) > -ndtri(FALSE_ALARM / (2 * series.count))]


def wild_rows(data: Observations) -> Ints:
    """The positions of the wild values."""
    if data.exact.sum() < _FEWEST_VALUES:
        return np.empty(0, dtype=np.int64)
    seasons = seasonal_terms(data)
    model = long_autoregression(seasons, data.gap)

    def wildness(aside: Bools) -> Floats:
        kept = deseasoned(data.without(aside), None, seasons.waves)
        x = data.values - kept.season[:, 0]
        error, sd = _errors(x, kept.data, model)
        is_kept = kept.data.exact[:, 0]
        unit = np.nanmax(np.abs(data.values)) or 1.0  # keeps the squares within range
        is_plain = is_kept & (np.abs(error) <= _GLOBAL_LIMIT * sd)
        series_sd = unit * np.std(data.values[is_plain if is_plain.any() else is_kept] / unit)
        local = np.abs(error) / (sd * _roughness(error / sd, is_kept) * _LOCAL_LIMIT)
        overall = np.abs(error) / (np.maximum(sd, series_sd) * _GLOBAL_LIMIT)
        is_spike = _prominence(np.sign(error), x, is_kept) >= _SPIKE_SHARE * np.abs(error)
        return np.where(is_spike, np.maximum(local, overall), 0.0)[:, None]

    rows = np.flatnonzero(wild_cells(wildness, data.table.shape))
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    return np.concatenate([rows[:0], *(run for run in runs if len(run) <= _LONGEST_RUN)])


def _errors(x: Floats, kept: Observations, candidate: Candidate) -> tuple[Floats, Floats]:
    """How far each of `x` is from what the `kept` values predict, and the sd of that."""
    try:
        problem = candidate.model._problem(kept)
        theta = quick_theta(problem)
    except UNSUITED:
        problem = RANDOM_WALK.model._problem(kept)
        theta = quick_theta(problem)
    found = predictions(problem, theta, (x - problem.series.centre) / problem.series.scale)
    return x - found.expected[:, 0], found.sd[:, 0] * problem.series.scale


def _roughness(z: Floats, is_kept: Bools) -> Floats:
    """How many times larger than usual the errors around each step are, but at least once.

    The nearest few are left out, as a wild value spoils theirs.
    """
    squares = np.where(is_kept, z**2, 0.0)

    def around(values: Floats) -> Floats:
        near = 2 * _NEIGHBOURS + 1
        wide, narrow = (k * uniform_filter1d(values, k) for k in (near + 2 * _AROUND, near))
        return np.maximum(wide - narrow, 0.0)

    return np.sqrt(
        np.maximum(around(squares) / np.maximum(around(is_kept.astype(float)), 1.0), 1.0)
    )


def _prominence(direction: Floats, x: Floats, is_kept: Bools) -> Floats:
    """How far each value stands, in that direction, beyond the median of its neighbours on the
    nearer side. An end of the series counts as far."""
    times, steps = np.flatnonzero(is_kept), np.arange(len(x))
    padded = np.r_[[np.nan] * _NEIGHBOURS, x[times], [np.nan] * _NEIGHBOURS]
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(padded, _NEIGHBOURS), axis=1)
    medians = windows[:, _NEIGHBOURS // 2]
    before = medians[np.searchsorted(times, steps)]
    after = medians[np.searchsorted(times, steps, side="right") + _NEIGHBOURS]
    return np.fmin(direction * (x - before), direction * (x - after))
