"""Starts a second process, which compiles what this one is about to need.

Numba compiles in one thread at a time, so only another process can use another core. The two meet
in the cache alone. Nothing depends on the second: what it has not made, this one makes itself.
"""

import atexit
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from eqmbayes.errors import InputError
from eqmbayes.support.cores import core_count

#: The module that the process runs. It holds the plans.
_PROGRAM = "eqmbayes.compile_ahead"
_expected: list[str] = []
_started: dict[str, subprocess.Popen[bytes] | None] = {}


@contextmanager
def compiling_ahead(plan: str) -> Iterator[None]:
    """If anything has to be compiled in this block, the code of `plan` will be needed next."""
    _expected.append(plan)
    try:
        yield
    finally:
        _expected.remove(plan)


def start_second_process(cache_root: Path) -> None:
    """Start on the outermost plan that is expected, unless a process is at work already."""
    plan = next((plan for plan in _expected if plan not in _started), None)
    if plan is None or any(x is not None and x.poll() is None for x in _started.values()):
        return
    _started[plan] = None
    is_python = sys.executable and not getattr(sys, "frozen", False)
    with suppress(OSError, InputError):  # a bad EQMBAYES_CORES is reported where it matters
        if is_python and core_count() > 1:
            _started[plan] = _start(plan, cache_root)


def _start(plan: str, cache_root: Path) -> subprocess.Popen[bytes]:
    settings = {
        "EQMBAYES_CORES": "1",
        "EQMBAYES_CACHE_DIR": str(cache_root),
        "PYTHONPATH": os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path),
    }
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", _PROGRAM, plan],
        env=os.environ | settings,
        stdin=subprocess.PIPE,  # it ends when this closes, so even if we are killed
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    atexit.register(_stop, process, os.getpid())
    return process


def _stop(process: subprocess.Popen[bytes], owner: int) -> None:
    if os.getpid() == owner:
        with process:
            process.kill()
