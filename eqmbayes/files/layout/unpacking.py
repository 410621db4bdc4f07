"""The bytes of a file, out of any gzip or zip, and the refusal of formats that hold no table."""

import gzip
import io
import lzma
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, Literal, NamedTuple

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.series.messages import Note, listed

MAX_UNPACKED = 250 * 10**6
# The XML of a workbook is several times as long as the same table in text.
MAX_WORKBOOK = 4 * MAX_UNPACKED
SAVE_AS = "Save it as CSV or .xlsx."

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError)
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": f"is an old .xls workbook or has a password. {SAVE_AS}",
    rb"PAR1\x15|ARROW1\0": f"is a Parquet or Arrow file. Load it with pandas instead. {SAVE_AS}",
    rb"\x89HDF|CDF[\x01\x02\x05]": "is a NetCDF or HDF5 file. Open it with xarray instead.",
    rb"%PDF-": f"is a PDF document. {SAVE_AS}",
    rb'"TOB[123]"': "is a logger's binary table. Convert it to TOA5 text.",
    rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]": (
        "is an archive other than gzip or zip. Unpack it first."
    ),
    rb"PK\x03\x04|\x1f\x8b": "is an archive within an archive. Unpack it first.",
}
_NOT_A_TABLE = re.compile(
    r"(\.|read_?me|licen[cs]e|meta_?dat).*|.*\.(pdf|html?|xml|json|md|docx?|png|jpe?g)",
    re.IGNORECASE,
)


class Content(NamedTuple):
    """The bytes of a text file or a workbook. `sheet` is None once it has chosen a zip's member."""

    data: bytes
    is_workbook: bool
    sheet: str | int | None
    notes: tuple[Note, ...]
    packing: Literal["gzip", "zip"] | None
    checksum: int


def unpack(path: PathLike, sheet: str | int | None) -> Content:
    """Read a file, going by what it holds and not by its name."""
    data = _bytes(path)
    content = Content(data, False, sheet, (), None, zlib.crc32(data))
    try:
        if data.startswith(_GZIP):
            data = _limited(gzip.GzipFile(fileobj=io.BytesIO(data)), path)
            content = content._replace(data=data, packing="gzip")
        elif data.startswith(_ZIP) and not _is_workbook(data, path):
            archive = zipfile.ZipFile(io.BytesIO(data))
            member = _member(archive, path, sheet)
            _check_size(member.file_size, MAX_UNPACKED, path)
            data = _limited(archive.open(member), path)
            content = content._replace(
                data=data,
                sheet=None if str(sheet) == member.filename else sheet,
                notes=(Note(f"Read {member.filename!r} from the archive."),),
                packing="zip",
            )
        if data.startswith(_ZIP) and _is_workbook(data, path):
            return content._replace(is_workbook=True)
    except InputError:
        raise
    except RuntimeError as error:
        raise InputError(
            f"{path} has a password or an unusual compression. Unpack it first."
        ) from error
    except _DAMAGE as error:
        raise InputError(f"{path} is damaged or incomplete. Copy or download it again.") from error
    for start, fault in _OTHER_FORMATS.items():
        if re.match(start, data, re.DOTALL):
            raise InputError(f"{path} {fault}")
    return content


def _bytes(path: PathLike) -> bytes:
    try:
        return Path(path).expanduser().read_bytes()
    except FileNotFoundError as error:
        raise InputError(f"Cannot read {path}: there is no such file. Check the name.") from error
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _limited(stream: IO[bytes] | gzip.GzipFile, path: PathLike) -> bytes:
    """The size that an archive states may be wrong, so the bytes are counted as they come."""
    data = io.BytesIO()
    while chunk := stream.read(2**20):
        data.write(chunk)
        _check_size(data.tell(), MAX_UNPACKED, path)
    return data.getvalue()


def _check_size(size: int, limit: int, path: PathLike) -> None:
    if size > limit:
        raise InputError(
            f"{path} unpacks to more than the limit of {limit / 10**6:,g} MB. "
            "Unpack it yourself, or save the columns that you need as CSV."
        )


def _is_workbook(data: bytes, path: PathLike) -> bool:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "mimetype" in names and "content.xml" in names:
        raise InputError(f"{path} is an OpenDocument file. {SAVE_AS}")
    if "[Content_Types].xml" not in names:
        return False
    _check_size(sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK, path)
    return True


def _member(archive: zipfile.ZipFile, path: PathLike, sheet: str | int | None) -> zipfile.ZipInfo:
    files = [member for member in archive.infolist() if not member.filename.endswith("/")]
    named = [member for member in files if member.filename == str(sheet)]
    tables = [
        member
        for member in files
        if not _NOT_A_TABLE.fullmatch(PurePosixPath(member.filename).name)
    ]
    candidates = named or tables or files
    if not candidates:
        raise InputError(f"{path} is an empty archive.")
    if len(candidates) > 1:
        raise InputError(
            f"{path} holds several files: {listed(member.filename for member in candidates)}. "
            "Name one with sheet (--sheet), or unpack it."
        )
    return candidates[0]
