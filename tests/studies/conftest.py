import pytest

import eqmbayes as eb
from eqmbayes.studies import Study
from eqmbayes.studies._cluster import local_client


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
