"""Runs NUTS on a problem's PyMC model, compiling once for each structure."""

import dataclasses
import functools
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt

from eqmbayes._cores import core_count
from eqmbayes._progress import compiling, task
from eqmbayes._types import Floats
from eqmbayes.graph.compiling import INTERPRETED
from eqmbayes.models.priors import Priors

#: Gives a chain's first `values` (see `Priors`), from a random generator.
type Starter = Callable[[np.random.Generator], Floats]

_KEPT = 16
_compiled: dict[Hashable, "_Compiled"] = {}
# nutpie's names for the statistics that ArviZ knows by others.
_STATS = {"logp": "lp", "depth": "tree_depth", "mean_tree_accept": "acceptance_rate"}
_STATS |= {name: name for name in ("diverging", "energy", "n_steps", "step_size")}
_STATS |= {"maxdepth_reached": "reached_max_treedepth"}


class _Compiled:
    def __init__(self, model: Any) -> None:
        self.model = model
        self.sampler = nutpie.compile_pymc_model(model)
        values = [variable.type() for variable in model.free_RVs]
        free = [
            value
            if (move := model.rvs_to_transforms[rv]) is None
            else move.forward(value, *rv.owner.inputs)
            for rv, value in zip(model.free_RVs, values, strict=True)
        ]
        flat = pt.concatenate([x.ravel() for x in free])
        self.unconstrain = pytensor.function(values, flat, mode=INTERPRETED)


def _nutpie_model(priors: Priors) -> tuple[_Compiled, Any]:
    key, arrays = priors.graph_data()
    with compiling():
        _compiled[key] = compiled = _compiled.pop(key, None) or _Compiled(priors.lean_model())
        if len(_compiled) > _KEPT:
            del _compiled[next(iter(_compiled))]
    used = {variable.name for variable in compiled.sampler.shared_var_keys}
    return compiled, compiled.sampler.with_data(**{k: v for k, v in arrays.items() if k in used})


def sample_nutpie(priors: Priors, starter: Starter, options: Any, seed: int) -> Any:
    compiled, sampler = _nutpie_model(priors)

    @functools.cache
    def first_point(chain_seed: int) -> Floats:
        blocks = priors.problem.layout.split(starter(np.random.default_rng(chain_seed)))
        with np.errstate(all="ignore"), compiling():  # the lock: chains start in threads
            point = compiled.unconstrain(*blocks.values())
        # A start outside a prior's range has no unconstrained value.
        return np.where(np.isfinite(point), point, 0.0)

    with task("Sampling the posterior", options.chains * (options.tune + options.draws)) as show:
        trace = nutpie.sample(
            dataclasses.replace(sampler, initial_point_func=first_point),
            draws=options.draws,
            tune=options.tune,
            chains=options.chains,
            cores=min(options.chains, core_count()),
            seed=seed,
            target_accept=options.target_accept,
            save_warmup=False,
            progress_bar=False,
            progress_callback=lambda chains: show(sum(c.finished_draws for c in chains)),
        )
    if trace.posterior.sizes["draw"] < options.draws or trace.sample_stats["logp"].isnull().any():
        raise KeyboardInterrupt  # nutpie answers an interrupt with the draws so far
    return trace.posterior, {new: trace.sample_stats[old].to_numpy() for old, new in _STATS.items()}


def sample_pymc(priors: Priors, starter: Starter, options: Any, seed: int) -> Any:
    model, rng = priors.lean_model(), np.random.default_rng(seed)
    names, split = [rv.name for rv in model.free_RVs], priors.problem.layout.split
    starts = [
        dict(zip(names, split(starter(rng)).values(), strict=True)) for _ in range(options.chains)
    ]
    with task("Sampling the posterior"):
        trace = pm.sample(
            options.draws,
            tune=options.tune,
            chains=options.chains,
            cores=1,
            model=model,
            initvals=None if priors.custom else starts,
            init="jitter+adapt_diag" if priors.custom else "adapt_diag",
            nuts_sampler="pymc",
            target_accept=options.target_accept,
            random_seed=seed,
            quiet=True,
            compute_convergence_checks=False,
        )
    return trace.posterior, {name: trace.sample_stats[name].to_numpy() for name in _STATS.values()}
