"""Tells the kind of each column from its values, or checks the one that the user gave."""

from typing import Any

import numpy as np

from eqmbayes.analysis.hiding import gap_runs
from eqmbayes.analysis.limits import Bounds, by_column
from eqmbayes.automatic.filling.kinds import NAMES, TURN, Kind
from eqmbayes.errors import InputError
from eqmbayes.series.details import refuse_first
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import one_of
from eqmbayes.support.types import Bools, Floats

# Fewer values, or fewer rises of a meter, leave a doubt.
_FEWEST_VALUES, _FEWEST_RISES = 20, 10
# A meter has at least so many rises for each reset, which leaves under this share of its reading.
_RISES_A_RESET, _RESET_SHARE = 50, 0.25
# A series rests on a value that has this share of its readings, in so many separate spells, and
# so many times the readings of the next value. Rounding alone gives no such pile.
_RESTING_SHARE, _FEWEST_SPELLS, _PILE = 0.05, 3, 2.0
# Poisson noise has the variance of its mean. Counts show at least this share of that.
_POISSON_SHARE = 0.5
# Whole numbers that never come down to this are as likely to be rounded amounts.
_SMALL_COUNT = 100
# So are those with over the first many times that noise, unless they reach zero or are half under
# the second.
_MOST_DISPERSION, _SMALL_MEDIAN = 5.0, 20


def asked_kinds(kind: Any, data: Observations, has_counts: bool) -> list[str]:
    """The name for each column, or "auto". `has_counts` is whether a response says so already."""
    asked = by_column("kind", kind, data.names, "auto")
    for k, name in enumerate(asked):
        one_of("kind", name, "auto", *NAMES)
        if has_counts and name not in ("auto", "count"):
            raise InputError(
                f"The response makes {data.names[k]!r} a count, so its kind cannot be {name!r}."
            )
        if has_counts or name in ("auto", "real"):
            continue
        if data.is_vague[:, k].any():
            raise InputError(
                f"{data.names[k]!r} has censored values or known errors, so its kind cannot be "
                f"{name!r}. Leave kind out, and give a response if they are counts."
            )
        if name == "count":
            column = data.only([k])
            reason = "A count must be a whole number from 0 up, but {place} is {}."
            is_bad = (column.table < 0) | (column.table % 1 > 0)
            refuse_first(is_bad, lambda row, _, k=k: data.cell_label(row, k), reason, column.table)  # type: ignore[misc]
    return ["count"] * len(asked) if has_counts else asked


def kinds_of(
    data: Observations, asked: list[str], bounds: Bounds, is_automatic: Bools
) -> list[Kind]:
    """Where the `bounds` of a column are the user's, no other floor or ceiling is assumed."""
    kinds = []
    for k, name in enumerate(asked):
        values = data.table[~data.gap[:, k], k]
        if name == "auto" and len(values) >= _FEWEST_VALUES and not data.is_vague[:, k].any():
            given = None if is_automatic[k] else (bounds.lower[k], bounds.upper[k])
            kinds.append(_recognised(values, given))
        else:
            kinds.append(Kind() if name == "auto" or not len(values) else _named(name, values))
    return kinds


def _recognised(values: Floats, bounds: tuple[float, float] | None) -> Kind:
    if _is_a_meter(values):
        return _named("cumulative", values)
    least, most = values.min(), values.max()
    has_floor = rests_on(values, least) and (bounds is None or bounds[0] >= least)
    has_ceiling = rests_on(values, most) and (bounds is None or bounds[1] <= most)
    if has_floor or has_ceiling:
        limits = least if has_floor else -np.inf, most if has_ceiling else np.inf
        return Kind("limited", _are_whole(values), *limits)
    return _named("count", values) if _are_counts(values) else Kind()


def _is_a_meter(values: Floats) -> bool:
    """Whether they only rise, but for a rare reset: a fall most of the way to zero, for good."""
    steps = np.diff(values)
    falls, rises = np.flatnonzero(steps < 0), (steps > 0).sum()
    is_reset = (values[falls + 1] >= 0) & (values[falls + 1] < _RESET_SHARE * values[falls])
    is_for_good = steps.max() < -steps[falls] / 2
    enough = max(_FEWEST_RISES, _RISES_A_RESET * len(falls))
    return bool(rises >= enough and (is_reset & is_for_good).all())


def _named(name: str, values: Floats) -> Kind:
    if name == "count":
        return Kind(name, True, 0.0 if np.mean(values == 0) >= _RESTING_SHARE else -np.inf)
    if name == "limited":
        ends = np.array([values.min(), values.max()])
        is_limit = np.array([rests_on(values, end) for end in ends])
        if not is_limit.any():
            repeats = (values[:, None] == ends).sum(axis=0)
            is_limit = repeats == max(repeats.max(), 2)
        return Kind(name, _are_whole(values), *np.where(is_limit, ends, [-np.inf, np.inf]))
    return Kind(name, name == "cumulative" and _are_whole(values))


def rests_on(values: Floats, level: float) -> bool:
    """Whether `values`, which are in order of time, pile up on that level again and again."""
    there = values == level
    if there.mean() < _RESTING_SHARE or len(gap_runs(there)[0]) < _FEWEST_SPELLS:
        return False
    distances = np.abs(values[~there] - level)
    return bool(there.sum() > _PILE * (distances == distances.min()).sum())


def _are_whole(values: Floats) -> bool:
    return not (values % 1).any()


def _are_counts(values: Floats) -> bool:
    """Counts have the noise of chance events, which a rounded temperature lacks."""
    least = values.min()
    if not (_are_whole(values) and 0 <= least < min(values.max(), _SMALL_COUNT)):
        return False
    if looks_like_an_angle(values):  # whose leaps would pass for noise
        return False
    first, second = (np.mean((values[lag:] - values[:-lag]) ** 2) / 2 for lag in (1, 2))
    # The variogram at lag zero leaves out smooth change, but a strong season can hide the noise.
    noise = first if least == 0 else min(first, 2 * first - second)
    is_small = least == 0 or np.median(values) <= _SMALL_MEDIAN
    most = np.inf if is_small else _MOST_DISPERSION
    return bool(values.max() == 1 or _POISSON_SHARE <= noise / values.mean() <= most)


def looks_like_an_angle(column: Floats) -> bool:
    """Whether it spans a turn, and leaps from end to end more often than across the middle."""
    values = column[~np.isnan(column)]
    least, most = values.min(), values.max()
    if not ((least >= 0 and most <= TURN) or (least >= -TURN / 2 and most <= TURN / 2)):
        return False
    turns = np.abs(np.diff(values)) / TURN
    across = (np.abs(turns - 0.5) < 0.1).sum()
    return bool((turns > 0.8).sum() >= max(_FEWEST_SPELLS, across / 2))
