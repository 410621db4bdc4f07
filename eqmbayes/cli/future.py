"""The rows at the end of a file that give a forecast its regressors, exposures or trials."""

from typing import Any

import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.files.table import Table


def split_future(table: Table, steps: int) -> tuple[Table, dict[str, Any]]:
    """The table to fit, and the keywords that a forecast of it needs."""
    sizes = {name: table.details[name] for name in ("exposure", "trials") if name in table.details}
    given = table.source.roles.companions.values()
    in_columns = any(isinstance(own[name], int) for own in given for name in sizes)
    end = len(table.series)
    if table.exog is not None or in_columns:
        has_value = pd.DataFrame(table.series).notna().any(axis="columns").to_numpy()
        end -= int(has_value[::-1].argmax())
    future = {name: _future_sizes(table, name, end, steps) for name in sizes}
    if table.exog is not None:
        future["exog"] = table.exog.iloc[end : end + steps]
        if (count := len(future["exog"])) < steps:
            raise _too_few(table, "the regressors' future values", steps, count)
    return table.take(slice(end)), future


def _future_sizes(table: Table, name: str, end: int, steps: int) -> Any:
    """Those of the rows from `end`. A size that never changes is carried on."""
    sizes = pd.DataFrame(table.details[name])
    ahead = sizes.iloc[end:].reset_index(drop=True).reindex(range(steps))
    ahead = ahead.fillna(sizes.min().where(sizes.nunique() == 1))
    if (count := int(ahead.notna().all(axis="columns").sum())) < steps:
        raise _too_few(table, f"the future values of --{name}", steps, count)
    return ahead.to_numpy().reshape(steps, *table.series.shape[1:])


def _too_few(table: Table, what: str, steps: int, count: int) -> InputError:
    name = table.series.name if isinstance(table.series, pd.Series) else "every series"
    return InputError(
        f"A forecast needs {what}. End the file with {steps} rows that hold them and leave "
        f"{name} empty; it has {count}."
    )
