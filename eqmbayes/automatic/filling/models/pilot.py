"""A drawn series that stands in for limits, known errors and counts, so that quick fits can run.

The draw is from a small model on the real likelihood. Fitting a candidate to it is a step of
stochastic EM from that model's peak.
"""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.automatic.responses import ResponseKind, under
from eqmbayes.automatic.transforms import as_transform
from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.interface.checks import UNSETTLED
from eqmbayes.families.interface.transform import transformed
from eqmbayes.families.joining import problem_of
from eqmbayes.families.readings.problem import ReadingsProblem
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.series.details import Details
from eqmbayes.series.observations import Observations
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats, Params

_MOST_HARMONICS, _VALUES_A_HARMONIC = 4, 25
# In nats.
_TOLERANCE = 0.05
# Noise in the guesses hides a long memory, so a climb also starts from this first AR term.
_PERSISTENT = np.arctanh(0.95)


class StandIn(NamedTuple):
    #: The Gaussian series, on the transformed scale, with the gaps of the readings.
    data: Observations
    #: The response's own parameter, if it has one, with an entry for each series.
    own: Params

    def only(self, columns: list[int]) -> "StandIn":
        which = columns if len(columns) > 1 else columns[0]
        return StandIn(self.data.only(columns), {k: x[which] for k, x in self.own.items()})


def drawn_series(problem: Problem, theta: Floats, rng: np.random.Generator) -> Floats:
    """The Gaussian series behind the readings, shaped like them, on the transformed scale."""
    assert isinstance(problem, ReadingsProblem)
    latent = problem.latent
    values = latent.transformed(latent.filled(problem.conditional(theta).gaussian.draw(rng, 1)[0]))
    return np.where(latent.read, values, np.nan).reshape(latent.data.values.shape)


def _peak(problem: Problem) -> Params:
    problem.require_estimable()
    starts, layout = (
        [next(problem.hints.starts(np.random.default_rng(0)))],
        problem.parameters.layout,
    )
    if "ar" in layout.slices:
        starts.append(np.r_[_PERSISTENT, starts[0][1:]])
        starts[1][layout.slices["sigma"]] -= 1.0
    peaks = (climb(problem.objective(), x, problem.series.count, _TOLERANCE) for x in starts)
    peak = max(peaks, key=lambda peak: peak.value)
    if not np.isfinite(peak.value):
        raise InputError(UNSETTLED)
    return layout.unpack(problem.parameters.units.to_user(problem.parameters.natural(peak.point)))


@dataclass(frozen=True, eq=False)
class Pilots:
    """A small model of each series of `data` under each transform, fitted when first needed."""

    data: Observations
    response: ResponseKind
    #: The `calendar` and `fourier` of a model, of which these take the first few terms.
    harmonics: dict[str, Any]
    seed: int
    _fits: dict[Any, tuple[Model, Params]] = field(init=False, default_factory=dict)

    def _fit(self, column: int, exponent: float | None) -> tuple[Model, Params]:
        data = self.data.only([column])
        most = int(np.clip(data.exact.sum() // _VALUES_A_HARMONIC, 1, _MOST_HARMONICS))
        terms: dict[str, Any] = {
            name: {key: min(count, most) for key, count in (counts or {}).items()}
            for name, counts in self.harmonics.items()
        }
        *larger, least = (
            under(self.response, replace(x, transform=as_transform(exponent)))
            for x in (ARMA(2, 1, **terms), ARMA(1, 0), ARMA(0, 0))
        )
        for model in larger:
            with suppress(InputError):
                params = _peak(problem := problem_of(model, data))
                # A trend can take two roots so near 1 that the fit cannot be drawn from.
                drawn_series(problem, problem.parameters.checked(params), np.random.default_rng(0))
                return model, params
        return least, _peak(problem_of(least, data))

    def joined(
        self, data: Observations, column: int, exponent: float | None
    ) -> tuple[Problem, Floats]:
        """The model of a column and its `theta`, for `data` that may hide some of the readings."""
        if (column, exponent) not in self._fits:
            self._fits[column, exponent] = self._fit(column, exponent)
        model, params = self._fits[column, exponent]
        problem = problem_of(model, data.only([column]))
        return problem, problem.parameters.checked(params)

    def stand_in(self, data: Observations, exponent: float | None) -> StandIn:
        table = transformed(data, exponent).reshape(data.table.shape).copy()
        own = None if self.response is None else self.response._response.own
        rng, found = stream(self.seed, "pilot"), []
        for k in range(len(data.names)):
            if self.response is None and data.only([k]).is_plain:
                continue
            table[:, k] = drawn_series(*self.joined(data, k, exponent), rng)
            found.append(self._fits[k, exponent][1])
        plain = replace(data, values=table.reshape(data.values.shape), details=Details())
        return StandIn(plain, {own.name: np.array([x[own.name] for x in found])} if own else {})
