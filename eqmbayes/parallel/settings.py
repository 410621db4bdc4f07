"""Settings as JSON values that are equal, in any process, when the settings are."""

import copyreg
import dataclasses
import datetime
import enum
import functools
import hashlib
import inspect
import logging
import numbers
import random
import sys
import uuid
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import PurePath
from types import CodeType, EllipsisType, FunctionType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from eqmbayes.parallel import references
from eqmbayes.parallel.references import is_the_user_s
from eqmbayes.result import Result

#: The types whose repr leaves nothing out.
_PRINTED_WHOLE = (
    bytes | range | slice | EllipsisType | numbers.Number | enum.Enum | PurePath | np.dtype
) | (datetime.date | datetime.time | datetime.timedelta | datetime.tzinfo | logging.Logger)
#: Each process seeds these afresh, and every distribution of SciPy holds one.
_GLOBAL_GENERATORS = [vars(x)["random"].__self__ for x in (random, np.random)]


def digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def describe(value: Any, every_name: bool = False) -> Any:
    """A function is described by its code and the values it reads, as its name says too little.

    Saved folders hold these descriptions, so one that is complete must not change its form.
    `every_name` is that of `references.read_by`.
    """
    try:
        return _Describer(every_name)(value)
    except RecursionError:  # what cannot be compared counts as changed
        return uuid.uuid4().hex


class _Describer:
    def __init__(self, every_name: bool) -> None:
        self._every_name = every_name
        #: By its id, each value met and its description. Holding the value keeps the id its own.
        self._met: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        if id(value) not in self._met:
            self._met[id(value)] = value, "itself"
            described = self._contents(value)
            if added := references.added_by_the_user(value, _described_attributes(value)):
                described = digest(described, self(added))
            self._met[id(value)] = value, described
        return self._met[id(value)][1]

    def _contents(self, value: Any) -> Any:
        if value is None or isinstance(value, bool | int | str):
            return value
        if isinstance(value, float | np.generic):
            return str(value)
        if isinstance(value, _PRINTED_WHOLE):
            return repr(value)
        if isinstance(value, Mapping):
            pairs = [[self._key(key), self(item)] for key, item in value.items()]
            factory = isinstance(value, defaultdict) and value.default_factory
            return [pairs, self(factory)] if factory else pairs
        if isinstance(value, list | tuple):
            return [self(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(repr(self(item)) for item in value)
        if isinstance(value, np.ndarray):
            items = value.tolist()
            return digest(value.shape, self(items) if value.dtype == object else items)
        if isinstance(value, pd.Series | pd.DataFrame | pd.Index):
            return digest((value.to_frame() if isinstance(value, pd.Index) else value).to_csv())
        if isinstance(value, CodeType):
            return digest(value.co_code, value.co_names, self(value.co_consts))
        if isinstance(value, functools.partial):
            return self([value.func, value.args, value.keywords])
        if inspect.ismethod(value):
            return self([value.__func__, value.__self__])
        is_defined = inspect.isclass(value) or inspect.ismodule(value) or inspect.isroutine(value)
        if is_defined and hasattr(value, "__name__"):
            parts = self._definition(value)
            return f"{value.__name__} {digest(self(parts))}" if parts else value.__name__
        return self._object(value)

    def _key(self, key: Any) -> Any:
        is_plain = isinstance(key, str | tuple | np.generic | _PRINTED_WHOLE | None)
        return str(key) if is_plain and " at 0x" not in str(key) else self(key)

    def _definition(self, value: Any) -> Any:
        """What stands behind the name of a function, class or module, if it could change."""
        if isinstance(value, ModuleType):
            return is_the_user_s(value.__name__) and references.module_members(value)
        if inspect.isclass(value):
            return references.class_members(value)
        if isinstance(value, FunctionType):
            read = references.read_by(value, self._every_name)
            if is_the_user_s(value.__module__):
                read |= {f".{k}": x for k, x in vars(value).items() if not k.startswith("__")}
            return [value.__code__, value.__defaults__, value.__kwdefaults__, read]
        if wrapped := getattr(value, "__wrapped__", None):  # as by `functools.cache`, or Numba
            return is_the_user_s(getattr(wrapped, "__module__", None)) and [wrapped]
        owner = getattr(value, "__self__", None)  # of a method that is written in C
        return not (owner is None or inspect.ismodule(owner) or _is_global_rng(owner)) and [owner]

    def _object(self, value: Any) -> Any:
        kind = type(value).__name__
        if dataclasses.is_dataclass(value):
            fields = {x.name: getattr(value, x.name, None) for x in dataclasses.fields(value)}
            return [kind, self(fields)]
        if _is_a(value, "pytensor.graph.basic", "Variable"):
            return _describe_graph(value)
        if _is_plain_callable(value):
            return [kind, self([type(value).__call__, getattr(value, "__dict__", None)])]
        state = _state(value)
        return kind if state is None else f"{kind} {digest(self(state))}"


def _is_a(value: Any, module: str, name: str) -> bool:
    """`isinstance`, without importing a library that nothing has used."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _is_global_rng(value: Any) -> bool:
    return any(value is generator for generator in _GLOBAL_GENERATORS)


def _is_plain_callable(value: Any) -> bool:
    """Whether it can be called, and keeps all of its state in its `__dict__`."""
    has_slots = any(vars(base).get("__slots__") for base in type(value).__mro__)
    is_container = isinstance(value, Mapping | list | tuple) or dataclasses.is_dataclass(value)
    return callable(value) and hasattr(value, "__dict__") and not (has_slots or is_container)


def _described_attributes(value: Any) -> set[str]:
    """The attributes that the description of a value's contents holds already."""
    if dataclasses.is_dataclass(value):
        return {field.name for field in dataclasses.fields(value)}
    if _is_plain_callable(value):
        return {"__call__", *vars(value)}
    return set(getattr(value, "_fields", ())) if isinstance(value, tuple) else set()


def _state(value: Any) -> Any:
    """What a copy of an object would be made from, less what differs between equal ones."""
    if _is_global_rng(value):
        return None
    if isinstance(value, Result):
        groups = [node.to_dataset().drop_attrs() for node in value.tree.subtree]
        return [value.model, [group.drop_vars("seconds", errors="ignore") for group in groups]]
    if _is_a(value, "xarray", "DataArray") or _is_a(value, "xarray", "Dataset"):
        return value.to_dict(data="array")
    if inspect.isgenerator(value):
        return [value.gi_code, inspect.getgeneratorlocals(value)]
    if isinstance(value, property):
        return [value.fget, value.fset]
    try:
        with warnings.catch_warnings(action="ignore"):
            reduce = copyreg.dispatch_table.get(type(value))
            recipe: Any = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:  # such as a lock or an open file
        # A default repr holds an address, which differs from run to run.
        return None if " at 0x" in (text := repr(value)) else text
    if isinstance(recipe, str):
        return recipe
    _, arguments, *rest = (list(x) if isinstance(x, Iterator) else x for x in recipe)
    is_bare = len(arguments) == 1 and arguments[0] is type(value) and all(x is None for x in rest)
    return None if is_bare else [arguments, *rest]


def _describe_graph(variable: Any) -> str:
    """A prior by the graph of its log-density, as neither its name nor its arguments tell all."""
    import pymc as pm

    from eqmbayes.graph.building import Graph, building, fingerprint

    with building():
        value = variable.type()
        with suppress(Exception):  # PyMC has several errors for a variable that is not random
            return fingerprint(Graph([value], [pm.logp(variable, value, warn_rvs=False)]))
        return fingerprint(Graph([], [variable]))
