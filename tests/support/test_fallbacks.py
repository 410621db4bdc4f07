"""Each private interface of a library is broken in turn, and the answer must not change."""

import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.link.numba.dispatch import basic

import eqmbayes as eb
from eqmbayes.families.arma.sampler_view import ARMASamplerView
from eqmbayes.graph import general, ops
from eqmbayes.graph.arma import LagPolynomials
from eqmbayes.graph.machine_code import GeneralGraph
from eqmbayes.kernels import priors
from eqmbayes.kernels.arma import width
from eqmbayes.kernels.compiling import inlining, linking
from eqmbayes.kernels.compiling import kernel as compiling
from eqmbayes.methods.sampling import tuning
from eqmbayes.methods.sampling.nutpie_bridge import CompiledDensity
from eqmbayes.support import fallbacks


@pytest.fixture(autouse=True)
def nothing_reported(monkeypatch):
    monkeypatch.setattr(fallbacks, "_reported", set())


def changed(*_, **__):
    raise TypeError("unexpected keyword argument")


def uncached(graph):
    def never_compiled():
        return graph.graph()

    return GeneralGraph(never_compiled, graph.kernels, graph.arguments, graph.plan)


def fallback_warnings(caught):
    return [str(x.message) for x in caught if "public one is used" in str(x.message)]


@pytest.mark.parametrize("part", ["_by_symbol", "_emit_call"])
def test_without_numba_s_calling_convention(part, monkeypatch):
    monkeypatch.setattr(linking, part, changed)
    with pytest.warns(RuntimeWarning, match="Numba"):
        call = linking.link(priors.from_frame.compiled, "eqmbayes_test").call
        found = numba.njit(lambda x, frame: call((x, frame)))(np.ones(2), np.array([[1.0, 2.0]]))
    assert found.tolist() == [2.0, 3.0]


@compiling.kernel(compiling.VECTOR)
def doubled(x):
    return x + x


def test_a_kernel_calls_another_without_that_convention(monkeypatch):
    def twice(x):
        return doubled(doubled(x))

    monkeypatch.setattr(linking, "_by_symbol", changed)
    caller = compiling.kernel(compiling.VECTOR)(twice)
    with pytest.warns(RuntimeWarning, match="Numba"):
        assert caller(np.ones(2)).tolist() == [4.0, 4.0]


def test_without_numba_s_array_layout(monkeypatch):
    monkeypatch.setattr(width, "_on_stack", changed)
    work_matrix = width.work_matrix
    with pytest.warns(RuntimeWarning, match="Numba"):
        shape, total = numba.njit(lambda x: (work_matrix(x).shape, work_matrix(x).sum()))(
            width.NARROW
        )
    assert (shape, total) == ((5, 5), 0.0)


@pytest.mark.parametrize("part", ["_library_class", "_set_aside", "_leave_out_runtime"])
def test_without_numba_s_libraries_and_flags(part, monkeypatch):
    monkeypatch.setattr(inlining, part, changed)
    last = compiling.borrowing(lambda x: x[-1])
    with pytest.warns(RuntimeWarning, match="Numba"):
        assert numba.njit(lambda x: last(x) + 1)(np.arange(3.0)) == 3.0


def test_with_them_nothing_is_reported(recwarn):
    last = compiling.borrowing(lambda x: x[-1])
    assert numba.njit(lambda x: last(x) + 1)(np.arange(3.0)) == 3.0
    assert tuning._exact_for_normal()
    assert not fallback_warnings(recwarn)


def test_without_nutpie_s_integrator(monkeypatch):
    y = eb.simulate(eb.ARMA(1, 0), {"ar": [0.5], "mu": 0.0, "sigma": 1.0}, 1200)
    expected = eb.fit(y, eb.ARMA(1, 0), "posterior").params()
    monkeypatch.setattr(tuning, "_EXACT_FOR_NORMAL", {"withdrawn_setting": True})
    with pytest.warns(RuntimeWarning, match="nutpie"):
        found = eb.fit(y, eb.ARMA(1, 0), "posterior").params()
    assert_allclose(found["ar"], expected["ar"], atol=0.005)


def test_without_pytensor_s_cache_keys(monkeypatch):
    monkeypatch.delattr(basic, "register_funcify_default_op_cache_key")
    with pytest.warns(RuntimeWarning, match="PyTensor"):
        ops._register_with_numba()
    node = LagPolynomials()(pt.dvector(), pt.lvector())[0].owner
    run = pytensor.link.numba.dispatch.numba_funcify(node.op, node=node)
    ar, _ = numba.njit(lambda x, y: run(x, y))(np.array([0.5]), np.array([1, 0, 0, 0, 1, 0]))
    assert ar.tolist() == [0.5]


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_without_pytensor_s_numba_function(ar1, monkeypatch):
    model, methods = eb.ARMA(1, 0), ["em", eb.Posterior(500, chains=2)]
    expected = eb.compare(ar1, model, methods)
    monkeypatch.setattr("eqmbayes.graph.machine_code.numba_body", changed)
    monkeypatch.setattr("eqmbayes.families.arma.problem.ARMA_LOGLIK", uncached(general.ARMA_LOGLIK))
    monkeypatch.setattr(ARMASamplerView, "general_graph", uncached(general.ARMA_DENSITY))
    with pytest.warns(RuntimeWarning, match="PyTensor") as caught:
        found = eb.compare(ar1, model, methods)
    assert len(fallback_warnings(caught)) == 1
    for label, tolerance in (("em", 1e-8), ("mle", 1e-8), ("posterior", 0.03)):
        assert_allclose(found.params(label)["ar"], expected.params(label)["ar"], atol=tolerance)


@pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")
def test_without_nutpie_s_class(ar1, monkeypatch):
    model, options = eb.ARMA(1, 0), eb.Posterior(500, chains=2)
    expected = eb.fit(ar1, model, options).params()
    monkeypatch.setattr(CompiledDensity, "_filled_in", changed)
    with pytest.warns(RuntimeWarning, match="nutpie") as caught:
        found = eb.fit(ar1, model, options).params()
    assert len(fallback_warnings(caught)) == 1
    assert_allclose(found["ar"], expected["ar"], atol=0.03)
    assert found["sigma"] == pytest.approx(expected["sigma"], abs=0.03)
