"""The fills of one column as the user gets them: true to its kind, and within its bounds."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from eqmbayes.automatic.filling.ensemble.ranks import Ranked
from eqmbayes.automatic.filling.ensemble.whole_numbers import WholeNumbers
from eqmbayes.automatic.filling.group import Distribution
from eqmbayes.automatic.filling.kinds import Kind
from eqmbayes.automatic.filling.meters import shared_out
from eqmbayes.support.types import Bools, Floats

# Rounding and limits put steps in a quantile function, which a Gaussian rule would straddle.
_NODES = np.linspace(-4.5, 4.5, 301)
_MASSES = np.diff(ndtr(np.r_[-np.inf, (_NODES[1:] + _NODES[:-1]) / 2, np.inf]))


class Fills(NamedTuple):
    #: Over those `rows` of the unwrapped column.
    distribution: Distribution
    rows: Bools
    #: The readings, with NaN at gaps.
    column: Floats
    kind: Kind
    bounds: tuple[float, float]

    def _conformed(self, values: Floats) -> Floats:
        return self.kind.conformed(values, self.rows, self.kind.unwrapped(self.column))

    def _finished(self, values: Floats) -> Floats:
        kind, (least, most) = self.kind, self.bounds
        if kind.name == "real" or isinstance(self.distribution, WholeNumbers):
            return values
        least, most = (np.ceil(least), np.floor(most)) if kind.is_whole else (least, most)
        return np.clip(kind.wrapped(self._conformed(values), self.rows, self.column), least, most)

    def guesses(self, prob: float) -> Floats:
        return self._finished(np.array(self.distribution.guesses(prob)))

    def draw(self, z: Floats, rng: np.random.Generator) -> Floats:
        values = self.distribution.draw(z, rng)
        if self.kind.is_cumulative:
            column = self.kind.unwrapped(self.column)
            mean, sd = self._moments(self._conformed)[0], self._plain_sd()
            inner = shared_out(column, mean, sd, len(z), rng)
            values = np.where(np.isnan(inner), values, inner)
        return self._finished(values)

    def mean(self) -> Floats:
        if self.kind.is_angle:
            return self._finished(self.distribution.at(0.0))
        if isinstance(self.distribution, WholeNumbers) and self.distribution.is_uncut:
            return self.distribution.uncut.mean
        return self._moments(self._finished)[0]

    def sd(self) -> Floats:
        if self.kind.name in ("real", "angle") or isinstance(self.distribution, WholeNumbers):
            return self._plain_sd()
        return self._moments(self._finished)[1]

    def _plain_sd(self) -> Floats:
        """Before the fills are made true to the kind."""
        if isinstance(self.distribution, Ranked):
            return self._moments(np.asarray)[1]
        return self.distribution.sd()

    def _moments(self, change: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
        """The mean and sd after that change."""
        median = change(self.distribution.at(0.0))
        unit = np.abs(median).max(initial=0.0) or 1.0  # keeps the squares within range
        first, second = np.zeros((2, len(median)))
        for part in np.array_split(np.arange(len(_NODES)), 20):
            values = np.array([self.distribution.at(z) for z in _NODES[part]])
            apart = (change(values) - median) / unit
            first += _MASSES[part] @ apart
            second += _MASSES[part] @ apart**2
        return median + unit * first, unit * np.sqrt(np.maximum(second - first**2, 0.0))
