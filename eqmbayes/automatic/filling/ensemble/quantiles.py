"""The distribution of censored values: a mixture of the candidates' own, each cut at the limit.

Nothing under a limit is ever seen, so no hidden value can calibrate these. A mixture is at least
as wide as the transforms disagree about that tail.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from eqmbayes.analysis.mixture import sd_by_quadrature
from eqmbayes.analysis.scoring import Guesses
from eqmbayes.automatic.filling.ensemble.split_normal import on_scale
from eqmbayes.automatic.filling.models.fitting import GapFit
from eqmbayes.families.interface.transform import restored
from eqmbayes.support.types import Floats

_NODES = np.linspace(-4.0, 4.0, 41)
_MASSES = np.diff(ndtr(np.r_[-np.inf, (_NODES[1:] + _NODES[:-1]) / 2, np.inf]))


class Quantiles(NamedTuple):
    #: As (node, cell), in the user's units.
    table: Floats

    def at(self, z: Floats | float) -> Floats:
        """The values that stand where `z` does in a standard normal."""
        place, cells = np.interp(z, _NODES, np.arange(len(_NODES))), np.arange(self.table.shape[1])
        row = np.minimum(np.floor(place).astype(int), len(_NODES) - 2)
        low, high = self.table[row, cells], self.table[row + 1, cells]
        return np.minimum(low + (place - row) * (high - low), high)

    def draw(self, z: Floats, rng: np.random.Generator) -> Floats:
        return self.at(z)

    def guesses(self, prob: float) -> Guesses:
        z = ndtri((1 + prob) / 2)
        return Guesses(self.at(0.0), self.at(-z), self.at(z))

    def sd(self) -> Floats:
        return sd_by_quadrature(lambda node: self.at(node)[None], self.at(0.0))


def _of_one(fit: GapFit, least: Floats, most: Floats) -> Floats:
    from scipy.stats import truncnorm

    low, high = ((on_scale(x, fit.exponent) - fit.mean) / fit.sd for x in (least, most))
    z = truncnorm.ppf(ndtr(_NODES)[:, None], low, np.where(low < high, high, np.inf))
    return np.clip(restored(fit.mean + z * fit.sd, fit.exponent), least, most)


def cut_mixture(
    fits: list[GapFit], weights: Floats, limits: Floats, sides: Floats, bounds: tuple[float, float]
) -> Quantiles:
    """Between each limit and the bound on its side. A limit beyond that bound is the value."""
    least = np.where(sides < 0, np.minimum(bounds[0], limits), limits)
    most = np.where(sides > 0, np.maximum(bounds[1], limits), limits)
    members = np.flatnonzero(weights)
    values = np.vstack([_of_one(fits[k], least, most) for k in members])
    order = values.argsort(axis=0)
    masses = np.outer(weights[members], _MASSES).ravel()[order]
    reached, values = masses.cumsum(axis=0) - masses / 2, np.take_along_axis(values, order, 0)
    levels = _MASSES.cumsum() - _MASSES / 2
    table = [np.interp(levels, x, y) for x, y in zip(reached.T, values.T, strict=True)]
    return Quantiles(np.clip(np.transpose(table), least, most))
