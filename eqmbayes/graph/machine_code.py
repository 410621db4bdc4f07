"""Graphs as machine code that releases the GIL, skips PyTensor's checks and is kept in our cache.

We take the Numba function out of what PyTensor compiles, which is private to it, and call that from
a wrapper of our own. Once the wrapper is on disk, neither the graph nor PyTensor is needed.
"""

import functools
import hashlib
from collections.abc import Callable
from importlib.metadata import version
from typing import TYPE_CHECKING, Any, NamedTuple

import numba

from eqmbayes.kernels.compiling.kernel import Kernel, compile_function, sole_compiler, through_cache
from eqmbayes.support.fallbacks import report_fallback
from eqmbayes.support.interrupts import interruptible, raise_if_interrupt
from eqmbayes.support.second_core import compiling_ahead

if TYPE_CHECKING:
    from eqmbayes.graph.building import Graph


class Wrapper(NamedTuple):
    """The source of a function `wrapper` that calls `graph`, its other names, and its compiler."""

    source: str
    scope: dict[str, Any]
    #: From the function, and whether to cache it, to the compiled object.
    compile: Callable[[Any, bool], Any]

    def around(self, body: Any, key: str | None) -> Any:
        """Compile it around `body`, or with None only load it. `key` identifies the body."""
        scope: dict[str, Any] = {**self.scope, "__name__": __name__}
        if body is not None:
            scope["graph"] = body
        # Numba caches only a function that has a file, and names the entry after the function.
        exec(compile(self.source, __file__, "exec"), scope)
        function = scope["wrapper"]
        digest = hashlib.sha256(f"{key}{self.source}".encode()).hexdigest()[:24]
        function.__qualname__ = function.__name__ = f"wrapper_{digest}"
        name = None if key is None else function.__name__
        return through_cache(name, functools.partial(self.compile, function))


def numba_body(graph: "Graph", cache_parts: bool = True) -> tuple[Any, str | None]:
    """The graph as a function for Numba code to call, and PyTensor's cache key for it.

    Without `cache_parts` it has no key, and nothing is written to PyTensor's cache.
    """
    import pytensor
    from pytensor.link.numba.cache import CACHED_SRC_FUNCTIONS

    from eqmbayes.graph.building import building

    uses_cache = cache_parts and pytensor.config.numba__cache
    with building(), pytensor.config.change_flags(numba__cache=uses_cache):
        function = pytensor.function(
            graph.inputs, graph.outputs, mode="NUMBA", on_unused_input="ignore"
        )
    body = function.vm.jit_fn.py_func
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)(body)
    return compiled, CACHED_SRC_FUNCTIONS.get(body)


class GeneralGraph:
    """A graph that serves every model of a family, as orders and data are among its inputs.

    Parameters
    ----------
    build : callable
        Returns the `Graph`. It is called only if there is something to compile.
    kernels : tuple of Kernel
        Those that the graph's Ops run, the likelihood first.
    arguments : tuple
        The Numba types of its inputs.
    plan : str
        What a second core should compile meanwhile: see `compile_ahead`.
    """

    def __init__(
        self,
        build: Callable[[], "Graph"],
        kernels: tuple[Kernel, ...],
        arguments: tuple[Any, ...],
        plan: str,
    ) -> None:
        self.plan = plan
        self._build = build
        self.kernels = kernels
        self.arguments = arguments

    def graph(self) -> "Graph":
        from eqmbayes.graph.building import building

        with building():
            return self._build()

    def wrapped(self, wrapper: Wrapper) -> Any:
        with compiling_ahead(self.plan):
            links = [kernel.linked.by_symbol for kernel in self.kernels]
        with sole_compiler(f"graph{self._build.__name__}"):
            key = f"{self._build.__name__} {version('pytensor')} {links}"
            try:
                return wrapper.around(None, key)
            except Exception as error:  # it is not in the cache
                raise_if_interrupt(error)
            return wrapper.around(numba_body(self.graph(), cache_parts=False)[0], key)

    @functools.cached_property
    def function(self) -> Callable[..., Any]:
        """The graph as a function of contiguous arrays, which any thread may call."""
        names = ", ".join(f"x{i}" for i in range(len(self.arguments)))
        wrapper = Wrapper(
            f"def wrapper({names}):\n    return graph({names})",
            {},
            lambda function, keep: compile_function(function, self.arguments, keep),
        )
        try:
            return interruptible(self.wrapped(wrapper))
        except Exception as error:
            raise_if_interrupt(error)
            from eqmbayes.graph.building import python_function

            # The work is all in the kernels, which are compiled either way.
            function = python_function(self.graph())
            report_fallback("PyTensor", error)
            return function
