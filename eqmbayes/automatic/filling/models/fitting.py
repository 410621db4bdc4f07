"""A candidate fitted to one copy of the data."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from eqmbayes.automatic.filling.models.candidates import Candidate
from eqmbayes.automatic.filling.models.offsets import drifting_offsets
from eqmbayes.automatic.filling.models.seasonal_mean import Deseasoned, deseasoned
from eqmbayes.automatic.filling.models.seasonal_terms import SeasonalTerms
from eqmbayes.automatic.filling.models.shrunk import quick_theta
from eqmbayes.errors import InputError
from eqmbayes.families.interface.transform import restored, transformed
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats

#: What a candidate raises when it does not suit the data.
UNSUITED = (InputError, np.linalg.LinAlgError)


class GapFit(NamedTuple):
    """The mean and sd of every gap on the transformed scale, as (time, series)."""

    mean: Floats
    sd: Floats
    exponent: float | None

    def at(self, cells: Bools) -> "GapFit":
        return GapFit(self.mean[cells], self.sd[cells], self.exponent)

    def quantile(self, z: float) -> Floats:
        """In the user's units, `z` standard deviations from the mean."""
        return restored(self.mean + z * self.sd, self.exponent)


@dataclass(frozen=True, eq=False)
class DataCopy:
    """One copy of the data, with what the candidates fitted to it can share."""

    data: Observations
    seasons: SeasonalTerms
    #: The columns that are to be filled.
    targets: list[int]
    _deseasoned: dict[float | None, Deseasoned] = field(init=False, default_factory=dict)

    @property
    def table(self) -> Floats:
        return self.data.table

    @property
    def is_target(self) -> Bools:
        return np.isin(np.arange(self.table.shape[1]), self.targets)

    def deseasoned(self, exponent: float | None) -> Deseasoned:
        if exponent not in self._deseasoned:
            self._deseasoned[exponent] = deseasoned(self.data, exponent, self.seasons.waves)
        return self._deseasoned[exponent]

    def fit(self, candidate: Candidate) -> GapFit:
        """A model of one series is fitted to each of the targets by itself."""
        if candidate.with_seasons:
            data, season, _ = self.deseasoned(candidate.exponent)
        else:
            data = replace(self.data, values=transformed(self.data, candidate.exponent))
            season = np.zeros(self.table.shape)
        if candidate.offsets_beyond:
            offsets = drifting_offsets(data.table, candidate.offsets_beyond)
            data, season = replace(data, values=data.values - offsets), season + offsets
        together = [list(range(self.table.shape[1]))]
        groups = together if candidate.model._several_series else [[k] for k in self.targets]
        mean, sd = season.copy(), np.zeros(season.shape)
        for columns in groups:
            problem = candidate.model._problem(data.only(columns))
            series, gaps = problem.series, problem.conditional(quick_theta(problem))
            means, sds = series.transformed(series.filled(gaps.mean)), np.zeros(len(series.values))
            sds[series.missing] = series.scale_at(series.missing) * np.sqrt(gaps.variance())
            mean[:, columns] += means.reshape(len(mean), -1)
            sd[:, columns] = sds.reshape(len(mean), -1)
        if not np.isfinite(mean + sd).all():
            raise InputError("The fit has no finite fill.")
        return GapFit(mean, sd, candidate.exponent)
