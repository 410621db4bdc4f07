"""One task of a study: draw a series, cut its gaps, censor it, and fit every method."""

import math
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.api import simulate
from eqmbayes.errors import FitWarning, InputError
from eqmbayes.families.interface.base import Model
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.runner import failure_reason, run_all, start_run
from eqmbayes.parallel.records import Record, by_parameter, failure, outcome_record, record_entry
from eqmbayes.series.observations import observe
from eqmbayes.series.readings import Readings
from eqmbayes.studies.censoring import CENSORINGS
from eqmbayes.studies.design import checked_system
from eqmbayes.studies.fit import Fit
from eqmbayes.support.types import Bools, Floats, Params


class Cell(NamedTuple):
    repeat: int
    length: int
    missing: float
    pattern: str
    censored: float | None = None

    @property
    def uncensored(self) -> tuple[int, int, float, str]:
        """What names its streams, so that censoring nothing changes no number."""
        return self.repeat, self.length, self.missing, self.pattern


_DIMENSIONS = {*Cell._fields, "estimator"} - {"censored"}
_TAKEN = {*_DIMENSIONS, *failure(""), "parameter", "truth", "estimate", "sd", "gap"}


def _stream(study: Any, *purpose: Any) -> np.random.Generator:
    """Streams are named by settings, not positions: adding a length changes no other's numbers."""
    return np.random.default_rng([study.seed, *repr(purpose).encode()])


def _series(study: Any, cell: Cell) -> tuple[Model, Params, Floats, int]:
    repeat, system = 0 if study.same_series else cell.repeat, study.system
    model, truth = checked_system(
        system(_stream(study, "system", repeat)) if callable(system) else system
    )
    seed = int(_stream(study, "series", repeat, cell.length).integers(2**63))
    values = simulate(model, truth, cell.length + study.holdout, seed=seed).to_numpy().copy()
    values.flags.writeable = False
    return model, truth, values, seed


def _mask(study: Any, cell: Cell, shape: tuple[int, ...]) -> Bools:
    # The share is left out of the stream's name, so that shares are compared on like gaps.
    rng = _stream(study, "gaps", cell.repeat, cell.length, cell.pattern)
    mask = np.asarray(study.patterns[cell.pattern](cell.length, cell.missing, rng))
    if mask.dtype != bool or mask.shape not in (shape, shape[:1]):
        raise InputError(
            f"The pattern {cell.pattern!r} must return {cell.length} booleans, True at the gaps, "
            f"not an array of {mask.dtype} with shape {mask.shape}."
        )
    return mask


def _readings(study: Any, cell: Cell, y: Floats) -> Readings | None:
    if cell.censored is None:
        return None
    censoring = study.censoring if callable(study.censoring) else CENSORINGS[study.censoring]
    readings = censoring(y.copy(), cell.censored, _stream(study, "limits", *cell.uncensored))
    if not isinstance(readings, Readings) or readings.values.shape != y.shape:
        raise InputError(
            f"censoring must return the eb.Readings of all {cell.length} steps, such as "
            "eb.Readings(y, below=0.05)."
        )
    return readings


def failed_trial(study: Any, message: str) -> list[Record]:
    return [failure(message) | {"gap": math.nan} for _ in study.methods]


def trial(study: Any, cell: Cell) -> list[Record]:
    """One record for each method. A fault in the design raises; one in a fit is recorded."""
    model, truth, values, seed = _series(study, cell)
    complete, future = values[: cell.length], values[cell.length :]
    y = complete.copy()
    y[_mask(study, cell, y.shape)] = np.nan
    y.flags.writeable = False
    readings = _readings(study, cell, y)
    try:
        data = observe(y if readings is None else readings, several=model._several_series)
        problem = problem_of(model, data)
        run = start_run(problem, int(_stream(study, "fit", *cell.uncensored).integers(2**31)))
        outcomes = run_all(run, study.methods)
    except Exception as error:
        return failed_trial(study, f"It failed. {failure_reason(error)}")

    if readings is not None:
        y = data.values.reshape(y.shape).copy()
        y.flags.writeable = False
    records = {label: outcome_record(run, outcome) for label, outcome in outcomes.items()}
    true = by_parameter(run, problem.parameters.layout.pack(truth))
    for label, record in records.items():
        record |= {"truth": true, "gap": records["mle"]["loglik"] - record["loglik"]}
        if study.measure is not None and not record["failed"]:
            fit = Fit(
                estimator=label,
                model=model,
                truth=problem.parameters.layout.unpack(np.array(true[2])),
                y=y,
                readings=readings,
                complete=complete,
                future=future,
                rng=_stream(study, "measure", label, *cell.uncensored),
                _seed=seed,
                _run=run,
                _methods=study.methods,
                _outcomes=outcomes,
            )
            record |= _measured(study.measure, fit, record["message"])
    return list(records.values())


def _measured(measure: Any, fit: Fit, message: str) -> Record:
    try:
        with warnings.catch_warnings(action="ignore", category=FitWarning):
            figures = measure(fit)
    except Exception as error:
        reason = f"The measure failed. {failure_reason(error)} {message}"
        return {"failed": True, "message": reason.strip()}
    if not isinstance(figures, Mapping):
        raise InputError(f"measure must return a dict of figures by name, not {figures!r}.")
    record = {str(name): record_entry(name, value) for name, value in figures.items()}
    dimensions = {value[0] for value in record.values() if isinstance(value, list)}
    taken = _TAKEN if fit.readings is None else _TAKEN | {"censored"}
    if clashes := taken & set(record) | dimensions & (taken - {"parameter"} | set(record)):
        raise InputError(f"The name {min(clashes)!r} is taken. Have measure use another.")
    return record
