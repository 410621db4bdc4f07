"""What can be said against an estimate from readings, besides what the family says."""

from collections.abc import Callable

import numpy as np

from eqmbayes.families.interface.checks import UNSETTLED, Checks
from eqmbayes.families.readings.parameters import JoinedParameters
from eqmbayes.support.types import Floats

# A standardised parameter that is within this ratio of an edge is tried nearer to it.
_NEAR = 0.02
_SEPARATED = (
    "The estimate is on a boundary: every reading is predicted with certainty, so the likelihood "
    "rises for ever as the parameters grow. Leave out the regressor that separates the readings, "
    "or use the posterior."
)
_UNBOUNDED = (
    "sigma is on its boundary, infinity: the likelihood still rises where the sites no longer "
    "settle. Long runs of zeros or of successes put no bound on the series. Use the posterior."
)


class ReadingsChecks(Checks):
    """`unsettled` holds the parameters at which the sites last failed to settle, if any.

    With `is_whole` the likelihood is a probability.
    """

    def __init__(
        self,
        rough: Checks,
        parameters: JoinedParameters,
        loglik: Callable[[Floats], float],
        unsettled: list[Floats],
        is_whole: bool,
    ) -> None:
        super().__init__(season_length=rough.season_length, lag_terms=rough.lag_terms)
        self.rough, self.parameters = rough, parameters
        self.loglik, self.unsettled, self.is_whole = loglik, unsettled, is_whole

    def _family(self, theta: Floats) -> tuple[Checks, Floats]:
        inner, own = self.parameters.apart(theta)
        return self.rough.judged_by(lambda x: self.loglik(np.concatenate([x, own]))), inner

    def boundaries(self, theta: Floats) -> list[str]:
        checks, inner = self._family(theta)
        return self._with_own(checks.boundaries(inner), theta)

    def about_peak(self, theta: Floats) -> list[str]:
        checks, inner = self._family(theta)
        return self._with_own(checks.about_peak(inner), theta)

    def _with_own(self, found: list[str], theta: Floats) -> list[str]:
        if not np.isfinite(loglik := self.loglik(theta)):
            return [UNSETTLED, *found] if self.unsettled else found
        if self.is_whole and abs(loglik) < 1e-3:
            return [_SEPARATED]
        if self.is_whole and self.unsettled and self._rises_with_sigma(theta, loglik):
            return [_UNBOUNDED]
        if any(np.abs(failed - theta).max() < _NEAR for failed in self.unsettled):
            found = [UNSETTLED.replace("at these", "beside these"), *found]
        layout, own = self.parameters.layout, self.parameters.own
        edges = {"sigma": (0.0, "The readings vary no more than they would about the mean alone.")}
        edges |= {own.name: (own.edge, own.advice)} if own else {}
        for name, (edge, advice) in edges.items():
            for i in range(layout.size)[layout.slices.get(name, slice(0))]:
                opening = f"{layout.labels()[i]} is on its boundary"
                is_near = theta[i] < _NEAR if edge == 0 else theta[i] > 1 / _NEAR
                if is_near and not any(text.startswith(opening) for text in found):
                    moved = theta.copy()
                    moved[i] *= 1e-3 if edge == 0 else 1e3
                    if self.loglik(moved) > loglik - 1e-3:
                        found.append(f"{opening}, {'infinity' if edge else 0}. {advice}")
        return found

    def _rises_with_sigma(self, theta: Floats, loglik: float) -> bool:
        """Whether it does so up to where the sites no longer settle."""
        scaled = np.zeros(len(theta))
        scaled[self.parameters.layout.slices.get("sigma", slice(0))] = 1.0
        lower, higher = (self.loglik(theta * ratio**scaled) for ratio in (0.5, 2.0))
        return lower < loglik and not np.isfinite(higher)

    def about_times(self) -> list[str]:
        return self.rough.about_times()

    def clock_changes(self, first: int = 0) -> list[str]:
        return self.rough.clock_changes(first)
