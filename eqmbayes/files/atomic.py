"""Replacing a file so that a failed write leaves the old one whole."""

import gzip
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from eqmbayes.errors import InputError

type PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> Path:
    """Return the file that `path` stands for, or raise `InputError` if it cannot be replaced."""
    # Following links keeps them pointing at the new contents.
    target = Path(os.path.realpath(Path(path).expanduser()))
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(
            f"Cannot write {path}: the folder {target.parent} does not exist. Create it first."
        )
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not an ordinary file. Choose another name.")
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise InputError(f"Cannot write {path}: permission denied. Choose another place.")
    return target


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path that replaces `path` if the block succeeds, and is removed if not.

    It is in the same folder and has the same suffix. An existing file keeps its permissions.
    """
    try:
        target = check_writable(path)
        # Not `tempfile`, whose files only their owner may read.
        temporary = target.with_name(f".{secrets.token_hex(8)}{target.suffix}")
        try:
            yield temporary
            if target.exists():
                shutil.copymode(target, temporary)
            with temporary.open("rb+") as file:
                os.fsync(file.fileno())
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def write_bytes(data: bytes, path: PathLike) -> None:
    """Write atomically, and as gzip under a name that ends in .gz."""
    with atomic_path(path) as temporary:
        is_gzip = ".gz" in (Path(path).suffix.lower(), temporary.suffix.lower())
        temporary.write_bytes(gzip.compress(data, 6, mtime=0) if is_gzip else data)
