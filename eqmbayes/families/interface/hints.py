"""What a family can tell the search for a peak. The defaults suit any small model."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.sparse import has_rare_lags, mean_spacing
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.support.types import Floats

#: A family that is made for it calls a model large above this many parameters.
LARGE = 200


@dataclass(eq=False)
class SearchHints:
    series: Standardised
    parameters: Parameters
    loglik: Callable[[Floats], float]
    #: Roughly the arithmetic in one evaluation, for deciding how hard to search.
    cost: float
    #: The fewest pairs of fills that balanced EqM takes unasked.
    patterns: int = 8
    #: The number of starts that a thorough search takes.
    thorough_starts: int = 8
    #: Whether evaluations release the GIL, so that several threads gain.
    threads: bool = False
    #: Whether to stop sooner, and to leave out what takes a gradient for every parameter.
    is_large: bool = False

    @functools.cached_property
    def is_sparse(self) -> bool:
        """Whether the lags that the model turns on are rarely observed: see `sparse.py`."""
        return any(has_rare_lags(seen, 1) for seen in ~self.series.data.gap.T)

    @property
    def spacing(self) -> float:
        """The mean step between a sparse series' observed values, and otherwise 1."""
        return max(map(mean_spacing, ~self.series.data.gap.T)) if self.is_sparse else 1.0

    def slackness(self) -> Floats:
        """For each free coordinate, about its variance times the number of values. A climb's first
        steps are in these proportions."""
        return np.ones(self.parameters.layout.size)

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Free points to climb from, without end. The first is the best guess and is not random."""
        first = self.parameters.first_guess()
        yield first
        spread = self.spacing ** (1 / 3)
        while True:
            yield self.feasible_step(first, spread * rng.standard_normal(len(first)))

    def points_off_boundary(self, point: Floats) -> list[Floats]:
        """Points a little way inside, if `point` is where the gradient cannot lead off an edge."""
        return []

    def known_information(self, theta: Floats) -> tuple[slice, Floats]:
        """Any block of parameters whose observed information has a closed form, and that matrix."""
        return slice(0), np.empty((0, 0))

    def jittered(self, point: Floats, rng: np.random.Generator) -> Floats:
        """A random point about a standard error from `point`, and clear of any boundary."""
        return self.feasible_step(point, self.noise(rng))

    def noise(self, rng: np.random.Generator) -> Floats:
        """A step of about a standard error. The peaks of a sparse series are narrower."""
        return rng.standard_normal(self.parameters.layout.size) / (
            self.series.count**0.5 * self.spacing
        )

    def feasible_step(self, point: Floats, step: Floats) -> Floats:
        """`point` moved by `step`, halved until the model has a likelihood there."""
        for halvings in range(10):
            moved = point + step / 2**halvings
            if np.isfinite(self.loglik(self.parameters.natural(moved))):
                return moved
        return point
