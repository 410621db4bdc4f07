"""Series without noise: an exact line, cycle, or combination of the regressors.

Their likelihood has no peak, so they get least squares and a sigma the size of rounding.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqmbayes.automatic.seasons import Season
from eqmbayes.automatic.selection.fitting import Fitted
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.errors import InputError
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.interface.transform import exponent_of, transformed
from eqmbayes.families.mean.harmonics import MOST_HARMONICS
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

WARNING = (
    "The series follows this model exactly, with no noise. Fills and forecasts continue the "
    "pattern, and their intervals have no width: they hold only if the pattern does."
)
# What counts as no error: a share of the series' range, and a share of its size.
_OF_RANGE, _OF_SIZE = 1e-9, 1e-14
_SPARE_VALUES = 3
_FEW_VALUES = 30
_SAMPLE = 2000


class ExactFit(NamedTuple):
    template: Template
    fit: Fitted


def _rounding(values: Floats) -> float:
    spread = np.nanmax(values) - np.nanmin(values)
    return float(_OF_RANGE * spread + _OF_SIZE * np.nanmax(np.abs(values))) or _OF_SIZE


def _repeating_period(values: Floats) -> int | None:
    """The shortest period over which the series always changes by the same amount."""
    start = int(np.isfinite(values).argmax())
    sample, rounding = values[start : start + _SAMPLE], _rounding(values)
    for period in range(2, min(len(sample) // 2, 2 * MOST_HARMONICS) + 1):
        changes = sample[period:] - sample[:-period]
        is_steady = np.fmax.reduce(changes) - np.fmin.reduce(changes) <= rounding
        if is_steady and np.isfinite(changes).sum() >= _SPARE_VALUES:
            return period
    return None


def _exact_theta(problem: ARMAProblem) -> Floats | None:
    arrays, seen = problem.arrays, ~np.isnan(problem.arrays.y)
    columns, y = arrays.columns[:, seen].T, arrays.y[seen]
    if len(y) < columns.shape[1] + _SPARE_VALUES:
        return None
    slopes, _, rank, _ = np.linalg.lstsq(columns, y, rcond=1e-9)
    rounding = _rounding(arrays.transformed) / float(problem.series.scale)
    if rank < len(slopes) or np.abs(y - columns @ slopes).max() > 10 * rounding:
        return None
    return np.append(slopes[len(arrays.levels.paths) :], rounding)


def _simplest(data: Observations, template: Template, largest: Sizes) -> ExactFit | None:
    """The exact fit with the fewest of the `largest` mean's terms, if there is any."""

    def attempt(sizes: Sizes) -> Fitted | None:
        try:
            problem = template.problem(sizes, data)
        except InputError:
            return None
        if (theta := _exact_theta(problem)) is None:
            return None
        value, _ = problem.evaluate(theta, None)
        return Fitted.at(sizes, problem, problem.parameters.free(theta), value)

    # A regressor may be a line already, and a very short series has no value to spare for one.
    spare = data.exact.sum() - 2 * sum(largest.harmonics)
    may_fail_by_drift = data.exog is not None or spare < _FEW_VALUES
    fit = attempt(largest)
    if not fit and largest.drift and may_fail_by_drift:
        fit = attempt(largest._replace(drift=False))
    if fit:
        for season in range(len(largest.harmonics)):
            fit = attempt(fit.sizes.with_harmonics(season, 0)) or fit
        return ExactFit(template, attempt(fit.sizes._replace(drift=False)) or fit)
    return None


def _is_seen_to_repeat(values: Floats, found: ExactFit) -> bool:
    """Whether each cycle's ups and downs occur twice. One jump or spike can pass for a cycle."""
    for season, harmonics in zip(found.template.seasons, found.fit.sizes.harmonics, strict=True):
        lag = round(season.steps)
        repeated = values[:-lag][np.isfinite(values[lag:] - values[:-lag])]
        if harmonics and not (len(repeated) and np.ptp(repeated) > _rounding(values)):
            return False
    return True


def _shapes(
    data: Observations, template: Template, mean: Sizes, find_period: bool
) -> Iterator[tuple[Template, Sizes]]:
    try:
        values = transformed(data, exponent_of(template.transform))
    except InputError:
        return
    yield template, mean
    if find_period and (period := _repeating_period(values)):
        seasons = (Season.in_rows(period),)
        yield replace(template, seasons=seasons), mean._replace(harmonics=(period // 2,))


def exact_fit(
    data: Observations, template: Template, mean: Sizes, find_period: bool
) -> ExactFit | None:
    """A fit with no error by some of this `mean`, or by a cycle of any whole length."""
    attempts = (_simplest(data, *shape) for shape in _shapes(data, template, mean, find_period))
    return next((x for x in attempts if x and _is_seen_to_repeat(data.values, x)), None)
