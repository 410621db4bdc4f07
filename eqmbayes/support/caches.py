"""Where compiled code is kept, also when the usual place is absent, shared or read-only."""

import atexit
import functools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from eqmbayes.support.progress import explain_wait


def _root() -> Path:
    given = os.environ.get("EQMBAYES_CACHE_DIR")
    return Path(given or platformdirs.user_cache_dir("eqmbayes")).absolute()


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _is_ours_to_use(folder: Path) -> bool:
    """Whether we may add to every folder under `folder`, and read every file."""
    if not _can_write(folder):
        return False
    return all(
        os.access(path, os.R_OK | os.W_OK | os.X_OK if path.is_dir() else os.R_OK)
        or not path.exists()
        for path in folder.rglob("*")
    )


def _scratch_folder() -> Path:
    """A private folder that goes when this process ends."""
    folder, owner = tempfile.mkdtemp(prefix="eqmbayes-"), os.getpid()
    atexit.register(lambda: os.getpid() == owner and shutil.rmtree(folder, ignore_errors=True))
    return Path(folder)


@functools.cache
def cache_folder(version: str) -> Path | None:
    """A writable folder with this version's machine code, or None if there can be none.

    Numba reads only a cache that it can also write. So one that we cannot is copied.
    """
    folder = _root() / version
    if _is_ours_to_use(folder):
        return folder
    try:
        scratch = _scratch_folder()
    except OSError:
        return None
    with suppress(OSError):
        for source in folder.glob("*/*.nb?"):
            target = scratch / source.relative_to(folder)
            target.parent.mkdir(exist_ok=True)
            with suppress(OSError):
                target.write_bytes(source.read_bytes())
    return scratch


def lasting_root(version: str) -> Path | None:
    """The cache of all versions, if what is compiled now will be there for the next process."""
    return _root() if cache_folder(version) == _root() / version else None


@functools.cache
def _file_lock(path: Path) -> Any:
    from filelock import FileLock

    return FileLock(path)


@contextmanager
def cache_lock(version: str, entry: str) -> Iterator[None]:
    """Keep other processes from one entry of the cache, unless the lock is another user's."""
    with ExitStack() as stack:
        if (folder := cache_folder(version)) is not None:
            explain_wait("Waiting for another process to finish compiling")
            try:
                with suppress(OSError):
                    stack.enter_context(_file_lock(folder / f"{entry}.lock"))
            finally:
                explain_wait(None)
        yield


def _pytensor_has_a_folder() -> bool:
    """Whether the user has named PyTensor's folder, or its default can be written."""
    settings = os.environ.get("PYTENSOR_FLAGS", "")
    for name in os.environ.get("PYTENSORRC", "~/.pytensorrc").split(os.pathsep):
        with suppress(OSError, RuntimeError):
            settings += Path(name).expanduser().read_text(errors="replace")
    if "compiledir" in settings or sys.platform == "win32":
        return True
    try:
        default = Path.home() / ".pytensor"
    except RuntimeError:
        return False
    if not os.path.isdir(default):  # noqa: PTH112
        return os.access(default.parent, os.W_OK)
    return all(os.access(path, os.W_OK) for path in (default, *default.glob("*/")))


def settle_pytensor_cache() -> None:
    """PyTensor cannot be imported without a folder of its own. Give it one if it has none."""
    if "pytensor" in sys.modules or _pytensor_has_a_folder():
        return
    with suppress(OSError):
        folder = _root() / "pytensor"
        if not _is_ours_to_use(folder):
            folder = _scratch_folder()
        flags = [os.environ.get("PYTENSOR_FLAGS"), f'base_compiledir="{folder}"']
        os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, flags))
