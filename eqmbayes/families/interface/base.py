"""What a family of models must provide: a `Model`, and the `Problem` that joins it to data.

A parameter vector appears in three forms:

- the user's, in the units of the transformed series;
- ``theta``, the same parameters for the standardised series, an affine map away;
- a free ``point``, on which the optimiser moves.

Series are flat, ordered by time and then by series, and standardised.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.checks import Checks
from eqmbayes.families.interface.conditional import Completion, Conditional, densities_of_exact
from eqmbayes.families.interface.hints import SearchHints
from eqmbayes.families.interface.marginals import Marginals, Normals, stacked
from eqmbayes.families.interface.objective import NOTHING, Evaluation, Objective
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.sampler_view import SamplerView
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.series.details import Details
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints, Params


class Model(ABC):
    """A description of a Gaussian model. It is immutable and holds no data."""

    _several_series: ClassVar[bool] = False
    #: Whether it says itself how readings arise from a Gaussian series.
    _has_response: ClassVar[bool] = False
    #: Whether it takes a panel, and whether it takes the times as they are.
    _is_pooled: ClassVar[bool] = False
    _is_continuous: ClassVar[bool] = False

    @abstractmethod
    def _problem(self, data: Observations) -> "Problem":
        """Other code calls `joining.problem_of`, so a family meets no limits or known errors."""

    def __repr__(self) -> str:
        return type(self).__name__

    def _describe(self) -> dict[str, Any]:
        """The model as plain JSON values."""
        return {"family": type(self).__name__}

    @property
    def _exponent(self) -> float | None:
        """The Box-Cox exponent, if any."""
        return None

    def _untransformed(self) -> "Model":
        return self

    def _has_parameter(self, name: str) -> bool:
        """Whether it takes a name that a model around it would add."""
        return False

    def _series_count(self, params: Params, data: Observations) -> int:
        """How many series these parameters describe, over the times and regressors of `data`."""
        return 1

    def _interpretation(self, params: Params, time_unit: str) -> str:
        """What the parameters mean, where people cannot read that off them."""
        return ""


@dataclass(frozen=True, repr=False)
class WrappingModel(Model):
    """A model around another, whose times, transform and meaning it keeps."""

    model: Model

    @property
    def _is_continuous(self) -> bool:  # type: ignore[override]
        return self.model._is_continuous

    @property
    def _exponent(self) -> float | None:
        return self.model._exponent

    def _untransformed(self) -> Self:
        return replace(self, model=self.model._untransformed())

    def _interpretation(self, params: Params, time_unit: str) -> str:
        return self.model._interpretation(params, time_unit)

    def _describe(self) -> dict[str, Any]:
        return super()._describe() | {"model": self.model._describe()}


class States(NamedTuple):
    """Quantities behind the series: the states of a model, or the effects of a panel's units."""

    kind: Literal["states", "effects"]
    names: tuple[Any, ...]
    #: From `theta` and its Gaussian conditional, each name's by time or by unit, as one flat axis.
    #: They are on the transformed scale, in the user's units. A response's own parameters may
    #: follow in `theta`.
    marginals: Callable[[Floats, Any], Normals]


class ResponseInputs(NamedTuple):
    """The response's own parameters as a variable, and the arrays of `kernels.sites.tables`."""

    own: Any
    readings: Floats
    settings: Ints


class Problem(ABC):
    """A model joined to its data: all that an estimator needs.

    A family writes `evaluate`, `conditional` and `simulate`. The search, the warnings and the
    sampler each have an object of their own, which it may replace. To take readings that are not
    exact it also writes `settle`, and its `conditional` takes `Sites` as a second argument.
    """

    #: Whether the likelihood is that of expectation propagation, and so not exact.
    is_approximate = False
    #: What lies behind the series, if the family has something to show.
    states: States | None = None
    #: Whether `left_out` is one kernel over the draws, so that threads pay for any series.
    has_left_out_kernel = False

    def __init__(self, model: Model, series: Standardised, parameters: Parameters) -> None:
        self.model = model
        #: The readings, which the analysis fills and scores.
        self.series = series
        #: The Gaussian series, whose gaps the estimators fill. Under a response it is another.
        self.latent = series
        self.parameters = parameters

    @abstractmethod
    def evaluate(self, theta: Floats, completion: Completion | None) -> tuple[float, Floats]:
        """The log-likelihood of the standardised data, or of a completion, and its gradient."""

    @abstractmethod
    def conditional(self, theta: Floats) -> Conditional:
        """The distribution of the gaps."""

    @abstractmethod
    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        """A standardised series with no gaps."""

    def settle(self, theta: Floats, readings: Floats, settings: Ints) -> tuple[Any, Floats, Floats]:
        """Run the family's `site_loglik`, which `graph.sites` describes. It gives the likelihood,
        its gradient and the sites, for a `theta` that ends with the response's own parameters."""
        raise InputError(f"{self.model} takes only exact values.")

    def graph_at(self, theta: Any, shift: Any, response: ResponseInputs | None = None) -> Any:
        """For a user's own model: the likelihood of the standardised data as a graph of `theta`,
        and of a flat `shift` that is added to the mean. With a `response`, also the sites."""
        raise InputError(f"{self.model} has no graph.")

    @functools.cached_property
    def hints(self) -> SearchHints:
        return SearchHints(self.series, self.parameters, self.loglik, len(self.series.values))

    @functools.cached_property
    def checks(self) -> Checks:
        return Checks()

    @functools.cached_property
    def sampler_view(self) -> SamplerView:
        raise InputError(f"{self.model} has no graph to sample. Use a point method.")

    def score(self, theta: Floats) -> tuple[float, Floats]:
        """The marginal log-likelihood of the transformed series, and its gradient."""
        value, gradient = self.evaluate(theta, None)
        return value + self.series.log_jacobian, gradient

    def has_settled(self, theta: Floats) -> bool:
        """Whether any sites settle at `theta`."""
        return True

    def loglik(self, theta: Floats) -> float:
        return self.score(theta)[0]

    def objective(self, completion: Completion | None = None, *, whole: bool = False) -> Objective:
        """`evaluate` as a function of the free point.

        Unless `whole` is set, a family may leave out coordinates with a closed-form best value.
        """

        def at_point(point: Floats) -> Evaluation:
            value, gradient = self.evaluate(self.parameters.natural(point), completion)
            return value, self.parameters.free_gradient(point, gradient), NOTHING

        return Objective(at_point, self.parameters.layout.size)

    def left_out(self, thetas: Floats) -> Marginals:
        """`Conditional.left_out`, with a row for each of the `thetas`."""
        return stacked([self.conditional(theta).left_out() for theta in thetas])

    def left_out_densities(self, thetas: Floats) -> Floats:
        """`Conditional.left_out_densities`, likewise."""
        return self.left_out_with_densities(thetas)[1]

    def left_out_with_densities(self, thetas: Floats) -> tuple[Marginals, Floats]:
        """Both of those, from one smoothing of each draw."""
        predictions = self.left_out(thetas)
        return predictions, densities_of_exact(self.series, predictions)

    def naive_fill(self) -> Floats:
        """The series with its gaps filled without a model."""
        table = self.series.table
        return np.where(self.series.data.gap, np.nanmean(table, axis=0), table).ravel()

    def require_estimable(self) -> None:
        """Refuse data from which the parameters cannot be estimated."""
        series = self.series
        observed = series.count + series.level_count
        needed = self.parameters.layout.size + 2 + series.level_count
        if observed < needed:
            raise InputError(
                f"The series is too short: {self.model} needs at least {needed} observed values, "
                f"and it has {observed}. Choose a smaller model."
            )
        series.require_variation()

    def replicate(self, theta: Floats, rng: np.random.Generator) -> "Problem":
        """The same model and gaps, with values drawn at `theta`."""
        series = self.series
        values = series.transformed(np.where(series.gap, np.nan, self.simulate(theta, rng)))
        data = replace(
            series.data, values=values.reshape(series.data.values.shape), details=Details()
        )
        return self.model._untransformed()._problem(data)


def checked_model(model: Any) -> Model:
    if not isinstance(model, Model):
        raise InputError(f"model must be a model such as eb.ARMA(1, 1), not {model!r}.")
    return model
