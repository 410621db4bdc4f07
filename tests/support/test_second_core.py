"""A second process compiles ahead, and nothing depends on it."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from eqmbayes.compile_ahead import PLANS
from eqmbayes.graph import general
from eqmbayes.graph.general_panel import BATCH, CONTINUOUS, ON_GRID
from eqmbayes.graph.machine_code import GeneralGraph

# It compiles one small kernel, prints the processes that it has started, and waits for a line.
SCRIPT = """
import sys, psutil
from eqmbayes.kernels.priors import constrain
from eqmbayes.support.second_core import compiling_ahead
{before}
with compiling_ahead("arma"):
    constrain.compiled
print("compiled", *(child.pid for child in psutil.Process().children()), flush=True)
sys.stdin.readline()
"""


@pytest.fixture
def start(tmp_path):
    """Runs the script on this test's cache, and returns it with the processes that it started."""
    running = []

    def run(cores, before=""):
        process = subprocess.Popen(
            [sys.executable, "-c", SCRIPT.format(before=before)],
            env=os.environ | {"EQMBAYES_CACHE_DIR": str(tmp_path), "EQMBAYES_CORES": cores},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        running.append(process)
        word, *children = process.stdout.readline().split()
        assert word == "compiled"
        return process, [psutil.Process(int(pid)) for pid in children]

    yield run
    for process in running:
        with process:
            process.kill()


def comes_true(condition):
    give_up = time.monotonic() + 120
    while not condition() and time.monotonic() < give_up:
        time.sleep(0.05)
    return condition()


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_it_fills_the_cache_and_ends_when_the_first_is_killed(start, tmp_path):
    first, (second,) = start("2")
    assert comes_true(lambda: any(tmp_path.rglob("polynomials.partials*.nbc")))
    if sys.platform == "linux":  # on Windows, a read that blocks would stall the loading of BLAS
        flags = Path(f"/proc/{second.pid}/fdinfo/0").read_text().split()[3]
        assert int(flags, 8) & os.O_NONBLOCK
    first.kill()
    assert comes_true(lambda: has_ended(second))
    assert not any(tmp_path.rglob("*arma_loglik*.nbc")), "it went on with its plan"

    assert start("2")[1] == [], "a process that compiles nothing starts no other"


@pytest.mark.parametrize(
    ("cores", "before"),
    [("1", ""), ("many", ""), ("2", "sys.executable = '/no/such/python'")],
    ids=["one core", "a bad count", "no interpreter"],
)
def test_without_it_the_code_is_compiled_and_kept(start, tmp_path, cores, before):
    assert start(cores, before)[1] == []
    assert any(tmp_path.rglob("priors.constrain*.nbc"))


def test_each_general_graph_is_in_the_plan_that_it_names():
    graphs = [x for x in vars(general).values() if isinstance(x, GeneralGraph)]
    graphs += [*BATCH, *(graph for pair in (*ON_GRID, *CONTINUOUS) for graph in pair)]
    assert len(graphs) == 2 * sum(plan.loglik is not None for plan in PLANS.values())
    for graph in graphs:
        assert graph in (PLANS[graph.plan].loglik, PLANS[graph.plan].density)
