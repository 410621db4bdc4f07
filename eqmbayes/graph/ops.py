"""Kernels as PyTensor Ops."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch import numba_funcify
from pytensor.tensor.exceptions import ShapeError

from eqmbayes.graph.building import Graph
from eqmbayes.kernels.compiling.kernel import Kernel, source_digest
from eqmbayes.support.fallbacks import report_fallback


def variables_like(arguments: Sequence[Any]) -> list[Any]:
    """A variable of any shape for each array, or Numba type of array."""
    return [pt.tensor(dtype=str(x.dtype), shape=[None] * x.ndim) for x in arguments]


def with_gradient(loglik: Callable[..., Sequence[Any]], arguments: Sequence[Any]) -> Graph:
    """What `loglik` returns, with the gradient for its first argument after the value."""
    inputs = variables_like(arguments)
    value, *rest = loglik(*inputs)
    return Graph(inputs, [value, pt.grad(value, inputs[0], disconnected_inputs="ignore"), *rest])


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
        if not lengths.keys() >= {name for dims in made for name in dims}:
            raise ShapeError  # PyTensor then asks the outputs themselves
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


class Differentiated(KernelOp):
    """An Op whose `reverse` takes its inputs and its outputs' derivatives, and gives those of the
    leading inputs."""

    differentiable: ClassVar[int]
    reverse: ClassVar[type[KernelOp]]
    connection_pattern = FusedLoglik.connection_pattern

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        bars = [
            pt.zeros_like(output) if isinstance(bar.type, DisconnectedType) else bar
            for output, bar in zip(outputs, cotangents, strict=True)
        ]
        found = self.reverse()(*inputs, *bars, return_list=True)
        return found + [DisconnectedType()() for _ in inputs[self.differentiable :]]


def _numba_function(op: KernelOp, node: Any, **_: Any) -> Any:
    names = [f"x{i}" for i in range(len(node.inputs))]
    packed = "".join(f"contiguous({name}), " for name in names)
    scope = {"call": op.kernel.linked.call, "contiguous": np.ascontiguousarray}
    exec(f"def run_kernel({', '.join(names)}):\n    return call(({packed}))", scope)
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)(scope["run_kernel"])


def _numba_function_and_version(op: KernelOp, node: Any, **_: Any) -> tuple[Any, int]:
    return _numba_function(op, node), 2 * int(source_digest(), 16) + op.kernel.linked.by_symbol


def _register_with_numba() -> None:
    """PyTensor caches a graph only if each of its Ops was registered with a key."""
    try:
        from pytensor.link.numba.dispatch.basic import register_funcify_default_op_cache_key

        register_funcify_default_op_cache_key(KernelOp)(_numba_function_and_version)
    except Exception as error:
        report_fallback("PyTensor", error)
        numba_funcify.register(KernelOp)(_numba_function)


_register_with_numba()
