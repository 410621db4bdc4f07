"""The weighted average of several fits, and the scale on which its intervals are built."""

from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.limits import Bounds
from eqmbayes.automatic.filling.ensemble.split_normal import SplitNormal, on_scale
from eqmbayes.automatic.filling.kinds import TURN, Kind, nearest_turn
from eqmbayes.automatic.filling.models.candidates import exponents_for
from eqmbayes.automatic.filling.models.fitting import GapFit
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

_FEWEST_TO_CHOOSE_A_SCALE = 20
# Scales are matched this many sds above the median, where a 90% interval ends.
_REACH = 1.645
# On logarithms a fill is at least this share of the least reading, which may be only a limit.
_FLOOR, _FLOOR_UNDER_A_LIMIT = 0.5, 0.05


class Scale(NamedTuple):
    """The transform under which one series' errors are taken as normal on each side."""

    exponent: float | None
    #: The least filled value, which must be within the transform's range.
    floor: float
    #: The bounds of the series.
    least: float
    most: float
    #: From the least observed value to the greatest.
    span: float
    is_angle: bool = False


def scale_for(
    values: Floats, exponent: float | None, bounds: Bounds, column: int, share: float
) -> Scale:
    floor = -np.inf if exponent is None else 0.0 if exponent else share * np.nanmin(values)
    least, most = bounds.lower[column], bounds.upper[column]
    span = np.nanmax(values) - np.nanmin(values)
    return Scale(exponent, float(np.clip(floor, least, most)), least, most, span)


class Average(NamedTuple):
    """At some cells: the value and, on its series' scale, its sd and the members' spread."""

    value: Floats
    sd: Floats
    disagreement: Floats

    def at(self, cells: Bools | slice) -> "Average":
        return Average(*(part[cells] for part in self))

    def distribution(self, factors: Floats, scale: Scale) -> SplitNormal:
        """`factors` multiply the sd below and above."""
        below, above = factors * self.sd
        if scale.is_angle:  # the two ends of an interval must not meet
            ends = self.value - 0.499 * TURN, self.value + 0.499 * TURN
            return SplitNormal(self.value, below, above, None, *ends)
        if scale.exponent is not None:  # a wide step on a root's scale is absurd in the user's
            ceiling = self.value + np.maximum(self.value, scale.span)
            room = on_scale(ceiling, scale.exponent) - on_scale(self.value, scale.exponent)
            above = np.minimum(above, room / _REACH)
        return SplitNormal(self.value, below, above, scale.exponent, scale.least, scale.most)


def _of_one_series(fits: list[GapFit], weights: Floats, scale: Scale) -> Average:
    """`weights` is (cell, fit). Medians are averaged, as the fits' transforms differ."""
    exponent, weights = scale.exponent, weights.T
    medians = np.array([fit.quantile(0.0) for fit in fits])
    # The step upwards stays within every transform's range.
    rises = np.array([fit.quantile(_REACH) for fit in fits]) - medians
    if scale.is_angle:
        medians = nearest_turn(medians, medians[weights.argmax(axis=0), np.arange(len(rises.T))])
    medians = np.clip(medians, max(scale.least, scale.floor), scale.most)
    value = (weights * medians).sum(axis=0)
    own = on_scale(medians, exponent)
    sds = (on_scale(medians + rises, exponent) - own) / _REACH
    for sd, fit in zip(sds, fits, strict=True):
        if fit.exponent == exponent:
            sd[:] = fit.sd
    apart = np.abs(own - on_scale(value, exponent))
    sd = np.maximum((weights * sds).sum(axis=0), 1e-300)
    return Average(value, sd, (weights * apart).sum(axis=0))


def averaged(
    fits: list[GapFit], weights: Floats, columns: Ints, scales: dict[int, Scale]
) -> Average:
    """At cells of those `columns`."""
    parts = np.empty((3, len(columns)))
    for k, scale in scales.items():
        own = columns == k
        parts[:, own] = _of_one_series([fit.at(own) for fit in fits], weights[own], scale)
    return Average(*parts)


def misses(truth: Floats, average: Average, scale: Scale) -> Floats:
    """The errors in sds."""
    truth = nearest_turn(truth, average.value) if scale.is_angle else truth
    return (on_scale(truth, scale.exponent) - on_scale(average.value, scale.exponent)) / average.sd


def candidate_scales(data: Observations, bounds: Bounds, column: int, kind: Kind) -> list[Scale]:
    values = data.table[:, column]
    if kind.wraps:
        return [scale_for(values, None, bounds, column, 0.0)._replace(is_angle=kind.is_angle)]
    share = _FLOOR_UNDER_A_LIMIT if (data.sides[:, column] < 0).any() else _FLOOR
    exponents = exponents_for(values[:, None]) if bounds.upper[column] > 0 else [None]
    return [scale_for(values, exponent, bounds, column, share) for exponent in exponents]


def best_scale(fits: list[GapFit], weights: Floats, truth: Floats, scales: list[Scale]) -> Scale:
    """The one whose intervals, each stretched to hold nine in ten, have the best interval score."""
    if len(truth) < _FEWEST_TO_CHOOSE_A_SCALE or len(scales) == 1:
        return scales[0]

    def interval_score(scale: Scale) -> float:
        average = _of_one_series(fits, weights, scale)
        reach = np.quantile(np.abs(misses(truth, average, scale)), 0.9)
        distribution = average.distribution(np.ones((2, 1)), scale)
        lower, upper = distribution.at(-reach), distribution.at(reach)
        beyond = np.maximum(lower - truth, 0.0) + np.maximum(truth - upper, 0.0)
        return float(np.nan_to_num((upper - lower + 20 * beyond).mean(), nan=np.inf))

    return min(scales, key=interval_score)
