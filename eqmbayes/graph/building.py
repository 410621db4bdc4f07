"""Building and running PyTensor graphs safely: in any thread, and under any user's settings."""

import hashlib
import os
import re
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import pytensor
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.compile.mode import Mode
from pytensor.graph import Constant, graph_replace
from pytensor.graph.traversal import graph_inputs

from eqmbayes.support.interrupts import raise_if_interrupt
from eqmbayes.support.locks import compiler_lock

#: Runs a graph node by node, with nothing to compile.
INTERPRETED = Mode(linker="py", optimizer="fast_compile")


class Graph(NamedTuple):
    inputs: Sequence[Any]
    outputs: Sequence[Any]


@contextmanager
def building() -> Iterator[None]:
    """Double precision and no C compiler. These settings are global, so one thread at a time."""
    with compiler_lock(), pytensor.config.change_flags(floatX="float64", cxx=""):
        yield


def python_function(graph: Graph, mode: Any = INTERPRETED) -> Callable[..., Any]:
    """`pytensor.function`, which keeps its inputs in itself, with a lock to share it by."""
    with building():
        function = pytensor.function(
            graph.inputs, graph.outputs, mode=mode, on_unused_input="ignore", trust_input=True
        )
    # One for each process, as a fork may copy a lock that another thread holds.
    in_use: dict[int, threading.Lock] = {}

    def call(*arguments: Any) -> Any:
        try:
            with in_use.setdefault(os.getpid(), threading.Lock()):
                return function(*arguments)
        except Exception as error:
            raise_if_interrupt(error)
            raise

    return call


def frozen(graph: Graph) -> Graph:
    """The graph with a copy of the value that each array in it has now, shared or not."""
    copies = {}
    for root in graph_inputs(graph.outputs):
        if not isinstance(root.type, pt.TensorType):
            continue
        if isinstance(root, SharedVariable):
            copies[root] = root.type.make_constant(root.get_value())
        elif isinstance(root, Constant) and root.data.size > 1:
            copies[root] = root.type.make_constant(root.data.copy())
    return Graph(graph.inputs, graph_replace(list(graph.outputs), copies, strict=False))


def identity(graph: Graph) -> Hashable:
    """Equal for two graphs only if they compute the same.

    It holds the Ops themselves. One that cannot tell that it equals another counts as different.
    """
    places: dict[Any, Hashable] = {x: ("input", i, x.type) for i, x in enumerate(graph.inputs)}

    def place(variable: Any) -> Hashable:
        if variable in places:
            return places[variable]
        if not isinstance(variable, Constant):
            return variable
        if isinstance(variable.type, pt.TensorType):
            return (
                variable.type,
                variable.data.shape,
                hashlib.sha256(variable.data.tobytes()).digest(),
            )
        return variable.type, repr(variable.data)

    steps = []
    for node in _in_order(graph):
        steps.append((node.op, *map(place, node.inputs)))
        places |= {output: (len(steps), i) for i, output in enumerate(node.outputs)}
    return (*steps, tuple(map(place, graph.outputs)), tuple(x.type for x in graph.inputs))


def fingerprint(graph: Graph) -> str:
    """`identity` as text that is the same in any process. An Op counts by its name."""

    def text(part: Any) -> str:
        return f"({' '.join(map(text, part))})" if isinstance(part, tuple) else str(part)

    named = re.sub(r"0x[0-9a-fA-F]+", "", text(identity(frozen(graph))))
    return hashlib.sha256(named.encode()).hexdigest()


def _in_order(graph: Graph) -> Iterator[Any]:
    """The nodes, each after those that it reads, in an order that depends on the graph alone."""
    done: set[Any] = set()
    pending = [x.owner for x in reversed(graph.outputs) if x.owner]
    while pending:
        node = pending[-1]
        waiting = [x.owner for x in node.inputs if x.owner and x.owner not in done]
        if waiting:
            pending.extend(reversed(waiting))
            continue
        pending.pop()
        if node not in done:
            done.add(node)
            yield node


class GraphCache[Value]:
    """What was made from each of the last few graphs."""

    def __init__(self, size: int = 16) -> None:
        self._size = size
        self._kept: dict[Hashable, Value] = {}

    def get(self, graph: Graph, make: Callable[[Graph], Value]) -> Value:
        with building():
            graph = frozen(graph)
            key = identity(graph)
            try:
                value = self._kept.pop(key, None)
            except TypeError:  # an Op that cannot be hashed
                return make(graph)
            self._kept[key] = value = make(graph) if value is None else value
            if len(self._kept) > self._size:
                del self._kept[next(iter(self._kept))]
            return value
