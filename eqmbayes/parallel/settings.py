"""Settings as JSON values that are equal, in any process, when the settings are."""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def describe(value: Any, within: tuple[int, ...] = ()) -> Any:
    """A function is described by its code and the values it reads, as its name says too little."""
    if id(value) in within:
        return "itself"
    inner = functools.partial(describe, within=(*within, id(value)))
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float | np.generic):
        return str(value)
    if isinstance(value, Mapping):
        return [[str(key), inner(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [inner(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(inner(item)) for item in value)
    if isinstance(value, np.ndarray):
        return digest(value.shape, value.tolist())
    if isinstance(value, pd.Series | pd.DataFrame):
        return digest(value.to_csv())
    if isinstance(value, functools.partial):
        return inner([value.func, value.args, value.keywords])
    if inspect.ismethod(value):
        return inner([value.__func__, value.__self__])
    if isinstance(value, CodeType):
        return digest(value.co_code, value.co_names, inner(value.co_consts))
    if isinstance(value, FunctionType):
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__, _read_by(value)]
        return f"{value.__name__} {digest(inner(parts))}"
    return _describe_object(value, inner)


def _describe_object(value: Any, inner: Any) -> Any:
    if inspect.isclass(value) or inspect.ismodule(value) or inspect.isroutine(value):
        return getattr(value, "__name__", "")
    kind = type(value).__name__
    if dataclasses.is_dataclass(value):
        return [kind, inner({f.name: getattr(value, f.name) for f in dataclasses.fields(value)})]
    if hasattr(getattr(value, "owner", None), "op"):
        return _describe_prior(value)
    if callable(value):
        return [kind, inner([type(value).__call__, getattr(value, "__dict__", None)])]
    # A default repr holds an address, which differs from run to run.
    return kind if " at 0x" in (text := repr(value)) else text


def _read_by(function: FunctionType) -> dict[str, Any]:
    """A function's closure and the globals it names, less the functions of other modules."""
    codes, names = [function.__code__], set[str]()
    for code in codes:
        names.update(code.co_names)
        codes.extend(x for x in code.co_consts if isinstance(x, CodeType))
    found = {name: function.__globals__[name] for name in sorted(names & set(function.__globals__))}
    own = {
        name: value
        for name, value in found.items()
        if not isinstance(value, FunctionType) or value.__module__ == function.__module__
    }
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    return own | {name: cell.cell_contents for name, cell in cells}


def _describe_prior(prior: Any) -> str:
    """By the graph of its log-density, as neither its name nor its arguments tell the whole."""
    import pymc as pm

    from eqmbayes.graph.building import Graph, building, fingerprint

    with building():
        value = prior.type()
        return fingerprint(Graph([value], [pm.logp(prior, value, warn_rvs=False)]))
