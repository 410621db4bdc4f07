"""From a study to its dataset."""

import functools
import itertools
import json
import math
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.parallel.plan import Plan, run_plan
from eqmbayes.parallel.records import Record, assemble
from eqmbayes.studies.design import Study
from eqmbayes.studies.trial import Cell, failed_trial, trial
from eqmbayes.support.checks import MOST_ROWS, count_up_to
from eqmbayes.support.cores import core_count

if TYPE_CHECKING:
    import xarray as xr


def run(
    study: Study, *, client: Any = None, workers: int | None = None, out: PathLike | None = None
) -> "xr.Dataset":
    """Run a study. Apart from `seconds`, no number depends on where or in how many parts it ran.

    Parameters
    ----------
    study : Study
    client : dask.distributed.Client, optional
        A cluster of your own.
    workers : int, optional
        Without `client`, the processes of a local cluster: by default one a core. 0 runs in this
        process and needs no Dask.
    out : path, optional
        A folder that keeps work as it finishes, and then ``results.nc``. The same call resumes it.

    Returns
    -------
    xarray.Dataset
        Over (repeat, length, missing, pattern, estimator): `loglik`, `gap`, `iterations`,
        `seconds`, `converged`, `failed`, `message` and the figures of `measure`; `estimate` and
        `sd` also over `parameter`. `truth` is (repeat, parameter), NaN for a term a system lacks.
        A study that censors has the dimension `censored` too, before `estimator`.

    Raises
    ------
    InputError
        If the study's functions return something unusable, or `out` holds other settings.

    Warns
    -----
    FitWarning
        Once, if any fits failed.
    """
    if not isinstance(study, Study):
        raise InputError(f"study must be an eqmbayes.studies.Study, not {study!r}.")
    fits = math.prod(map(len, _axes(study).values())) * len(study.methods)  # type: ignore[arg-type]
    count_up_to("The number of fits", fits, 1, MOST_ROWS)
    plan = Plan(
        description="Running the study",
        settings=_settings(study),
        jobs=list(itertools.starmap(Cell, itertools.product(*_axes(study).values()))),
        work=functools.partial(trial, study),
        lost=functools.partial(failed_trial, study),
        assemble=functools.partial(_dataset, study),
    )
    if client is None and workers is None:
        workers = core_count()
    return run_plan(plan, client, workers, out)


def _settings(study: Study) -> dict[str, Any]:
    """Those of censoring count only where they are used, so that folders without them resume."""
    unused = ("censored", "censoring") if study.censored is None else ()
    return {x.name: getattr(study, x.name) for x in fields(study) if x.name not in unused}


def _axes(study: Any) -> dict[str, list[Any]]:
    values = (range(study.repeats), study.lengths, study.missing, study.patterns, study.censored)
    return {dim: list(x) for dim, x in zip(Cell._fields, values, strict=True) if x is not None}


def _dataset(study: Any, trials: list[list[Record]]) -> "xr.Dataset":
    coords = _axes(study) | {"estimator": list(study.methods)}
    results = assemble(list(itertools.chain.from_iterable(trials)), coords)
    if "truth" in results:
        # Every fit of a repeat holds the same truth, except those that could not begin.
        results["truth"] = results["truth"].reduce(np.fmax.reduce, list(coords)[1:])
    return results.assign_attrs(
        seed=str(study.seed),
        holdout=study.holdout,
        methods=json.dumps({label: method._describe() for label, method in study.methods.items()}),
    )
