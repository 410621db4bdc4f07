"""The exactly diffuse start of a differenced model.

With differencing of total degree k, the first k values fix a path that differencing removes. The
filter runs on what is left after them. Each of those k values that is not exact leaves one path
undetermined, which is a regressor with a flat prior.
"""

import functools

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.kernels.polynomials import integrate
from eqmbayes.support.types import Bools, Floats


class Levels:
    """The paths that differencing removes, for one pattern of gaps.

    Attributes
    ----------
    degree : int
        k, the number of leading steps that the filter leaves out.
    paths : (unknown levels, time)
        Each is 1 at one of the `fixing` times and 0 at the others. With this basis, the flat prior
        gives the likelihood conditional on the first observations that fix the levels, as R does.
    fixing : (unknown levels,)
        The times whose readings fix those levels. They include any such among the first k.
    log_volume : float
        The log-determinant of the map from the missing leading values to this basis.
    """

    def __init__(self, differencing: Floats, gap: Bools, read: Bools) -> None:
        self.differencing, self.degree, self.length = differencing, len(differencing), len(gap)
        self._is_exact, unknown = ~gap[: self.degree], np.flatnonzero(gap[: self.degree])
        self.paths = paths = self.continued(np.eye(self.degree)[unknown])
        self.fixing, self.log_volume = np.empty(len(unknown), dtype=np.int64), 0.0
        for i in range(len(unknown)):
            # Entries are ratios of small integers, so they are either zero or far from it.
            informative = (np.abs(paths[i:]).max(axis=0) > 1e-6) & read
            if not informative.any():
                row = int(np.abs(paths[i]).argmax()) + 1
                raise InputError(
                    f"Too few values are observed to fix the level of the season at row {row}, so "
                    "it cannot be differenced. Use Fourier terms, or a period that skips it."
                )
            t = self.fixing[i] = informative.argmax()
            pivot = i + int(np.abs(paths[i:, t]).argmax())
            paths[[i, pivot]] = paths[[pivot, i]]
            self.log_volume += np.log(abs(paths[i, t]))
            unit = paths[i] / paths[i, t]
            paths -= np.outer(paths[:, t], unit)
            paths[i] = unit

    def continued(self, rows: Floats) -> Floats:
        """The path that each row's first k values fix."""
        paths = np.zeros((len(rows), self.length))
        paths[:, : self.degree] = rows[:, : self.degree]
        return integrate(self.differencing, paths)

    @functools.cached_property
    def of_exact_values(self) -> Floats:
        """For each exact one of the first k values, its path over the later steps."""
        return self.continued(np.eye(self.degree)[self._is_exact])[:, self.degree :].copy()

    def anchored(self, rows: Floats) -> Floats:
        """What the filter sees of each row: the later steps, less the path of the first k."""
        if not self.degree:
            return rows
        return np.ascontiguousarray((rows - self.continued(rows))[:, self.degree :])
