"""What a function or an object reads besides its arguments, and which of that is the user's."""

import dataclasses
import dis
import functools
import importlib
import importlib.util
import inspect
import sys
import sysconfig
from collections import namedtuple
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

#: What Python puts in a class by itself, and which says nothing that its fields do not.
_GENERATED = {
    *vars(dataclasses.make_dataclass("Empty", [], frozen=True, order=True, slots=True)),
    *vars(namedtuple("Empty", [])),
    "_abc_impl",
}


@functools.cache
def is_the_user_s(module: str | None) -> bool:
    """Whether a module is neither Python's, nor ours, nor part of an installed package."""
    package = str(module or "__main__").partition(".")[0]
    if package in ("__main__", "eqmbayes"):
        return package == "__main__"
    try:
        spec = importlib.util.find_spec(package)
    except (ImportError, ValueError):
        spec = None
    if spec is None or not spec.has_location:
        return package not in sys.stdlib_module_names and not package.startswith("_cython")
    file = Path(spec.origin or "")
    is_installed = {"site-packages", "dist-packages"} & set(file.parts)
    is_python_s = any(file.is_relative_to(sysconfig.get_path(x)) for x in ("stdlib", "platstdlib"))
    return not (is_installed or is_python_s)


def read_by(function: FunctionType, every_name: bool) -> dict[str, Any]:
    """A function's closure and the globals it names, less the functions of other packages.

    With `every_name`, the name of an attribute counts as that of a global too.
    """
    codes = [function.__code__]
    for code in codes:
        codes.extend(x for x in code.co_consts if isinstance(x, CodeType))
    steps = [step for code in codes for step in dis.get_instructions(code)]
    names = {name for code in codes for name in code.co_names}
    loaded = {x.argval for x in steps if x.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    found = {}
    for name in sorted((names if every_name else loaded) & function.__globals__.keys()):
        value = function.__globals__[name]
        is_plain_import = isinstance(value, FunctionType) and value.__name__ == name
        if not is_plain_import or _is_followed(value, function):
            found[name] = value
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            found[name] = cell.cell_contents
    if is_the_user_s(function.__module__):
        for name in (x.argval for x in steps if x.opname == "IMPORT_NAME"):
            if name and is_the_user_s(name):
                with suppress(ImportError):
                    found[f"import {name}"] = importlib.import_module(name)
    return {name: _part_named(value, names) for name, value in found.items()}


def _is_followed(helper: FunctionType, caller: FunctionType) -> bool:
    return helper.__module__ == caller.__module__ or is_the_user_s(helper.__module__)


def _part_named(value: Any, names: set[str]) -> Any:
    """Of a module of the user's, the members with these names if it has any. Else the value."""
    if not isinstance(value, ModuleType) or not is_the_user_s(value.__name__):
        return value
    named = [(name, x) for name, x in module_members(value).items() if name in names]
    return {name: _part_named(x, names - {name}) for name, x in named} or value


def module_members(module: ModuleType) -> dict[str, Any]:
    return {name: x for name, x in sorted(vars(module).items()) if not name.startswith("__")}


def class_members(kind: type) -> dict[str, Any]:
    """The methods and attributes that the user's code gives a class, inherited ones included.

    One that is overridden can still be reached, so it is kept under a longer name.
    """
    members: dict[str, Any] = {}
    for base in kind.__mro__:
        for name, member in vars(base).items() if is_the_user_s(base.__module__) else ():
            is_bookkeeping = name.startswith("__") and name.endswith("__") and not callable(member)
            if not is_bookkeeping and not inspect.ismemberdescriptor(member):
                members[f"{base.__name__}.{name}" if name in members else name] = member
    return members


def added_by_the_user(value: Any, covered: set[str]) -> dict[str, Any]:
    """The attributes and methods of an instance of the user's class, but for those `covered`."""
    if not is_the_user_s(type(value).__module__):
        return {}
    members = class_members(type(value)) | getattr(value, "__dict__", {})
    known = covered | _GENERATED
    return {name: member for name, member in sorted(members.items()) if name not in known}
