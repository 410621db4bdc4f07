"""Outcomes as plain JSON values, which travel from the workers and are saved, and back to arrays.

A record maps names to a number, a text, or a vector: ``[dimension, labels, values]``. A vector of
parameters ends with the name of the block that each is in.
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
    layout = run.problem.parameters.layout
    blocks = [block.name for block in layout.blocks for _ in block.places()]
    return ["parameter", layout.labels(), values.tolist(), blocks]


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


def record_entry(name: str, value: Any) -> Any:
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
    return [str(index.name or f"{name}_index"), storable_labels(index), numbers.tolist()]


def storable_labels(index: pd.Index) -> list[Any]:
    """NetCDF holds only numbers and text as labels."""
    return index.tolist() if index.dtype.kind in "iuf" else list(map(str, index))


def assemble(records: Sequence[Record], coords: Mapping[str, Sequence[Any]]) -> "xr.Dataset":
    """The records, in row-major order of `coords`, with NaN for whatever one of them lacks."""
    import xarray as xr

    shape = tuple(map(len, coords.values()))
    examples: Record = {}
    labels: dict[str, dict[Any, Any]] = {}
    for record in records:
        for name, value in record.items():
            example = examples.setdefault(name, value)
            if _dimension(example) != _dimension(value):
                raise InputError(f"The figure {name!r} must have the same dimension in every fit.")
            if isinstance(value, list):
                dim, own, _, *blocks = value
                known = labels.setdefault(dim, {})
                known |= dict(zip(own, blocks[0] if blocks else own, strict=True)) | known
    ordered = {dim: _ordered(dim, found) for dim, found in labels.items()}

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


def _ordered(dim: str, blocks: dict[Any, Any]) -> list[Any]:
    """Numbers ascending, and the entries of a parameter together even where orders vary."""
    if not any(isinstance(label, str) for label in blocks):
        return sorted(blocks)
    if dim != "parameter":
        return list(blocks)
    first_seen = list(blocks.values())
    return sorted(blocks, key=lambda x: (blocks[x] == "sigma", first_seen.index(blocks[x])))
