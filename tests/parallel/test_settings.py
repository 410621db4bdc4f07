"""A function's description follows all that it can reach, and nothing else."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

import eqmbayes as eb
from eqmbayes.parallel.settings import describe

IMPORTS = """
import collections, dataclasses, functools, operator, threading, time, types
import numba, numpy as np, pandas as pd, pytensor, scipy.stats, xarray as xr
long = np.where(np.arange(3000) == 1500, K, 0.0)
"""
#: Each defines `x`, which depends on the number `K`.
CASES = {
    "attribute": "class A: pass\nx = A(); x.a = A(); x.a.back, x.a.k = x, K",
    "beside a lock": "class A: pass\nx = A(); x.lock, x.k = threading.Lock(), K",
    "slot": "class A:\n __slots__ = 'k'\n def __call__(self): pass\nx = A(); x.k = K",
    "class attribute": "class x: k = K",
    "inherited": "class A: k = K\nclass B(A): pass\nx = B()",
    "property": "class A:\n @property\n def k(self): return K\nx = A()",
    "class method": "class x:\n @classmethod\n def k(cls): return K",
    "bound method": "class A:\n def a(self): self.b()\n def b(self): return K\nx = A().a",
    "method in C": "x = {'k': K}.get",
    "dataclass method": "@dataclasses.dataclass\nclass A:\n def __call__(self): return K\nx = A()",
    "dict with attribute": "class A(dict): pass\nx = A(); x.k = K",
    "default": "def x(options=types.SimpleNamespace(k=long)): pass",
    "closure": "x = (lambda rng: lambda: rng)(np.random.default_rng(K))",
    "partial": "x = functools.partial(map, operator.itemgetter(K))",
    "function attribute": "def x(): pass\nx.k = K",
    "cached helper": "@functools.cache\ndef x(): return K",
    "compiled helper": "@numba.njit\ndef x(): return K",
    "factory": "x = collections.defaultdict(lambda: K)",
    "generator": "x = (k for k in [K])",
    "module": "m = types.ModuleType('m'); m.k, m.unread = K, time.time_ns()\ndef x(): return m.k",
    "index": "x = pd.Index(long)",
    "labelled array": "x = xr.DataArray(long)",
    "array of objects": "x = np.array([types.SimpleNamespace(k=long)])",
    "distribution": "x = scipy.stats.norm(K)",
    "shared variable": "x = pytensor.shared(long)",
    "expression": "x = 2 * pytensor.shared(long)",
}


def described(source, k):
    scope = {"__name__": "__main__", "K": k}
    exec(IMPORTS + source, scope)
    return describe(eval("lambda: x", scope))


@pytest.mark.parametrize("case", CASES)
def test_a_change_in_what_a_function_names_is_noticed(case):
    assert described(CASES[case], 1) == described(CASES[case], 1) != described(CASES[case], 2)


def test_another_process_describes_them_alike():
    program = (
        f"import json, runpy; tests = runpy.run_path({__file__!r})\n"
        "print(json.dumps([tests['described'](x, 1) for x in tests['CASES'].values()]))"
    )
    environment = os.environ | {"PYTHONHASHSEED": "7"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment)
    assert json.loads(printed) == [described(source, 1) for source in CASES.values()]


@pytest.mark.parametrize(
    "source",
    ["from my_tools import x", "import my_tools as x", "def x():\n from my_tools import x"],
)
def test_a_helper_in_the_user_s_own_module_counts(source, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    found = []
    for body in ("1", "1", "22"):
        (tmp_path / "my_tools.py").write_text(f"def inner(): return {body}\ndef x(): inner()")
        found.append(described(source, 1))
        del sys.modules["my_tools"]
    assert found[0] == found[1] != found[2]


def test_a_global_with_the_name_of_an_attribute_does_not_count():
    source = "rng = np.random.default_rng(K)\ndef x(fit): return fit.rng"
    assert described(source, 1) == described(source, 2)


def test_a_result_counts_by_its_numbers_and_not_its_seconds(ar1):
    first, again, other = (describe(eb.fit(y, eb.ARMA(1, 0))) for y in (ar1, ar1, ar1 + 1e-6))
    assert first == again != other


def test_what_is_too_deep_to_compare_counts_as_changed():
    nested = []
    for _ in range(2000):
        nested = [nested]
    assert describe(nested) != describe(nested)


def test_descriptions_keep_the_form_that_saved_folders_hold():
    value = {"a": (0.5, None, range(2)), "b": np.arange(2.0), "model": eb.Param(1.0), "f": np.mean}
    assert describe(value) == [
        ["a", ["0.5", None, "range(0, 2)"]],
        ["b", "50d7c81d266c7d92"],
        [
            "model",
            [
                "Param",
                [
                    ["start", "1.0"],
                    ["lower", None],
                    ["upper", None],
                    ["prior", None],
                    ["scale", None],
                ],
            ],
        ],
        ["f", "mean"],
    ]
