"""Progress on standard error, for the waits that last long enough to be noticed."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from eqmbayes.support.interrupts import watch_interrupts
from eqmbayes.support.locks import compiler_lock

_PATIENCE_SECONDS, _REDRAW_SECONDS = 1.0, 0.1
_showing = threading.Lock()
_wanted: bool | None = None
_cause: str | None = None


def show_progress(show: bool | None = True) -> None:
    """Turn progress on or off.

    Parameters
    ----------
    show : bool or None
        None, the default state, shows it in terminals and notebooks.
    """
    global _wanted
    _wanted = show


def explain_wait(cause: str | None) -> None:
    """Show `cause` in place of the task that it holds up, until it is set to None."""
    global _cause
    _cause = cause


class _Display:
    """A bar that appears after a wait; without a terminal, a line each time the text changes."""

    last_line = ""

    def __init__(self, description: str, total: int | None) -> None:
        self.description, self.total, self.done = description, total, 0
        self.finished = threading.Event()

    @property
    def text(self) -> str:
        return _cause or self.description

    def update(self, done: int) -> None:
        self.done = done

    def run(self) -> None:
        """Keep it up to date, from a thread of its own, until it is `finished`."""
        if self.finished.wait(_PATIENCE_SECONDS):
            return
        from rich.console import Console

        console = Console(stderr=True)
        if console.is_terminal or (console.is_jupyter and _has_widgets()):
            self._draw_bar(console)
        elif console.is_jupyter:
            self._redraw_line()
        else:
            self._print_lines()

    def _until_finished(self, seconds: float) -> Iterator[None]:
        while not self.finished.is_set():
            yield
            self.finished.wait(seconds)

    def _draw_bar(self, console: Any) -> None:
        from rich.progress import Progress, TimeElapsedColumn

        columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
        bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
        row = bar.add_task(self.text, total=self.total, completed=self.done)
        with bar:
            for _ in self._until_finished(_REDRAW_SECONDS):
                bar.update(row, description=self.text, completed=self.done)

    def _redraw_line(self) -> None:
        """Rich needs ipywidgets to draw in a notebook."""
        display = sys.modules["IPython.display"].display
        shown = f"{self.text} ..."
        handle = display({"text/plain": shown}, raw=True, display_id=True)
        for _ in self._until_finished(_REDRAW_SECONDS):
            counted = self.total and self.done and not _cause
            line = f"{self.text}: {self.done} of {self.total}" if counted else f"{self.text} ..."
            if line != shown:
                handle.update({"text/plain": line}, raw=True)
            shown = line
        handle.update({"text/plain": ""}, raw=True)

    def _print_lines(self) -> None:
        for _ in self._until_finished(_PATIENCE_SECONDS):
            if (text := self.text) != _Display.last_line:
                print(f"{text} ...", file=sys.stderr)
            _Display.last_line = text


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
    drawing = threading.Thread(target=display.run, daemon=True)
    try:
        drawing.start()
        yield display.update
    finally:
        display.finished.set()
        _showing.release()
        if drawing.is_alive():
            drawing.join()


_compile_seconds = 0.0


@contextmanager
def compiling(description: str = "Preparing the model") -> Iterator[None]:
    """Mark a block as compilation: shown, run by one thread at a time, and kept off `clock`."""
    global _compile_seconds
    with compiler_lock(), watch_interrupts(), task(description):
        began, before = time.perf_counter(), _compile_seconds
        try:
            yield
        finally:
            _compile_seconds = before + time.perf_counter() - began


def clock() -> float:
    """Seconds from an arbitrary origin, not counting compilation."""
    return time.perf_counter() - _compile_seconds
