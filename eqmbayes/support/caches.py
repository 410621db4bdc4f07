"""Where compiled code is kept, also when the usual place is absent, shared or read-only."""

import atexit
import functools
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import platformdirs

from eqmbayes.support.progress import explain_wait

# Longer than an entry takes to compile. A process that holds a lock so long has likely stalled.
_LOCK_SECONDS = 60.0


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
        for source in filter(Path.is_file, folder.glob("*/**/*")):
            target = scratch / source.relative_to(folder)
            target.parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):
                target.write_bytes(source.read_bytes())
    return scratch


def lasting_root(version: str) -> Path | None:
    """The cache of all versions, if what is compiled now will be there for the next process."""
    return _root() if cache_folder(version) == _root() / version else None


@contextmanager
def cache_lock(version: str, entry: str) -> Iterator[None]:
    """Keep other processes from one entry of the cache.

    We go on without the lock if it is another user's, or is held for too long.
    """
    from filelock import FileLock

    with ExitStack() as stack:
        if (folder := cache_folder(version)) is not None:
            explain_wait("Waiting for another process to finish compiling")
            try:
                with suppress(OSError):  # of which filelock's Timeout is one
                    stack.enter_context(FileLock(folder / f"{entry}.lock", timeout=_LOCK_SECONDS))
            finally:
                explain_wait(None)
        yield


def _checksum(folder: Path) -> bytes:
    files = sorted(folder.glob("*/*.nb?"))
    return " ".join(f"{zlib.crc32(file.read_bytes()):x}" for file in files).encode()


@contextmanager
def verified_folder(folder: Path) -> Iterator[None]:
    """Remove the code in `folder` unless it is as this block last left it.

    Numba runs whatever it finds there, so one wrong byte could crash it or change an answer.
    """
    record, recorded = folder / "checksum", None
    with suppress(OSError):
        recorded = record.read_bytes()
    if folder.exists() and recorded != _checksum(folder):
        shutil.rmtree(folder)
        recorded = None
    yield
    with suppress(OSError):
        if (current := _checksum(folder)) != recorded:
            record.write_bytes(current)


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
