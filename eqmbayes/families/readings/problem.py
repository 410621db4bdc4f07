"""Any family joined to readings that need sites."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, Problem, ResponseInputs
from eqmbayes.families.interface.checks import UNSETTLED
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.interface.marginals import Marginals, stacked
from eqmbayes.families.interface.objective import Objective
from eqmbayes.families.readings import m_step
from eqmbayes.families.readings.checks import ReadingsChecks
from eqmbayes.families.readings.conditional import ReadingsConditional
from eqmbayes.families.readings.hints import ReadingsHints
from eqmbayes.families.readings.parameters import JoinedParameters
from eqmbayes.families.readings.response import Response
from eqmbayes.families.readings.sampler_view import ReadingsSamplerView
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

#: The most readings that may need sites. Each keeps about 200 bytes while the sites settle.
MOST_SITES = 5_000_000
# The digits to which sites settle. Standard errors difference the gradient, and so need many.
_DIGITS = 9
_GRAPH_DIGITS = 7
# The sampler needs only the likelihood, whose error is under the sum of the squares of theirs.
_SAMPLER_NATS = 0.03
# A climb that keeps meeting sites that do not settle is creeping along their edge, at great cost.
_MOST_UNSETTLED = 30


class _Settled(NamedTuple):
    theta: Floats
    value: float
    gradient: Floats
    sites: Floats


class ReadingsProblem(Problem):
    """`model` is the user's, and `family` is the Gaussian model that it is, or that it holds.

    Attributes
    ----------
    inner : Problem
        The family over the Gaussian series, in which each reading that needs a site is a gap.
    """

    parameters: JoinedParameters

    def __init__(
        self, model: Model, family: Model, response: type[Response], data: Observations
    ) -> None:
        behind = response.behind(data)
        if (count := int(np.sum(~behind.gap & ~behind.exact))) > MOST_SITES:
            raise InputError(
                f"{count:,} readings are censored, noisy or counts, and the limit is "
                f"{MOST_SITES:,}. Fit a shorter stretch, or sum the counts over longer steps."
            )
        self.family, self.inner = family, family._problem(behind)
        self.response = response.joined(data, self.inner.series)
        parameters = JoinedParameters(self.inner.parameters, self.response, bool(data.series_names))
        super().__init__(model, self.response.series, parameters)
        self.latent, self.is_approximate = self.response.latent, self.response.is_approximate
        self.states = self.inner.states
        #: Known errors are their own sites, whatever the parameters.
        self._has_fixed_sites = not (self.is_approximate or self.response.own)
        self._last: _Settled | None = None
        self._unsettled: list[Floats] = []

    @functools.cached_property
    def rough(self) -> Problem:
        """The family over the rough guesses as if they were exact. It has the same units."""
        return self.family._problem(replace(self.inner.series.data, rough=None))

    @functools.cached_property
    def hints(self) -> ReadingsHints:
        return ReadingsHints(self.rough.hints, self.response, self.parameters, self.loglik)

    @functools.cached_property
    def checks(self) -> ReadingsChecks:
        return ReadingsChecks(
            self.rough.checks, self.parameters, self.loglik, self._unsettled, self.series.is_whole
        )

    @functools.cached_property
    def sampler_view(self) -> ReadingsSamplerView:
        readings = self.response.readings
        digits = math.ceil(0.5 * math.log10(max(len(readings), 100) / _SAMPLER_NATS))
        settings = self._settings(0 if self._has_fixed_sites else digits)
        return ReadingsSamplerView(self.inner.sampler_view, self.parameters, readings, settings)

    def _settings(self, digits: int) -> Ints:
        return np.array([self.response.kind, len(self.response.first_own), digits])

    def require_estimable(self) -> None:
        self.series.data.require_values()
        self.series.require_variation()
        super().require_estimable()
        self.rough.require_estimable()

    def _settled(self, theta: Floats) -> _Settled:
        """The last answer is kept, as an iteration asks for the likelihood and then the gaps."""
        if (last := self._last) is not None and np.array_equal(last.theta, theta):
            return last
        theta = np.array(theta, dtype=float)
        value, gradient, sites = self.inner.settle(
            theta, self.response.readings, self._settings(_DIGITS)
        )
        if np.isnan(value):
            self._unsettled[:] = [theta]
        self._last = last = _Settled(theta, float(value), gradient, sites)
        return last

    def _likelihood(self, theta: Floats) -> tuple[float, Floats]:
        if not self._has_fixed_sites:
            return self._settled(theta)[1:3]
        theta = np.array(theta, dtype=float)
        value, gradient, _ = self.inner.settle(theta, self.response.readings, self._settings(0))
        return float(value), gradient

    def has_settled(self, theta: Floats) -> bool:
        return self._has_fixed_sites or not np.isnan(self._settled(theta).value)

    def evaluate(self, theta: Floats, completion: Completion | None) -> tuple[float, Floats]:
        if completion is None:
            value, gradient = self._likelihood(theta)
            return (value, gradient) if np.isfinite(value) else (-np.inf, np.zeros(len(theta)))
        inner, own = self.parameters.apart(theta)
        value, gradient = self.inner.evaluate(inner, completion)
        own_value, own_gradient = completion.readings(own) if completion.readings else (0, 0 * own)
        return value + own_value, np.concatenate([gradient, own_gradient])

    def objective(self, completion: Completion | None = None, *, whole: bool = False) -> Objective:
        if completion is not None and not whole:
            logs = np.log(self.response.first_own)
            if completion.readings:
                logs = m_step.best_own(completion.readings, logs)
            return m_step.with_own_held(self.inner.objective(completion), logs)
        preconditioner = self._preconditioner if self.hints.is_large else None
        objective = super().objective(completion)
        return objective._replace(preconditioner=preconditioner, most_refusals=_MOST_UNSETTLED)

    def _preconditioner(self, point: Floats) -> Callable[[Floats], Floats]:
        """For a large model: the family's own, for the series as it is expected at `point`."""
        completion = self.conditional(self.parameters.natural(point)).expectation()
        at_point: Any = self.inner.objective(completion).preconditioner
        step, steps = at_point(self.parameters.apart(point)[0]), len(self.series.table)

        def times(gradient: Floats) -> Floats:
            inner, own = self.parameters.apart(gradient)
            return np.concatenate([step(inner), own / steps])

        return times

    def conditional(self, theta: Floats) -> ReadingsConditional:
        settled, (inner, own) = self._settled(theta), self.parameters.apart(theta)
        if not np.isfinite(settled.value):
            raise InputError(UNSETTLED)
        given = functools.partial(self.inner.conditional, inner)
        return ReadingsConditional(given, self.response, own, settled.sites)

    def left_out_densities(self, thetas: Floats) -> Floats:
        return np.array([self.conditional(theta).left_out_densities() for theta in thetas])

    def left_out_with_densities(self, thetas: Floats) -> tuple[Marginals, Floats]:
        pairs = [(x.left_out(), x.left_out_densities()) for x in map(self.conditional, thetas)]
        predictions, densities = zip(*pairs, strict=True)
        return stacked(predictions), np.array(densities)

    def graph_at(self, theta: Any, shift: Any, response: ResponseInputs | None = None) -> Any:
        split, settings = self.parameters.split, self._settings(_GRAPH_DIGITS)
        inputs = ResponseInputs(theta[split:], self.response.readings, settings)
        return self.inner.graph_at(theta[:split], shift, inputs)

    def naive_fill(self) -> Floats:
        return self.rough.naive_fill()

    def simulate(self, theta: Floats, rng: np.random.Generator, shift: Any = 0.0) -> Floats:
        """`shift` is added to the Gaussian series."""
        inner, own = self.parameters.apart(theta)
        return self.response.draw(self.rough.simulate(inner, rng) + shift, slice(None), own, rng)

    def replicate(self, theta: Floats, rng: np.random.Generator) -> Problem:
        data = self.series.data
        drawn = self.series.restored(np.where(self.series.read, self.simulate(theta, rng), np.nan))
        data = data.recorded(drawn.reshape(data.values.shape))
        return ReadingsProblem(self.model, self.family, type(self.response), data)
