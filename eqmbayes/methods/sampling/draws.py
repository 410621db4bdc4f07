"""What a sampler is asked for, and what it gives."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.support.types import Floats

#: The sampler's statistics, by the names that ArviZ knows.
STATISTICS = (
    *("lp", "tree_depth", "acceptance_rate", "reached_max_treedepth"),
    *("diverging", "energy", "n_steps", "step_size"),
)
#: The usual number of warm-up draws.
WARM_UP = 500


class Request(NamedTuple):
    draws: int
    #: None leaves it to the sampler.
    tune: int | None
    chains: int
    target_accept: float
    seed: int
    #: Gives a chain's first `theta`.
    first_theta: Callable[[np.random.Generator], Floats]


class Draws(NamedTuple):
    """Every array starts with the dimensions (chain, draw)."""

    thetas: Floats
    stats: dict[str, Any]
    #: The logarithm of likelihood times prior density, less a constant, if the sampler gives it.
    heights: Floats | None = None


def warnings_about(draws: Draws, labels: list[str]) -> list[str]:
    """A warning for each sign that the chains have not converged."""
    from arviz_stats.base import array_stats

    cautions, diverging = [], np.asarray(draws.stats.get("diverging", 0))
    if diverged := int(diverging.sum()):
        cautions.append(
            f"{diverged} of {diverging.size} draws diverged. "
            "Raise target_accept, or choose a smaller model."
        )
    with np.errstate(all="ignore"):
        if len(draws.thetas) > 1:
            rhat = array_stats.rhat(draws.thetas, chain_axis=0, draw_axis=1)
            rhat = np.nan_to_num(rhat, nan=np.inf)
            if rhat.max() > 1.01:
                cautions.append(
                    f"The chains disagree: R-hat is {rhat.max():.3f} for {labels[rhat.argmax()]}. "
                    "Take more draws; if it stays high, the posterior has several peaks."
                )
        ess = array_stats.ess(draws.thetas, chain_axis=0, draw_axis=1)
    if ess.min() < 100:
        cautions.append(
            f"{labels[ess.argmin()]} has only {ess.min():.0f} effective draws. Take more."
        )
    return cautions
