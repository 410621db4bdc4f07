"""The distribution of each of some values by itself.

The analysis asks these for quantiles, densities and draws, and so never assumes a normal.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from eqmbayes.support.types import Bools, Floats, Ints


class Marginals(ABC):
    """A dataclass of arrays whose last axis runs over the values, on the standardised scale.

    Probabilities pass as normal scores, which keep their precision far into the tails.
    """

    mean: Floats
    sd: Floats
    #: Whether the values are counts.
    is_whole = False

    @abstractmethod
    def at(self, z: Floats | float) -> Floats:
        """The quantiles that stand where `z` does in a standard normal. A random `z` draws."""

    @abstractmethod
    def score(self, values: Floats) -> Floats:
        """The inverse of `at`: the probability of being at or under `values`."""

    @abstractmethod
    def log_density(self, values: Floats) -> Floats: ...

    def draw(self, rng: np.random.Generator) -> Floats:
        """One of each."""
        return self.at(rng.standard_normal(self._parts()[-1].shape))

    def score_range(self, values: Floats, sides: Floats) -> tuple[Floats, Floats]:
        """The scores that readings span. A side of -1 or 1 makes a reading a limit."""
        highest = self.score(values)
        lowest = self.score(values - 1) if self.is_whole else highest
        return np.where(sides < 0, -np.inf, lowest), np.where(sides > 0, np.inf, highest)

    def random_score(self, values: Floats, sides: Floats, rng: np.random.Generator) -> Floats:
        """A draw from each of those ranges, and so standard normal if the readings are ours."""
        from scipy.stats import truncnorm

        lowest, highest = self.score_range(values, sides)
        scores, is_range = highest.copy(), lowest < highest
        shares = rng.random(scores.shape)[is_range]
        scores[is_range] = truncnorm.ppf(shares, lowest[is_range], highest[is_range])
        return scores

    def _parts(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)]  # type: ignore[arg-type]

    def __getitem__(self, which: Any) -> Self:
        parts = (x[which] if isinstance(x, Marginals) else x[..., which] for x in self._parts())
        return type(self)(*parts)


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


def stacked(parts: Sequence[Marginals], join: Callable[[Any], Floats] = np.array) -> Marginals:
    """Those of several parameter draws, as one with a leading axis of draws.

    Parts that have that axis already take `np.concatenate` to `join` them.
    """
    groups = zip(*(part._parts() for part in parts), strict=True)
    return type(parts[0])(
        *(stacked(x, join) if isinstance(x[0], Marginals) else join(x) for x in groups)
    )


def smallest_count(is_enough: Callable[[Floats, Ints], Bools], guess: Floats) -> Floats:
    """For each entry of a flat `guess`, the least whole number that `is_enough`, or infinity.

    That function takes trial numbers, and the positions of the entries that they are for.
    """
    trial = np.floor(np.clip(np.nan_to_num(guess), 0, 1e15))
    low, high = np.full(len(trial), -1.0), np.full(len(trial), np.inf)
    stride, left = np.ceil(0.1 * np.sqrt(trial + 1)), np.arange(len(trial))
    while len(left := left[(high[left] - low[left] > 1) & (low[left] < 2.0**52)]):
        enough = is_enough(trial[left], left)
        high[left[enough]], low[left[~enough]] = trial[left[enough]], trial[left[~enough]]
        downwards = np.maximum(high - stride, np.floor(0.5 * (low + high)))
        trial, stride = np.where(high < np.inf, downwards, low + stride), 2 * stride
    return high
