"""What a method may ask of a model.

A parameter vector appears in four forms:

- the user's, in the units of the transformed series;
- ``theta``, the same parameters for the standardised series, an affine map away;
- a free ``point``, without bounds, on which the optimiser moves;
- the prior's coordinates, which are `theta` with lag polynomials as partial autocorrelations.

Series are flat, ordered by time and then by series, and standardised.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.families.layout import Layout
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints, Params

NOTHING = np.empty(0)


class Completion(NamedTuple):
    """A series with no gaps, and what is still unknown about it.

    It stands for the objective ``log p(values) - ½ Σ δ' Γ⁻¹ δ - ½ tr(Γ⁻¹ Σ)``, where each row of
    `deviations` (one entry a gap) is a δ, and `spread` is Σ in the family's own form.
    """

    values: Floats
    deviations: Floats | None = None
    spread: Any = None


class Objective(NamedTuple):
    """A function of the first `size` free coordinates, to be maximised.

    `evaluate` returns its value, its gradient, and the best values of the remaining coordinates.
    """

    evaluate: Callable[[Floats], tuple[float, Floats, Floats]]
    size: int


class StateForm(NamedTuple):
    """``y = offset + state[0]``, with ``state' = transition @ state + noise``."""

    transition: Floats
    noise_cov: Floats
    init_cov: Floats
    offset: Floats


class Conditional(ABC):
    """The Gaussian distribution N(mean, Σ) of the gaps, given the observed values."""

    mean: Floats

    @abstractmethod
    def variance(self) -> Floats:
        """The diagonal of Σ."""

    @abstractmethod
    def log_determinants(self) -> tuple[float, float]:
        """``log|Σ|``, and how much the gaps raise the observed values' log one-step variances."""

    @abstractmethod
    def times(self, vector: Floats) -> Floats:
        """``Σ @ vector``."""

    @abstractmethod
    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        """``B u`` for each row u, and rows D such that ``Σ = B B' + D' D``, B upper triangular.

        D carries the uncertainty of starting levels. It has no rows in most models.
        """

    @abstractmethod
    def expectation(self) -> Completion:
        """EM's E step."""

    @abstractmethod
    def residuals(self) -> Floats:
        """Standardised one-step prediction errors: NaN at gaps and where a value fixes a level."""

    @abstractmethod
    def leave_one_out(self) -> tuple[Floats, Floats]:
        """For each observed value, the error and variance of predicting it from all the others."""

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` joint draws of the gaps."""
        deviations, levels = self.root_times(rng.standard_normal((count, len(self.mean))))
        return self.mean + deviations + rng.standard_normal((count, len(levels))) @ levels


class Problem(ABC):
    """A model joined to its data."""

    model: "Model"
    data: Observations
    layout: Layout
    #: The transformed series is ``centre + scale * values``.
    values: Floats
    centre: Floats | float
    scale: Floats | float
    #: The user's parameters are ``offset + matrix @ theta``.
    offset: Floats
    matrix: Floats
    #: How many observed values the likelihood counts.
    count: int
    #: What turns a log-likelihood of `values` into one of the transformed series.
    log_jacobian: float
    #: Roughly the arithmetic in one evaluation, for deciding how hard to search.
    cost: float
    #: The size of the model's state, which says how far apart two gaps can still interact.
    states: int = 1
    #: The length of the season, and the parameters that a residual test must allow for.
    period: int = 1
    dynamic_terms: int = 0
    #: The Box-Cox exponent, if any.
    exponent: float | None = None
    #: Whether several threads may evaluate its objectives at once.
    threads: bool = True
    #: The number of random starts that a thorough search takes.
    thorough_starts: int = 16

    @functools.cached_property
    def gap(self) -> Bools:
        return np.isnan(self.values)

    @functools.cached_property
    def missing(self) -> Ints:
        return np.flatnonzero(self.gap)

    def filled(self, gaps: Floats | float) -> Floats:
        values = self.values.copy()
        values[self.missing] = gaps
        return values

    def to_user(self, theta: Floats) -> Floats:
        return self.offset + theta @ self.matrix.T

    def from_user(self, flat: Floats) -> Floats:
        # Rows in very different units would mislead the solver's pivoting.
        units = self.matrix.diagonal()
        scaled = np.linalg.solve(self.matrix / units[:, None], ((flat - self.offset) / units).T)
        return np.ascontiguousarray(scaled.T)

    def checked(self, params: Params) -> Floats:
        """`theta` for a user's parameters, refusing any that the model cannot have."""
        theta = self.from_user(self.layout.pack(params))
        self.require_valid(theta)
        return theta

    def loglik(self, theta: Floats) -> float:
        return self.score(theta)[0]

    def replicate(self, theta: Floats, rng: np.random.Generator) -> "Problem":
        """The same model and gaps, with values drawn at `theta`."""
        values = self.centre + self.scale * np.where(self.gap, np.nan, self.simulate(theta, rng))
        data = replace(self.data, values=values.reshape(self.data.values.shape))
        return self.model._untransformed()._problem(data)

    def require_estimable(self) -> None:
        """Refuse data from which the parameters cannot be estimated."""
        observed = len(self.values) - len(self.missing)
        needed = self.layout.size + 2 + observed - self.count
        if observed < needed:
            raise InputError(
                f"The series is too short: {self.model} needs at least {needed} observed values, "
                f"and it has {observed}. Choose a smaller model."
            )
        table = self.data.values.reshape(len(self.data.values), -1)
        for name, column in zip(self.data.series_names or ("",), table.T, strict=True):
            low, high = np.fmin.reduce(column), np.fmax.reduce(column)
            subject = f"The series {name!r}" if name else "The series"
            if np.isnan(low):
                raise InputError(f"{subject} is all gaps. Leave it out.")
            if high - low <= 4e-16 * abs(low):
                raise InputError(
                    f"{subject} is constant: every observed value is {low:g}. "
                    "There is no variation to fit."
                )

    @abstractmethod
    def require_valid(self, theta: Floats) -> None:
        """Refuse parameters at which the model has no likelihood."""

    @abstractmethod
    def natural(self, points: Floats) -> Floats:
        """`theta` for a free point, or for each row of points."""

    @abstractmethod
    def free(self, theta: Floats) -> Floats:
        """The free point for `theta`."""

    @abstractmethod
    def score(self, theta: Floats) -> tuple[float, Floats]:
        """The marginal log-likelihood of the transformed series, and its gradient."""

    @abstractmethod
    def objective(self, completion: Completion | None = None, *, whole: bool = False) -> Objective:
        """The likelihood of the standardised data, or of a completion, on the same graph.

        Unless `whole` is set, coordinates with a closed-form best value may be left out.
        """

    @abstractmethod
    def conditional(self, theta: Floats) -> Conditional: ...

    @abstractmethod
    def naive_fill(self) -> Floats:
        """The series with its gaps filled without a model."""

    @abstractmethod
    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Free points to climb from, without end. The first is the best guess and is not random."""

    @abstractmethod
    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """A standardised series with no gaps."""

    @abstractmethod
    def boundaries(self, theta: Floats) -> list[str]:
        """A warning for each way in which `theta` is on the edge of the parameter space."""

    def ambiguities(self, theta: Floats) -> list[str]:
        """A warning for each way in which other parameters would fit as well."""
        return []

    def blind_spots(self) -> list[str]:
        """A warning for whatever the pattern of gaps hides from every method."""
        return []

    def retreats(self, point: Floats) -> list[Floats]:
        """Nearby points off the boundary, if `point` is where the gradient cannot lead off it."""
        return []

    @abstractmethod
    def nearby(self, point: Floats, rng: np.random.Generator) -> Floats:
        """A random point about a standard error from `point`, and clear of any boundary."""

    def state_form(self, theta: Floats) -> StateForm:
        raise InputError("em_state_space is the baseline for ARMA models. Use 'em' for this one.")

    # The rest serves the sampler, and is the only part that may import PyMC.

    def to_prior(self, thetas: Floats) -> Floats:
        return thetas

    def from_prior(self, rows: Floats) -> Floats:
        return rows

    def prior_name(self, block: str) -> str:
        return block

    @abstractmethod
    def prior_bounds(self, block: str) -> tuple[Any, Any]:
        """The lower and upper limits of a prior that the user gives; None where there is none."""

    def own_priors(self) -> dict[str, Any]:
        """Priors that are part of the model's description, in the user's units."""
        return {}

    @abstractmethod
    def default_prior(self, block: str) -> Any:
        """A PyMC ``.dist()`` for one block of the prior's coordinates. It holds no data."""

    @abstractmethod
    def graph_data(self) -> tuple[Hashable, dict[str, Floats]]:
        """What `symbolic_loglik` and `default_prior` depend on: structure, and run-time arrays."""

    @abstractmethod
    def symbolic_loglik(self, coordinates: Any, data: dict[str, Any]) -> Any:
        """The graph of the standardised data's likelihood, from the prior's coordinates."""

    def symbolic_theta(self, coordinates: Any) -> Any:
        return coordinates

    def observed_variable(self, params: dict[str, Any]) -> Any:
        """Add the series to the current PyMC model as a distribution, if the family has one."""
        return None


class Model(ABC):
    """A description of a Gaussian model. It is immutable and holds no data."""

    _several_series: ClassVar[bool] = False

    @property
    def _exponent(self) -> float | None:
        return None

    @abstractmethod
    def _problem(self, data: Observations) -> Problem: ...

    @abstractmethod
    def _describe(self) -> dict[str, Any]:
        """The model as plain JSON values."""

    def _untransformed(self) -> "Model":
        return self

    def _blank(self, n: int, params: Params) -> Observations:
        """`n` steps of stand-in data that standardising leaves alone, to simulate over."""
        return Observations(np.zeros(n), pd.RangeIndex(n))
