"""Graphs are never stale, and do not mind threads or the user's settings."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

import eqmbayes as eb
from eqmbayes.graph.building import Graph, GraphCache, fingerprint
from eqmbayes.methods.sampling import pymc_priors
from eqmbayes.parallel.settings import describe
from eqmbayes.series.observations import observe

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")


def custom(power):
    return pm.CustomDist.dist(logp=lambda value: -(pt.abs(value - 20) ** power))


def shifted(shift):
    return pm.CustomDist.dist(dist=lambda size: pm.Normal.dist(size=size) + shift)


def truncated(family):
    return pm.Truncated.dist(family.dist(20, 1), lower=0)


PRIORS = [
    lambda: truncated(pm.Laplace),
    lambda: truncated(pm.Cauchy),
    lambda: custom(2),
    lambda: custom(4),
    lambda: shifted(19.0),
    lambda: shifted(21.0),
    lambda: pm.Normal.dist(20, 1),
    lambda: pm.Normal.dist(1, 20),
]


def test_each_prior_has_its_own_density_and_an_equal_one_reuses_it(ar1, monkeypatch):
    monkeypatch.setattr(pymc_priors, "_DENSITIES", GraphCache())
    monkeypatch.setattr(pymc_priors, "_compiled_density", lambda graph: object())

    def compiled(prior, y=ar1):
        problem = eb.ARMA(1, 0)._problem(observe(y))
        return pymc_priors.PyMCPriors(problem, {"mu": prior}).density().compiled

    first = [compiled(make()) for make in PRIORS]
    assert len(set(first)) == len(PRIORS)
    assert [compiled(make(), ar1[:40] + 3) for make in PRIORS] == first
    centre = pytensor.shared(20.0)
    prior = pm.Normal.dist(centre, 2)
    before = compiled(prior)
    centre.set_value(25.0)
    assert compiled(prior) is not before


def test_a_checkpoint_tells_those_priors_apart_too():
    described = [describe(make()) for make in PRIORS]
    assert len(set(described)) == len(PRIORS)
    assert described == [describe(make()) for make in PRIORS]


def test_the_order_of_an_operation_s_inputs_counts():
    x, y = pt.dscalars("x", "y")
    assert fingerprint(Graph([x, y], [x - y])) != fingerprint(Graph([x, y], [y - x]))
    assert fingerprint(Graph([x, y], [x - y])) == fingerprint(Graph([y, x], [y - x]))


def test_whatever_build_reads_is_read_again_for_each_fit(ar1):
    shared, array, settings = pytensor.shared(0.0), np.zeros(60), {"shift": 0.0}

    def build(mu):
        return mu + shared + array + settings["shift"], np.eye(60)

    model, seen = eb.Gaussian(build, {"mu": eb.Param(20.0)}), np.nanmean(ar1)
    assert eb.fit(ar1, model).params()["mu"] == pytest.approx(seen)
    shared.set_value(1.0)
    assert eb.fit(ar1, model).params()["mu"] == pytest.approx(seen - 1)
    array += 2.0
    assert eb.fit(ar1, model).params()["mu"] == pytest.approx(seen - 3)
    settings["shift"] = 4.0
    assert eb.fit(ar1, model).params()["mu"] == pytest.approx(seen - 7)

    problem = model._problem(observe(ar1))
    logp = pymc_priors.PyMCPriors(problem, None).lean_model()["y"]
    at_peak = logp.eval({"mu": seen - 7}, mode="FAST_COMPILE")
    assert at_peak == pytest.approx(eb.loglik(ar1, model, {"mu": seen - 7}))


def white_noise(mu, sigma):
    return mu, 0.1 * sigma**2 * np.eye(60)


def test_every_family_gives_its_serial_answer_from_several_threads(ar1):
    own = eb.Gaussian(white_noise, {"mu": eb.Param(20.0), "sigma": eb.Param(3.0, lower=0)})
    models = [eb.StateSpace.local_level(), own, eb.ARMA(1, 1), eb.AR(2)]
    jobs = [(np.roll(ar1, k) * (1 + k / 50), model, "mle") for model in models for k in range(4)]
    jobs += [(ar1 + k, eb.ARMA(1, 0), eb.StateSpaceEM(max_iter=30)) for k in range(2)]
    jobs += [
        (ar1 + k, eb.ARMA(1, 0), eb.Posterior(50, tune=50, log_likelihood=False)) for k in (0, 1)
    ]

    def answer(job):
        return eb.fit(*job).summary().drop(columns="seconds").to_numpy(float)

    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(answer, jobs))
    for job, found in zip(jobs, threaded, strict=True):
        np.testing.assert_array_equal(found, answer(job))


def test_single_precision_and_a_broken_c_compiler_change_nothing(ar1):
    def fresh_model():
        params = {"mu": eb.Param(20.0), "sigma": eb.Param(3.0, lower=0)}
        return eb.Gaussian(lambda mu, sigma: (mu + 0.1, 0.3 * sigma**2 * np.eye(60)), params)

    with pytensor.config.change_flags(floatX="float32", cxx="/no/such/compiler"):
        found = eb.fit(ar1, fresh_model()).params()
        priors = {"mu": pm.Normal.dist(18, 0.01), "sigma": pm.Normal.dist(1, 1)}
        drawn = eb.fit(ar1, eb.ARMA(1, 0), eb.Posterior(200, chains=1, priors=priors))
        assert drawn.tree["prior"]["sigma"].min() > 0
    assert_allclose(found["mu"], np.nanmean(ar1) - 0.1, rtol=1e-10)
    assert_allclose(found["sigma"], np.nanstd(ar1) / 0.3**0.5, rtol=1e-8)
    assert drawn.params()["mu"] == pytest.approx(18, abs=0.01)
