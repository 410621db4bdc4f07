"""No output destroys what was not read, and none has a name that belies it."""

import gzip
import io
import zipfile

import pandas as pd
import pytest

import eqmbayes as eb
from eqmbayes.cli import impute
from tests.command import run

MODEL = ("--column", "level", "--order", "1,0")
COMMANDS = {"fit": (), "compare": (), "select": (), "forecast": ("--steps", 1), "impute": ()}


def table(note="dry"):
    days = pd.date_range("2025-03-01", periods=30)
    rows = (f"{t:%F},{'' if k == 9 else k * k % 7 + 0.5},{note}{k}\n" for k, t in enumerate(days))
    return "date,level,note\n" + "".join(rows)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "levels.csv").write_text(table())
    return tmp_path / "levels.csv"


@pytest.fixture
def refusal(capsys, tmp_path, monkeypatch):
    """The message of a command that fits nothing and changes no file."""

    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir()}

    def refusal(command, file, *flags):
        for name in ("fit", "compare"):
            monkeypatch.setattr(f"eqmbayes.api.{name}", None)
        monkeypatch.setattr(impute, "impute_automatically", None)
        before = contents()
        model = MODEL[:2] if command == "impute" else MODEL
        code, out, err = run(capsys, command, file, *model, *COMMANDS[command], *flags)
        assert (code, out, contents()) == (2, "", before)
        return err.splitlines()[-1]

    return refusal


def fill(capsys, file, out, *flags):
    code, _, err = run(capsys, "impute", file, *MODEL, "--out", out, "--overwrite", *flags)
    assert code == 0, err
    return out.read_bytes()


def assert_is_filled(text, note="dry"):
    lines = [line.split(",")[:3] for line in text.splitlines()]
    assert 0.5 < float(lines[10][1]) < 4.5
    lines[10][1] = ""
    assert "".join(",".join(line) + "\n" for line in lines) == table(note)


@pytest.mark.parametrize("link", [None, "symlink_to", "hardlink_to"])
@pytest.mark.parametrize(
    ("command", "flag"),
    [(name, "--report") for name in COMMANDS if name != "select"]
    + [(name, "--out") for name in COMMANDS if name != "impute"],
)
def test_only_a_filled_table_may_replace_the_input(refusal, file, command, flag, link):
    other = file.with_name("other") if link else file
    if link:
        getattr(other, link)(file)
    assert f"{flag} would destroy" in refusal(command, file, flag, other, "--overwrite")


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_the_input_is_filled_under_another_name_only_if_asked(capsys, request, file, link):
    other = file.with_name("other.csv")
    getattr(other, link)(file)
    assert_is_filled(fill(capsys, file, other).decode())
    other.unlink()
    getattr(other, link)(file)
    assert "--overwrite" in request.getfixturevalue("refusal")("impute", file, "--out", other)


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_two_outputs_cannot_be_one_file(refusal, file, link):
    out, report = file.with_name("a"), file.with_name("b")
    out.write_text("earlier")
    getattr(report, link)(out)
    assert "--out and --report" in refusal("fit", file, "--out", out, "--report", report)


def test_an_output_cannot_be_the_checkpoint(refusal, file):
    out = file.with_name("work")
    assert "--out and --checkpoint" in refusal("impute", file, "--out", out, "--checkpoint", out)


@pytest.mark.parametrize(
    ("command", "flag", "suffix"),
    [("impute", "--out", x) for x in (".zip", ".XLSX", ".bz2", ".xz", ".tar.gz", ".nc")]
    + [("forecast", "--out", ".xlsx"), ("fit", "--out", ".xz"), ("fit", "--report", ".zip")],
)
def test_a_name_that_promises_another_format_is_refused(refusal, file, command, flag, suffix):
    assert f"not a {suffix} file" in refusal(command, file, flag, file.with_name(f"a{suffix}"))


def test_a_link_to_such_a_name_is_refused(refusal, file):
    file.with_name("book.xlsx").write_text("earlier")
    file.with_name("a.csv").symlink_to(file.with_name("book.xlsx"))
    assert "not a .xlsx file" in refusal("impute", file, "--out", file.with_name("a.csv"))


def test_a_table_named_gz_is_gzip(capsys, file):
    out = file.with_name("a.csv.gz")
    assert_is_filled(gzip.decompress(fill(capsys, file, out)).decode())
    run(capsys, "forecast", file, *MODEL, "--steps", 1, "--out", out)
    assert pd.read_csv(out)["date"].tolist() == ["2025-03-31"]


def test_a_result_and_a_report_named_gz_are_gzip(capsys, file):
    saved, page = file.with_name("a.nc.gz"), file.with_name("a.html.gz")
    run(capsys, "fit", file, *MODEL, "--out", saved, "--report", page)
    assert b"<html" in gzip.decompress(page.read_bytes())
    assert gzip.decompress(saved.read_bytes()).startswith(b"\x89HDF")
    assert eb.load(saved).methods == ("mle",)
    saved.write_bytes(saved.read_bytes()[:-100])
    with pytest.raises(eb.InputError, match="damaged"):
        eb.load(saved)


def test_gzip_stays_gzip_under_any_name(capsys, file):
    file.write_bytes(gzip.compress(table().encode()))
    assert_is_filled(gzip.decompress(fill(capsys, file, file)).decode())


def test_an_archive_or_a_workbook_is_not_filled_in_place(refusal, file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("levels.csv", table())
    assert "lose the archive" in refusal("impute", file, "--out", file, "--overwrite")
    with file.open("wb") as stream:
        pd.read_csv(io.StringIO(table())).to_excel(stream, index=False, engine="openpyxl")
    assert "lose the workbook" in refusal("impute", file, "--out", file, "--overwrite")


@pytest.mark.parametrize(
    ("line", "text"), [(1, "Levels at the weir"), (2, ",m,"), (9, "# new gauge"), (32, "Total,75,")]
)
def test_lines_that_are_not_data_are_not_dropped_in_place(refusal, file, line, text):
    lines = table().splitlines()
    file.write_text("\n".join([*lines[: line - 1], text, *lines[line - 1 :]]))
    assert f"line {line}: {text!r}" in refusal("impute", file, "--out", file, "--overwrite")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (table("\u200fגשם").encode(), "marks of direction"),
        (table("あ").replace(",", "|").encode("cp932"), "--encoding"),
    ],
    ids=["marks", "bars"],
)
def test_text_that_would_not_come_back_is_not_replaced(refusal, file, data, cause):
    file.write_bytes(data)
    assert cause in refusal("impute", file, "--out", file, "--overwrite")


@pytest.mark.parametrize(
    ("opening", "encoding", "note", "flags"),
    [
        ("\ufeff", "utf-8", "naß", ()),
        ("\ufeff", "utf-16-be", "雨", ()),
        ("", "utf-16-le", "雨", ()),
        ("sep=,\r\n", "cp1252", "5 €", ()),
        ("", "cp1251", "дождь", ()),
        ("", "cp932", "雨、あ", ()),
        ("", "cp932", "雨、あ", ("--encoding", "cp932")),
    ],
)
def test_in_place_the_encoding_and_line_ends_stay(capsys, file, opening, encoding, note, flags):
    file.write_bytes((opening + table(note).replace("\n", "\r\n")).encode(encoding))
    text = fill(capsys, file, file, *flags).decode(encoding)
    assert text.startswith(opening)
    assert text.count("\r\n") == text.count("\n")
    assert_is_filled(text.removeprefix(opening), note)


@pytest.mark.parametrize(
    ("note", "given", "written"), [("naß", "cp1252", "utf-8"), ("雨、あ", "cp932", "cp932")]
)
def test_a_copy_is_utf_8_unless_the_encoding_is_unknown(capsys, file, note, given, written):
    file.write_bytes(table(note).encode(given))
    assert_is_filled(fill(capsys, file, file.with_name("a.csv")).decode(written), note)


def test_rows_that_arrive_during_the_fit_are_not_lost(capsys, file, monkeypatch):
    longer, fitted = table() + "2025-03-31,1.5,late\n", impute.fitted
    monkeypatch.setattr(impute, "fitted", lambda *given: file.write_text(longer) and fitted(*given))
    code, _, err = run(capsys, "impute", file, *MODEL, "--out", file, "--overwrite")
    assert (code, file.read_text()) == (2, longer)
    assert "changed since it was read" in err
