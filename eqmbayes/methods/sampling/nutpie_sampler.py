"""Runs nutpie's NUTS on a problem's density."""

from collections.abc import Callable

import numpy as np
import nutpie  # noqa: F401  (here, so that the sampler's time leaves it out)

from eqmbayes.methods.sampling.draws import STATISTICS, Draws, Request
from eqmbayes.methods.sampling.priors import Density, Priors
from eqmbayes.methods.sampling.tuning import Tuning, for_any_shape, has_stuck, tuning_for
from eqmbayes.support.cores import core_count
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

_NUTPIE_NAMES = {
    "lp": "logp",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
    "reached_max_treedepth": "maxdepth_reached",
}


def sample_nutpie(priors: Priors, request: Request) -> Draws:
    density, size, count = priors.density(), priors.layout.size, priors.problem.series.count
    density = density._replace(arrays=[np.ascontiguousarray(x) for x in density.arrays])

    def near_peak(seed: int) -> Floats:
        rng = np.random.default_rng(seed)
        with np.errstate(all="ignore"):
            point = density.points(request.first_theta(rng)[None])[0]
        # A start outside a prior's range has no unconstrained value.
        return np.where(np.isfinite(point), point, rng.uniform(-1, 1, size))

    with task("Finding the posterior's shape"):
        tuning = tuning_for(density, near_peak(request.seed), count, request.seed)
    draws = _sampled(density, tuning, request, near_peak)
    if has_stuck(tuning, draws.thetas):
        return _sampled(density, for_any_shape(tuning.frame), request, near_peak)
    return draws


def _sampled(
    density: Density, tuning: Tuning, request: Request, near_peak: Callable[[int], Floats]
) -> Draws:
    frame, tune = tuning.frame, request.tune or tuning.warm_up
    with task("Sampling the posterior", request.chains * (tune + request.draws)) as show:
        sampler = density.compiled.start_sampler(
            [np.ascontiguousarray(frame.as_array()), *density.arrays],
            lambda seed: frame.moved(near_peak(seed)),
            draws=request.draws,
            tune=tune,
            chains=request.chains,
            cores=min(request.chains, core_count()),
            seed=request.seed,
            target_accept=request.target_accept,
            save_warmup=False,
            progress_bar=False,
            progress_callback=lambda chains: show(sum(c.finished_draws for c in chains)),
            blocking=False,  # a blocking call would answer an interrupt with half a trace
            **tuning.settings,
        )
        try:
            trace = sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
    moved = trace.posterior["point"].to_numpy()
    points = frame.points(np.concatenate(moved))
    stats = {x: trace.sample_stats[_NUTPIE_NAMES.get(x, x)].to_numpy() for x in STATISTICS}
    heights = stats["lp"] - density.log_jacobians(points).reshape(moved.shape[:2])
    return Draws(density.thetas(points).reshape(moved.shape), stats, heights)
