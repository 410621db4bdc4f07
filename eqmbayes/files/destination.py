"""Which names an output may have, and writing a table so that nothing unread is destroyed."""

import re
import zlib
from pathlib import Path

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import atomic_path, check_writable
from eqmbayes.files.layout.encoding import Format

_BINARY = r"tar\.gz|zip|bz2|xz|lzma|lz4|zst|7z|rar|tar|tgz|xls[xmb]?|ods|parquet|feather|pdf"
_NETCDF = "nc4?|h5|hdf5"
# By the usual suffix of an output: what it is, and the suffixes that promise something else.
_KINDS = {
    ".csv": ("a text table", f"{_BINARY}|{_NETCDF}"),
    ".html": ("a web page", f"{_BINARY}|{_NETCDF}"),
    ".nc": ("NetCDF", _BINARY),
}


def _suffix(path: Path, pattern: str) -> re.Match[str] | None:
    """A suffix that fits `pattern`, of `path` or of the file that it links to."""
    names = f"{path.name}\n{check_writable(path).name}"
    return re.search(rf"\.({pattern})$", names, re.IGNORECASE | re.MULTILINE)


def check_name(path: Path, usual: str) -> None:
    """Refuse a `path` that cannot be written, or that suits no file of the `usual` suffix."""
    kind, others = _KINDS[usual]
    if suffix := _suffix(path, others):
        raise InputError(
            f"Cannot write {path}: the output is {kind}, not a {suffix[0]} file. "
            f"Use a name that ends in {usual}."
        )


def same_file(first: Path, second: Path) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    first, second = first.expanduser(), second.expanduser()
    try:
        return first.samefile(second)
    except FileNotFoundError:
        return first.resolve() == second.resolve()
    except OSError:  # reading or writing it will name the fault
        return False


def format_for(path: Path | None, source: Path, original: Format) -> Format:
    """How to write a filled table: as UTF-8, or over its `source` as the `original` was written."""
    if path is None or not same_file(path, source):
        # Text in an unknown encoding survives only as the bytes that it came in.
        return Format(None if original.encoding is None else "utf-8")
    if original.loss:
        raise InputError(
            f"Filling {source} in place would lose {original.loss}. Give --out another name."
        )
    return original


def write_table(text: str, path: Path, style: Format) -> None:
    """Write atomically, and as gzip under a name that ends in .gz."""
    if _suffix(path, "gz"):
        style = style._replace(gzipped=True)
    with atomic_path(path) as temporary:
        temporary.write_bytes(style.encode(text))
        in_place = style.checksum is not None
        if in_place and zlib.crc32(path.expanduser().read_bytes()) != style.checksum:
            raise InputError(
                f"{path} has changed since it was read, so it was not replaced. "
                "Run the command again, or give --out another name."
            )
