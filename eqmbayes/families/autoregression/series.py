"""Series made ready for the graph of an autoregression: transformed and standardised."""

import functools
from typing import NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.interface.transform import transformed
from eqmbayes.families.mean.terms import MeanTerms, design, scaled_design
from eqmbayes.families.parts.multivariate import column_moments
from eqmbayes.kernels.autoregression import band, smoother
from eqmbayes.kernels.autoregression.precision import Gaps, Precision
from eqmbayes.series.differences import NO_DIFFERENCING
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

#: With several series, the most series times the longest lag. The start costs its cube.
MOST_STATES = 2000
#: The most gaps within one longest lag, and the most entries of their band, at 8 bytes each.
WIDEST_BAND, MOST_ENTRIES = 10_000, 300_000_000

_NO_ROWS = np.empty((0, 0))


class Moments(NamedTuple):
    """What the gaps' uncertainty adds to the second moments: see the kernel `exchange`."""

    pairs: Floats = _NO_ROWS
    head: Floats = _NO_ROWS


class ARInputs(NamedTuple):
    """The arguments of the graph that come after `theta`."""

    lags: Ints
    y: Floats
    regressors: Floats
    pairs: Floats
    head: Floats
    switches: Ints
    errors: Floats = np.empty(0)


class ARSeries:
    """The arrays that an autoregression derives from its data.

    Attributes
    ----------
    series, regressors
        The standardised series, and the rows of the mean that they share.
    centres, scales : (series,)
    mean_blocks, scaled
        The names of those rows, and how they were scaled.
    """

    def __init__(
        self,
        data: Observations,
        lags: Ints,
        terms: MeanTerms,
        exponent: float | None,
        zero_start: bool,
    ) -> None:
        self.lags = lags
        self.terms = terms
        self.zero_start = zero_start
        self.longest = int(lags.max(initial=0))
        self.width = d = data.values[0].size
        if d > 1 and d * max(self.longest, 1) > MOST_STATES:
            raise InputError(
                f"{d:,} series times a longest lag of {self.longest:,} is over the limit of "
                f"{MOST_STATES:,}. Use calendar= for the season, or fewer series."
            )
        table = transformed(data, exponent).reshape(-1, d)
        means, self.scales = column_moments(table, data.least_scale)
        self.centres = means if terms.constant else np.zeros(d)
        values = ((table - self.centres) / self.scales).ravel()
        if d == 1:
            self.series = Standardised(data, values, self.centres[0], self.scales[0], exponent)
        else:
            centre, scale = (np.tile(x, len(table)) for x in (self.centres, self.scales))
            self.series = Standardised(data, values, centre, scale, exponent)
        self.naive_levels = (means - self.centres) / self.scales

        self.mean_blocks, rows, _ = design(terms, data)
        # A drift is scaled like any other regressor, as nothing here is differenced.
        seen = ~data.gap.all(axis=1)
        self.scaled = scaled_design(terms._replace(drift=False), rows, seen, NO_DIFFERENCING)
        self.regressors = self.scaled.regressors
        self.ar_size = len(lags) * d * d
        self.linear_size = self.ar_size + len(self.regressors) * d

    @functools.cached_property
    def gaps(self) -> Gaps:
        return self._gaps_within(self.longest)

    @functools.cached_property
    def gaps_on_both_sides(self) -> Gaps:
        """With a band that joins all those to which any one value is tied."""
        return self._gaps_within(2 * self.longest)

    def _gaps_within(self, span: int) -> Gaps:
        """The gaps, with a band that joins those up to `span` steps apart."""
        if (steps := len(self.series.table)) < self.longest:
            raise InputError(
                f"The series is too short: it has {steps:,} steps, and the longest lag is "
                f"{self.longest:,}. Choose shorter lags."
            )
        gaps = smoother.gaps_of(self.series.table, span)
        widest = int(np.diff(gaps.starts).max(initial=0))
        if widest > WIDEST_BAND or gaps.starts[-1] > MOST_ENTRIES:
            raise InputError(
                f"Up to {widest:,} gaps lie within {span:,} steps, and their band has "
                f"{gaps.starts[-1]:,} entries. The limits are {WIDEST_BAND:,} and "
                f"{MOST_ENTRIES:,}. Choose shorter lags, or cut out the longest outages."
            )
        return gaps

    def ar(self, theta: Floats) -> Floats:
        """As (lag, series, lagged series)."""
        return theta[: self.ar_size].reshape(len(self.lags), self.width, self.width)

    def mean(self, theta: Floats) -> Floats:
        """As (time, series)."""
        return self.regressors.T @ theta[self.ar_size : self.linear_size].reshape(-1, self.width)

    def precision(self, theta: Floats, zero_start: bool | None = None) -> Precision:
        zero_start = self.zero_start if zero_start is None else zero_start
        steps = len(self.series.table)
        return smoother.precision(theta, self.lags, self.width, zero_start, steps)

    def is_stationary(self, ar: Floats) -> bool:
        d = self.width
        unit_noise = np.concatenate([ar.ravel(), np.ones(d), np.zeros(d * (d - 1) // 2)])
        return not np.isnan(self.precision(unit_noise, zero_start=True).log_det)

    def moments(self, covariance: Floats) -> Moments:
        """Those of a covariance of the gaps, given as a band."""
        d, shifts = self.width, np.r_[0, self.lags]
        first = 0 if self.zero_start else -self.longest if d == 1 else self.longest
        return Moments(*smoother.second_moments(covariance, self.gaps, shifts, first, d))

    def graph_inputs(self, completion: Completion | None, gradient: bool = True) -> ARInputs:
        gaps, (values, deviations, moments, _) = (
            self.gaps,
            completion or Completion(self.series.values),
        )
        if deviations is not None and deviations.size:
            moments = self.moments(band.outer_products(gaps.starts, deviations))
        y, switches = values.reshape(-1, self.width), np.array([self.zero_start, gradient], int)
        pairs, head = moments or Moments()
        return ARInputs(self.lags, y, self.regressors, pairs, head, switches)
