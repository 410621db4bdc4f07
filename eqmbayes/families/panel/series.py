"""A panel made ready for its graph: transformed, standardised and anchored."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.interface.transform import transformed
from eqmbayes.families.mean.model import ModelWithMean
from eqmbayes.families.mean.terms import design, scaled_design
from eqmbayes.families.panel.levels import UnitLevels
from eqmbayes.series.details import Details
from eqmbayes.series.differences import NO_DIFFERENCING, differencing_polynomial, sd_of_differences
from eqmbayes.series.messages import listed
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

#: The most rows times the square of the states, of which a gradient keeps 8 bytes and EM's 24.
MOST_CELLS = 300_000_000
MOST_VARYING = 20


class PanelInputs(NamedTuple):
    """The first arguments of the graphs after the coordinates: see `kernels.dynamics`."""

    sizes: Ints
    positions: Ints
    regressors: Floats
    #: The levels, and then the effects.
    columns: Floats
    orders: Ints
    #: The differencing or, in continuous time, the distinct steps.
    spacing: Floats
    zero_start: Ints


class RoughFit(NamedTuple):
    """Least squares: the coefficients of the mean, and the sd of the units' own means."""

    coefficients: Floats
    between: float
    residuals: Floats


def _varying_rows(
    varying: Sequence[str], model: ModelWithMean, data: Observations
) -> dict[str, int]:
    """Each term's place among those of the mean. A category stands for all its indicators."""
    names = ["mu"] * bool(model.mean) + ["drift"] * model.drift + list(data.exog_names)
    groups = {x.name: x.regressor_names for x in data.exog_sources} | {x: (x,) for x in names}
    if unknown := [term for term in varying if term not in groups]:
        raise InputError(
            f"varying names {unknown[0]!r}, but the mean has only {listed(names) or 'no terms'}. "
            "Pass that regressor as a column of exog."
        )
    found = {x: names.index(x) for term in varying for x in groups[term] if x in names}
    if len(found) > MOST_VARYING:
        raise InputError(f"{len(found)} terms vary between units. The limit is {MOST_VARYING}.")
    return found


class PanelSeries:
    """The arrays that a panel's model derives from its data.

    Attributes
    ----------
    series, regressors
        The standardised rows, and the terms of their mean.
    varying : dict
        For each varying term, its place among the `regressors`.
    columns : (levels + effects, rows)
        The effects' columns are scaled like the regressors but not centred, so that their sds and
        correlations are those that the user sees.
    """

    def __init__(self, model: ModelWithMean, varying: Sequence[str], data: Observations) -> None:
        self.model, terms, (_, seasonal, period) = model, model._mean_terms, model._differences
        self.levels = levels = UnitLevels(differencing_polynomial(*model._differences), data)
        y, counted = transformed(data, model._exponent), levels.is_counted
        self.design = design(terms, data, period if seasonal else 1)
        rows = self.design.rows
        # A drift is scaled like any other regressor.
        sample = counted if counted.any() else ~counted
        self.scaled = scaled_design(
            terms._replace(drift=False), levels.steps(rows), sample, NO_DIFFERENCING
        )
        uncentred = (rows - levels.through(rows)) / self.scaled.sizes[:, None]
        self.regressors = uncentred - (self.scaled.means / self.scaled.sizes)[:, None]
        self.varying = _varying_rows(varying, model, data)
        self.columns = np.vstack([levels.paths, uncentred[list(self.varying.values())]])

        steps = np.where(counted, levels.steps(y[None])[0], np.nan)
        self.sd = sd_of_differences(steps, NO_DIFFERENCING)
        self.centre = float(np.nanmean(y)) if terms.constant else 0.0
        centre = levels.through(y) if len(levels.paths) else self.centre
        scale, count = max(self.sd, data.least_scale) or 1.0, levels.fixing.size
        self.series = Standardised(
            data, (y - centre) / scale, centre, scale, model._exponent, count
        )
        self.rough = self._rough_fit(steps if len(levels.paths) else steps - self.centre)
        self.process = model._process(self._sample())
        self._require_room()

    def _rough_fit(self, steps: Floats) -> RoughFit:
        counted, unit = self.levels.is_counted, self.levels.unit
        rows, steps = self.levels.steps(self.regressors), steps / self.series.scale
        gram, pull = rows[:, counted] @ rows[:, counted].T, rows[:, counted] @ steps[counted]
        coefficients = np.linalg.lstsq(gram, pull)[0]
        residuals = steps - coefficients @ rows
        if not self.varying:
            return RoughFit(coefficients, 0.0, residuals)
        counts = np.bincount(unit, counted)
        means = np.bincount(unit, np.nan_to_num(residuals)) / np.maximum(counts, 1)
        # A few values' own mean would take most of their correlation with it.
        shrunk = means * np.maximum(counts - 1, 0) / (counts + 1)
        return RoughFit(coefficients, float(means.std()), residuals - shrunk[unit])

    def _sample(self) -> Observations:
        """The units' residuals as one series."""
        data, residuals = self.series.data, self.rough.residuals
        if np.isnan(residuals).all():
            residuals = np.zeros(len(residuals))
        if data.is_on_grid:
            return Observations(residuals, pd.RangeIndex(len(residuals)))
        return replace(data, values=residuals, details=Details(), rough=None)

    @functools.cached_property
    def states(self) -> int:
        p, q, P, Q, period = (*self.process.orders, 0, 0, 0, 0)[:5]
        degree = len(self.levels.paths)
        return int(max(p + P * period + degree, q + Q * period + 1)) + len(self.columns)

    def _require_room(self) -> None:
        if (rows := len(self.series.values)) * self.states**2 > MOST_CELLS:
            raise InputError(
                f"{rows:,} rows times the square of {self.states} states is over the limit of "
                f"{MOST_CELLS:,}. Use shorter lags, Fourier terms for a season, or fewer units."
            )

    @functools.cached_property
    def _steps(self) -> tuple[Floats, Ints]:
        """`spacing`, and the slot of the step that follows each row."""
        data = self.series.data
        if data.is_on_grid:
            return self.levels.differencing, np.diff(self.levels.unit, append=-1).astype(bool) * 1
        steps = np.diff(data.steps, append=0.0) / self.process.time_unit
        steps[data.unit_starts[1:] - 1] = np.inf
        # In order of first use, so that the filter reads them in turn.
        slots, distinct = pd.factorize(np.where(np.isinf(steps), np.nan, steps))
        return np.r_[distinct, np.inf], np.where(slots < 0, len(distinct), slots)

    @property
    def slots(self) -> Ints:
        return self._steps[1]

    @functools.cached_property
    def repeats(self) -> Ints:
        """The rows that are at the time of the one before."""
        same = (np.diff(self.series.data.ticks) == 0) & (np.diff(self.levels.unit) == 0)
        return np.flatnonzero(same) + 1

    @functools.cached_property
    def spans(self) -> tuple[Ints, Ints]:
        """The first row and the length of each unit, from the shortest up."""
        starts = self.series.data.unit_starts
        order = np.argsort(np.diff(starts), kind="stable")
        return starts[order], np.diff(starts)[order]

    @functools.cached_property
    def inputs(self) -> PanelInputs:
        process, zero_start = self.process, np.array([self.model.init == "zero"], dtype=np.int64)
        sizes, regressors = np.array([process.length, len(self.varying)]), self.regressors
        arrays = np.ascontiguousarray(regressors), np.ascontiguousarray(self.columns)
        return PanelInputs(
            sizes, process.positions, *arrays, process.orders, self._steps[0], zero_start
        )
