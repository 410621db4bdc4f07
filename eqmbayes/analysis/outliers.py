"""Observed values that the others make very unlikely."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.joining import problem_of
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats

_MOST_ROUNDS = 12
# A wild value also makes those around it look wild, so each round takes only the worst this near.
_NEARBY = 3
#: The chance that a series which follows the model has any value flagged.
FALSE_ALARM = 0.05


class Predictions(NamedTuple):
    """Each value from the others, as (time, series): its median, and its error in sds."""

    expected: Floats
    z: Floats
    #: On the standardised scale.
    sd: Floats


def predictions(
    problem: Problem, theta: Floats, values: Floats, sides: Floats | None = None
) -> Predictions:
    """For `values`, which are standardised, and of which `problem` may lack some.

    A count, or a limit on one of the `sides`, is judged by the least extreme of what it stands for.
    """
    series, gaps = problem.series, problem.conditional(theta)
    parts = np.empty((3, len(series.values)))
    sides = np.zeros(len(values)) if sides is None else sides.ravel()
    for cells, own in ((series.gap, gaps.marginals()), (series.read, gaps.left_out())):
        z = np.clip(0.0, *own.score_range(values[cells], sides[cells]))
        z[np.isnan(values[cells])] = np.nan
        parts[:, cells] = series.restored(own.at(0.0), cells), z, own.sd
    return Predictions(*parts.reshape(3, *series.table.shape))


def wild_cells(wildness: Callable[[Bools], Floats], shape: tuple[int, ...]) -> Bools:
    """Set wild values aside, worst first, until none is left.

    `wildness` takes the cells set aside, and judges every value by the rest. Over 1 is wild.
    """
    from scipy.ndimage import maximum_filter1d

    aside = np.zeros(shape, dtype=bool)
    for round_number in range(_MOST_ROUNDS + 1):
        scores = np.nan_to_num(wildness(aside))
        others = np.where(aside, 0.0, scores)
        worst = maximum_filter1d(others.max(axis=1), 2 * _NEARBY + 1)[:, None]
        if round_number >= _MOST_ROUNDS // 2:  # many series: do not wait for each in turn
            worst = maximum_filter1d(others, 2 * _NEARBY + 1, axis=0)
        new = (others > 1) & (others == worst)
        if round_number == _MOST_ROUNDS or not new.any():
            break
        aside |= new
    return aside & (scores > 1)


def listing(data: Observations, cells: Bools, columns: dict[str, Floats]) -> pd.DataFrame:
    """A row for each of `cells`, by its time: its series if there are several, and `columns`."""
    rows, series = np.nonzero(cells)
    table = {name: values.reshape(cells.shape)[cells] for name, values in columns.items()}
    names = (
        {"series": np.array(data.series_names, dtype=object)[series]} if data.series_names else {}
    )
    return pd.DataFrame(names | table, data.index[rows])


def outliers(contents: Contents, label: str) -> pd.DataFrame:
    from scipy.special import ndtri

    data, model, series = contents.data, contents.usable_model(), contents.problem.series
    params = contents.problem.parameters.units.to_user(contents.central_theta(label))
    limit, found = -ndtri(FALSE_ALARM / (2 * series.count)), []

    def wildness(aside: Bools) -> Floats:
        problem = problem_of(model, data.without(aside))
        values = (series.transformed(series.guessed) - problem.series.centre) / problem.series.scale
        found.append(
            predictions(problem, problem.parameters.units.from_user(params), values, data.sides)
        )
        return np.abs(found[-1].z) / limit

    cells = wild_cells(wildness, series.table.shape)
    last = found[-1]
    return listing(data, cells, {"value": data.values, "expected": last.expected, "z": last.z})
