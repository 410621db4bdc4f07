"""Kernels as PyTensor Ops, and graphs as functions that cost little to call."""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS, compile_numba_function_src
from pytensor.link.numba.dispatch.basic import (
    get_numba_type,
    numba_njit,
    register_funcify_default_op_cache_key,
)

from eqmbayes.kernels.compiling import Kernel, sole_compiler, source_digest

#: Runs a graph node by node, with nothing to compile.
INTERPRETED = Mode(linker="py", optimizer="fast_compile")


class KernelOp(Op):
    """An Op that runs `kernel`, on arrays of the shapes in `gufunc_signature`."""

    __props__ = ()
    kernel: ClassVar[Kernel]
    gufunc_signature: ClassVar[str]

    def _dimensions(self) -> list[list[list[str]]]:
        sides = self.gufunc_signature.split("->")
        return [[x.split(",") if x else [] for x in side[1:-1].split("),(")] for side in sides]

    def make_node(self, *inputs: Any) -> Any:
        wanted, made = self._dimensions()
        kinds = [str(argument.dtype) for argument in self.kernel.arguments]
        tensors = [pt.as_tensor(x).astype(kind) for x, kind in zip(inputs, kinds, strict=True)]
        if [x.ndim for x in tensors] != [len(dims) for dims in wanted]:
            raise TypeError(f"{self} takes inputs shaped {self.gufunc_signature}")
        return Apply(
            self, tensors, [pt.tensor(dtype="float64", shape=[None] * len(d)) for d in made]
        )

    def infer_shape(self, node: Any, shapes: Sequence[Any]) -> list[tuple[Any, ...]]:
        wanted, made = self._dimensions()
        lengths = {
            name: length
            for dims, shape in zip(wanted, shapes, strict=True)
            for name, length in zip(dims, shape, strict=True)
        }
        return [tuple(lengths[name] for name in dims) for dims in made]

    def perform(self, node: Any, inputs: Sequence[Any], storage: Sequence[Any]) -> None:
        results = self.kernel(*map(np.ascontiguousarray, inputs))
        for cell, result in zip(storage, results if len(storage) > 1 else [results], strict=True):
            cell[0] = result


class FusedLoglik(KernelOp):
    """An Op whose outputs are a value and then its derivatives for the leading inputs."""

    differentiable: ClassVar[int]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[i < self.differentiable] * len(node.outputs) for i in range(len(node.inputs))]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        count = self.differentiable
        constant = [DisconnectedType()() for _ in inputs[count:]]
        if any(not isinstance(c.type, DisconnectedType) for c in cotangents[1:]):
            hint = "For higher derivatives use eqmbayes.graph.marginal_loglik_scan."
            return [grad_not_implemented(self, i, inputs[i], hint) for i in range(count)] + constant
        return [cotangents[0] * gradient for gradient in outputs[1 : 1 + count]] + constant


@register_funcify_default_op_cache_key(KernelOp)
def _funcify(op: KernelOp, node: Any, **_: Any) -> tuple[Any, int]:
    names = [f"x{i}" for i in range(len(node.inputs))]
    packed = "".join(f"contiguous({name}), " for name in names)
    source = f"def run_kernel({', '.join(names)}):\n    return call(({packed}))"
    scope = {"call": op.kernel.linked, "contiguous": np.ascontiguousarray}
    function = compile_numba_function_src(source, "run_kernel", scope)
    return numba_njit(function), int(source_digest(), 16)


def cached_source(
    source: str, name: str, scope: dict[str, Any], key: str | None
) -> tuple[Any, bool]:
    """A function from `source`, and whether Numba may cache it. `key` identifies what it calls."""
    keep = key is not None and pytensor.config.numba__cache
    digest = hashlib.sha256(f"{key}{source}".encode()).hexdigest() if keep else None
    scope = scope | {"__name__": __name__}
    return compile_numba_function_src(source, name, scope, cache_key=digest), keep


def graph_body(inputs: Sequence[Any], outputs: Sequence[Any]) -> tuple[Any, str | None]:
    """The graph as a function for Numba code to call, and PyTensor's cache key for it."""
    function = pytensor.function(inputs, outputs, mode="NUMBA", on_unused_input="ignore")
    body = function.vm.jit_fn.py_func
    return numba_njit(body), CACHED_SRC_FUNCTIONS.get(body)


def compile_graph(inputs: Sequence[Any], outputs: Sequence[Any]) -> Callable[..., Any]:
    """The graph as machine code that releases the GIL and skips PyTensor's checks of its inputs."""
    with sole_compiler():
        graph, key = graph_body(inputs, outputs)
        names = ", ".join(f"x{i}" for i in range(len(inputs)))
        source = f"def entry({names}):\n    return graph({names})"
        entry, keep = cached_source(source, "entry", {"graph": graph}, key)
        compiled = numba_njit(entry, final_function=True, cache=keep, nogil=True)
        compiled.compile(tuple(get_numba_type(x.type, "C").copy(readonly=True) for x in inputs))
        compiled.disable_compile()
    return compiled
