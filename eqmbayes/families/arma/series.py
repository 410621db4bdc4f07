"""A series made ready for the ARMA graph: transformed, standardised and anchored."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.levels import Levels, differenced, differencing_polynomial, interpolated
from eqmbayes.families.mean import design, require_independent, spread_of
from eqmbayes.families.problem import Completion
from eqmbayes.families.transform import transformed
from eqmbayes.graph.arma import NO_SPREAD
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.arma_smoother import colour, filter_gains
from eqmbayes.kernels.polynomials import FREE, NATURAL, PARTIAL
from eqmbayes.kernels.width import NARROW_SIZE
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

if TYPE_CHECKING:
    from eqmbayes.families.arma.model import ARMA

#: The most steps times states. A gradient keeps 16 bytes for each.
MOST_CELLS = 400_000_000


class ARMASeries:
    """The arrays that an ARMA model derives from its data.

    The units are chosen so that the default prior of every coefficient is Normal(0, 2.5).

    Attributes
    ----------
    values, regressors
        The standardised series and the rows of its mean, over all time.
    offset, matrix
        The map from the coefficients of `regressors` to those of the user's `design`.
    y, columns
        The filter's view of `values`, and of the unknown levels followed by `regressors`.
    """

    def __init__(self, model: "ARMA", data: Observations) -> None:
        self.model, self.data = model, data
        P, D, Q, period = model._season
        self.orders = {
            kind: np.array([model.p, model.q, P, Q, period, kind])
            for kind in (NATURAL, PARTIAL, FREE)
        }
        self.lags, self.zero_start = model.p + model.q + P + Q, model.init == "zero"
        differencing = differencing_polynomial(model.d, D, period)
        degree = len(differencing)
        self.width = max(model.p + P * period + degree, model.q + Q * period + 1, NARROW_SIZE)
        if len(data.values) * self.width > MOST_CELLS:
            raise InputError(
                f"{len(data.values):,} steps times {self.width} states is over the limit of "
                f"{MOST_CELLS:,}. Use Fourier terms for the season, or a shorter series."
            )
        self.transformed = transformed(data, model._exponent)
        self.gap = np.isnan(self.transformed)
        self.missing = np.flatnonzero(self.gap)
        self.count = len(self.gap) - len(self.missing) - degree
        if self.count < 1:
            raise InputError(
                f"The series is too short: differencing uses {degree} observed values, "
                f"and it has {self.count + degree}."
            )
        self.levels = Levels(differencing, self.gap)
        self.blocks, self.design = design(model, data)
        self._standardise(model)

        self.y, self.columns = self.values, self.regressors
        if degree:
            self.y = self.levels.anchored(interpolated(self.values)[None])[0]
            self.y[self.gap[degree:]] = np.nan
            self.columns = np.vstack([self.levels.paths[:, degree:], self.anchored_regressors])

    def _standardise(self, model: "ARMA") -> None:
        y, seen, differencing = self.transformed, ~self.gap, self.levels.differencing
        self.spread = spread_of(y, differencing)
        self.scale = self.spread or 1.0
        shifts = bool(model.mean) or len(differencing) > 0
        self.centre: Any = float(y[seen].mean()) if shifts else 0.0
        count, first = len(self.design), int(bool(model.mean))
        means, sizes, self.offset = np.zeros(count), np.ones(count), np.zeros(count)
        self.offset[:first] = self.centre
        for i in range(first, count):
            row = self.design[i]
            means[i] = row[seen].mean() if shifts else 0.0
            if model.drift and i == first:
                start, end = np.flatnonzero(seen)[[0, -1]]
                self.offset[i] = (y[end] - y[start]) / max(end - start, 1)
                self.offset[:first] -= self.offset[i] * means[i]
                self.centre = self.centre + self.offset[i] * (row - means[i])
            else:
                sizes[i] = spread_of(np.where(seen, row, np.nan), differencing)
                sizes[i] = sizes[i] or np.abs(row).max() or 1.0
        self.values = (y - self.centre) / self.scale
        self.regressors = (self.design - means[:, None]) / sizes[:, None]
        self.matrix = np.diag(self.scale / sizes)
        self.matrix[:first] -= means * self.scale / sizes

    @functools.cached_property
    def anchored_regressors(self) -> Floats:
        return self.levels.anchored(self.regressors)

    def mirrored(self) -> "ARMASeries":
        """The same gaps with time reversed."""
        return ARMASeries(self.model, replace(self.data, values=self.data.values[::-1].copy()))

    def require_variation(self, names: list[str]) -> None:
        if not self.spread:
            raise InputError(
                "The differenced series is constant, so there is no variation to fit. "
                "Difference it less."
            )
        if names not in ([], ["mu"]):
            require_independent(self.columns, self.y, names, ~np.isnan(self.y))

    def graph_inputs(self, completion: Completion | None, profile: bool) -> tuple[Any, ...]:
        """The arguments of `loglik_graph` that come after the parameters."""
        levels = self.levels
        if completion is None:
            switches = np.array([len(levels.paths), self.zero_start, profile])
            return self.y, self.columns, NO_SPREAD, levels.differencing, switches
        columns = self.anchored_regressors
        if completion.deviations is not None and len(completion.deviations):
            deviations = np.zeros((len(completion.deviations), len(self.gap)))
            deviations[:, self.missing] = completion.deviations
            columns = np.vstack([columns, levels.anchored(deviations)])
        spread = NO_SPREAD if completion.spread is None else completion.spread
        y = levels.anchored(completion.values[None])[0]
        return y, columns, spread, levels.differencing, np.array([0, self.zero_start, profile])

    def polynomials(self, theta: Floats) -> tuple[Floats, Floats]:
        return polynomials.expand(theta[: self.lags], self.orders[NATURAL])

    def gains(self, theta: Floats, y: Floats) -> tuple[Floats, Floats, float]:
        """`phi`, the gains for the gaps of `y`, and the sum of log F."""
        return filter_gains(*self.polynomials(theta), self.levels.differencing, self.zero_start, y)

    def naive_fill(self) -> Floats:
        if self.levels.degree:
            return interpolated(self.values)
        level = self.transformed[~self.gap].mean() if "mu" in dict(self.blocks) else 0.0
        return np.where(self.gap, (level - self.centre) / self.scale, self.values)

    def rough_residuals(self) -> Floats:
        """The differenced series less its least-squares mean, NaN where it cannot be formed."""
        y = differenced(self.values, self.levels.differencing)
        seen = ~np.isnan(y)
        if [block.name for block in self.blocks] in ([], ["mu"]) or not seen.any():
            return y
        rows = differenced(self.regressors, self.levels.differencing)
        return y - np.linalg.lstsq(rows[:, seen].T, y[seen])[0] @ rows

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """A draw over all time that agrees with the observations that fix the levels."""
        levels, mean = self.levels, theta[self.lags : -1] @ self.regressors
        known, noise = np.nan_to_num(self.values - mean), rng.standard_normal(len(self.y))
        steps = theta[-1] * colour(
            *self.polynomials(theta), noise, np.array([self.zero_start], int)
        )
        x = polynomials.integrate(levels.differencing, np.r_[known[: levels.degree], steps][None])[
            0
        ]
        return mean + x + (known - x)[levels.fixing] @ levels.paths
