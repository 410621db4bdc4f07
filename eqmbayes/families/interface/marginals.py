"""The distribution of each of some values by itself.

The analysis asks these for quantiles, densities and draws, and so never assumes a normal.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from eqmbayes.support.types import Floats


class Marginals(ABC):
    """A dataclass of arrays whose last axis runs over the values, on the standardised scale.

    Probabilities pass as normal scores, which keep their precision far into the tails.
    """

    mean: Floats
    sd: Floats

    @abstractmethod
    def at(self, z: Floats | float) -> Floats:
        """The quantiles that stand where `z` does in a standard normal. A random `z` draws."""

    @abstractmethod
    def score(self, values: Floats) -> Floats:
        """The inverse of `at`."""

    @abstractmethod
    def log_density(self, values: Floats) -> Floats: ...

    def __getitem__(self, which: Any) -> Self:
        return type(self)(*(x[..., which] for x in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Normals(Marginals):
    mean: Floats
    sd: Floats

    def at(self, z: Floats | float) -> Floats:
        return self.mean + z * self.sd

    def score(self, values: Floats) -> Floats:
        return (values - self.mean) / self.sd

    def log_density(self, values: Floats) -> Floats:
        return -0.5 * self.score(values) ** 2 - np.log(np.sqrt(2 * np.pi) * self.sd)


def stacked(parts: Sequence[Marginals]) -> Marginals:
    """Those of several parameter draws, as one with a leading axis of draws."""
    return type(parts[0])(*map(np.array, zip(*(vars(x).values() for x in parts), strict=True)))
