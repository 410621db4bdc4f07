"""Runs every example in the README and the manual."""

import re
import shlex
from pathlib import Path

import pytest

import eqmbayes as eb
from tests.command import run

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    eb.datasets.ozone().to_csv("ozone.csv")
    eb.datasets.co2().to_csv("co2.csv")
    return tmp_path


@pytest.mark.filterwarnings("error::eqmbayes.FitWarning")
@pytest.mark.parametrize("page", [x for x in PAGES if blocks(x, "python")], ids=lambda x: x.name)
def test_the_examples_run_without_a_warning(page, folder):
    scope = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), scope)
    assert scope["eb"] is eb


def test_the_commands_run(folder, capsys):
    for line in "".join(blocks(ROOT / "docs" / "command-line.md", "console")).splitlines():
        assert run(capsys, *shlex.split(line)[2:])[0] == 0, line
    assert {"report.html", "result.nc", "filled.csv", "ahead.csv"} <= {
        x.name for x in folder.iterdir()
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda x: x.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", x.lower().replace(" ", "-")) for x in headings]
