"""A function that is left as a call must belong to one kernel, as each copy rounds its own way."""

import importlib
import inspect
import pkgutil

from numba.extending import is_jitted

from eqmbayes import kernels
from eqmbayes.kernels.compiling.kernel import Kernel


def named_by(function):
    """The compiled functions that `function` names, directly or as members of a module."""
    names = function.__code__.co_names
    found = [function.__globals__.get(name) for name in names]
    found += [cell.cell_contents for cell in function.__closure__ or ()]
    found += [vars(x).get(name) for x in found if inspect.ismodule(x) for name in names]
    return set(filter(is_jitted, found))


def reached_from(kernel):
    reached, waiting = set(), named_by(kernel._function)
    while waiting:
        reached |= waiting
        waiting = set().union(*(named_by(x.py_func) for x in waiting)) - reached
    return reached


def test_only_one_kernel_calls_a_function_that_is_kept_apart():
    names = [x.name for x in pkgutil.walk_packages(kernels.__path__, f"{kernels.__name__}.")]
    members = [x for name in names for x in vars(importlib.import_module(name)).values()]
    apart = {x for x in members if is_jitted(x) and x.targetoptions.get("forceinline") is False}
    reached = [reached_from(kernel) for kernel in {x for x in members if isinstance(x, Kernel)}]
    assert apart
    assert [sum(function in own for own in reached) for function in apart] == [1] * len(apart)
