"""Hands a PyMC model's compiled log-density to nutpie.

`nutpie.compile_pymc_model` does the same, but spends several seconds in every process on C
wrappers that cannot be cached. These can be, and they take the data at run time.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from numba import types
from nutpie.compile_pymc import CompiledPyMCModel, address_as_void_pointer
from pytensor.compile import SharedVariable
from pytensor.graph import graph_replace, rewrite_graph, vectorize_graph
from pytensor.graph.traversal import graph_inputs

from eqmbayes.families.layout import Layout
from eqmbayes.graph.compiling import INTERPRETED, cached_source, graph_body
from eqmbayes.support.types import Floats

_DOUBLES = types.CPointer(types.float64)
# nutpie reads 0 as success, and a positive status as a point to step back from.
_LOG_DENSITY = """
def log_density(size, point, gradient, value, table):
    places = carray(table, ({count}, 3), int64)
    try:
        density, slope = graph(carray(point, int64(size)), {arrays})
    except Exception:
        return 1
    value[0] = total = density.item()
    for i in range(len(slope)):
        gradient[i] = slope[i]
        total += slope[i]
    return 0 if isfinite(total) else 2
"""
_STORE = """
def store(size, stored, point, out, table):
    for i in range(size):
        out[i] = point[i]
    return 0
"""


@functools.cache
def _store() -> Any:
    signature = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    function, keep = cached_source(_STORE, "store", {}, "")
    return numba.cfunc(signature, cache=keep)(function)


class CompiledPosterior:
    """The log-density of a PyMC model over one flat, unconstrained point.

    The model has one free variable for each block of `layout`. `data` are its shared variables,
    each of one or two dimensions.
    """

    def __init__(self, model: Any, layout: Layout, data: list[Any]) -> None:
        self.size, point, values = layout.size, pt.dvector("point"), pt.dvector("values")
        parts, forward, backward = {}, [], []
        for rv, block in zip(model.free_RVs, layout.blocks, strict=True):
            transform, where = model.rvs_to_transforms[rv], layout.slices[block.name]
            free, value = (x[where].reshape(block.shape) for x in (point, values))
            parts[model.rvs_to_values[rv]] = free
            forward.append(transform.forward(value, *rv.owner.inputs) if transform else value)
            backward.append(transform.backward(free, *rv.owner.inputs) if transform else free)
        self.unconstrain = _by_row(values, forward)
        self.constrain = _by_row(point, backward)

        density = rewrite_graph(model.logp(), include=["canonicalize", "stabilize"])
        gradient = pt.concatenate([x.ravel() for x in pt.grad(density, list(parts))])
        inputs = {shared: shared.type() for shared in data}
        others = (x for x in graph_inputs([density]) if isinstance(x, SharedVariable))
        frozen = {x: pt.as_tensor(x.get_value()) for x in others if x not in inputs}
        outputs = graph_replace([density, gradient], parts | inputs | frozen, strict=False)
        graph, key = graph_body([point, *inputs.values()], outputs)

        shapes = [
            ", ".join(f"places[{i}, {k + 1}]" for k in range(x.ndim)) for i, x in enumerate(data)
        ]
        arrays = [f"carray(at(places[{i}, 0]), ({x},), float64)" for i, x in enumerate(shapes)]
        source = _LOG_DENSITY.format(count=len(data), arrays=", ".join(arrays))
        scope = {"graph": graph, "carray": numba.carray, "at": address_as_void_pointer}
        scope |= {"int64": np.int64, "float64": np.float64, "isfinite": np.isfinite}
        function, keep = cached_source(source, "log_density", scope, key)
        signature = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
        self.log_density = numba.cfunc(signature, cache=keep)(function)
        self.store = _store()

    def for_nutpie(self, data: list[Floats], first_point: Callable[[int], Floats]) -> Any:
        """A model to sample, whose trace has the one variable `point`."""
        arrays = [np.array(x, dtype=float, order="C") for x in data]
        table = np.array([(x.ctypes.data, len(x), x.shape[-1]) for x in arrays], dtype=np.int64)
        return CompiledPyMCModel(
            dims={},
            compiled_logp_func=self.log_density,
            compiled_expand_func=self.store,
            initial_point_func=first_point,
            shared_data=dict(enumerate(arrays)),  # keeps alive what `table` points at
            shared_var_keys={},
            user_data=table,
            n_expanded=self.size,
            shape_info=(["point"], [slice(self.size)], [(self.size,)]),
            logp_func=None,
            expand_func=None,
            _n_dim=self.size,
            _shapes={"point": (self.size,)},
            _coords={},
        )


def _by_row(flat: Any, blocks: list[Any]) -> Callable[[Floats], Floats]:
    rows = pt.dmatrix()
    output = vectorize_graph(pt.concatenate([block.ravel() for block in blocks]), {flat: rows})
    return pytensor.function([rows], output, mode=INTERPRETED)
