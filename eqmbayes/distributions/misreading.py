"""Ways in which the arguments of `ARMA` could be taken for something else without a word."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.graph import Variable
from pytensor.graph.traversal import ancestors

from eqmbayes.distributions.shapes import shape_of
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.series.messages import counted
from eqmbayes.series.row_times import index_times
from eqmbayes.series.times import grid
from eqmbayes.series.times.dates import TIME_NAME
from eqmbayes.series.times.stamps import month_number

_TRANSPOSE = (
    "ARMA takes a series a row, with time along the last dimension. Pass one column, or transpose "
    "the table. TimeSeries reads a table as eb.fit does."
)


def _is_time(labels: pd.Index) -> bool:
    return grid.is_dated(labels) or bool(TIME_NAME.fullmatch(str(labels.name)))


def _could_be_time(label: Any) -> bool:
    return not isinstance(label, str) or bool(re.search(r"\d", label) or month_number(label))


def with_time_last(observed: Any, given: dict[str, Any]) -> Any:
    """A labelled `observed` with its absent times as gaps. Refuse one whose time runs down."""
    if hasattr(observed, "to_pandas") and np.ndim(observed) <= 2:
        observed = observed.to_pandas()
    if not isinstance(observed, pd.Series | pd.DataFrame):
        return observed
    if observed.ndim == 2:
        rows, columns = observed.axes
        if not _is_time(columns) and (_is_time(rows) or len(columns) == 1 < len(rows)):
            raise InputError(f"The time of observed runs down its rows. {_TRANSPOSE}")
        if len(rows) > len(columns) and not any(map(_could_be_time, columns)):
            text = f"observed is taken as {len(rows):,} series of {counted(len(columns), 'step')}."
            warnings.warn(f"{text} {_TRANSPOSE}", FitWarning, stacklevel=3)
    return _on_grid(observed, given)


def _on_grid(observed: Any, given: dict[str, Any]) -> Any:
    if not grid.is_timed(times := index_times(observed.axes[-1], "observed")):
        return observed
    if (placement := grid.grid_if_any(times)) is None or not times.is_unique:
        if not _is_time(times):
            return observed
        raise InputError(
            "The times of observed are on no regular grid, or repeat. Use TimeSeries with "
            "eb.CARMA, or pass plain values (to_numpy()) to take them in order."
        )
    steps = np.diff(placement.positions)
    if (steps == 1).all() or (steps == -1).all():
        return observed
    mu = given.get("mu", 0.0)
    if given.get("dims") or given.get("shape") or shape_of(mu)[-1:] not in ((), (1,)):
        absent = len(placement.index) - len(times)
        raise InputError(
            f"The times of observed are out of order or have {absent:,} absent, which mu, dims or "
            "shape would not match. Reindex them all to the whole grid, with NaN at the gaps, or "
            "pass plain values (to_numpy()) to take them in order."
        )
    values = observed.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    return placement.place(values.T, lambda row: f"row {row + 1}").T


def _dims_behind(value: Any) -> set[Any]:
    """Those of the model's variables from which `value` is made."""
    known = pm.modelcontext(None).named_vars_to_dims
    sources = ancestors([value]) if isinstance(value, Variable) else []
    return {dim for source in sources for dim in known.get(source.name, ())}


def require_plain_batch(observed: Any, given: dict[str, Any]) -> None:
    """Refuse parameters whose dimensions would fall on others than those that they are for."""
    dims = [given["dims"]] if isinstance(given.get("dims"), str) else list(given.get("dims") or ())
    is_timed = [bool(TIME_NAME.fullmatch(str(dim))) for dim in dims]
    if any(is_timed[:-1]) and not is_timed[-1]:
        raise InputError(f"The dims are {tuple(dims)}. {_TRANSPOSE}")
    if observed is None:
        return
    *batch, _ = shape_of(observed) or (0,)
    for name, own in (("ar", 1), ("ma", 1), ("sigma", 0), ("mu", 1)):
        if given.get(name) is None:
            continue
        shape = shape_of(given[name])
        if own and len(shape) == 1 and batch and shape[0] == batch[-1] > 1:
            _check_vector(name, given[name], dims, batch[-1])
        leading = shape[: max(len(shape) - own, 0)]
        pairs = zip(leading[::-1], [*batch[::-1], *[1] * len(leading)], strict=False)
        if any(have not in (1, wanted) for have, wanted in pairs):
            raise InputError(
                f"{name} has the shape {shape}, which does not fit series in the shape "
                f"{tuple(batch)}. " + ("It has no dimension of time." if not own else "")
            )


def _check_vector(name: str, value: Any, dims: list[Any], count: int) -> None:
    """A vector with as many entries as there are series runs over lags or time all the same."""
    model, behind = pm.modelcontext(None), _dims_behind(value)
    meaning = "the mean at each time" if name == "mu" else f"{count} lags that all series share"
    advice = f"For one a series write {name}[:, None], and otherwise {name}[None, :]."
    alike = {dim for dim in behind if len(model.coords.get(dim) or ()) == count}
    if dims[-2:-1] and dims[-2] in alike and len(alike) == 1:
        raise InputError(
            f"{name} runs over {dims[-2]!r}, but would be taken as {meaning}. {advice}"
        )
    if not (dims and alike):
        text = f"{name} has an entry for each series, but is taken as {meaning}. {advice}"
        warnings.warn(text, FitWarning, stacklevel=4)
