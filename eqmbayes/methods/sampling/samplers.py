"""Runs NUTS on a problem's PyMC model, compiling once for each structure."""

import threading
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import nutpie
import pymc as pm

from eqmbayes.kernels.compiling import sole_compiler
from eqmbayes.methods.sampling.nutpie_bridge import CompiledPosterior
from eqmbayes.methods.sampling.priors import Priors
from eqmbayes.support.cores import core_count
from eqmbayes.support.progress import compiling, task
from eqmbayes.support.types import Floats

#: Gives a chain's first `values` (see `Priors`), from a random generator.
type Starter = Callable[[np.random.Generator], Floats]
#: `values` as (chain, draw, parameter), and the sampler's statistics.
type Draws = tuple[Floats, dict[str, Any]]

_KEPT = 16
# From this many observations the posterior is close enough to normal for one set of correlations
# to hold everywhere. Learning them then gives several times the effective draws a gradient.
_NEARLY_NORMAL = 250
_compiled: dict[Hashable, CompiledPosterior] = {}
# nutpie's names for the statistics that ArviZ knows by others.
_STATS = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
_STATS |= {"maxdepth_reached": "reached_max_treedepth"}
_STATS |= {name: name for name in ("diverging", "energy", "n_steps", "step_size")}


def _compiled_for(priors: Priors, key: Hashable) -> CompiledPosterior:
    with compiling():
        if (compiled := _compiled.pop(key, None)) is None:
            model, data = priors.lean_model()
            with sole_compiler():
                compiled = CompiledPosterior(model, priors.problem.layout, data)
        _compiled[key] = compiled
        if len(_compiled) > _KEPT:
            del _compiled[next(iter(_compiled))]
    return compiled


def sample_nutpie(priors: Priors, starter: Starter, options: Any, seed: int) -> Draws:
    key, arrays = priors.graph_data()
    compiled, one_at_a_time = _compiled_for(priors, key), threading.Lock()

    def first_point(chain_seed: int) -> Floats:
        rng = np.random.default_rng(chain_seed)
        with one_at_a_time, np.errstate(all="ignore"):
            point = compiled.unconstrain(starter(rng)[None])[0]
        # A start outside a prior's range has no unconstrained value.
        return np.where(np.isfinite(point), point, rng.uniform(-1, 1, len(point)))

    with task("Sampling the posterior", options.chains * (options.tune + options.draws)) as show:
        sampler = nutpie.sample(
            compiled.for_nutpie(list(arrays.values()), first_point),
            draws=options.draws,
            tune=options.tune,
            chains=options.chains,
            cores=min(options.chains, core_count()),
            seed=seed,
            target_accept=options.target_accept,
            adaptation="low_rank" if priors.problem.count >= _NEARLY_NORMAL else "diag",
            save_warmup=False,
            progress_bar=False,
            progress_callback=lambda chains: show(sum(c.finished_draws for c in chains)),
            blocking=False,  # a blocking call would answer an interrupt with half a trace
        )
        try:
            trace = sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
    points = trace.posterior["point"].to_numpy()
    values = compiled.constrain(points.reshape(-1, compiled.size)).reshape(points.shape)
    return values, {new: trace.sample_stats[old].to_numpy() for old, new in _STATS.items()}


def sample_pymc(priors: Priors, starter: Starter, options: Any, seed: int) -> Draws:
    (model, _), layout, rng = (
        priors.lean_model(),
        priors.problem.layout,
        np.random.default_rng(seed),
    )
    names = {block: rv.name for block, rv in zip(layout.slices, model.free_RVs, strict=True)}
    starts = [layout.split(starter(rng)) for _ in range(options.chains)]
    with task("Sampling the posterior"):
        trace = pm.sample(
            options.draws,
            tune=options.tune,
            chains=options.chains,
            cores=1,
            model=model,
            initvals=None if priors.custom else [{names[k]: x[k] for k in x} for x in starts],
            init="jitter+adapt_diag" if priors.custom else "adapt_diag",
            nuts_sampler="pymc",
            target_accept=options.target_accept,
            random_seed=seed,
            quiet=True,
            compute_convergence_checks=False,
        )
    blocks = {block: trace.posterior[name] for block, name in names.items()}
    values = layout.join(blocks, (options.chains, trace.posterior.sizes["draw"]))
    return values, {name: trace.sample_stats[name].to_numpy() for name in _STATS.values()}
