"""Runs nutpie's NUTS on a problem's density."""

import numpy as np
import nutpie  # noqa: F401  (imported here, so that the sampler's time leaves it out)

from eqmbayes.methods.sampling.draws import STATISTICS, Draws, Request
from eqmbayes.methods.sampling.frame import Frame, frame_at_mode
from eqmbayes.methods.sampling.priors import Priors
from eqmbayes.support.cores import core_count
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

# From this many observations the posterior is close enough to normal for one set of correlations
# to hold everywhere. Allowing for them then gives several times the effective draws a gradient.
NEARLY_NORMAL = 250
# The curvature takes two gradients a parameter, and the frame the square of their number.
_MOST_FOR_A_FRAME = 1000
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

    total = request.chains * (request.tune + request.draws)
    with task("Sampling the posterior", total) as show:
        frame = Frame.plain(size)
        if count >= NEARLY_NORMAL and size <= _MOST_FOR_A_FRAME:
            frame = frame_at_mode(density, near_peak(request.seed), count)
        sampler = density.compiled.start_sampler(
            [np.ascontiguousarray(frame.as_array()), *density.arrays],
            lambda seed: frame.moved(near_peak(seed)),
            draws=request.draws,
            tune=request.tune,
            chains=request.chains,
            cores=min(request.chains, core_count()),
            seed=request.seed,
            target_accept=request.target_accept,
            adaptation="low_rank" if count >= NEARLY_NORMAL else "diag",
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
    moved = trace.posterior["point"].to_numpy()
    thetas = density.thetas(frame.points(moved.reshape(-1, size))).reshape(moved.shape)
    stats = {name: trace.sample_stats[_NUTPIE_NAMES.get(name, name)] for name in STATISTICS}
    return Draws(thetas, {name: values.to_numpy() for name, values in stats.items()})
