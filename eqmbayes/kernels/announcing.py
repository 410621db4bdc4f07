"""Says "Compiling" while Numba compiles, and not while it only loads from the cache."""

import functools
from typing import Any

from numba.core import event

from eqmbayes.support.progress import explain_wait


class _Announcer(event.Listener):
    """Numba runs its passes in one thread at a time, those of a callee within the caller's."""

    def __init__(self, text: str) -> None:
        self.text, self.depth = text, 0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        explain_wait(self.text)

    def on_end(self, _: Any) -> None:
        self.depth = max(self.depth - 1, 0)
        if not self.depth:
            explain_wait(None)


@functools.cache
def announce_compilations(kept: bool) -> None:
    """From now on. `kept` is whether the code will be there for the next process."""
    text = "Compiling (quicker next time)" if kept else "Compiling"
    event.register("numba:run_pass", _Announcer(text))
