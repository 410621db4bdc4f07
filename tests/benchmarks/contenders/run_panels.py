"""The tasks of panels.py."""

import time

import numpy as np
import pandas as pd
from timing import climb_and_search, effective_draws, serve_one

import eqmbayes as eb

UNITS, STEPS, SEEDS = 100, 50, range(3)
#: The mean and the sd between units of mu, of artanh(ar) and of log(sigma).
POPULATION = {"mu": (3.0, 1.0), "ar": (0.4, 0.25), "sigma": (0.0, 0.3)}


def fit(file, q):
    y = pd.read_csv(file, index_col=["unit", "time"])["value"]
    return climb_and_search(y, eb.Pooled(eb.ARMA(1, q)))


def many(units):
    model = eb.Pooled(eb.ARMA(1, 1))
    truth = {"ar": [0.7], "ma": [0.3], "mu": 1.0, "sigma": 1.0, "sigma_unit": [1.5]}
    return climb_and_search(eb.simulate(model, truth, STEPS, units=units, missing=0.25), model)


def differing_units(missing):
    rng = np.random.default_rng(0)
    drawn = np.transpose([rng.normal(*x, UNITS) for x in POPULATION.values()])
    params = [{"mu": mu, "ar": [np.tanh(a)], "sigma": np.exp(s)} for mu, a, s in drawn]
    model = eb.ARMA(1, 0)
    return np.array(
        [eb.simulate(model, x, STEPS, missing=missing, seed=k) for k, x in enumerate(params)]
    )


def hierarchical_model(y, integrated):
    """Unless the gaps are `integrated` out, each is a variable of the model."""
    import pymc as pm
    import pytensor.tensor as pt

    from eqmbayes.distributions import ARMA

    with pm.Model() as model:
        scales = np.array([5.0, 1.0, 1.0])
        means, sds = pm.Normal("means", 0, scales), pm.HalfNormal("sds", scales)
        mu = pm.Normal("mu", means[0], sds[0], shape=UNITS)[:, None]
        ar = pt.tanh(means[1] + sds[1] * pm.Normal("z", shape=UNITS))[:, None]
        sigma = pt.exp(pm.Normal("log_sigma", means[2], sds[2], shape=UNITS))
        if integrated:
            ARMA("y", ar=ar, sigma=sigma, mu=mu, observed=y)
            return model
        where = np.nonzero(np.isnan(y))
        gaps = pm.Flat("gaps", shape=len(where[0]), initval=np.full(len(where[0]), np.nanmean(y)))
        first = pm.Normal.dist(0, sigma[:, None] / pt.sqrt(1 - ar**2))
        law = pm.AR.dist(ar, sigma, init_dist=first, ar_order=1, shape=y.shape)
        pm.Potential("y", pm.logp(law, pt.as_tensor(np.nan_to_num(y))[where].set(gaps) - mu))
    return model


def hierarchy(missing, integrated):
    import nutpie

    compiled = nutpie.compile_pymc_model(hierarchical_model(differing_units(missing), integrated))
    settings, rates = {"draws": 500, "tune": 400, "chains": 2, "cores": 1}, []
    for seed in SEEDS:
        began = time.process_time()
        tree = nutpie.sample(compiled, seed=seed, progress_bar=False, **settings)
        spent = time.process_time() - began
        found = effective_draws(tree, ["means", "sds"])
        rates.append(found["ess"] / spent)
    return found | {"rates": rates}


if __name__ == "__main__":
    serve_one(fit, many, hierarchy)
