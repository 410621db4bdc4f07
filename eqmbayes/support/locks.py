"""The lock that lets one thread at a time compile."""

import functools
import importlib
import os
import threading
from contextlib import AbstractContextManager

_compiler = threading.RLock()


@functools.cache
def compiler_lock() -> AbstractContextManager[bool]:
    """Held by the one thread that may build or compile a graph.

    A fork waits for it. The child would otherwise find Numba and PyTensor locked and half way.
    """
    if hasattr(os, "register_at_fork"):
        # The last hook runs first. That of filelock would keep the compiler from finishing.
        importlib.import_module("filelock")
        release = _compiler.release
        os.register_at_fork(
            before=_compiler.acquire, after_in_parent=release, after_in_child=release
        )
    return _compiler
