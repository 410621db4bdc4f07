"""The distribution of filled counts: the response's own, over the candidates' pooled link."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from eqmbayes.analysis.limits import Bounds
from eqmbayes.analysis.mixture import sd_by_quadrature
from eqmbayes.analysis.scoring import Guesses
from eqmbayes.automatic.filling.models.fitting import DataCopy, GapFit
from eqmbayes.families.catalogue import RESPONSES
from eqmbayes.families.readings.cut import cut
from eqmbayes.families.responses.count_marginals import Counts
from eqmbayes.support.types import Floats, Ints

# With a higher dispersion the counts are Poisson, and their probabilities lose precision.
_LARGEST_SHAPE = 1e11


class WholeNumbers(NamedTuple):
    """Every array runs over the same cells."""

    #: The name of the response, and the arrays of its `Counts`.
    response: str
    centre: Floats
    spread: Floats
    shape: Floats
    #: The limit of each censored count, and its side. A gap's side is 0.
    limits: Floats
    sides: Floats
    least: Floats
    most: Floats

    @property
    def uncut(self) -> Counts:
        return RESPONSES[self.response]._response.counts(self.centre, self.spread, self.shape)

    @property
    def is_uncut(self) -> bool:
        return not (self.sides.any() or np.any(self.least > 0) or np.isfinite(self.most).any())

    def _kept(self, counts: Floats) -> Floats:
        """Within the bounds and, before those, on the known side of any limit."""
        counts = np.clip(counts, np.ceil(self.least), np.floor(self.most))
        return np.where(self.sides * (counts - self.limits) < 0, self.limits, counts)

    def at(self, z: Floats | float) -> Floats:
        return self._kept(cut(self.uncut, self.limits, self.sides).at(z))

    def draw(self, z: Floats, rng: np.random.Generator) -> Floats:
        """`z` moves the links together, and each count then has a chance of its own."""
        counts = self.uncut.draw_at(self.centre + z * self.spread, self.shape, rng).astype(float)
        if self.sides.any():
            return self.at(self.uncut.random_score(counts, np.zeros(1), rng))
        return self._kept(counts)

    def guesses(self, prob: float) -> Guesses:
        z = ndtri((1 + prob) / 2)
        return Guesses(self.at(0.0), self.at(-z), self.at(z))

    def sd(self) -> Floats:
        if not self.is_uncut:
            return sd_by_quadrature(lambda node: self.at(node)[None], self.at(0.0))
        return self.uncut.sd


def whole_numbers(
    copy: DataCopy, link: GapFit, cells: tuple[Ints, Ints], bounds: Bounds, is_hidden: bool = False
) -> WholeNumbers:
    """At those rows and columns. Of a reading that `is_hidden`, not even the limit is known."""
    assert copy.pilots is not None and copy.pilots.response is not None
    data, response, columns = copy.data, copy.pilots.response, cells[1]
    own = list(copy.stand_in(None).own.values())
    shape = own[0][columns] if own else response._response.sizes(data)[cells]  # type: ignore[attr-defined]
    sides = data.sides[cells] * (not is_hidden)
    parts = link.mean, link.sd, np.minimum(shape, _LARGEST_SHAPE), np.nan_to_num(data.table[cells])
    return WholeNumbers(response.__name__, *parts, sides, *(x[columns] for x in bounds))


def pooled_link(fits: list[GapFit], weights: Floats) -> GapFit:
    """The mean and sd of the mixture, for `weights` of (cell, fit)."""
    means = np.column_stack([fit.mean for fit in fits])
    sds = np.column_stack([fit.sd for fit in fits])
    mean = np.vecdot(weights, means)
    return GapFit(mean, np.sqrt(np.vecdot(weights, sds**2 + (means - mean[:, None]) ** 2)), None)
