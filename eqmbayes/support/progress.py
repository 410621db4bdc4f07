"""Progress on standard error, for the waits that last long enough to be noticed."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from eqmbayes.support.interrupts import watching

_PATIENCE_SECONDS = 1.0
_showing = threading.Lock()
_wanted: bool | None = None


def show_progress(show: bool | None = True) -> None:
    """Turn progress on or off. None, the default state, shows it in terminals and notebooks."""
    global _wanted
    _wanted = show


class _Display:
    """A bar that appears only once `open` is called; without a terminal, one line of text."""

    last_line = ""

    def __init__(self, description: str, total: int | None) -> None:
        self.description, self.total, self.done = description, total, 0
        self._bar: Any = None

    def open(self) -> None:
        from rich.console import Console
        from rich.progress import Progress, TimeElapsedColumn

        console = Console(stderr=True)
        if not (console.is_terminal or console.is_jupyter):
            if self.description != _Display.last_line:
                print(f"{self.description} ...", file=sys.stderr)
            _Display.last_line = self.description
        elif console.is_terminal or _has_widgets():
            columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
            bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
            bar.add_task(self.description, total=self.total, completed=self.done)
            bar.start()
            self._bar = bar
        else:
            self._bar = _NotebookLine(self)

    def update(self, done: int) -> None:
        self.done = done
        if self._bar is not None:
            self._bar.update(0, completed=done)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()


class _NotebookLine:
    """Rich needs ipywidgets to draw in a notebook. This is the fallback: one line, redrawn."""

    def __init__(self, owner: _Display) -> None:
        self._owner = owner
        display = sys.modules["IPython.display"].display
        self._handle = display(
            {"text/plain": f"{owner.description} ..."}, raw=True, display_id=True
        )

    def update(self, _: int, completed: int) -> None:
        text = f"{self._owner.description}: {completed} of {self._owner.total}"
        self._handle.update({"text/plain": text}, raw=True)

    def stop(self) -> None:
        self._handle.update({"text/plain": ""}, raw=True)


def _has_widgets() -> bool:
    from importlib.util import find_spec

    return find_spec("ipywidgets") is not None


@contextmanager
def task(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show `description` if the block outlasts a second. Yields a function that sets the count.

    Only the outermost task is shown.
    """
    interactive = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    if not (interactive if _wanted is None else _wanted) or not _showing.acquire(blocking=False):
        yield lambda done: None
        return
    display = _Display(description, total)
    timer = threading.Timer(_PATIENCE_SECONDS, display.open)
    timer.start()
    try:
        yield display.update
    finally:
        timer.cancel()
        timer.join()
        display.close()
        _showing.release()


#: Held by the one thread that may build or compile a graph.
COMPILER = threading.RLock()
_compile_seconds = 0.0


@contextmanager
def compiling(description: str = "Preparing the model") -> Iterator[None]:
    """Mark a block as compilation: shown, run by one thread at a time, and kept off `clock`."""
    global _compile_seconds
    with COMPILER, watching(), task(description):
        began, before = time.perf_counter(), _compile_seconds
        try:
            yield
        finally:
            _compile_seconds = before + time.perf_counter() - began


def clock() -> float:
    """Seconds from an arbitrary origin, not counting compilation."""
    return time.perf_counter() - _compile_seconds
