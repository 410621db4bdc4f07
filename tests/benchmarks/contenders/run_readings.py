"""The tasks of readings.py."""

import time

import numpy as np
import pandas as pd
from timing import climb_and_search, effective_draws, seconds, serve_one

import eqmbayes as eb

NAMES, SEEDS = ["ar", "mu", "beta", "sigma"], range(5)


def series_of(file):
    table = pd.read_csv(file, index_col="time")
    y, sides = table.pop("value"), table.pop("censored") if "censored" in table else None
    y = y if sides is None else eb.Readings(y, below=sides < 0, above=sides > 0)
    return y, table if table.shape[1] else None


def fit(file, counts, beside=None):
    (y, exog), model = series_of(file), eb.ARMA(1, 0)
    model = eb.Poisson(model) if counts else model
    found = climb_and_search(y, model, exog=exog)
    if beside:
        found["shortfall"] = found["loglik"] - eb.loglik(y, model, beside, exog=exog)
    return found


def by_seed(sample):
    """`sample` takes a seed, and returns its seconds and a tree."""
    sample(99)
    times, trees = zip(*map(sample, SEEDS), strict=True)
    found = [effective_draws(tree, NAMES) for tree in trees]
    sds = trees[0]["posterior"].to_dataset().std(["chain", "draw"])
    return {
        "seconds": times,
        "ess": [x["ess"] for x in found],
        "means": np.mean([x["means"] for x in found], axis=0).tolist(),
        "sds": np.hstack([sds[name] for name in NAMES]).tolist(),
    }


def posterior(file):
    (y, exog), model = series_of(file), eb.Poisson(eb.ARMA(1, 0))

    def sample(seed):
        began = time.perf_counter()
        result = eb.fit(y, model, eb.Posterior(log_likelihood=False), exog=exog, seed=seed)
        return time.perf_counter() - began, result.tree

    return by_seed(sample)


def pymc(file, form):
    """With the latent series sampled, under priors close to our defaults."""
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    y, exog = series_of(file)
    centre, spread = exog.mean().to_numpy(), exog.std().to_numpy()
    with pm.Model() as model:
        ar, sigma = pm.Uniform("ar", -1, 1), pm.Exponential("sigma", 1.0)
        level, slopes = pm.Normal("level", 0, 2.5), pm.Normal("slopes", 0, 2.5, shape=len(centre))
        beta = pm.Deterministic("beta", slopes / spread)
        mean = pm.Deterministic("mu", level - centre @ beta) + exog.to_numpy() @ beta
        first_sd = sigma / pt.sqrt(1 - ar**2)
        if form == "centred":
            x = pm.AR("x", ar, sigma=sigma, init_dist=pm.Normal.dist(0, first_sd), shape=len(y))
        else:
            z = pm.Normal("z", shape=len(y))
            shocks = pt.concatenate([first_sd * z[:1], sigma * z[1:]])
            x = pytensor.scan(
                lambda e, last, a: a * last + e, shocks, pt.zeros(()), ar, return_updates=False
            )
        pm.Poisson("y", pt.exp(mean + x), observed=y.to_numpy())
    compiled = nutpie.compile_pymc_model(model, var_names=NAMES)

    def sample(seed):
        began = time.perf_counter()
        tree = nutpie.sample(compiled, chains=4, cores=2, seed=seed, progress_bar=False)
        return time.perf_counter() - began, tree

    return by_seed(sample)


def long(kind, steps):
    model, truth = eb.ARMA(1, 1), {"ar": [0.8], "ma": [0.3], "mu": 1.0, "sigma": 0.4}
    model = eb.Poisson(model) if kind == "counts" else model
    y = eb.simulate(model, truth, steps, missing=0.1)
    y = y if kind == "counts" else eb.Readings(y, below=0.6)
    return {
        "gradient": seconds(lambda: eb.score(y, model, truth))[0],
        "climb": seconds(lambda: eb.fit(y, model, eb.MLE(1)))[0],
    }


if __name__ == "__main__":
    serve_one(fit, posterior, pymc, long)
