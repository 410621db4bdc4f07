"""What a response must provide: how each reading arises from its value of the Gaussian series."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import numpy as np

from eqmbayes.families.interface.marginals import Marginals, Normals
from eqmbayes.families.interface.sampler_view import DefaultPrior
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.kernels.sites import tables as at
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

#: From the response's own parameters, a value and its gradient.
type Expected = Callable[[Floats], tuple[float, Floats]]


class OwnParameter(NamedTuple):
    """A positive parameter that a response adds, with one entry for each series."""

    name: str
    prior: DefaultPrior
    #: Whether it is in the units of the series.
    is_scaled: bool
    #: The end of its range at which it vanishes from the model, and what to do if it gets there.
    edge: float
    advice: str


class Response(ABC):
    """A response joined to its readings. `own` below is its own parameters, standardised.

    Attributes
    ----------
    series, latent : Standardised
        The readings, and the Gaussian series behind them.
    cells : (readings,)
        The flat positions of the readings that need sites.
    readings : (readings, columns)
        Their table: see `kernels.sites.tables`.
    first_own : (series or 0,)
        Where the search for `own` begins.
    """

    #: Its number in `kernels.sites.tables`.
    kind: ClassVar[int]
    own: ClassVar[OwnParameter | None] = None
    #: The keywords of `Readings` that it takes, besides the limits.
    takes: ClassVar[tuple[str, ...]]

    def __init__(self, series: Standardised, latent: Standardised) -> None:
        self.series, self.latent = series, latent
        self.sides = series.data.sides.ravel()
        self.cells = np.flatnonzero(latent.gap & latent.read)
        self.first_own = np.empty(0)
        self.readings = np.zeros((len(self.cells), at.COLUMNS))
        self.readings[:, at.CELL], self.readings[:, at.OWN] = self.cells, self.cells % series.width
        self.readings[:, at.READING] = series.guessed[self.cells]
        self.readings[:, at.SIDE] = self.sides[self.cells]
        self.readings[:, at.GUESS] = latent.guessed[self.cells]

    @classmethod
    @abstractmethod
    def behind(cls, data: Observations) -> Observations:
        """The Gaussian series, with a rough guess for each reading that does not give its value."""

    @classmethod
    @abstractmethod
    def joined(cls, data: Observations, latent: Standardised) -> "Response":
        """For that series, once a family has standardised it."""

    @abstractmethod
    def marginals(self, x: Normals, cells: Ints, own: Floats) -> Marginals:
        """The readings at `cells`, before any limit, where the Gaussian series is `x`."""

    @abstractmethod
    def draw(self, x: Floats, cells: Any, own: Floats, rng: np.random.Generator) -> Floats:
        """Readings for values `x`, whose last axis runs over `cells`."""

    def expected(self, own: Floats, sites: Floats) -> Expected:
        """The M step's objective for `own`: the mean log-probability of the readings, under the
        cavities of `sites` times that probability at the present `own`."""
        raise NotImplementedError

    @property
    def is_approximate(self) -> bool:
        return self.kind != at.NORMAL or bool(self.sides.any())

    def gives_value(self, own: Floats) -> Any:
        """Over the flat series, whether a reading would be the Gaussian value itself."""
        return False

    def own_at(self, cells: Any, own: Floats) -> Floats:
        return np.resize(own, len(self.sides))[cells]
