"""Draws for a meter, whose steps are never negative and have a known sum over each gap."""

import numpy as np

from eqmbayes.analysis.hiding import gap_runs
from eqmbayes.support.types import Floats

# Every step has at least this share of an even one, and a gap this concentration.
_LEAST_SHARE, _LEAST_CONCENTRATION = 1e-3, 0.05


def shared_out(
    column: Floats, mean: Floats, sd: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """As (draw, gap), with NaN in a gap at an end. `mean` and `sd` run over the gaps of `column`.

    A gap's rise comes in events of gamma sizes, which fall on its steps at random. They are as many
    as leave the usual share of steps at zero, and as uneven as gives that sd. Sorting normal draws
    instead would narrow them.
    """
    steps = np.diff(column)
    events_a_step = -np.log(((steps == 0).sum() + 1e-9) / ((~np.isnan(steps)).sum() + 1))
    draws, first = np.full((count, len(mean)), np.nan), 0
    for start, length in zip(*gap_runs(np.isnan(column)), strict=True):
        cells = slice(first, first := first + length)
        if start == 0 or start + length == len(column):
            continue
        before, after = column[start - 1], column[start + length]
        rise = (after - before) or 1.0
        reached = np.clip((mean[cells] - before) / rise, 0.0, 1.0)
        # Of a Dirichlet distribution with the same variance.
        concentration = reached @ (1 - reached) / (((sd[cells] / rise) ** 2).sum() + 1e-12) - 1
        concentration = max(concentration, _LEAST_CONCENTRATION)
        shares = np.maximum(np.diff(np.r_[0.0, reached, 1.0]), _LEAST_SHARE / length)
        events = int(max(events_a_step * len(shares), concentration + 2))
        shape = concentration / (events - 1 - concentration)
        sums = rng.gamma(shape * rng.multinomial(events, shares / shares.sum(), count)).cumsum(
            axis=1
        )
        draws[:, cells] = before + (after - before) * sums[:, :-1] / sums[:, -1:]
    return draws
