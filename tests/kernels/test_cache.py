"""These run a copy of the package, and compile only its smallest kernels."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import eqmbayes

SCRIPT = """
import numpy as np
from eqmbayes.kernels.state_space.smoother import accumulate
last = accumulate(np.ones((1, 1, 1)), np.empty(0, int), np.ones((3, 1)))[-1, 0]
print(last, sum(accumulate.compiled.stats.cache_hits.values()))
"""


@pytest.fixture
def site(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(eqmbayes.__file__).parent, tmp_path / "site" / "eqmbayes", ignore=ignored)
    return tmp_path / "site"


def start(site, cache, script=SCRIPT, prefix=(), **variables):
    environment = os.environ | {"EQMBAYES_CACHE_DIR": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [*prefix, sys.executable, "-c", script]
    return subprocess.Popen(
        command, cwd=site, env=environment | variables, stdout=subprocess.PIPE, text=True
    )


def test_two_processes_share_one_compilation_and_an_upgrade_is_noticed(site, tmp_path):
    before = set(site.rglob("*"))
    both = [start(site, tmp_path / "cache") for _ in range(2)]
    assert sorted(process.communicate()[0].strip() for process in both) == ["3.0 0", "3.0 1"]
    assert set(site.rglob("*")) == before, "nothing is written into the installation"

    callee = site / "eqmbayes" / "kernels" / "state_space" / "algebra.py"
    callee.write_text(
        callee.read_text().replace("total += a[i] * b[i]", "total += 2 * a[i] * b[i]")
    )
    assert start(site, tmp_path / "cache").communicate()[0].strip() == "7.0 0"


def test_a_cache_that_cannot_be_written_is_done_without(site, tmp_path):
    (tmp_path / "file").touch()
    assert start(site, tmp_path / "file" / "cache").communicate()[0].strip() == "3.0 0"


def test_a_cache_that_is_another_s_or_damaged_does_no_harm(site, tmp_path):
    # Root ignores file modes, unless it gives that up.
    prefix = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    if prefix and not shutil.which("setpriv"):
        pytest.skip("root cannot be kept from writing")
    cache = tmp_path / "cache"

    def answer():
        return start(site, cache, prefix=prefix).communicate()[0].strip()

    assert answer() == "3.0 0"
    next(cache.glob("*/*.lock")).chmod(0o444)
    assert answer() == "3.0 1"
    subprocess.run(["chmod", "-R", "a-w", cache], check=True)
    assert answer() == "3.0 1"
    subprocess.run(["chmod", "-R", "u+w", cache], check=True)
    next(cache.rglob("*.nbc")).write_bytes(b"half")
    assert answer() == "3.0 0"
    assert answer() == "3.0 1"


def test_without_a_home_folder_pytensor_s_cache_goes_beside_ours(site, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTENSOR_FLAGS", raising=False)
    (tmp_path / "file").touch()
    script = "import eqmbayes, pytensor; print(pytensor.config.base_compiledir)"
    child = start(site, tmp_path / "my, cache", script, HOME=str(tmp_path / "file" / "home"))
    assert child.communicate()[0].strip() == str(tmp_path / "my, cache" / "pytensor")


def test_a_kernel_calls_no_other_kernel_s_copy_of_a_function(site, tmp_path):
    """Copies round differently, so such a call would make a warm cache differ from an empty one."""
    script = (
        "import re; from eqmbayes.kernels.arma.smoother import filter_gains as kernel\n"
        "(code,) = kernel.compiled.inspect_llvm().values()\n"
        "print(set(re.findall(r'call .*@_ZN8eqmbayes7kernels(?:4arma)?\\d+([a-z_]+)', code)))"
    )
    assert start(site, tmp_path / "cache", script).communicate()[0].strip() in (
        "set()",
        "{'smoother'}",
    )
