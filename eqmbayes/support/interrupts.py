"""Makes Ctrl-C arrive as `KeyboardInterrupt`, whatever a library does with it."""

import functools
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


def raise_if_interrupt(error: BaseException | None) -> None:
    """Raise the interrupt that led to `error`, if one did. Call it before recording a failure."""
    seen = set()
    while error is not None and id(error) not in seen:
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        seen.add(id(error))
        error = error.__cause__ or error.__context__


def interruptible(compiled: Callable[..., Any]) -> Callable[..., Any]:
    """Numba reports an interrupt that arrives while it boxes a result as a `SystemError`."""

    @functools.wraps(compiled, updated=())
    def call(*arguments: Any) -> Any:
        try:
            return compiled(*arguments)
        except SystemError as error:
            raise_if_interrupt(error)
            raise

    return call


@contextmanager
def watch_interrupts() -> Iterator[Callable[[], None]]:
    """End the block with `KeyboardInterrupt` if one was raised in it, even if it was swallowed.

    It yields a function that raises at once in that case.
    """
    previous = signal.getsignal(signal.SIGINT)
    raised: list[int] = []

    def check() -> None:
        if raised:
            raise KeyboardInterrupt from None

    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield check
        return

    def handler(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt:
            raised.append(number)
            raise

    signal.signal(signal.SIGINT, handler)
    try:
        yield check
    finally:
        signal.signal(signal.SIGINT, previous)
        check()
