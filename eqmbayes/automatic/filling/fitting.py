"""A candidate fitted to one copy of the data."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.scoring import step_sd
from eqmbayes.automatic.filling.candidates import RANDOM_WALK, Candidate
from eqmbayes.automatic.filling.seasonal_mean import Deseasoned, Waves, deseasoned
from eqmbayes.automatic.filling.shrunk import shrunk_estimate
from eqmbayes.errors import InputError
from eqmbayes.families.autoregression.problem import ARProblem
from eqmbayes.families.base import Model, Problem
from eqmbayes.families.transform import restored, transformed
from eqmbayes.methods.optimising.climb import climb
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Params


class Source(NamedTuple):
    """A whole model of some columns, with its parameters."""

    model: Model
    params: Params
    columns: list[int]


class Fit(NamedTuple):
    """The mean and sd of every gap on the transformed scale, as (time, series)."""

    mean: Floats
    sd: Floats
    exponent: float | None
    sources: list[Source]

    def at(self, cells: np.ndarray) -> "Fit":
        return self._replace(mean=self.mean[cells], sd=self.sd[cells])

    def quantile(self, z: float) -> Floats:
        """In the user's units, `z` standard deviations from the mean."""
        return restored(self.mean + z * self.sd, self.exponent)


def some_columns(data: Observations, columns: Sequence[int]) -> Observations:
    """Those series of a table. One column becomes a plain series."""
    if data.values.ndim == 1:
        return data
    names = tuple(data.series_names[k] for k in columns)
    if len(columns) == 1:
        return replace(
            data, values=data.values[:, columns[0]].copy(), name=names[0], series_names=()
        )
    return replace(data, values=np.ascontiguousarray(data.values[:, columns]), series_names=names)


def estimate(problem: Problem) -> Floats:
    """`theta`, to the precision that a fill needs."""
    if isinstance(problem, ARProblem):
        Problem.require_estimable(problem)
        return shrunk_estimate(problem)
    problem.require_estimable()
    start = next(problem.hints.starts(np.random.default_rng(0)))
    peak = climb(problem.objective(), start, problem.series.count, 0.01)
    if not np.isfinite(peak.value):
        raise InputError("The likelihood is zero at the starting point.")
    return problem.parameters.natural(peak.point)


class Bench:
    """One copy of the data, with what the candidates fitted to it can share."""

    def __init__(self, data: Observations, waves: Waves) -> None:
        self.data = data
        self.waves = waves
        self.table = data.values.reshape(len(data.index), -1)
        self._deseasoned: dict[float | None, Deseasoned] = {}

    def deseasoned(self, exponent: float | None) -> Deseasoned:
        if exponent not in self._deseasoned:
            self._deseasoned[exponent] = deseasoned(self.data, exponent, self.waves)
        return self._deseasoned[exponent]

    def fit(self, candidate: Candidate) -> Fit:
        d = self.table.shape[1]
        if candidate.with_seasons:
            data, season, _ = self.deseasoned(candidate.exponent)
        else:
            data = replace(self.data, values=transformed(self.data, candidate.exponent))
            season = np.zeros(self.table.shape)
        groups = [list(range(d))] if candidate.model._several_series else [[k] for k in range(d)]
        mean, sd, sources = season.copy(), np.zeros(season.shape), []
        for columns in groups:
            problem, theta = self._estimate(candidate, some_columns(data, columns))
            series, gaps = problem.series, problem.conditional(theta)
            mean[:, columns] += series.transformed(series.filled(gaps.mean)).reshape(
                -1, len(columns)
            )
            sds = np.zeros(len(series.values))
            sds[series.missing] = series.scale_at(series.missing) * np.sqrt(gaps.variance())
            sd[:, columns] = sds.reshape(-1, len(columns))
            params = problem.parameters.layout.unpack(problem.parameters.units.to_user(theta))
            sources.append(self._source(candidate, params, columns))
        if not np.isfinite(mean + sd).all():
            raise InputError("The fit has no finite fill.")
        return Fit(mean, sd, candidate.exponent, sources)

    def _estimate(self, candidate: Candidate, data: Observations) -> tuple[Problem, Floats]:
        if candidate != RANDOM_WALK:
            problem = candidate.model._problem(data)
            return problem, estimate(problem)
        # The last resort must take a constant, a line, or two values.
        problem = candidate.model._problem(data)
        params = {"sigma": step_sd(data.values) or 1e-12 * (np.nanmax(np.abs(data.values)) or 1.0)}
        if data.exog is not None:
            params["beta"] = np.zeros(data.exog.shape[1])
        return problem, problem.parameters.checked(params)

    def _source(self, candidate: Candidate, params: Params, columns: list[int]) -> Source:
        """The candidate as a model that holds its transform and its seasons."""
        transform = "log" if candidate.exponent == 0 else candidate.exponent
        model = replace(candidate.model, transform=transform)
        if not candidate.with_seasons:
            return Source(model, params, columns)
        harmonics = self.waves.harmonics
        model = replace(model, calendar=harmonics.calendar, fourier=harmonics.fourier)
        coefficients = self.deseasoned(candidate.exponent).coefficients[:, columns]
        block = {"calendar" if harmonics.calendar else "fourier": coefficients}
        return Source(model, params | block, columns)
