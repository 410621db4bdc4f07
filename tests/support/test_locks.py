"""No lock is waited for without limit, or inherited in a state that cannot be used."""

import multiprocessing
import threading

import numpy as np
import pytensor.tensor as pt
import pytest
from filelock import FileLock, Timeout
from pytensor.compile.ops import wrap_py

from eqmbayes.graph.building import Graph, python_function
from eqmbayes.support import caches
from eqmbayes.support.progress import compiling

pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(caches, "cache_folder", lambda _: tmp_path)


def succeeds_in_a_fork(work):
    child = multiprocessing.get_context("fork").Process(target=work)
    child.start()
    child.join(60)
    child.kill()
    return child.exitcode == 0


def test_a_lock_that_is_never_released_is_done_without(tmp_path, monkeypatch):
    monkeypatch.setattr(caches, "_LOCK_SECONDS", 0.01)

    def enter():
        with caches.cache_lock("version", "entry"):
            entered.set()

    entered = threading.Event()
    with FileLock(tmp_path / "entry.lock"):
        threading.Thread(target=enter, daemon=True).start()
        assert entered.wait(60)


def test_a_fork_takes_the_locks_that_another_thread_was_compiling_under(tmp_path):
    def hold(then):
        with compiling(), caches.cache_lock("version", "entry"):
            then()

    def is_exclusive():
        with pytest.raises((Timeout, RuntimeError)):
            FileLock(tmp_path / "entry.lock").acquire(timeout=0)

    holding, never = threading.Event(), threading.Event()
    other = threading.Thread(target=hold, args=[lambda: holding.set() or never.wait(0.5)])
    other.start()
    holding.wait()
    assert succeeds_in_a_fork(lambda: hold(is_exclusive))
    other.join()


def test_a_fork_calls_a_function_that_another_thread_was_in():
    inside, leave = threading.Event(), threading.Event()

    @wrap_py(itypes=[pt.dscalar], otypes=[pt.dscalar])
    def pause(x):
        if x:
            inside.set()
            leave.wait()
        return x

    x = pt.dscalar()
    function = python_function(Graph([x], [pause(x)]))
    other = threading.Thread(target=function, args=[np.array(1.0)])
    other.start()
    inside.wait()
    succeeded = succeeds_in_a_fork(lambda: function(np.array(0.0)))
    leave.set()
    other.join()
    assert succeeded
