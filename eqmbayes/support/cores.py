"""Spreads independent jobs over the cores. No result depends on how many there are."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from eqmbayes.errors import InputError


class _Membership(threading.local):
    #: In a thread of a pool, the event that calls its jobs off.
    abandoned: threading.Event | None = None

    def join(self, abandoned: threading.Event) -> None:
        self.abandoned = abandoned


_pool = _Membership()


def core_count() -> int:
    """The variable EQMBAYES_CORES if it is set, else the cores that this process may use."""
    if given := os.environ.get("EQMBAYES_CORES"):
        if not given.isdecimal() or not int(given):
            raise InputError(f"EQMBAYES_CORES must be a whole number from 1 up, not {given!r}.")
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Abandoned(BaseException):
    """Ends a job whose answer is no longer wanted."""


def end_if_abandoned() -> None:
    """Call this often in a long job, so that Ctrl-C need not wait for the other threads."""
    if _pool.abandoned is not None and _pool.abandoned.is_set():
        raise _Abandoned


def on_all_cores[Job, Answer](
    work: Callable[[Job], Answer], jobs: Sequence[Job], *, heavy: bool
) -> list[Answer]:
    """`work` on each job, in order. Threads pay only for `heavy` jobs, which release the GIL."""
    workers = min(core_count(), len(jobs)) if heavy else 1
    if workers <= 1 or _pool.abandoned is not None:
        return [work(job) for job in jobs]
    abandoned = threading.Event()
    with ThreadPoolExecutor(workers, initializer=_pool.join, initargs=(abandoned,)) as threads:
        try:
            return list(threads.map(work, jobs))
        finally:
            abandoned.set()
