"""Tiny functions of each kind, in a cache that is damaged or cannot grow."""

import errno

import numba
import numpy as np
import pytensor.tensor as pt
import pytest
from numba.core import caching, event

from eqmbayes.graph.building import Graph
from eqmbayes.graph.machine_code import GeneralGraph, Wrapper, numba_body
from eqmbayes.kernels.compiling import kernel as compiling
from eqmbayes.methods.sampling import nutpie_bridge
from eqmbayes.support import fallbacks

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "cache_folder", lambda _: tmp_path)
    monkeypatch.setattr(fallbacks, "_reported", set())


def scale(x):
    return x * 1234.5


def scaling():
    x = pt.dvector()
    return Graph([x], [x * 1234.5])


def by_kernel():
    return compiling.Kernel(scale, (compiling.FLOAT,))(2.0)


def by_graph():
    return GeneralGraph(scaling, (), (compiling.VECTOR,), "arma").function(np.full(1, 2.0))[0][0]


def by_c_wrapper():
    compiler = nutpie_bridge._c_function(numba.float64)
    return (
        Wrapper("def wrapper(x):\n    return x * 1234.5", {}, compiler).around(None, "").ctypes(2)
    )


DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "garbled": lambda data: data[:-40] + bytes(x ^ 0xFF for x in data[-40:]),
}


@pytest.mark.parametrize("run", [by_kernel, by_graph, by_c_wrapper])
def test_damaged_code_is_compiled_and_kept_again(run, tmp_path):
    def compiles():
        with event.install_recorder("numba:run_pass") as recorder:
            assert run() == 2469
        return bool(recorder.buffer)

    assert compiles()
    cases = [("*.nbi", "empty"), ("*.nbc", "cut"), ("*.nbi", "garbled"), ("checksum", "empty")]
    for pattern, damage in cases[:2] if run is by_graph else cases:
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
        assert compiles()
        assert not compiles()


def test_code_that_still_loads_with_a_wrong_constant_is_not_run(tmp_path):
    by_kernel()
    (file,) = tmp_path.rglob("*.nbc")
    right, wrong = (np.float64(x).tobytes() for x in (1234.5, 1.0))
    assert right in file.read_bytes()
    file.write_bytes(file.read_bytes().replace(right, wrong))
    assert by_kernel() == 2469


@pytest.mark.parametrize("run", [by_kernel, by_graph, by_c_wrapper])
def test_a_full_disk_only_keeps_code_from_being_saved(run, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_save_data", full)
    assert run() == 2469
    assert not any(tmp_path.rglob("*.nbc"))


def test_a_user_s_density_does_without_pytensor_s_damaged_cache(monkeypatch):
    def from_damaged_cache(graph, cache_parts=True):
        if cache_parts:
            raise EOFError("Ran out of input")
        return numba_body(graph, cache_parts)

    monkeypatch.setattr(nutpie_bridge, "numba_body", from_damaged_cache)
    point, frame = pt.dvector(), pt.dmatrix()
    density = nutpie_bridge.own_density(Graph([point, frame], [point.sum(), -point]))
    value, gradient = density.function([np.ones((1, 1))])(np.array([3.0]))
    assert (value, gradient.tolist()) == (3.0, [-3.0])
