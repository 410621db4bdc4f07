"""How kernels are compiled, cached on disk and called from other compiled code."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
import platformdirs
from filelock import FileLock
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from eqmbayes.support.progress import compiling

# Read-only types accept writable arrays too, so one signature serves every caller.
VECTOR, MATRIX, CUBE = (types.Array(types.float64, n, "C", readonly=True) for n in (1, 2, 3))
INTS = types.Array(types.int64, 1, "C", readonly=True)
MASK = types.Array(types.boolean, 1, "C", readonly=True)
OUT_VECTOR, OUT_MATRIX = (types.Array(types.float64, n, "C") for n in (1, 2))
FLOAT, INT, BOOL = types.float64, types.int64, types.boolean

# NaN marks a gap and -inf an impossible parameter, so the flags that assume neither stay off.
_OPTIONS = {"fastmath": {"contract", "reassoc", "nsz"}, "error_model": "numpy"}

#: Compiles a function that only other compiled functions call.
inner = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
#: The same for the body of a hot loop, which must become part of its caller.
inlined = numba.njit(inline="always", **_OPTIONS)


@functools.cache
def source_digest() -> str:
    """A fingerprint of all compiled source.

    Numba notices an edit only in the file of the cached function itself, not in what it calls.
    """
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted([*package.glob("kernels/*.py"), *package.glob("graph/*.py")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@functools.cache
def cache_folder() -> Path | None:
    """Where this version's machine code is kept, or None if that place cannot be written."""
    root = os.environ.get("EQMBAYES_CACHE_DIR") or platformdirs.user_cache_dir("eqmbayes")
    folder = Path(root) / source_digest()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


@functools.cache
def _cache_lock() -> Any:
    folder = cache_folder()
    return nullcontext() if folder is None else FileLock(folder.parent / "lock")


@contextmanager
def sole_compiler() -> Iterator[None]:
    """Compile in one process at a time.

    Numba's cache can confuse two entries that are saved at the same moment. Waiting also lets the
    second process load what the first has made.
    """
    with compiling(), _cache_lock():
        yield


class Kernel:
    """A function with one signature, compiled or loaded from disk on first use."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._function = function
        self.arguments = arguments
        self.__doc__ = function.__doc__

    def __call__(self, *arguments: Any) -> Any:
        return self.compiled(*arguments)

    @functools.cached_property
    def compiled(self) -> Any:
        """The Numba dispatcher, which releases the GIL."""
        with sole_compiler():
            folder, theirs = cache_folder(), numba.config.CACHE_DIR
            numba.config.CACHE_DIR = str(folder)
            try:
                dispatcher = numba.njit(
                    cache=folder is not None, nogil=True, no_cfunc_wrapper=True, **_OPTIONS
                )(self._function)
            finally:
                numba.config.CACHE_DIR = theirs
            dispatcher.compile(self.arguments)
            dispatcher.disable_compile()
            return dispatcher

    @functools.cached_property
    def linked(self) -> Any:
        """A way for compiled code to call this kernel, with a tuple of its arguments.

        A plain call would copy the kernel into each enclosing function and optimise it again,
        which PyTensor's and nutpie's wrappers would do four times for every model. A call by
        symbol costs nothing to compile.
        """
        (result,) = self.compiled.overloads.values()
        signature = result.signature
        symbol = f"eqmbayes_{self._function.__name__}_{source_digest()}"
        address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        llvmlite.binding.add_symbol(symbol, address)

        def generate(context: Any, builder: Any, outer: Any, packed: Any) -> Any:
            given = zip(cgutils.unpack_tuple(builder, packed[0]), outer.args[0], strict=True)
            values = [
                context.cast(builder, value, have, want)
                for (value, have), want in zip(given, signature.args, strict=True)
            ]
            convention = context.call_conv
            kind = convention.get_function_type(signature.return_type, signature.args)
            function = cgutils.get_or_insert_function(builder.module, kind, symbol)
            status, value = convention.call_function(
                builder, function, signature.return_type, signature.args, values
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            return value

        return intrinsic(lambda _, arguments: (signature.return_type(arguments), generate))


def kernel(*arguments: Any) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a `Kernel` that takes arguments of these Numba types."""
    return lambda function: Kernel(function, arguments)
