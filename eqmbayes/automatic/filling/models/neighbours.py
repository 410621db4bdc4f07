"""Regression of each column on the others that follow it best, at the same time."""

import functools
from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.scoring import straight_lines
from eqmbayes.support.types import Bools, Floats

_MOST_NEIGHBOURS, _ROWS_A_COEFFICIENT = 5, 3
#: An error under this share of a column's sd is only rounding: its neighbours give it exactly.
EXACT = 1e-6
# The interval of this probability reaches one sd to each side.
_ONE_SD = 0.6827
_MOST_MEMORY, _MOST_WIDENING = 0.999, 2.0


class Correlations(NamedTuple):
    """Of each pair of columns, over the rows that both have."""

    r: Floats
    rows: Floats


def correlations(first: Floats, second: Floats) -> Correlations:
    """Between the columns of two tables with gaps, whose values are of about unit size."""
    a, b = np.nan_to_num(first).T, np.nan_to_num(second)
    a_seen, b_seen = 1.0 * ~np.isnan(first).T, 1.0 * ~np.isnan(second)
    rows, a_sum, b_sum = a_seen @ b_seen, a @ b_seen, a_seen @ b
    a_squares, b_squares = rows * (a**2 @ b_seen) - a_sum**2, rows * (a_seen @ b**2) - b_sum**2
    varies = np.minimum(a_squares, b_squares) > 1e-12 * rows**2
    spread = np.sqrt(np.where(varies, a_squares * b_squares, np.inf))
    return Correlations((rows * (a @ b) - a_sum * b_sum) / spread, rows)


class Standardised(NamedTuple):
    table: Floats
    centre: Floats
    unit: Floats


def standardised(table: Floats) -> Standardised:
    """Each column less its mean, over its mean distance from that."""
    counts = np.maximum((~np.isnan(table)).sum(axis=0), 1)
    centre = np.nansum(table / counts, axis=0)
    unit = np.nansum(np.abs(table - centre) / counts, axis=0) + 1e-300
    return Standardised((table - centre) / unit, centre, unit)


class Regression(NamedTuple):
    """As (time, series). A value without any neighbour has the fill of straight lines."""

    mean: Floats
    sd: Floats
    has_neighbours: Bools
    is_exact: Bools


def regression(table: Floats, targets: list[int]) -> Regression:
    x, centre, unit = standardised(table)
    mean, _, upper = straight_lines(x, _ONE_SD)
    sd, has_neighbours = upper - mean, np.zeros(table.shape, dtype=bool)
    found = correlations(x[:, targets], x)
    for k, r, rows in zip(targets, *found, strict=True):
        usable = (rows >= 2 * _ROWS_A_COEFFICIENT) & (r != 0) & (np.arange(len(r)) != k)
        best = [j for j in np.argsort(-np.abs(r), kind="stable") if usable[j]]
        own_mean, own_sd = _on_those_present(x[:, k], x[:, best[:_MOST_NEIGHBOURS]])
        has_neighbours[:, k] = cells = ~np.isnan(own_mean)
        mean[cells, k], sd[cells, k] = own_mean[cells], own_sd[cells]
    return Regression(
        centre + unit * mean, unit * sd, has_neighbours, has_neighbours & (sd < EXACT)
    )


class _Line(NamedTuple):
    slopes: Floats
    #: The variance of the errors, and what their size and memory make of the slopes'.
    variance: float
    covariance: Floats
    #: What is to be least: the variance of a new value's error.
    risk: float


def _on_those_present(y: Floats, neighbours: Floats) -> tuple[Floats, Floats]:
    """The mean and sd of every `y`, from those neighbours at its time that help. Best first."""
    design = np.column_stack([np.ones(len(y)), neighbours])
    present = ~np.isnan(design)

    @functools.cache
    def line(columns: tuple[int, ...]) -> _Line | None:
        rows = present[:, columns].all(axis=1) & ~np.isnan(y)
        enough = rows.sum() >= _ROWS_A_COEFFICIENT * len(columns)
        return _least_squares(design[:, columns][rows], y[rows]) if enough else None

    mean, sd = np.full((2, len(y)), np.nan)
    patterns = present @ 2 ** np.arange(design.shape[1])
    for pattern in np.unique(patterns):
        rows, best = np.flatnonzero(patterns == pattern), None
        used: tuple[int, ...] = (0,)
        for j in np.flatnonzero(present[rows[0]])[1:].tolist():
            if (wider := line((*used, j))) and (best is None or wider.risk < best.risk):
                used, best = (*used, j), wider
        if best:
            x = design[np.ix_(rows, used)]
            mean[rows] = x @ best.slopes
            sd[rows] = np.sqrt(best.variance + np.abs(np.vecdot(x @ best.covariance, x)))
    return mean, sd


def _least_squares(x: Floats, y: Floats) -> _Line:
    inverse = np.linalg.pinv(x.T @ x, hermitian=True)
    slopes = inverse @ (x.T @ y)
    errors, (rows, size) = y - x @ slopes, x.shape
    variance = max(errors @ errors / (rows - size), (EXACT / 1000) ** 2)
    memory = _memory(errors)
    # Errors that persist are worth fewer independent ones.
    inflation = min((1 + memory) / (1 - memory), rows / size)
    risk = variance * (1 + 2 * inflation * size / rows)
    # So few understate their variance and leave it in doubt. This is that of Student's t.
    independent = rows / inflation
    variance *= independent / max(independent - size - 2, independent / _MOST_WIDENING)
    return _Line(slopes, variance, variance * inflation * inverse, risk)


def _memory(errors: Floats) -> float:
    """Their correlation one step apart, over the pairs that are known."""
    products = errors[1:] * errors[:-1]
    squares = (errors[1:] ** 2 + errors[:-1] ** 2)[~np.isnan(products)] / 2
    return float(np.clip(np.nansum(products) / (squares.sum() + 1e-300), 0.0, _MOST_MEMORY))


def with_carried_errors(plain: Regression, table: Floats) -> Regression:
    """The errors on each side of a gap carry into it, as those of an AR(1) do."""
    mean, sd = plain.mean.copy(), plain.sd.copy()
    for k in np.flatnonzero(plain.has_neighbours.any(axis=0)):
        cells = plain.has_neighbours[:, k] & ~plain.is_exact[:, k]
        errors = np.divide(
            table[:, k] - mean[:, k], sd[:, k], out=np.full(len(table), np.nan), where=cells
        )
        known, rows = (np.flatnonzero(cells & (np.isnan(errors) == x)) for x in (False, True))
        times, z = np.r_[-np.inf, known, np.inf], np.r_[0.0, errors[known], 0.0]
        after, memory = np.searchsorted(times, rows), _memory(errors)
        left, right = memory ** (rows - times[after - 1]), memory ** (times[after] - rows)
        both = 1 - (left * right) ** 2
        carried = left * (1 - right**2) * z[after - 1] + right * (1 - left**2) * z[after]
        mean[rows, k] += sd[rows, k] * carried / both
        sd[rows, k] *= np.sqrt((1 - left**2) * (1 - right**2) / both)
    return plain._replace(mean=mean, sd=sd)
