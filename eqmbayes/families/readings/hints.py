"""Where to start climbing the likelihood of readings: where the family would for rough guesses."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from eqmbayes.families.interface.hints import SearchHints
from eqmbayes.families.readings.parameters import JoinedParameters
from eqmbayes.families.readings.response import Response
from eqmbayes.support.types import Floats

# About how many times dearer than one pass of the filter it is to settle the sites.
_SWEEPS = 10
# With nearly every value a gap, the error of balanced EqM's probes is a large share of what the
# data say, and so they take more patterns.
_PATTERNS = 32
# In logarithms: this far from its first guess, a parameter of the response is on a plateau.
_PLATEAU = 8.0


class ReadingsHints(SearchHints):
    parameters: JoinedParameters

    def __init__(
        self,
        rough: SearchHints,
        response: Response,
        parameters: JoinedParameters,
        loglik: Callable[[Floats], float],
    ) -> None:
        # Noise can take the place of the series' own variation, which gives rival peaks.
        least_starts = 4 if response.own and not rough.is_large else 1
        super().__init__(
            response.latent,
            parameters,
            loglik,
            cost=rough.cost * (_SWEEPS if response.is_approximate else 2),
            patterns=max(rough.patterns, 0 if rough.is_large else _PATTERNS),
            thorough_starts=max(rough.thorough_starts, least_starts),
            threads=rough.threads,
            is_large=rough.is_large,
        )
        self.rough, self.first_own = rough, np.log(response.first_own)

    @functools.cached_property
    def is_sparse(self) -> bool:
        return self.rough.is_sparse

    def slackness(self) -> Floats:
        return np.concatenate([self.rough.slackness(), np.ones(len(self.first_own))])

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        for turn, start in enumerate(self.rough.starts(rng)):
            step = rng.standard_normal(len(self.first_own)) if turn else 0.0
            yield np.concatenate([start, self.first_own + step])

    def points_off_boundary(self, point: Floats) -> list[Floats]:
        inner, own = self.parameters.apart(point)
        points = [np.concatenate([x, own]) for x in self.rough.points_off_boundary(inner)]
        if (np.abs(own - self.first_own) > _PLATEAU).any():
            points += [np.concatenate([inner, self._within(own, reach)]) for reach in (5.0, 2.0)]
        return points

    def jittered(self, point: Floats, rng: np.random.Generator) -> Floats:
        inner, own = self.parameters.apart(point)
        own = self._within(own, 3.0) + self.parameters.apart(self.noise(rng))[1]
        return np.concatenate([self.rough.jittered(inner, rng), own])

    def _within(self, own: Floats, reach: float) -> Floats:
        return np.clip(own, self.first_own - reach, self.first_own + reach)
