"""A series in the units in which a family works, and the way back to the user's."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.transform import restored
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

_EVERYWHERE = slice(None)


@dataclass(frozen=True, eq=False)
class Standardised:
    """The transformed series is ``centre + scale * values``, which are flat."""

    data: Observations
    #: `values`, with the limit or the rough guess where a reading is not exact.
    guessed: Floats
    centre: Floats | float = 0.0
    scale: Floats | float = 1.0
    #: The Box-Cox exponent, if any.
    exponent: float | None = None
    #: How many observed values only fix diffuse levels.
    level_count: int = 0
    #: For the series behind counts, the way from the transformed scale to a rate or a probability.
    inverse_link: Callable[[Floats], Floats] | None = None
    #: Whether the values are counts, which are not standardised, though the levels behind them are.
    is_whole: bool = False
    level_scale: float = 1.0

    @classmethod
    def unchanged(cls, data: Observations) -> "Standardised":
        return cls(data, data.values.ravel())

    @functools.cached_property
    def gap(self) -> Bools:
        """The values that a conditional covers: all that are not known exactly."""
        return ~self.data.exact.ravel()

    @functools.cached_property
    def values(self) -> Floats:
        """NaN wherever they are not exact."""
        return np.where(self.gap, np.nan, self.guessed)

    @functools.cached_property
    def read(self) -> Bools:
        """Where there is a reading of any kind."""
        return ~self.data.gap.ravel()

    @functools.cached_property
    def missing(self) -> Ints:
        return np.flatnonzero(self.gap)

    @functools.cached_property
    def count(self) -> int:
        """How many readings the likelihood counts."""
        return int(np.count_nonzero(self.read)) - self.level_count

    @functools.cached_property
    def log_jacobian(self) -> float:
        """What turns a log-likelihood of `values` into one of the transformed series."""
        if self.is_whole:
            return self.level_count * float(np.log(self.level_scale))
        if np.ndim(self.scale) == 0:
            densities = len(self.gap) - len(self.missing) - self.level_count
            return -densities * float(np.log(self.scale))
        return -float(np.log(self.scale_at(~self.gap)).sum())

    @property
    def width(self) -> int:
        """The number of series."""
        return self.data.values[0].size

    @property
    def table(self) -> Floats:
        """`values` as (time, series)."""
        return self.values.reshape(-1, self.width)

    def filled(self, gaps: Floats | float) -> Floats:
        values = self.values.copy()
        values[self.missing] = gaps
        return values

    def over_all_time(self, deviations: Floats | None) -> Floats:
        """Rows with one entry a gap, as rows with zeros at the observed values."""
        rows = np.zeros((0 if deviations is None else len(deviations), len(self.values)))
        if len(rows):
            rows[:, self.missing] = deviations
        return rows

    def scale_at(self, positions: Any) -> Floats:
        return np.broadcast_to(self.scale, self.values.shape)[positions]

    def transformed(self, values: Floats, positions: Any = _EVERYWHERE) -> Floats:
        """Standardised values, whose last axis runs over `positions`, on the transformed scale."""
        centre = np.broadcast_to(self.centre, self.values.shape)[positions]
        return centre + self.scale_at(positions) * values

    def restored(self, values: Floats, positions: Any = _EVERYWHERE) -> Floats:
        """The same in the user's units."""
        transformed = self.transformed(values, positions)
        if self.inverse_link is None:
            return restored(transformed, self.exponent)
        with np.errstate(over="ignore"):
            return self.inverse_link(transformed)

    @property
    def is_linear(self) -> bool:
        """Whether `restored` only shifts and scales."""
        return self.exponent is None and self.inverse_link is None

    def require_variation(self) -> None:
        """Refuse a series that is all gaps or constant."""
        table = self.data.table
        for name, column in zip(self.data.series_names or ("",), table.T, strict=True):
            low, high = np.fmin.reduce(column), np.fmax.reduce(column)
            subject = f"The series {name!r}" if name else "The series"
            if np.isnan(low):
                raise InputError(f"{subject} is all gaps. Leave it out.")
            if high - low <= 4e-16 * abs(low):
                raise InputError(
                    f"{subject} is constant: every observed value is {low:g}. "
                    "There is no variation to fit."
                )
