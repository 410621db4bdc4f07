"""The regressors that selection has to leave out."""

import numpy as np

from eqmbayes.series.messages import Note
from eqmbayes.series.observations import Observations


def usable_regressors(data: Observations, with_mean: bool) -> tuple[Observations, list[Note]]:
    """`data` without the regressors that add nothing to the earlier ones where it is observed."""
    if data.exog is None:
        return data, []
    columns = data.exog[~data.gap.all(axis=1)].T
    if len(columns) + 1 >= columns.shape[1]:
        return data, []  # so few values would make any regressor a repeat
    basis = np.full((int(with_mean), columns.shape[1]), columns.shape[1] ** -0.5)
    notes = {}
    for name, column in zip(data.exog_names, columns, strict=True):
        is_constant = np.ptp(column) <= 1e-14 * np.abs(column).max()
        centred = column - column.mean() if with_mean else column
        rest = centred = centred / (np.abs(centred).max() or 1.0)
        rest = rest - basis @ rest @ basis
        if (is_constant and with_mean) or np.linalg.norm(rest) <= 1e-7 * np.linalg.norm(centred):
            cause = "is constant" if is_constant else "follows from the others"
            text = f"The regressor {name!r} is left out: where y is observed, it {cause}."
            notes[name] = Note(text, important=True)
        else:
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
    return data.without_regressors(notes), list(notes.values())
