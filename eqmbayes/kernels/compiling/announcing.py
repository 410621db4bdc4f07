"""Acts when Numba compiles, and not when it only loads from the cache.

It says "Compiling", and calls on a second core.
"""

import functools
from pathlib import Path
from typing import Any

from numba.core import event

from eqmbayes.support.progress import explain_wait
from eqmbayes.support.second_core import start_second_process


class _Announcer(event.Listener):
    """Numba runs its passes in one thread at a time, those of a callee within the caller's."""

    def __init__(self, cache_root: Path | None) -> None:
        self.cache_root, self.depth = cache_root, 0

    def on_start(self, _: Any) -> None:
        if self.cache_root is not None and not self.depth:
            start_second_process(self.cache_root)
        self.depth += 1
        explain_wait("Compiling" if self.cache_root is None else "Compiling (quicker next time)")

    def on_end(self, _: Any) -> None:
        self.depth = max(self.depth - 1, 0)
        if not self.depth:
            explain_wait(None)


@functools.cache
def announce_compilations(cache_root: Path | None) -> None:
    """From now on. `cache_root` is None if the code will not be there for the next process."""
    event.register("numba:run_pass", _Announcer(cache_root))
