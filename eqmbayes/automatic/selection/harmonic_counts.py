"""How many harmonics each season gets.

With the ARMA terms held, the choice is a regression on whitened columns, and one QR factorisation
scores every count. All are scored, as a weak harmonic can hide a strong one above it.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from eqmbayes.analysis.criteria import criteria
from eqmbayes.automatic.seasons import Season
from eqmbayes.automatic.selection.sizes import Sizes, Template
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.mean.harmonics import MOST_HARMONICS
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

#: The AICc that a season's harmonics must gain. Noise does so about one time in fifty.
ENTRY_FEE = 6.0
# The most steps times columns for one season, which bounds the memory of a very long series.
_MOST_CELLS = 15_000_000
_ALWAYS_AFFORDABLE = 8
# The most variance, as a multiple of the noise's, that a season may add to a filled value.
_MOST_LEVERAGE = 2.0


class _Regression(NamedTuple):
    """A series on its whitened columns, with one season's last and in order."""

    #: For each column, its harmonic; zero for the other terms.
    harmonic: Ints
    #: Where each column is among the problem's own.
    order: Ints
    triangle: Floats
    norms: Floats
    #: The sum of squares that is left after 0, 1, 2, ... columns.
    squares: Floats


def _harmonic_of_columns(problem: ARMAProblem, season: Season) -> Ints:
    arrays = problem.arrays
    numbers = [wave.harmonic if wave.season == season.key else 0 for wave in arrays.design.waves]
    return np.array([0] * (len(arrays.columns) - len(numbers)) + numbers, dtype=np.int64)


def _regression(problem: ARMAProblem, season: Season, lags: Floats) -> _Regression:
    arrays = problem.arrays
    harmonic = _harmonic_of_columns(problem, season)
    order = np.argsort(harmonic, kind="stable")
    rows = arrays.whitened(lags, np.vstack([arrays.columns[order], arrays.y]), np.isnan(arrays.y))
    norms = np.maximum(np.linalg.norm(rows, axis=1), 1e-6)
    triangle = np.zeros((len(rows), len(rows)))
    triangle[: rows.shape[1]] = np.linalg.qr((rows / norms[:, None]).T, mode="r")
    squares = np.cumsum(triangle[::-1, -1] ** 2)[::-1]
    return _Regression(harmonic[order], order, triangle[:-1, :-1], norms[:-1], squares)


def _determined(found: _Regression, problem: ARMAProblem) -> int:
    """How many of the columns are independent, and leave a few values to spare."""
    distinct = np.abs(found.triangle.diagonal()) > 1e-5
    room = problem.series.count + len(problem.arrays.levels.paths) - problem.parameters.lag_count
    return max(min(int(np.cumprod(distinct).sum()), room - 3), 0)


def _safe_in_gaps(found: _Regression, problem: ARMAProblem, columns: int) -> int:
    """How many of the first `columns` stay calm over a part of the season that is never seen."""
    if not columns or not len(gaps := problem.series.missing):
        return columns
    at_gaps = problem.arrays.regressors[:, gaps][found.order] / found.norms[:, None]
    weights = solve_triangular(found.triangle[:columns, :columns], at_gaps[:columns], trans="T")
    weights[found.harmonic[:columns] == 0] = 0.0
    return int((np.cumsum(weights**2, axis=0).max(axis=1) <= _MOST_LEVERAGE).sum())


def _whole_harmonics(found: _Regression, columns: int, most: int) -> int:
    """The most harmonics that lie wholly within the first `columns`."""
    return most if columns >= len(found.harmonic) else max(int(found.harmonic[columns]) - 1, 0)


def _best_count(found: _Regression, problem: ARMAProblem, most: int) -> int:
    count = problem.series.count
    others = problem.parameters.layout.size - len(found.harmonic)
    scores = []
    for harmonics in range(most + 1):
        columns = int(np.searchsorted(found.harmonic, harmonics, side="right"))
        loglik = -0.5 * count * np.log(max(found.squares[columns], 1e-22))
        scores.append(criteria(loglik, others + columns, count).aicc + ENTRY_FEE * (harmonics > 0))
    return int(np.argmin(scores))


class Survey(NamedTuple):
    """For each cycle, the most harmonics that the data can bear, and the best by least squares."""

    most: tuple[int, ...]
    best: tuple[int, ...]


def pilot_counts(
    seasons: tuple[Season, ...], few: tuple[int, ...], surveyed: Survey
) -> tuple[int, ...]:
    """The harmonics of a first small model, which would imitate any that it lacks.

    Those of a very long season are the exception: least squares takes mere persistence for them.
    """
    return tuple(
        count if season.steps > 2 * MOST_HARMONICS or not count else max(count, best)
        for season, count, best in zip(seasons, few, surveyed.best, strict=True)
    )


def survey(data: Observations, template: Template, drift: bool) -> Survey:
    """A first look at the cycles of a `template` without differences."""
    affordable = max(_MOST_CELLS // (2 * len(data.values)), _ALWAYS_AFFORDABLE)
    sizes, limits = template.smallest._replace(drift=drift), []
    for k, season in enumerate(template.seasons):
        most = min(season.most_harmonics, affordable)
        problem = template.problem(sizes.with_harmonics(k, most), data)
        found = _regression(problem, season, np.empty(0))
        columns = _safe_in_gaps(found, problem, _determined(found, problem))
        limits.append(_whole_harmonics(found, columns, most))
        sizes = sizes.with_harmonics(k, _best_count(found, problem, limits[k]))
    return Survey(tuple(limits), sizes.harmonics)


def recounted(
    data: Observations, template: Template, sizes: Sizes, lags: Floats, limits: Sizes
) -> Sizes:
    """`sizes` with the best harmonics for errors that have these ARMA coefficients."""
    for k, (season, most) in enumerate(zip(template.seasons, limits.harmonics, strict=True)):
        if most:
            problem = template.problem(sizes.with_harmonics(k, most), data)
            found = _regression(problem, season, lags)
            most = _whole_harmonics(found, _determined(found, problem), most)
            sizes = sizes.with_harmonics(k, _best_count(found, problem, most))
    return sizes
