"""Where the gaps fall. Each pattern removes exactly ``round(share * n)`` values."""

from collections.abc import Callable

import numpy as np

from eqmbayes.support.types import Bools

type Pattern = Callable[[int, float, np.random.Generator], Bools]

_MEAN_RUN = 10
_PERIOD = 10


def scattered(n: int, share: float, rng: np.random.Generator) -> Bools:
    """Gaps at random. From one generator state, a larger share keeps a smaller one's gaps."""
    return rng.permutation(n) < round(share * n)


def runs(n: int, share: float, rng: np.random.Generator) -> Bools:
    """Outages of about ten steps at random places, with an observation between any two."""
    count, mask = round(share * n), np.zeros(n, dtype=bool)
    if count:
        outages = min(max(round(count / _MEAN_RUN), 1), n - count + 1)
        observed_before = np.sort(rng.choice(n - count + 1, outages, replace=False))
        order = np.arange(count)
        mask[order + observed_before[order * outages // count]] = True
    return mask


def periodic(n: int, share: float, rng: np.random.Generator) -> Bools:
    """The same stretch of every ten steps, from a random phase."""
    phase = (np.arange(n) + rng.integers(_PERIOD)) % _PERIOD
    mask = np.zeros(n, dtype=bool)
    mask[np.lexsort((rng.random(n), phase))[: round(share * n)]] = True
    return mask


PATTERNS: dict[str, Pattern] = {"scattered": scattered, "runs": runs, "periodic": periodic}
