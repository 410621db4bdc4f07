"""The text of a file's bytes, and the way back to such bytes."""

import codecs
import gzip
import re
from contextlib import suppress
from typing import NamedTuple

from eqmbayes.errors import InputError
from eqmbayes.files.atomic import PathLike
from eqmbayes.series.messages import Note

# UTF-32 first: its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


class Format(NamedTuple):
    """How a file holds its text."""

    #: None if it is unknown, so that each character stands for one byte.
    encoding: str | None = "utf-8"
    #: A byte-order mark and a ``sep=`` line, if there are any.
    opening: str = ""
    newline: str = "\n"
    gzipped: bool = False
    #: That of the file which was read.
    checksum: int | None = None
    #: What a table written over that file would destroy, if anything.
    loss: str = ""

    def encode(self, text: str) -> bytes:
        """The bytes of such a file with this text."""
        data = (self.opening + text).replace("\n", self.newline).encode(self.encoding or "latin-1")
        return gzip.compress(data, compresslevel=6, mtime=0) if self.gzipped else data


def decode(
    data: bytes, path: PathLike, encoding: str | None
) -> tuple[str, Format, tuple[Note, ...]]:
    """The text, its format, and a warning if the encoding is a guess."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    known = next(marked, encoding)
    # Digits in UTF-16 are half zero bytes.
    for start, name in enumerate(("utf-16-be", "utf-16-le")):
        if known is None and (half := data[start:2000:2]).count(0) > 0.6 * len(half):
            known = name
    try:
        return *_decoded(data, known or "utf-8"), ()
    except LookupError as error:
        raise InputError(
            f"encoding (--encoding) {encoding!r} is unknown. Use one such as utf-8 or cp1252."
        ) from error
    except UnicodeError as error:
        if known is not None:
            raise InputError(
                f"{path} is not in {known}: {error}. Name the right encoding (--encoding)."
            ) from error
    remedy = "If names look wrong, give its encoding (--encoding)."
    with suppress(UnicodeError):
        guess = f"The file is not UTF-8 and was read as Windows-1252. {remedy}"
        return *_decoded(data, "cp1252"), (Note(guess, important=True),)
    guess = f"The file is neither UTF-8 nor Windows-1252, and was read byte for byte. {remedy}"
    return *_decoded(data, None), (Note(guess, important=True),)


def _decoded(data: bytes, encoding: str | None) -> tuple[str, Format]:
    text = data.decode(encoding or "latin-1")
    newline = re.search("\r\n|[\r\n]", text)
    opening = "\ufeff" if text.startswith("\ufeff") else ""
    return text, Format(encoding, opening, newline[0] if newline else "\n")
