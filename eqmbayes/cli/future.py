"""The rows at the end of a file that give a forecast its regressors, exposures or trials."""

import re
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.table import Table
from eqmbayes.support.types import Ints


def split_future(table: Table, steps: int, step: str | None) -> tuple[Table, dict[str, Any]]:
    """The table to fit, and the keywords that a forecast of it needs."""
    sizes = [name for name in ("exposure", "trials") if name in table.details]
    given = table.source.roles.companions.values()
    in_columns = any(isinstance(own[name], int) for own in given for name in sizes)
    ahead = np.zeros(len(table.series), dtype=np.int64)
    if table.exog is not None or in_columns:
        ahead = _rows_ahead(table)
    is_coming = (ahead > 0) & (ahead <= steps)
    coming = table.take(is_coming)
    future = {name: _future_sizes(table, coming, name, steps) for name in sizes}
    if coming.exog is not None:
        _require_rows(table, coming.exog, "the regressors' future values", steps)
        future["exog"] = coming.exog
    if table.source.options.freq is False and is_coming.any():
        if step is not None:
            raise InputError("The rows that end the file give the forecast's times. Omit --step.")
        future["step"] = _step_between(table, np.flatnonzero(is_coming))
        # By position, as a sum of steps may differ from a written time in its last digit.
        if coming.exog is not None:
            future["exog"] = coming.exog.reset_index(drop=True)
    elif step is not None:
        future["step"] = float(step) if re.fullmatch(r"\d*\.?\d+(e-?\d+)?", step) else step
    # A slice keeps the step of the index.
    past = ahead == 0 if table.source.options.long else slice(np.count_nonzero(ahead == 0))
    return table.take(past), future


def _units(table: Table, index: pd.Index) -> pd.Index:
    """The unit of each row of `index`. A table that is not long has one."""
    return index.get_level_values(0) if table.source.options.long else pd.Index([0] * len(index))


def _rows_ahead(table: Table) -> Ints:
    """How many rows each is after the last value of its unit, or 0 if it is not."""
    has_value = pd.DataFrame(table.series).notna().any(axis="columns").to_numpy()
    rows = np.arange(len(has_value))
    valued = pd.Series(rows).where(has_value).groupby(_units(table, table.series.index))
    # A unit without any value is forecast for all its rows.
    last = valued.transform("max").fillna(rows - valued.cumcount() - 1)
    return np.maximum(rows - last.to_numpy(dtype=np.int64), 0)


def _step_between(table: Table, rows: Ints) -> Any:
    """How far each of these rows is from the one before, which must be the same for all."""
    times = table.series.index.get_level_values(-1)
    apart = times[rows] - times[rows - 1]
    if apart.max() - apart.min() > apart.max() / 1e6:
        raise InputError(
            "A forecast goes on from the last value in equal steps, but the rows that end the file "
            "do not. To estimate those rows at their own times, use impute --continuous."
        )
    return apart[0]


def _future_sizes(table: Table, coming: Table, name: str, steps: int) -> Any:
    """Those of the `coming` rows. A size that never changes is carried on."""
    sizes = pd.DataFrame(table.details[name])
    constant = sizes.min().where(sizes.nunique() == 1)
    if table.source.options.long and constant.notna().all():
        return constant.iloc[0]
    ahead = pd.DataFrame(coming.details[name])
    if not table.source.options.long:
        ahead = ahead.reset_index(drop=True).reindex(range(steps)).fillna(constant)
    _require_rows(table, ahead.dropna(), f"the future values of --{name}", steps)
    if table.source.options.long and table.source.options.freq is not False:
        return coming.details[name]
    return ahead.to_numpy().reshape(-1, *table.series.shape[1:])


def _require_rows(table: Table, rows: pd.DataFrame, what: str, steps: int) -> None:
    units = _units(table, table.series.index).unique()
    counts = _units(table, rows.index).value_counts().reindex(units, fill_value=0)
    if counts.min() >= steps:
        return
    name = table.series.name if isinstance(table.series, pd.Series) else "every series"
    whole, own = "the file", "it"
    if table.source.options.long:
        whole, own = "each unit", repr(str(counts.idxmin()))
    raise InputError(
        f"A forecast needs {what}. End {whole} with {steps} rows that hold them and leave "
        f"{name} empty; {own} has {counts.min()}."
    )
