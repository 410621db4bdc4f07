"""What the responses for counts share."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.marginals import Normals
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.families.readings.response import Response
from eqmbayes.families.responses.count_marginals import Counts
from eqmbayes.families.responses.model import ResponseModel
from eqmbayes.kernels.sites import tables as at
from eqmbayes.series.details import Details, refuse_first
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

#: Over the first, rounding blurs a count's probability. A limit sums over the counts near it.
LARGEST_COUNT, LARGEST_LIMIT = 10**9, 10**5


def require_counts(data: Observations) -> None:
    table, place = data.table, data.cell_label
    refuse_first(table < 0, place, "The count is {} in {place}, but it cannot be negative.", table)
    reason = "The count is {} in {place}, but it must be a whole number. For a rate, give the count"
    refuse_first(table % 1 > 0, place, f"{reason} and its exposure or trials.", table)
    reason = f"The count is {{}} in {{place}}, and the limit is {LARGEST_COUNT:,}."
    advice = "Model such large counts as numbers, with transform='log'."
    refuse_first(table > LARGEST_COUNT, place, f"{reason} {advice}", table)
    reason = f"A count is censored at {{}} in {{place}}, and the limit is {LARGEST_LIMIT:,}."
    refuse_first(data.censored & (table > LARGEST_LIMIT), place, f"{reason} {advice}", table)


class CountResponse(Response):
    """The Gaussian series is the link of a rate or a probability. A reading's *size* is its
    exposure or its number of trials."""

    counts: ClassVar[type[Counts]]
    inverse_link: ClassVar[np.ufunc]

    def __init__(self, series: Standardised, latent: Standardised) -> None:
        super().__init__(series, latent)
        self.size, cells = self.sizes(series.data).ravel(), self.cells
        scale = latent.scale_at(cells)
        self.readings[:, at.SCALE] = scale
        self.readings[:, at.OFFSET] = latent.transformed(np.zeros(1), cells) + self.offset(cells)
        self.readings[:, at.TRIALS] = self.size[cells]
        self.readings[:, at.CONSTANT] = self.log_ways(series.guessed[cells], self.size[cells])
        information = self.guesses(series.data)[1].ravel()[cells]
        self.readings[:, at.GUESS_PRECISION] = information * scale**2

    @classmethod
    def sizes(cls, data: Observations) -> Floats:
        given = getattr(data.details, cls.takes[0])
        return np.ones(data.table.shape) if given is None else np.nan_to_num(given, nan=1.0)

    @classmethod
    def says_nothing(cls, data: Observations) -> Bools:
        """Where a reading was certain, whatever the series."""
        return (cls.sizes(data) == 0) | ((data.sides > 0) & (data.table == 0))

    @classmethod
    @abstractmethod
    def guesses(cls, data: Observations) -> tuple[Floats, Floats]:
        """The link of each count, drawn a little towards its series' mean; and its precision."""

    @staticmethod
    @abstractmethod
    def log_ways(counts: Floats, sizes: Floats) -> Floats:
        """The part of a count's log-probability that depends on no parameter."""

    def offset(self, cells: Any) -> Floats | float:
        """What is added to the series at these cells, to give the link of the reading."""
        return 0.0

    def shape(self, cells: Any, own: Floats) -> Floats:
        """The `shape` of `Counts` at these cells."""
        return self.size[cells]

    @classmethod
    def behind(cls, data: Observations) -> Observations:
        require_counts(data)
        links, information = cls.guesses(data)
        links = np.where(cls.says_nothing(data), np.nan, links)
        if np.isnan(links).all():
            raise InputError(
                f"No count says anything: each has no {cls.takes[0]}, or is at least 0."
            )
        if not np.nanmax(data.table):  # there is nothing to set the level by
            links = 0.0 * links
        # The guesses for sparse counts are nearly constant, though the series need not be.
        least = min(float(np.sqrt(np.mean(1 / information[~np.isnan(links)]))), 1.0)
        values, rough = links.reshape(data.values.shape), ~np.isnan(links)
        return replace(data, values=values, details=Details(), rough=rough, least_scale=least)

    @classmethod
    def joined(cls, data: Observations, latent: Standardised) -> Self:
        series = Standardised(data, data.values.ravel(), level_count=latent.level_count)
        series = replace(series, is_whole=True, level_scale=float(np.mean(latent.scale)))
        return cls(series, replace(latent, inverse_link=cls.inverse_link))

    def marginals(self, x: Normals, cells: Ints, own: Floats) -> Counts:
        centre = self.latent.transformed(x.mean, cells) + self.offset(cells)
        return self.counts(centre, x.sd * self.latent.scale_at(cells), self.shape(cells, own))

    def draw(self, x: Floats, cells: Any, own: Floats, rng: np.random.Generator) -> Floats:
        link = self.latent.transformed(x, cells) + self.offset(cells)
        return self.counts.draw_at(link, self.shape(cells, own), rng).astype(float)


class CountModel(ResponseModel):
    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model._exponent is not None:
            raise InputError(
                f"{type(self).__name__} has a link of its own, so {self.model} cannot have a "
                "transform. Leave that out."
            )
