"""Outcomes as plain JSON values, which travel from the workers and are saved, and back to arrays.

A record maps names to a number, a text, or a vector: ``[dimension, labels, values]``.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eqmbayes.errors import InputError
from eqmbayes.methods.base import Estimate, Run, Sample, user_rows

if TYPE_CHECKING:
    import xarray as xr

type Record = dict[str, Any]


def by_parameter(run: Run, values: Any) -> list[Any]:
    return ["parameter", run.problem.parameters.layout.labels(), values.tolist()]


def failure(message: str) -> Record:
    unknown = dict.fromkeys(("loglik", "iterations", "seconds"), math.nan)
    return unknown | {"converged": False, "failed": True, "message": message}


def outcome_record(run: Run, outcome: Estimate | Sample) -> Record:
    """The figures that every method has. The posterior has no `loglik` or `iterations`."""
    record, rows = failure(" ".join(outcome.warnings)), user_rows(run, outcome)
    if isinstance(outcome, Sample):
        sd = rows.std(axis=0, ddof=1)
    elif math.isnan(outcome.loglik):
        return record
    else:
        known = outcome.standard_errors
        sd = np.full(rows.shape[1], np.nan) if known is None else known
        record |= {"loglik": outcome.loglik, "iterations": float(len(outcome.logliks) - 1)}
    return record | {
        "estimate": by_parameter(run, rows.mean(axis=0)),
        "sd": by_parameter(run, sd),
        "seconds": outcome.seconds,
        "converged": bool(outcome.converged),
        "failed": False,
    }


def figure(name: str, value: Any) -> Any:
    """A value from a user's `measure` as an entry of a record."""
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or numbers.ndim > 1:
        raise InputError(
            f"The figure {name!r} must be a number, a one-dimensional array or a Series of "
            f"numbers, not {value!r}."
        )
    if not numbers.ndim:
        return float(numbers)
    index = value.index if isinstance(value, pd.Series) else pd.RangeIndex(len(numbers))
    if not index.is_unique:
        raise InputError(f"The index of the figure {name!r} repeats a label.")
    labels = index.tolist() if index.dtype.kind in "iuf" else list(map(str, index))
    return [str(index.name or f"{name}_index"), labels, numbers.tolist()]


def assemble(records: Sequence[Record], coords: Mapping[str, Sequence[Any]]) -> "xr.Dataset":
    """The records, in row-major order of `coords`, with NaN for whatever one of them lacks."""
    import xarray as xr

    shape = tuple(map(len, coords.values()))
    examples: Record = {}
    labels: dict[str, dict[Any, None]] = {}
    for record in records:
        for name, value in record.items():
            example = examples.setdefault(name, value)
            if _dimension(example) != _dimension(value):
                raise InputError(f"The figure {name!r} must have the same dimension in every fit.")
            if isinstance(value, list):
                labels.setdefault(value[0], {}).update(dict.fromkeys(value[1]))
    ordered = {dim: _ordered(dim, list(found)) for dim, found in labels.items()}

    variables: dict[str, Any] = {}
    for name, example in examples.items():
        if dim := _dimension(example):
            place = {label: i for i, label in enumerate(ordered[dim])}
            table = np.full((len(records), len(place)), np.nan)
            for row, record in zip(table, records, strict=True):
                if name in record:
                    row[[place[label] for label in record[name][1]]] = record[name][2]
            variables[name] = ((*coords, dim), table.reshape(*shape, len(place)))
        else:
            # Fixed-width text would give every fit the room of the longest message.
            kind = object if isinstance(example, str) else None
            column = np.array([record.get(name, np.nan) for record in records], dtype=kind)
            variables[name] = (tuple(coords), column.reshape(shape))
    return xr.Dataset(variables, {dim: list(x) for dim, x in {**coords, **ordered}.items()})


def _dimension(value: Any) -> str | None:
    return value[0] if isinstance(value, list) else None


def _ordered(dim: str, labels: list[Any]) -> list[Any]:
    """Numbers ascending, and the entries of a parameter together even where orders vary."""
    if not any(isinstance(label, str) for label in labels):
        return sorted(labels)
    if dim != "parameter":
        return labels
    blocks = {label: str(label).partition("[")[0] for label in labels}
    first_seen = list(blocks.values())
    return sorted(labels, key=lambda x: (blocks[x] == "sigma", first_seen.index(blocks[x])))
