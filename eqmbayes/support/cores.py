"""Spreads independent jobs over the cores. No result depends on how many there are."""

import functools
import math
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

from eqmbayes.errors import InputError

_SYSTEM_ROOT = Path("/")


class _PoolThread(threading.local):
    #: In a thread of a pool, the event that calls its jobs off.
    abandoned: threading.Event | None = None

    def join(self, abandoned: threading.Event) -> None:
        self.abandoned = abandoned


_thread = _PoolThread()


def core_count() -> int:
    """The variable EQMBAYES_CORES if it is set, else the cores that this process may use."""
    if given := os.environ.get("EQMBAYES_CORES"):
        if not given.isdecimal() or not int(given):
            raise InputError(f"EQMBAYES_CORES must be a whole number from 1 up, not {given!r}.")
        return int(given)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_quotas(_SYSTEM_ROOT)])


@functools.cache
def _quotas(root: Path) -> list[int]:
    """The CPU quotas that bind this process, as in a container, rounded up to whole cores.

    Dask and joblib each read one control group, and so miss a quota on the groups around it.
    """
    quotas = []
    for group in _control_groups(root):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota is "max" in version 2, and -1 in 1
                quota, period = map(int, " ".join((group / x).read_text() for x in files).split())
                if quota > 0 and period > 0:
                    quotas.append(math.ceil(quota / period))
    return quotas


def _control_groups(root: Path) -> Iterator[Path]:
    """The folders of this process's control groups for the CPU, and of all that hold them."""
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            parts = Path(path).parts[1:]
            for name in {controllers, "cpu"} if controllers else {""}:
                mount = root / "sys/fs/cgroup" / name
                # A container may have its own group at the mount, without those above it.
                while parts and mount.is_dir() and not mount.joinpath(*parts).is_dir():
                    parts = parts[1:]
                yield from (mount.joinpath(*parts[:depth]) for depth in range(len(parts) + 1))


class _Abandoned(BaseException):
    """Ends a job whose answer is no longer wanted."""


def end_if_abandoned() -> None:
    """Call this often in a long job, so that Ctrl-C need not wait for the other threads."""
    if _thread.abandoned is not None and _thread.abandoned.is_set():
        raise _Abandoned


def on_all_cores[Job, Answer](
    work: Callable[[Job], Answer], jobs: Sequence[Job], *, heavy: bool
) -> list[Answer]:
    """`work` on each job, in order. Threads pay only for `heavy` jobs, which release the GIL."""
    workers = min(core_count(), len(jobs)) if heavy else 1
    if workers <= 1 or _thread.abandoned is not None:
        return [work(job) for job in jobs]
    abandoned = threading.Event()
    with ThreadPoolExecutor(workers, initializer=_thread.join, initargs=(abandoned,)) as threads:
        try:
            return list(threads.map(work, jobs))
        finally:
            abandoned.set()
