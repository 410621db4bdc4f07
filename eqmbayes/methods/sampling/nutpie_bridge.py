"""Hands the graph of a log-density to nutpie.

`nutpie.compile_pymc_model` does the same, but spends several seconds in every process on C wrappers
that cannot be cached. Ours can be, and they take the data at run time. They fill a class that is
private to nutpie, so its own route stays as the fall-back.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from eqmbayes.graph.machine_code import GeneralGraph, Wrapper, numba_body
from eqmbayes.kernels.compiling.kernel import sole_compiler
from eqmbayes.support.fallbacks import report_fallback
from eqmbayes.support.interrupts import raise_if_interrupt
from eqmbayes.support.progress import compiling
from eqmbayes.support.types import Floats

if TYPE_CHECKING:
    from eqmbayes.graph.building import Graph

_DOUBLES = types.CPointer(types.float64)
# A row of `places` is an array's address and its shape. nutpie reads 0 as success, and a positive
# status as a point to step back from.
_LOG_DENSITY = """
def wrapper(size, point, gradient, value, table):
    places = carray(table, ({count}, 4), int64)
    try:
        density, slope = graph(carray(point, int64(size)), {arrays})
    except Exception:
        return 1
    value[0] = total = density.item()
    for i in range(len(slope)):
        gradient[i] = slope[i]
        total += slope[i]
    return 0 if abs(total) < inf else 2
"""
_STORE = """
def wrapper(size, stored, point, out, table):
    for i in range(size):
        out[i] = point[i]
    return 0
"""


@intrinsic
def _at(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


def _c_function(*arguments: Any) -> Callable[[Any, bool], Any]:
    return lambda function, keep: numba.cfunc(types.int64(*arguments), cache=keep)(function)


@functools.cache
def _store() -> Any:
    compiler = _c_function(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    with sole_compiler("store"):
        return Wrapper(_STORE, {}, compiler).around(None, "")


def _log_density_wrapper(data: Sequence[Any]) -> Wrapper:
    """For a graph whose inputs after the point are like `data`."""
    arrays = []
    for i, array in enumerate(data):
        shape = "".join(f"places[{i}, {k + 1}], " for k in range(array.ndim))
        arrays.append(f"carray(at(places[{i}, 0]), ({shape}), {array.dtype})")
    source = _LOG_DENSITY.format(count=len(data), arrays=", ".join(arrays))
    scope = {"carray": numba.carray, "at": _at, "inf": np.inf}
    scope |= {"int64": np.int64, "float64": np.float64}
    return Wrapper(
        source, scope, _c_function(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
    )


def _places(arrays: Sequence[Any]) -> Any:
    rows = [(array.ctypes.data, *array.shape, 0, 0)[:4] for array in arrays]
    return np.array(rows, dtype=np.int64)


class CompiledDensity:
    """A graph from a point, a frame and further arrays to a log-density and its gradient."""

    def __init__(self, graph: Callable[[], "Graph"], compile_for_c: Callable[[], Any]) -> None:
        self._graph = graph
        self._c_function = None
        try:
            self._c_function = compile_for_c()
        except Exception as error:
            raise_if_interrupt(error)
            report_fallback("PyTensor", error)

    def function(self, arrays: Sequence[Any]) -> Callable[[Floats], tuple[float, Floats]]:
        """The value and the gradient at a point. `arrays` are contiguous; the frame is first."""
        if self._c_function is None:
            from eqmbayes.graph.building import python_function

            interpreted = python_function(self._graph())
            return lambda point: interpreted(point, *arrays)
        call, doubles = self._c_function.ctypes, ctypes.POINTER(ctypes.c_double)

        def evaluate(point: Floats) -> tuple[float, Floats]:
            gradient, value, places = np.zeros(len(point)), np.zeros(1), _places(arrays)
            pointers = [x.ctypes.data_as(doubles) for x in (point, gradient, value)]
            failed = call(len(point), *pointers, places.ctypes.data)
            return -np.inf if failed else float(value[0]), gradient

        return evaluate

    def start_sampler(
        self, arrays: Sequence[Any], first_point: Callable[[int], Floats], **settings: Any
    ) -> Any:
        """A running sampler, whose trace has the one variable `point`."""
        import nutpie

        if self._c_function is not None:
            try:
                return nutpie.sample(self._filled_in(arrays, first_point), **settings)
            except Exception as error:
                raise_if_interrupt(error)
                report_fallback("nutpie", error)
        return nutpie.sample(self._compiled_by_nutpie(arrays, first_point(0)), **settings)

    def _filled_in(self, arrays: Sequence[Any], first_point: Callable[[int], Floats]) -> Any:
        from nutpie.compile_pymc import CompiledPyMCModel

        size = arrays[0].shape[1]
        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=self._c_function,
            compiled_expand_func=_store(),
            initial_point_func=first_point,
            shared_data=dict(enumerate(arrays)),  # keeps alive what `user_data` points at
            shared_var_keys={},
            user_data=_places(arrays),
            n_expanded=size,
            shape_info=(["point"], [slice(size)], [(size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=size,
            _shapes={"point": (size,)},
            _coords={},
        )

    def _compiled_by_nutpie(self, arrays: Sequence[Any], start: Floats) -> Any:
        import nutpie
        import pymc as pm

        from eqmbayes.graph.building import building
        from eqmbayes.graph.density import as_differentiable

        with compiling(), building(), pm.Model(model=None) as model:
            point = pm.Flat("point", shape=len(start))
            pm.Potential("density", as_differentiable(self._graph(), point, arrays))
            return nutpie.compile_pymc_model(
                model, initial_points={"point": start}, freeze_model=False
            )


@functools.cache
def general_density(general: GeneralGraph) -> CompiledDensity:
    wrapper = _log_density_wrapper(general.arguments[1:])
    return CompiledDensity(general.graph, lambda: general.wrapped(wrapper))


def own_density(graph: "Graph") -> CompiledDensity:
    def compile_for_c() -> Any:
        with sole_compiler("own_density"):  # one lock for all, as they share PyTensor's entries
            wrapper = _log_density_wrapper(graph.inputs[1:])
            try:
                return wrapper.around(*numba_body(graph))
            except Exception as error:  # PyTensor's own cache may be damaged, or its disk full
                raise_if_interrupt(error)
            return wrapper.around(*numba_body(graph, cache_parts=False))

    return CompiledDensity(lambda: graph, compile_for_c)
