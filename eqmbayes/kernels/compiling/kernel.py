"""How kernels are compiled, cached on disk and called from other compiled code."""

import functools
import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
from numba import types

from eqmbayes.kernels.compiling.announcing import announce_compilations
from eqmbayes.kernels.compiling.inlining import BorrowingCompiler, InliningCompiler
from eqmbayes.kernels.compiling.linking import Link, link
from eqmbayes.support.caches import cache_folder, cache_lock, lasting_root, verified_folder
from eqmbayes.support.interrupts import interruptible, raise_if_interrupt
from eqmbayes.support.progress import compiling

# Read-only types accept writable arrays too, so one signature serves every caller.
VECTOR, MATRIX, CUBE = (types.Array(types.float64, n, "C", readonly=True) for n in (1, 2, 3))
INTS = types.Array(types.int64, 1, "C", readonly=True)
MASK = types.Array(types.boolean, 1, "C", readonly=True)
OUT_VECTOR, OUT_MATRIX = (types.Array(types.float64, n, "C") for n in (1, 2))
FLOAT, INT, BOOL = types.float64, types.int64, types.boolean

# NaN marks a gap and -inf an impossible parameter, so the flags that assume neither stay off.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}

_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True, **_OPTIONS}

#: Compiles a function that only other compiled functions call. LLVM must copy it into them: left
#: as a call, it goes to whichever kernel's copy was loaded first, and each copy rounds its own way.
inner = numba.njit(pipeline_class=InliningCompiler, **_INNER)
#: The same for one that allocates nothing, returns no array and calls only its like. It does not
#: count references to its arrays, which in a loop over time can cost more than the step.
borrowing = numba.njit(pipeline_class=BorrowingCompiler, **_INNER)
#: `inner`, but optimised before it is copied as well as after. Some loops are faster for that.
optimised_twice = numba.njit(**_INNER)
#: For a hot loop that one kernel alone calls. Left as a call, it has the registers to itself.
kept_apart = numba.njit(pipeline_class=InliningCompiler, **_INNER | {"forceinline": False})
#: For the body of a hot loop, which must be optimised as part of its caller.
inlined = numba.njit(inline="always", **_OPTIONS)


@functools.cache
def source_digest() -> str:
    """A fingerprint of all compiled source.

    Numba notices an edit only in the file of the cached function itself, not in what it calls.
    """
    package = Path(__file__).parents[2]
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted([*package.glob("kernels/**/*.py"), *package.glob("graph/**/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@contextmanager
def _rare_collections() -> Iterator[None]:
    """The compiler makes millions of objects, which the garbage collector would keep searching."""
    thresholds = gc.get_threshold()
    if thresholds[0]:
        gc.set_threshold(max(thresholds[0], 100_000))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@contextmanager
def sole_compiler(entry: str) -> Iterator[None]:
    """Compile this entry of the cache in one process at a time.

    Numba's cache can confuse two versions of a function that are saved at the same moment. Waiting
    also lets the second process load what the first has made.
    """
    with compiling(), cache_lock(source_digest(), entry), _rare_collections():
        announce_compilations(lasting_root(source_digest()))
        yield


def through_cache[Code](name: str | None, make: Callable[[bool], Code]) -> Code:
    """`make(True)`, with Numba's cache in a checked folder that only the function `name` uses.

    Without a name or a cache that works, as on a full disk, it is `make(False)`.
    """
    if name is not None and (root := cache_folder(source_digest())) is not None:
        folder = root / hashlib.sha256(name.encode()).hexdigest()[:12]  # Windows limits a path
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with verified_folder(folder):
                return make(True)
        except Exception as error:
            raise_if_interrupt(error)
        finally:
            numba.config.CACHE_DIR = theirs
    return make(False)


def compile_function(function: Callable[..., Any], arguments: tuple[Any, ...], keep: bool) -> Any:
    """A dispatcher for these types alone, which releases the GIL. With `keep` it is cached."""
    dispatcher = numba.njit(cache=keep, nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    dispatcher.compile(arguments)
    dispatcher.disable_compile()
    return dispatcher


def _taking_arguments(call: Any) -> Any:
    """A link's `call` with its arguments one by one, as Python calls the kernel."""
    return inner(lambda *arguments: call(arguments))


class Kernel:
    """A function with one signature, compiled or loaded from disk on first use.

    It may call another kernel that it has imported by name. That one is linked, and not copied.
    """

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function = function
        self._dispatcher = None
        self.arguments = arguments
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any) -> Any:
        return self._call(*arguments)

    @functools.cached_property
    def _call(self) -> Callable[..., Any]:
        return interruptible(self.compiled)

    @functools.cached_property
    def compiled(self) -> Any:
        """The Numba dispatcher."""
        function, links = self._with_links()
        name = f"{function.__module__}.{function.__name__}"
        with sole_compiler(name):
            if self._dispatcher is None:  # another thread may have come first
                make = functools.partial(compile_function, function, self.arguments)
                self._dispatcher = through_cache(name if all(links) else None, make)
            return self._dispatcher

    def _with_links(self) -> tuple[Callable[..., Any], list[bool]]:
        """The function with a link for each kernel that it calls, and whether each is by symbol."""
        code, scope = self._function.__code__, self._function.__globals__
        links = {x: scope[x].linked for x in code.co_names if isinstance(scope.get(x), Kernel)}
        calls = {name: _taking_arguments(found.call) for name, found in links.items()}
        return FunctionType(code, scope | calls), [x.by_symbol for x in links.values()]

    @functools.cached_property
    def linked(self) -> Link:
        """A way for compiled code to call this kernel, with a tuple of its arguments."""
        return link(self.compiled, f"eqmbayes_{self._function.__name__}_{source_digest()}")


def kernel(*arguments: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a `Kernel` that takes arguments of these Numba types."""
    return lambda function: Kernel(function, arguments)


def record_of(record: type, *fields: Any) -> Any:
    """The Numba type of a named tuple that a kernel has made, and whose arrays are so writable."""
    writable = [x.copy(readonly=False) if isinstance(x, types.Array) else x for x in fields]
    return types.BaseTuple.from_types(writable, record)
