"""The series behind the readings, at every time or at chosen ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.filling import as_frame, fill, future_problem, without_regressors
from eqmbayes.series.chosen_times import with_times
from eqmbayes.series.long.observations import LongObservations
from eqmbayes.support.progress import task


def smooth(contents: Contents, label: str, prob: float, at: Any, exog: Any) -> pd.DataFrame:
    data = contents.data
    if isinstance(data, LongObservations):
        data, rows = data.with_times(at, exog)
    else:
        data, rows = with_times(data, at, exog)
    problem = contents.problem if data is contents.data else future_problem(contents, data)
    wanted = np.zeros(len(data.index), dtype=bool)
    wanted[rows] = True
    with task("Smoothing"):
        columns = fill(problem, contents.thetas(label, problem), prob, wanted, behind=True)
    # Rows that were not asked for need no regressors.
    asked = (
        data if data.exog is None else replace(data, exog=np.where(wanted[:, None], data.exog, 0))
    )
    empty, places = without_regressors(asked), np.cumsum(wanted)[rows] - 1
    for name, column in columns.items():
        column[empty[wanted]] = np.nan
        columns[name] = column[places]
    return as_frame(columns, data.index[rows], data)
