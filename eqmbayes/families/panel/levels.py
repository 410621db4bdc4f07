"""The levels that differencing removes from each unit of a panel."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.parts.levels import Levels
from eqmbayes.series.differences import differenced, interpolated
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats


class UnitLevels:
    """`Levels` for every unit, all of whose levels are unknown.

    Attributes
    ----------
    paths : (degree, rows)
    fixing : (units, degree)
        The rows whose readings fix them.
    """

    def __init__(self, differencing: Floats, data: Observations) -> None:
        self.differencing, degree = differencing, len(differencing)
        starts, read = data.unit_starts, ~data.gap[:, 0]
        self.unit = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        self.paths = np.zeros((degree, len(read)))
        self.fixing = np.zeros((len(starts) - 1, degree), dtype=np.int64)
        everything = np.ones(max(np.diff(starts).max(), degree), dtype=bool)
        usual = Levels(differencing, everything, everything) if degree else None
        for i in range(len(self.fixing) if degree else 0):
            rows = slice(starts[i], starts[i + 1])
            own = usual if read[rows][:degree].sum() == degree else self._of_one(data, rows)
            assert own is not None
            self.paths[:, rows] = own.paths[:, : rows.stop - rows.start]
            self.fixing[i] = rows.start + own.fixing
        #: Where a reading comes after all those that fix its unit's levels.
        self.is_counted = read & (np.arange(len(read)) > self.fixing.max(1, initial=-1)[self.unit])

    def _of_one(self, data: Observations, rows: slice) -> Levels:
        read = np.r_[~data.gap[rows, 0], np.zeros(len(self.differencing), dtype=bool)]
        try:
            return Levels(self.differencing, np.ones(len(read), dtype=bool), read)
        except InputError:
            raise InputError(
                f"Too few values are observed to fix the levels that differencing removes, from "
                f"{data.row_label(rows.start)} on. Leave that unit out, or difference less."
            ) from None

    def through(self, rows: Floats) -> Floats:
        """For each of the `rows`, every unit's path that meets it where the levels are fixed."""
        return (rows[..., self.fixing.T][..., self.unit] * self.paths).sum(axis=-2)

    def steps(self, rows: Floats) -> Floats:
        """The differences of `rows`, across any gaps. They mean something where `is_counted`."""
        if not (degree := len(self.differencing)):
            return rows
        whole = np.reshape([interpolated(row) for row in rows], rows.shape)
        return np.pad(differenced(whole, self.differencing), ((0, 0), (degree, 0)))
