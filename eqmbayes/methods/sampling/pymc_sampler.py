"""Runs PyMC's own NUTS on a problem's model."""

import numpy as np
import pymc as pm

from eqmbayes.graph.building import building
from eqmbayes.methods.sampling.draws import STATISTICS, WARM_UP, Draws, Request
from eqmbayes.methods.sampling.pymc_priors import PyMCPriors
from eqmbayes.support.interrupts import watch_interrupts
from eqmbayes.support.progress import task


def sample_pymc(priors: PyMCPriors, request: Request) -> Draws:
    model, layout, rng = priors.lean_model(), priors.layout, np.random.default_rng(request.seed)
    names = {block: rv.name for block, rv in zip(layout.slices, model.free_RVs, strict=True)}
    thetas = np.array([request.first_theta(rng) for _ in range(request.chains)])
    starts = [
        {names[block]: value for block, value in layout.split(row).items()}
        for row in priors.values(thetas)
    ]
    # PyMC answers an interrupt by going on to the next chain, and then returns what it has.
    with building(), watch_interrupts() as check, task("Sampling the posterior"):
        trace = pm.sample(
            request.draws,
            tune=request.tune or WARM_UP,
            chains=request.chains,
            cores=1,
            model=model,
            initvals=None if priors.custom else starts,
            init="jitter+adapt_diag" if priors.custom else "adapt_diag",
            nuts_sampler="pymc",
            target_accept=request.target_accept,
            random_seed=request.seed,
            quiet=True,
            compute_convergence_checks=False,
            callback=lambda **_: check(),
        )
    blocks = {block: trace.posterior[name] for block, name in names.items()}
    values = layout.join(blocks, (request.chains, request.draws)).astype(float)
    thetas = priors.thetas(values.reshape(-1, layout.size)).reshape(values.shape)
    return Draws(thetas, {name: trace.sample_stats[name].to_numpy() for name in STATISTICS})
