"""These run a copy of the package, and compile only its smallest kernel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import eqmbayes

SCRIPT = """
import numpy as np
from eqmbayes.kernels.ss_smoother import accumulate
last = accumulate(np.ones((1, 1)), np.ones((3, 1)))[-1, 0]
print(last, sum(accumulate.compiled.stats.cache_hits.values()))
"""


@pytest.fixture
def site(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(eqmbayes.__file__).parent, tmp_path / "site" / "eqmbayes", ignore=ignored)
    return tmp_path / "site"


def start(site, cache):
    environment = os.environ | {"EQMBAYES_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT], cwd=site, env=environment, stdout=subprocess.PIPE, text=True
    )


def test_two_processes_share_one_compilation_and_an_upgrade_is_noticed(site, tmp_path):
    before = set(site.rglob("*"))
    both = [start(site, tmp_path / "cache") for _ in range(2)]
    assert sorted(process.communicate()[0].strip() for process in both) == ["3.0 0", "3.0 1"]
    assert set(site.rglob("*")) == before, "nothing is written into the installation"

    callee = site / "eqmbayes" / "kernels" / "linalg.py"
    callee.write_text(
        callee.read_text().replace("total += a[i] * b[i]", "total += 2 * a[i] * b[i]")
    )
    assert start(site, tmp_path / "cache").communicate()[0].strip() == "7.0 0"


def test_a_cache_that_cannot_be_written_is_done_without(site, tmp_path):
    (tmp_path / "file").touch()
    assert start(site, tmp_path / "file" / "cache").communicate()[0].strip() == "3.0 0"
