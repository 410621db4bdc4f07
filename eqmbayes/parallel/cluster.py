"""A Dask cluster on this machine's loopback address, or a connection to the user's."""

import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from types import ModuleType
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.support.extras import require

_LOOPBACK = "127.0.0.1"
_THREAD_LIMITS = (
    "EQMBAYES_CORES",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def dask() -> ModuleType:
    return require("distributed", "studies", "Running on workers")


def connect(address: str | None) -> Any:
    """A context manager that gives a client of the scheduler at `address`, or None without one."""
    if address is None:
        return nullcontext()
    distributed = dask()
    try:
        return distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error


@contextmanager
def local_client(workers: int) -> Iterator[Any]:
    """A client of `workers` single-threaded processes, which end with the block."""
    distributed = dask()
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
        cluster = distributed.LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            dashboard_address=None,
            # Even with no dashboard the scheduler serves HTTP, by default on a fixed port.
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
            silence_logs=logging.CRITICAL,
        )
        stack.enter_context(cluster)
        client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        processes: list[subprocess.Popen[bytes]] = []
        stack.callback(_stop, processes)
        for _ in range(workers):
            processes.append(_start_worker(cluster.scheduler_address, folder))
        while len(client.nthreads()) < workers:
            if any(process.poll() is not None for process in processes):
                raise RuntimeError("A Dask worker did not start. workers=0 runs without any.")
            time.sleep(0.05)
        yield client


def _start_worker(scheduler: str, folder: str) -> subprocess.Popen[bytes]:
    """Dask's own way, through multiprocessing, would rerun a script with no ``__main__`` guard."""
    options = {
        "host": _LOOPBACK,
        "nthreads": 1,
        "dashboard": False,
        "dashboard_address": f"{_LOOPBACK}:0",
        "local_directory": folder,
        "memory_limit": 0,
        "death_timeout": 60,
    }
    environment = os.environ | dict.fromkeys(_THREAD_LIMITS, "1")
    environment |= {
        "PYTHONPATH": os.pathsep.join(entry or os.curdir for entry in sys.path),
        "DASK_LOGGING__DISTRIBUTED": "critical",
        # The profiler interrupts the fits a hundred times a second.
        "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    }
    spec = json.dumps({"cls": "distributed.Nanny", "opts": options})
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_spec", scheduler, "--spec", spec]
    # In a session of its own, Ctrl-C reaches only this process, which then stops the worker.
    return subprocess.Popen(
        command, env=environment, stdin=subprocess.DEVNULL, start_new_session=True
    )


def _stop(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(timeout=5)
        except subprocess.TimeoutExpired:
            # This is the nanny. The worker that it watches ends with it.
            process.kill()
            process.wait()
