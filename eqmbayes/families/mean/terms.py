"""The mean of a series: a constant, a line, the user's regressors and seasons."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.layout import Block
from eqmbayes.families.mean.calendar import calendar_terms
from eqmbayes.families.mean.harmonics import Wave, fourier_terms, frequencies
from eqmbayes.series.differences import interpolated, sds_of_differences
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats


class MeanTerms(NamedTuple):
    """The terms that a model asks for. The regressors come with the data."""

    constant: bool = True
    drift: bool = False
    fourier: Mapping[float, int] | None = None
    calendar: Mapping[str, int] | None = None


class Design(NamedTuple):
    """The blocks of the mean, and one row over time for each of their coefficients."""

    blocks: list[Block]
    rows: Floats
    #: What the last rows are.
    waves: list[Wave]


def design(terms: MeanTerms, data: Observations, differenced_period: int = 1) -> Design:
    """The calendar leaves out what a seasonal difference at `differenced_period` removes."""
    n = len(data.values)
    blocks, rows = [], []
    if terms.constant:
        blocks.append(Block("mu", {}))
        rows.append(np.ones(n))
    if terms.drift:
        blocks.append(Block("drift", {}))
        rows.append(data.steps)
    if data.exog is not None:
        blocks.append(Block("beta", {"regressor": data.exog_names}))
        # A regressor can be missing only where y is, and there its value leaves the likelihood
        # alone. EqM and EM still need one to define the filled series.
        rows += [interpolated(column) for column in data.exog.T]
    fourier = fourier_terms(terms.fourier, data.steps) if terms.fourier else {}
    calendar = {}
    if terms.calendar:
        taken = frequencies({**(terms.fourier or {}), differenced_period: differenced_period // 2})
        on_clock = calendar_terms(terms.calendar, data.clock, taken, data.is_on_grid)
        calendar = {wave: row[data.ticks] for wave, row in on_clock.items()}
    for name, waves in (("fourier", fourier), ("calendar", calendar)):
        if waves:
            blocks.append(Block(name, {f"{name}_term": tuple(wave.label for wave in waves)}))
            rows += waves.values()
    return Design(blocks, np.array(rows).reshape(len(rows), n), [*fourier, *calendar])


class ScaledDesign(NamedTuple):
    """``regressors = (rows - means) / sizes``, so that Normal(0, 2.5) suits every coefficient."""

    regressors: Floats
    means: Floats
    sizes: Floats


def scaled_design(
    terms: MeanTerms, rows: Floats, seen: Bools, differencing: Floats
) -> ScaledDesign:
    """Centre the rows if a constant or a difference absorbs that, and give them unit variation."""
    centred = terms.constant or len(differencing) > 0
    means, sizes = np.zeros(len(rows)), np.ones(len(rows))
    first = int(terms.constant)
    if centred and len(rows) > first:
        means[first:] = rows[first:].compress(seen, axis=1).mean(axis=1)
    first += int(terms.drift)  # a drift stays a change per step
    if len(rows) > first:
        sizes[first:] = sds_of_differences(rows[first:], seen, differencing)
    for i in np.flatnonzero(sizes == 0):
        sizes[i] = np.abs(rows[i]).max() or 1.0
    return ScaledDesign((rows - means[:, None]) / sizes[:, None], means, sizes)


def require_independent(columns: Floats, y: Floats, names: list[str], seen: Bools) -> None:
    """Refuse regressors that repeat each other, or that leave nothing of `y` to model.

    The last rows of `columns` are the named regressors; any before them are starting levels.
    """
    rows = np.vstack([columns, y])[:, seen]
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-6)
    triangle = np.linalg.qr(rows.T, mode="r")
    labels = [""] * (len(columns) - len(names)) + names
    dependent = np.abs(triangle.diagonal()[:-1]) < 1e-7
    if dependent.any():
        i = int(dependent.argmax())
        weights = np.linalg.solve(triangle[:i, :i], triangle[:i, i])
        others = [x for x, w in zip(labels, weights, strict=False) if x and abs(w) > 1e-5]
        cause = "is constant, and so repeats the mean or is removed by the differencing"
        if others:
            cause = f"repeats {' and '.join(others)}"
        raise InputError(f"At the observed times, {labels[i]} {cause}. Leave one term out.")
    if abs(triangle[-1, -1]) < 1e-12:
        raise InputError(
            f"The series is exactly a combination of {', '.join(names) or 'its starting levels'}: "
            "no variation is left to fit."
        )
