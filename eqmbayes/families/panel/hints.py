"""Where to start climbing a panel's likelihood: where its process would, for the residuals."""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from eqmbayes.families.interface.hints import SearchHints
from eqmbayes.families.panel.parameters import PanelParameters
from eqmbayes.families.panel.series import PanelSeries
from eqmbayes.support.types import Floats

# An effect ties all its unit's gaps together, so balanced EqM's probes need more patterns.
_PATTERNS = 32
# The least standardised sd from which an effect starts, as the gradient vanishes with it.
_LEAST_START = 0.1
# The highest correlation between neighbours that a climb's first steps allow for.
_LONGEST_MEMORY = 0.98


class PanelHints(SearchHints):
    parameters: PanelParameters

    def __init__(
        self, arrays: PanelSeries, parameters: PanelParameters, loglik: Callable[[Floats], float]
    ) -> None:
        self.arrays, self.process = arrays, arrays.process.hints
        super().__init__(
            arrays.series,
            parameters,
            loglik,
            cost=len(arrays.series.values) * (arrays.states + 4) ** 2,
            patterns=max(self.process.patterns, _PATTERNS if arrays.varying else 0),
            thorough_starts=max(self.process.thorough_starts, 4 * bool(arrays.varying)),
            threads=True,
        )

    @functools.cached_property
    def is_sparse(self) -> bool:
        return self.process.is_sparse

    def slackness(self) -> Floats:
        """A long memory leaves less to learn the mean from, and in continuous time the rates."""
        x, found = np.nan_to_num(self.arrays.rough.residuals), super().slackness()
        kept = min(max(float(x[1:] @ x[:-1] / (x @ x + 1e-300)), 0.0), _LONGEST_MEMORY)
        found[self.parameters.mean] = (1 + kept) / (1 - kept)
        if not self.series.data.is_on_grid:
            found[self.parameters.own[:-1]] = 1 / (1 - kept)
        found[self.parameters.own[-1]] = 0.5
        return found

    def _with_process(self, point: Floats, own: Floats) -> Floats:
        point = point.copy()
        point[self.parameters.own] = own
        return point

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        parameters, (coefficients, between, _) = self.parameters, self.arrays.rough
        first = np.zeros(parameters.layout.size)
        first[parameters.mean] = coefficients
        first[parameters.sds] = [
            max(between if place == 0 else 0.3 * self.arrays.process.scale, _LEAST_START)
            for place in self.arrays.varying.values()
        ]
        for turn, own in enumerate(self.process.starts(rng)):
            point = self._with_process(first, own)
            point[parameters.own[-1]] += np.log(self.arrays.process.scale)
            if turn:
                point[parameters.sds] *= rng.lognormal(0.0, 0.7, len(self.arrays.varying))
            yield point

    def points_off_boundary(self, point: Floats) -> list[Floats]:
        own, sds = self.parameters.of_process(point), self.parameters.sds
        points = [self._with_process(point, x) for x in self.process.points_off_boundary(own)]
        for i in sds.start + np.flatnonzero(np.abs(point[sds]) < 1e-3):
            for inside in (1e-3, 1e-2, _LEAST_START):
                points.append(point.copy())
                points[-1][i] = inside
        return points

    def jittered(self, point: Floats, rng: np.random.Generator) -> Floats:
        own, sds = self.parameters.of_process(point), self.parameters.sds
        moved = self._with_process(point + self.noise(rng), self.process.jittered(own, rng))
        moved[sds] = np.maximum(np.abs(moved[sds]), 0.2 * _LEAST_START)
        return moved
