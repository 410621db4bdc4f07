import os
import sys

# The matrices are small, and the tests already run in two processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import eqmbayes as eb
from eqmbayes.parallel.cluster import local_client
from eqmbayes.studies import Study

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A process waits for a kernel that another is compiling. So while the notebooks fill the cache,
# the other takes what needs no kernel. The long files follow, so that neither ends with one.
FIRST = (
    "tests/test_notebooks.py",
    "tests/files/",
    "tests/series/",
    "tests/graph/",
    "tests/readings/",
    "tests/studies/",
    "tests/support/",
    "tests/families/",
    "tests/panels/",
    "tests/test_manual.py",
    "tests/distributions/",
    "tests/analysis/",
    "tests/parallel/",
)


def pytest_collection_modifyitems(items):
    def turn(item):
        return next((k for k, x in enumerate(FIRST) if item.nodeid.startswith(x)), len(FIRST))

    items.sort(key=turn)


@pytest.fixture(autouse=True)
def no_figures_left():
    """ArviZ's plots stay open in pyplot, where a later test would find them."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def ozone():
    return eb.datasets.ozone()["ozone"]


@pytest.fixture(scope="session")
def comparison(ozone):
    return eb.compare(ozone, eb.ARMA(1, 1, transform="log"))


@pytest.fixture(scope="session")
def ar1():
    params = {"ar": [0.7], "mu": 20.0, "sigma": 1.0}
    return np.round(eb.simulate(eb.ARMA(1, 0), params, 60, missing=0.15, seed=3).to_numpy(), 3)


@pytest.fixture(scope="session")
def outside():
    """A folder of data that may not be distributed with the project."""
    folder = os.environ.get("EQMBAYES_REFERENCE_DATA")
    if not folder:
        pytest.skip("EQMBAYES_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def beyond():
    """The same, of censored, count, panel and irregular series, with `reference.json`."""
    folder = os.environ.get("EQMBAYES_BEYOND_DATA")
    if not folder:
        pytest.skip("EQMBAYES_BEYOND_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def client():
    """A real scheduler and two worker processes, shared because they take seconds to start."""
    with local_client(2) as shared:
        yield shared


@pytest.fixture
def small():
    """Makes a study of a few milliseconds a fit."""

    def make(**changes):
        settings = {
            "system": (eb.ARMA(1, 0), {"ar": [0.6], "mu": 2.0, "sigma": 0.5}),
            "lengths": 60,
            "methods": ["naive", "eqm"],
            "repeats": 3,
        }
        return Study(**settings | changes)

    return make
