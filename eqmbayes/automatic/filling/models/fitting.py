"""A candidate fitted to one copy of the data."""

import functools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.hiding import long_gaps
from eqmbayes.automatic.filling.kinds import Kind
from eqmbayes.automatic.filling.models import neighbours
from eqmbayes.automatic.filling.models.candidates import REGRESSION, REGRESSIONS, Candidate
from eqmbayes.automatic.filling.models.offsets import drifting_offsets
from eqmbayes.automatic.filling.models.pilot import Pilots, StandIn
from eqmbayes.automatic.filling.models.ridge import ridge_estimate
from eqmbayes.automatic.filling.models.seasonal_mean import Deseasoned, Waves, deseasoned
from eqmbayes.automatic.filling.models.seasonal_terms import SeasonalTerms
from eqmbayes.automatic.filling.models.shrunk import FINAL_ROUNDS, quick_theta, readings_params
from eqmbayes.automatic.responses import under
from eqmbayes.errors import InputError
from eqmbayes.families.interface.transform import restored, transformed
from eqmbayes.families.joining import problem_of
from eqmbayes.families.readings.cut import Cut
from eqmbayes.families.responses.count_marginals import Counts
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats

#: What a candidate raises when it does not suit the data.
UNSUITED = (InputError, np.linalg.LinAlgError)


class GapFit(NamedTuple):
    """The mean and sd of every gap on the transformed scale, as (time, series).

    For a count they are those of its link. For a censored value they leave out its own limit.
    """

    mean: Floats
    sd: Floats
    exponent: float | None
    #: The cells of series that cannot take the transform, and so are as the user gave them.
    untransformed: Bools | bool = False

    def at(self, cells: Bools) -> "GapFit":
        own = np.broadcast_to(self.untransformed, self.mean.shape)[cells]
        exponent = None if own.size and own.all() else self.exponent
        return GapFit(self.mean[cells], self.sd[cells], exponent, own)

    def quantile(self, z: float) -> Floats:
        """In the user's units, `z` standard deviations from the mean."""
        x = self.mean + z * self.sd
        return np.where(self.untransformed, x, restored(x, self.exponent))


@dataclass(frozen=True, eq=False)
class DataCopy:
    """One copy of the data, with what the candidates fitted to it can share."""

    data: Observations
    seasons: SeasonalTerms
    #: The columns that are to be filled.
    targets: list[int]
    #: By column: what it measures, and whether it takes a candidate's transform.
    kinds: list[Kind]
    transformable: Bools
    #: None if every value is just exact or a gap.
    pilots: Pilots | None = None
    _stand_ins: dict[float | None, StandIn] = field(init=False, default_factory=dict)
    _deseasoned: dict[float | None, Deseasoned] = field(init=False, default_factory=dict)

    @property
    def table(self) -> Floats:
        return self.data.table

    @property
    def is_target(self) -> Bools:
        return np.isin(np.arange(self.table.shape[1]), self.targets)

    @property
    def is_angle(self) -> bool:
        """An angle is always filled by itself."""
        return self.kinds[0].is_angle

    @functools.cached_property
    def regression(self) -> neighbours.Regression:
        return neighbours.regression(self.table, self.targets)

    def transformed(self, exponent: float | None) -> Observations:
        others = np.broadcast_to(~self.transformable, self.table.shape)
        if exponent is None or not others.any():
            return replace(self.data, values=transformed(self.data, exponent))
        values = transformed(self.data.without(others), exponent)
        return replace(self.data, values=np.where(others, self.table, values))

    @functools.cached_property
    def _bridged(self) -> "DataCopy":
        """With a draw from the neighbours in each long gap. A straight line there would flatten
        the seasons, and start a VAR so far off that its few steps could not mend it."""
        gap = self.data.gap
        if gap.shape[1] == 1 or self.pilots or not (cells := long_gaps(gap)).any():
            return self
        found = neighbours.regression(self.table, np.flatnonzero(cells.any(axis=0)).tolist())
        drawn = found.mean + found.sd * np.random.default_rng(0).normal(size=gap.shape)
        drawn = np.maximum(
            drawn, np.where(self.transformable, np.nanmin(self.table, axis=0), -np.inf)
        )
        values = np.where(cells & found.has_neighbours, drawn, self.table)
        return replace(self, data=replace(self.data, values=values))

    def stand_in(self, exponent: float | None) -> StandIn:
        assert self.pilots is not None
        if exponent not in self._stand_ins:
            self._stand_ins[exponent] = self.pilots.stand_in(self.data, exponent)
        return self._stand_ins[exponent]

    def deseasoned(self, exponent: float | None) -> Deseasoned:
        if exponent not in self._deseasoned:
            series = (
                self.stand_in(exponent).data if self.pilots else self._bridged.transformed(exponent)
            )
            found = deseasoned(series, None, self.seasons.waves)
            self._deseasoned[exponent] = found
        return self._deseasoned[exponent]

    def fit(self, candidate: Candidate) -> GapFit:
        """A model of one series is fitted to each of the targets by itself."""
        together = [list(range(self.table.shape[1]))]
        groups = together if candidate.model._several_series else [[k] for k in self.targets]
        if candidate in REGRESSIONS:
            mean, sd = self._of_neighbours(candidate)
        elif self.is_angle:
            mean, sd = self._of_angles(candidate)
        else:
            mean, sd = (self._of_readings if self.pilots else self._of_values)(candidate, groups)
        if not np.isfinite(mean + sd).all():
            raise InputError("The fit has no finite fill.")
        return GapFit(mean, sd, candidate.exponent, ~self.transformable)

    def _of_neighbours(self, candidate: Candidate) -> tuple[Floats, Floats]:
        found = self.regression
        if candidate != REGRESSION:
            found = neighbours.with_carried_errors(found, self.table)
        return found.mean, found.sd

    @functools.cached_property
    def _cosine_and_sine(self) -> list["DataCopy"]:
        parts = (wave(np.radians(self.data.values)) for wave in (np.cos, np.sin))
        return [replace(self, data=replace(self.data, values=x), kinds=[Kind()]) for x in parts]

    def _of_angles(self, candidate: Candidate) -> tuple[Floats, Floats]:
        """The direction of the filled unit vector. The shorter that is, the less is known."""
        x, y = (part.fit(candidate) for part in self._cosine_and_sine)
        angle = np.arctan2(y.mean, x.mean)
        across = np.hypot(x.sd * np.sin(angle), y.sd * np.cos(angle))
        return np.degrees(angle), np.degrees(np.arctan2(across, np.hypot(x.mean, y.mean)))

    def _meter_lines(self) -> Floats:
        """Each meter's rise at its mean pace, which a model without drift would take for noise."""
        paces = np.zeros(len(self.kinds))
        for k in (k for k, kind in enumerate(self.kinds) if kind.is_cumulative):
            first, last = np.flatnonzero(~self.data.gap[:, k])[[0, -1]]
            paces[k] = (self.table[last, k] - self.table[first, k]) / (last - first)
        return np.outer(np.arange(len(self.table)), paces)

    def _of_values(self, candidate: Candidate, groups: list[list[int]]) -> tuple[Floats, Floats]:
        if candidate.with_seasons:
            bridged, season, _ = self.deseasoned(candidate.exponent)
        else:
            bridged, season = (
                self._bridged.transformed(candidate.exponent),
                np.zeros(self.table.shape),
            )
        offsets = self._meter_lines()
        if candidate.offsets_beyond:
            rest = bridged.without(self.data.gap).table - offsets
            offsets += drifting_offsets(rest, candidate.offsets_beyond)
        values = (bridged.table - offsets).reshape(bridged.values.shape)
        bridged, season = replace(bridged, values=values), season + offsets
        data, mean, sd = bridged.without(self.data.gap), season.copy(), np.zeros(season.shape)
        for columns in groups:
            problem = candidate.model._problem(data.only(columns))
            if len(columns) > 1 and self._bridged is not self:
                theta = ridge_estimate(problem, candidate.model._problem(bridged))
            else:
                theta = quick_theta(problem)
            series, gaps = problem.series, problem.conditional(theta)
            means, sds = series.transformed(series.filled(gaps.mean)), np.zeros(len(series.values))
            sds[series.missing] = series.scale_at(series.missing) * np.sqrt(gaps.variance())
            mean[:, columns] += means.reshape(len(mean), -1)
            sd[:, columns] = sds.reshape(len(mean), -1)
        return mean, sd

    def _of_readings(self, candidate: Candidate, groups: list[list[int]]) -> tuple[Floats, Floats]:
        """The parameters come from drawn series, and the fills from the readings themselves."""
        assert self.pilots is not None
        model, parts = candidate.whole_model(self.seasons), np.zeros((2, *self.table.shape))
        waves = self.seasons.waves if candidate.with_seasons else Waves.over(self.data, None, None)
        # The pilots know nothing of the other series, so even a trial of a VAR draws again.
        rounds = FINAL_ROUNDS if self.data is self.pilots.data else 1 + model._several_series
        for columns in groups:
            problem = problem_of(under(self.pilots.response, model), self.data.only(columns))
            stand_in, series = self.stand_in(candidate.exponent).only(columns), problem.series
            if not len(cells := series.missing):
                continue
            params = readings_params(problem, model, waves, stand_in, rounds, self.pilots.seed)
            found = problem.conditional(problem.parameters.checked(params)).marginals()
            found = found.whole if isinstance(found, Cut) else found
            rows, places = np.divmod(cells, series.width)
            parts[:, rows, np.array(columns)[places]] = (
                (found.centre, found.spread)
                if isinstance(found, Counts)
                else (series.transformed(found.mean, cells), series.scale_at(cells) * found.sd)
            )
        return parts[0], parts[1]
