"""One model fitted to every column of a table."""

import functools
import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, checked_model
from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.joining import problem_of
from eqmbayes.files.atomic import PathLike
from eqmbayes.methods.base import Method
from eqmbayes.methods.runner import MethodLike, as_method, failure_reason, run_one, start_run
from eqmbayes.parallel.columns import details_of, values_of
from eqmbayes.parallel.plan import Plan, run_plan
from eqmbayes.parallel.records import Record, assemble, failure, outcome_record, storable_labels
from eqmbayes.series.arrays import as_rows
from eqmbayes.series.containers import unwrapped
from eqmbayes.series.details import DEFAULTS, Details
from eqmbayes.series.exog import settle_gaps
from eqmbayes.series.observations import Observations, observe
from eqmbayes.series.row_times import Timed, timed_series
from eqmbayes.series.times import grid
from eqmbayes.support.checks import one_of, whole_number

if TYPE_CHECKING:
    import xarray as xr


def fit_many(
    frame: Any,
    model: Model,
    method: MethodLike = "mle",
    *,
    exog: Any = None,
    exog_gaps: str = "refuse",
    seed: int = 0,
    client: Any = None,
    workers: int | None = None,
    out: PathLike | None = None,
) -> "xr.Dataset":
    """Fit one model to each column, with the answers that `fit` gives one at a time.

    Parameters
    ----------
    frame : table, array, dict of series or Readings, shape (time, series)
        A table of pandas, xarray, polars or Arrow. Under `Readings` each column has its own limits,
        errors, exposures or trials.
    model, method, exog, exog_gaps, seed
        As in `fit`, and the same for every column.
    client : dask.distributed.Client, optional
        A cluster of your own.
    workers : int, optional
        Without `client`, the processes of a local cluster; 0 stays in this process. By default the
        fits begin here, and move to one worker a core if Dask is installed and much work is left.
    out : path, optional
        A folder that keeps work as it finishes, and then ``results.nc``. The same call resumes it.

    Returns
    -------
    xarray.Dataset
        Over `series`: each parameter, and as ``<name>_sd`` its standard error (MLE) or posterior
        standard deviation; `loglik`, `iterations`, `seconds`, `converged`, `failed` and `message`.
        A column that cannot be fitted has NaN, and the reason in `message`.

    Raises
    ------
    InputError
        If the fault is not one column's: in the index, model, method or regressors.

    Warns
    -----
    FitWarning
        Once, if any columns failed.
    """
    timed, chosen = _as_table(values_of(frame)), as_method(method)
    table, index = timed.data, timed.times
    one_of("exog_gaps", exog_gaps, "refuse", "skip")
    # A stand-in column, to check and report once what all the columns share.
    ones = timed._replace(data=np.ones(len(table)), columns=())
    shared = observe(ones, exog, exog_gaps="skip")
    placement = grid.regular_grid(index)
    details = details_of(frame, timed, placement)
    neutral = {k: np.full(shared.table.shape, x) for k, x in DEFAULTS.items() if k in details.given}
    stand_in = shared.with_details(Details(**neutral))
    layout = problem_of(checked_model(model), stand_in).parameters.layout
    settings = {"frame": table, "model": model, "method": chosen, "seed": seed}
    seed = whole_number("seed", seed)
    fitter = _Fitter(model, chosen, seed, exog_gaps, shared, index, placement)
    plan = Plan(
        description="Fitting the columns",
        settings=settings | {"exog": shared.exog, "exog_gaps": exog_gaps} | details.given,
        jobs=[_column(table, details, k) for k in range(table.shape[1])],
        work=fitter.record,
        lost=failure,
        assemble=functools.partial(_dataset, table.columns, layout, fitter),
    )
    return run_plan(plan, client, workers, out)


def _as_table(frame: Any) -> Timed:
    # A dict is left to pandas, which lines up its series by their indexes.
    data = frame if isinstance(frame, dict) else unwrapped(frame, "frame")[0]
    try:
        table = pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InputError(f"frame must be a table with one series a column: {error}") from error
    if table.empty:
        raise InputError(f"frame is empty: its shape is {table.shape}.")
    if not table.columns.is_unique:
        repeated = table.columns[table.columns.duplicated()][0]
        raise InputError(f"frame repeats the column name {repeated!r}. Give each its own.")
    return timed_series(table, "frame")


class _Column(NamedTuple):
    #: In the user's rows.
    cells: Any
    #: On the grid.
    details: Details


def _column(table: pd.DataFrame, details: Details, k: int) -> _Column:
    return _Column(table.iloc[:, k].to_numpy(), details.each(lambda x: x[:, [k]]))


@dataclass(frozen=True)
class _Fitter:
    model: Model
    method: Method
    seed: int
    exog_gaps: str
    shared: Observations
    index: pd.Index
    placement: grid.Grid

    def record(self, column: _Column) -> Record:
        try:
            run = start_run(problem_of(self.model, self._observations(column)), self.seed)
            return outcome_record(run, run_one(run, self.method))
        except Exception as error:
            return failure(failure_reason(error))

    def _observations(self, column: _Column) -> Observations:
        rows, shared = as_rows(Timed(column.cells, self.index), "The column"), self.shared
        values = self.placement.place(rows.values, rows.describe)
        if shared.exog is not None:
            settle_gaps(values, shared.exog, shared.exog_names, shared.index, self.exog_gaps)
        if np.isnan(values).all():
            raise InputError("The column is all gaps.")
        return replace(shared, values=values).with_details(column.details)


def _dataset(
    columns: pd.Index, layout: Layout, fitter: _Fitter, records: list[Record]
) -> "xr.Dataset":
    from eqmbayes.analysis.comparison.tree import parameters

    names = storable_labels(columns)
    unknown = ["parameter", layout.labels(), [np.nan] * layout.size]
    flat = assemble([{"estimate": unknown, "sd": unknown} | x for x in records], {"series": names})
    flat = flat.sel(parameter=layout.labels())
    results = parameters(layout, flat["estimate"].to_numpy(), "series")
    results.update(parameters(layout, flat["sd"].to_numpy(), "series", suffix="_sd"))
    results.update(flat.drop_dims("parameter"))
    return results.assign_attrs(
        model=repr(fitter.model),
        method=json.dumps(fitter.method._describe()),
        seed=str(fitter.seed),
    )
