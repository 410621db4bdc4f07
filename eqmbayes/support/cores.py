"""Spreads independent jobs over the cores. No result depends on how many there are."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from eqmbayes.errors import InputError

_inside = threading.local()


def core_count() -> int:
    """The variable EQMBAYES_CORES if it is set, else the cores that this process may use."""
    if given := os.environ.get("EQMBAYES_CORES"):
        if not given.isdecimal() or not int(given):
            raise InputError(f"EQMBAYES_CORES must be a whole number from 1 up, not {given!r}.")
        return int(given)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def spread[Job, Answer](
    work: Callable[[Job], Answer], jobs: Sequence[Job], *, heavy: bool
) -> list[Answer]:
    """`work` on each job, in order. Threads pay only for `heavy` jobs, which release the GIL."""
    workers = min(core_count(), len(jobs)) if heavy else 1
    if workers <= 1 or getattr(_inside, "pool", False):
        return [work(job) for job in jobs]
    with ThreadPoolExecutor(workers, initializer=lambda: setattr(_inside, "pool", True)) as pool:
        return list(pool.map(work, jobs))
