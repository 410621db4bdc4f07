import bz2
import gzip
import io
import re
import zipfile
from contextlib import suppress

import openpyxl
import pytest

from eqmbayes.errors import InputError
from eqmbayes.files.layout import unpacking
from eqmbayes.files.reader import read

TABLE = b"date,level\n2025-03-11,1.5\n2025-03-12,2.5\n2025-03-13,4\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [["level"], [1.5], [2.5], [4]]:
        book.active.append(row)
    book.save(data)
    return data.getvalue()


@pytest.fixture
def read_bytes(tmp_path):
    def read_bytes(data, **options):
        (tmp_path / "download").write_bytes(data)
        return read(tmp_path / "download", **options).tolist()

    return read_bytes


PACKED = {
    "gzip": gzip.compress(TABLE),
    "gzip in two parts": gzip.compress(TABLE[:20]) + gzip.compress(TABLE[20:]),
    "zip": zipped({"data/levels.csv": TABLE}),
    "zip with papers": zipped(
        {"README.txt": "Hello", "__MACOSX/._a.csv": "x", "Metadata_a.csv": "x", "a.csv": TABLE}
    ),
    "zipped workbook": zipped({"a.xlsx": workbook()}),
}


@pytest.mark.parametrize("data", PACKED.values(), ids=PACKED)
def test_a_packed_table_is_read(read_bytes, data):
    assert read_bytes(data) == [1.5, 2.5, 4]


def test_one_of_several_tables_is_chosen_by_name(read_bytes):
    data = zipped({"a.csv": TABLE, "b.csv": TABLE.replace(b",4", b",5")})
    with pytest.raises(InputError, match=r"'a\.csv', 'b\.csv'.*--sheet"):
        read_bytes(data)
    assert read_bytes(data, sheet="b.csv") == [1.5, 2.5, 5]


@pytest.mark.parametrize("name", ["gzip", "zip"])
def test_the_unpacked_size_is_limited(read_bytes, monkeypatch, name):
    monkeypatch.setattr(unpacking, "MAX_UNPACKED", len(TABLE))
    assert read_bytes(PACKED[name]) == [1.5, 2.5, 4]
    monkeypatch.setattr(unpacking, "MAX_UNPACKED", len(TABLE) - 1)
    with pytest.raises(InputError, match="more than the limit"):
        read_bytes(PACKED[name])


def test_unpacking_stops_at_the_limit(read_bytes):
    # The damage at the end would be the cause if the whole file were unpacked first.
    with pytest.raises(InputError, match="limit of 250 MB"):
        read_bytes(gzip.compress(b"1\n" * 10**6) * 130 + b"damaged")


SOUND = {
    "gzip": PACKED["gzip"],
    "zip": PACKED["zip"],
    "zip of bzip2": zipped({"é.csv": TABLE}, zipfile.ZIP_BZIP2),
    "zip of LZMA": zipped({"é.csv": TABLE}, zipfile.ZIP_LZMA),
    "workbook": workbook(),
}


@pytest.mark.parametrize("data", SOUND.values(), ids=SOUND)
def test_damage_anywhere_gives_the_right_values_or_a_refusal(read_bytes, data):
    for k in range(4, len(data), len(data) // 200 + 1):
        for ending in (b"", b"\0" + data[k + 1 :], b"\xff" + data[k + 1 :]):
            with suppress(InputError):
                assert read_bytes(data[:k] + ending) == [1.5, 2.5, 4]


def encrypted(data):
    """The archive with the flag for a password on each member."""
    return re.sub(rb"(?s)(PK\x01\x02....).", lambda found: found[1] + b"\x01", data)


REFUSED = {
    "has a password": encrypted(PACKED["zip"]),
    "password required": encrypted(workbook()),
    "damaged": gzip.compress(TABLE)[:-12],
    "damaged or": zipped({"a.csv": TABLE})[:-30],
    "empty archive": zipped({}),
    "other than gzip or zip": bz2.compress(TABLE),
    "within an archive": zipped({"a.gz": gzip.compress(TABLE)}),
    "OpenDocument": zipped({"mimetype": "", "content.xml": ""}),
    "NetCDF": b"\x89HDF\r\n\x1a\n",
    "Parquet": b"PAR1\x15\x04",
    "PDF": b"%PDF-1.7",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_other_formats_are_refused_as_what_they_are(read_bytes, cause):
    with pytest.raises(InputError, match=cause):
        read_bytes(REFUSED[cause])
