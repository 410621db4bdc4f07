"""What is known of a series, and of its readings, once the sites have settled."""

import functools
from collections.abc import Callable

import numpy as np

from eqmbayes.families.interface.conditional import Completion, Conditional, Sites
from eqmbayes.families.interface.marginals import Marginals, Normals
from eqmbayes.families.readings.cut import cut
from eqmbayes.families.readings.response import Response
from eqmbayes.kernels.sites import tables as at
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Bools, Floats, Ints

# A standardised variance over this is that of a diffuse level which no other reading fixes.
_FLAT = 1e6
# A site that is this many times wider than its cavity says nothing. A wider one would hide the
# one-step variance that it is added to.
_WIDEST_SITE = 1e6


class ReadingsConditional(Conditional):
    """The moments are those of the Gaussian series, which `given` makes from sites. The marginals,
    the draws and the residuals are those of the readings."""

    def __init__(
        self, given: Callable[[Sites], Conditional], response: Response, own: Floats, sites: Floats
    ) -> None:
        self.given, self.response, self.own, self.sites = given, response, own, sites
        self.series, self.readings = response.latent, response.series

    @functools.cached_property
    def gaussian(self) -> Conditional:
        return self.given(Sites(self.sites[at.Y], self.sites[at.NOISE]))

    @property
    def mean(self) -> Floats:  # type: ignore[override]
        return self.gaussian.mean

    def variance(self) -> Floats:
        return self.gaussian.variance()

    def log_determinants(self) -> tuple[float, float]:
        return self.gaussian.log_determinants()

    def times(self, vector: Floats) -> Floats:
        return self.gaussian.times(vector)

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        return self.gaussian.root_times(rows)

    def innovations(self) -> tuple[Floats, Floats]:
        return self.gaussian.innovations()

    def leave_one_out(self) -> tuple[Floats, Floats]:
        return self.gaussian.leave_one_out()

    def expectation(self) -> Completion:
        return self._with_readings(self.gaussian.expectation())

    def completion(self, gaps: Floats, deviations: Floats | None = None) -> Completion:
        return self._with_readings(super().completion(gaps, deviations))

    def _with_readings(self, completion: Completion) -> Completion:
        if not len(self.own):
            return completion
        return completion._replace(readings=self.response.expected(self.own, self.sites))

    def _gaussian_at(self, cells: Ints, left_out: bool) -> Normals:
        """The Gaussian series at `cells`, given all the readings or all but each one's own."""
        mean, sd = np.full((2, len(self.series.gap)), np.nan)
        if not self.series.read[cells].all():
            gaps = self.gaussian.marginals()
            mean[self.series.missing], sd[self.series.missing] = gaps.mean, gaps.sd
        if not self.series.gap[cells].all():
            exact = self.gaussian.left_out()
            mean[~self.series.gap], sd[~self.series.gap] = exact.mean, exact.sd
        rows = [at.CAVITY_MEAN, at.CAVITY_VARIANCE] if left_out else [at.MEAN, at.VARIANCE]
        own_mean, variance = self.sites[np.ix_(rows, self.response.cells)]
        mean[self.response.cells] = own_mean
        sd[self.response.cells] = np.sqrt(np.maximum(variance, 1e-24))
        return Normals(mean[cells], sd[cells])

    def _cut(self, whole: Marginals, cells: Ints, where: Floats | bool = True) -> Marginals:
        return cut(whole, self.readings.guessed[cells], self.response.sides[cells] * where)

    def marginals(self) -> Marginals:
        cells = self.readings.missing
        others = self._gaussian_at(cells, left_out=True)
        return self._cut(self.response.marginals(others, cells, self.own), cells)

    def smoothed(self) -> Marginals:
        cells = self.series.missing
        everything = self._gaussian_at(cells, left_out=False)
        sharp = (self.response.gives_value(self.own) & (self.response.sides != 0))[cells]
        if not sharp.any():
            return everything
        others = self._gaussian_at(cells, left_out=True)
        mean = np.where(sharp, others.mean, everything.mean)
        return self._cut(Normals(mean, np.where(sharp, others.sd, everything.sd)), cells, sharp)

    def _is_unpredictable(self, cells: Ints) -> Bools:
        """Whether a reading alone fixes a level, or says nothing of the series."""
        is_flat = self.sites[at.CAVITY_VARIANCE, cells] > _FLAT
        return (is_flat & (self.series.level_count > 0)) | ~self.series.read[cells]

    def left_out(self) -> Marginals:
        cells = np.flatnonzero(self.readings.read)
        others = self._gaussian_at(cells, left_out=True)
        others.sd[self._is_unpredictable(cells)] = np.nan
        return self.response.marginals(others, cells, self.own)

    def left_out_densities(self) -> Floats:
        readings, cells = self.readings, np.flatnonzero(self.readings.read)
        found = self.sites[at.LOG_MASS] - np.log(readings.scale) * ~readings.gap
        if not self.series.gap.all():
            found[~self.series.gap] = self.gaussian.left_out_densities()
        return np.where(self._is_unpredictable(cells), np.nan, found[cells])

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws through the Gaussian, with each censored one moved to the same quantile of its own
        distribution."""
        response, cells = self.response, self.readings.missing
        x = self.gaussian.draw(rng, count)[:, np.searchsorted(self.series.missing, cells)]
        values = response.draw(x, cells, self.own, rng)
        if len(censored := np.flatnonzero(response.sides[cells])):
            where = cells[censored]
            drawn = response.marginals(self._gaussian_at(where, left_out=False), where, self.own)
            scores = drawn.random_score(values[:, censored], np.zeros(len(where)), rng)
            values[:, censored] = self.marginals()[censored].at(scores)
        return values

    def residuals(self) -> Floats:
        """Dunn and Smyth's quantile residuals, with the same random numbers in every call."""
        y, noise, mean = self.sites[[at.Y, at.NOISE, at.MEAN]]
        narrower = np.minimum(noise, _WIDEST_SITE * self.sites[at.CAVITY_VARIANCE])
        moved = np.flatnonzero(narrower < noise)
        y[moved] = mean[moved] + (y - mean)[moved] * narrower[moved] / noise[moved]
        errors, variances = self.given(Sites(y, narrower)).innovations()
        cells = np.flatnonzero(~np.isnan(errors))
        sd = np.sqrt(np.maximum(variances - narrower, 1e-24)[cells])
        ahead = self.response.marginals(Normals((y - errors)[cells], sd), cells, self.own)
        readings, sides = self.readings.guessed[cells], self.response.sides[cells]
        residuals = np.full(len(y), np.nan)
        residuals[cells] = ahead.random_score(readings, sides, stream(0, "residuals"))
        return residuals
