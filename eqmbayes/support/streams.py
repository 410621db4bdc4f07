"""Random streams that depend on the seed and on nothing else."""

import numpy as np

from eqmbayes.support.checks import whole_number


def stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose.

    It also differs from ``default_rng(seed)``, with which the user may have made the regressors.
    """
    return np.random.default_rng([whole_number("seed", seed), *purpose.encode()])
