"""A series made ready for the ARMA graph: transformed, standardised and anchored."""

import copy
import functools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.orders import Orders
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.interface.transform import transformed
from eqmbayes.families.mean.terms import MeanTerms, design, require_independent, scaled_design
from eqmbayes.families.parts.levels import Levels
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.arma.likelihood import NO_COVARIANCE
from eqmbayes.kernels.arma.smoother import colour, filter_gains, smooth
from eqmbayes.kernels.arma.width import NARROW_SIZE
from eqmbayes.kernels.polynomials import NATURAL
from eqmbayes.series.details import Details
from eqmbayes.series.differences import (
    differenced,
    differencing_polynomial,
    interpolated,
    sd_of_differences,
)
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

#: The most steps times states. A gradient keeps 16 bytes for each.
MOST_CELLS = 400_000_000


class ARMAInputs(NamedTuple):
    """The arguments of the ARMA graph that come after the parameters."""

    y: Floats
    columns: Floats
    covariance: Floats
    differencing: Floats
    switches: Ints


class SiteInputs(NamedTuple):
    """Those of the graph for readings that need sites: see `kernels.arma.sites`."""

    y: Floats
    anchor: Floats
    columns: Floats
    differencing: Floats
    switches: Ints


def _checked_width(orders: Orders, length: int) -> int:
    width = max(orders.states, NARROW_SIZE)
    if length * width > MOST_CELLS:
        raise InputError(
            f"{length:,} steps times {width} states is over the limit of "
            f"{MOST_CELLS:,}. Use Fourier terms for the season, or a shorter series."
        )
    return width


class ARMASeries:
    """The arrays that an ARMA model derives from its data.

    Attributes
    ----------
    series, regressors
        The standardised series and the rows of its mean, over all time.
    centring
        The coefficients of the mean that standardising has already taken out.
    y, columns
        The filter's view of the series, and of the unknown levels followed by `regressors`.
    """

    def __init__(
        self, data: Observations, orders: Orders, terms: MeanTerms, exponent: float | None
    ) -> None:
        self.orders = orders
        self.terms = terms
        self.natural_orders = orders.for_kernels(NATURAL)
        self.width = _checked_width(orders, len(data.values))
        self.transformed = y = transformed(data, exponent)
        differencing = differencing_polynomial(orders.d, orders.seasonal_d, orders.period)
        degree, gap, read = len(differencing), ~data.exact[:, 0], ~data.gap[:, 0]
        if degree and (observed := np.count_nonzero(read)) <= degree:
            raise InputError(
                f"The series is too short: differencing uses {degree} observed values, "
                f"and it has {observed}."
            )
        self.levels = Levels(differencing, gap, read)
        self.design = design(terms, data, orders.period if orders.seasonal_d else 1)
        self.scaled = scaled_design(terms, self.design.rows, read, differencing)
        self.regressors = self.scaled.regressors

        self.sd = sd_of_differences(y, differencing)
        centre, self.centring = self._centre(read)
        scale = max(self.sd, data.least_scale) or 1.0
        self.series = Standardised(data, (y - centre) / scale, centre, scale, exponent, degree)

        self.y, self.columns = self.series.values, self.regressors
        if degree:
            self.y = self.levels.anchored(interpolated(self.series.guessed)[None])[0]
            self.y[gap[degree:]] = np.nan
            self.columns = np.vstack([self.levels.paths[:, degree:], self.anchored_regressors])

    def _centre(self, seen: Any) -> tuple[Any, Floats]:
        """The level and the line through the ends, where the model has them; and their terms."""
        y, first = self.transformed, int(self.terms.constant)
        centre = float(y[seen].mean()) if self.terms.constant or self.levels.degree else 0.0
        coefficients = np.zeros(len(self.regressors))
        coefficients[:first] = centre
        if not self.terms.drift:
            return centre, coefficients
        start, end = np.flatnonzero(seen)[[0, -1]]
        coefficients[first] = slope = (y[end] - y[start]) / max(end - start, 1)
        coefficients[:first] -= slope * self.scaled.means[first]
        return centre + slope * self.regressors[first], coefficients

    @functools.cached_property
    def anchored_regressors(self) -> Floats:
        return self.levels.anchored(self.regressors)

    def with_orders(self, orders: Orders) -> "ARMASeries":
        """For other AR and MA orders with the same differences. The arrays are shared."""
        other = copy.copy(self)
        other.orders = orders
        other.natural_orders = orders.for_kernels(NATURAL)
        other.width = _checked_width(orders, len(self.series.values))
        return other

    def less(self, offset: Floats) -> "ARMASeries":
        """Without a known part of the mean, given over time on the transformed scale."""
        other, shift = copy.copy(self), offset / self.series.scale
        values, centre = self.series.values - shift, self.series.centre + offset
        other.series = replace(self.series, guessed=values, centre=centre)
        other.y = self.y - self.levels.anchored(shift[None])[0]
        return other

    def mirrored(self) -> "ARMASeries":
        """The same gaps with time reversed."""
        data = self.series.data
        rough = None if data.rough is None else data.rough[::-1]
        backwards = replace(data, values=data.values[::-1].copy(), rough=rough, details=Details())
        return ARMASeries(backwards, self.orders, self.terms, self.series.exponent)

    def require_variation(self, names: list[str]) -> None:
        if not self.sd:
            raise InputError(
                "The differenced series is constant, so there is no variation to fit. "
                "Difference it less."
            )
        if names not in ([], ["mu"]):
            require_independent(self.columns, self.y, names, ~np.isnan(self.y))

    def graph_inputs(self, completion: Completion | None, profile: bool) -> ARMAInputs:
        levels, zero_start = self.levels, self.orders.zero_start
        if completion is None:
            switches = np.array([len(levels.paths), zero_start, profile])
            return ARMAInputs(self.y, self.columns, NO_COVARIANCE, levels.differencing, switches)
        columns = self.anchored_regressors
        if len(deviations := self.series.over_all_time(completion.deviations)):
            columns = np.vstack([columns, levels.anchored(deviations)])
        return ARMAInputs(
            levels.anchored(completion.values[None])[0],
            columns,
            NO_COVARIANCE if completion.covariance is None else completion.covariance,
            levels.differencing,
            np.array([0, zero_start, profile]),
        )

    @functools.cached_property
    def site_inputs(self) -> SiteInputs:
        levels = self.levels
        anchor = levels.continued(interpolated(self.series.guessed)[None])[0]
        regressors = np.pad(self.anchored_regressors, ((0, 0), (levels.degree, 0)))
        columns = np.ascontiguousarray(np.vstack([levels.paths, regressors]))
        switches = np.array([len(levels.paths), self.orders.zero_start])
        return SiteInputs(self.series.values, anchor, columns, levels.differencing, switches)

    def polynomials(self, theta: Floats) -> tuple[Floats, Floats]:
        return polynomials.expand(theta[: self.orders.lag_count], self.natural_orders)

    def gains(self, theta: Floats, y: Floats) -> tuple[Floats, Floats, float]:
        """`phi`, the gains for the gaps of `y`, and the sum of log F."""
        ar, ma = self.polynomials(theta)
        return filter_gains(ar, ma, self.levels.differencing, self.orders.zero_start, y)

    def whitened(self, theta: Floats, rows: Floats, gap: Bools) -> Floats:
        """Each of the filter's `rows` as standardised innovations, at the times not in `gap`."""
        if not (self.orders.lag_count or self.levels.degree):
            return rows[:, ~gap]
        phi, gain, _ = self.gains(theta, np.where(gap, np.nan, 0.0))
        rows = np.ascontiguousarray(np.where(gap, 0.0, rows))
        _, innovations = smooth(phi, gain, gap.astype(float), rows)
        return innovations[:, ~gap] * np.sqrt(gain[~gap, 0])

    def mean(self, theta: Floats) -> Floats:
        return theta[self.orders.lag_count : -1] @ self.regressors

    def naive_fill(self) -> Floats:
        series = self.series
        if self.levels.degree:
            return interpolated(series.values)
        level = self.transformed[~series.gap].mean() if self.terms.constant else 0.0
        return np.where(series.gap, (level - series.centre) / series.scale, series.values)

    def rough_residuals(self, across_gaps: bool) -> Floats:
        """The differenced series less its least-squares mean, NaN where it cannot be formed.

        With `across_gaps` it is formed at every observed value, from straight lines.
        """
        values = interpolated(self.series.values) if across_gaps else self.series.values
        y = differenced(values, self.levels.differencing)
        y = np.where(self.series.gap[self.levels.degree :], np.nan, y)
        seen = ~np.isnan(y)
        if len(self.regressors) == int(self.terms.constant) or not seen.any():
            return y
        rows = differenced(self.regressors, self.levels.differencing)
        return y - np.linalg.lstsq(rows[:, seen].T, y[seen])[0] @ rows

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """A draw over all time that agrees with the observations that fix the levels."""
        levels, mean = self.levels, self.mean(theta)
        known = np.nan_to_num(self.series.values - mean)
        zero_start = np.array([self.orders.zero_start], int)
        steps = colour(*self.polynomials(theta), rng.standard_normal(len(self.y)), zero_start)
        levels_then_steps = np.r_[known[: levels.degree], theta[-1] * steps]
        x = polynomials.integrate(levels.differencing, levels_then_steps[None])[0]
        return mean + x + (known - x)[levels.fixing] @ levels.paths
