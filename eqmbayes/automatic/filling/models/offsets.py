"""How each sensor of a network drifts from the others over many steps.

A VAR of a few lags forgets such an offset within a few steps, and one of many lags is too noisy.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from eqmbayes.support.types import Floats

# Offsets are averaged over so many times the reach of the VAR that gets what they leave.
_REACHES, _ROUNDS = 8, 3
# Where this share of a window is observed, half of its mean counts as an offset.
_PRIOR_SHARE = 0.3


def drifting_offsets(table: Floats, reach: int) -> Floats:
    """For (time, series), the slow part of each series' departure from their common factor."""
    seen = ~np.isnan(table)
    x = np.where(seen, table - np.nanmean(table, axis=0), 0.0)
    unit = np.abs(x).sum(axis=0) / seen.sum(axis=0) + 1e-300
    x /= unit
    loadings = np.linalg.eigh(x.T @ x)[1][:, -1]
    for _ in range(_ROUNDS):
        factor = x @ loadings / (seen @ loadings**2 + 1e-12)
        loadings = factor @ x / (factor**2 @ seen + 1e-12)
    departures = seen * (x - np.outer(factor, loadings))
    total, share = (
        gaussian_filter1d(x, _REACHES * reach, axis=0) for x in (departures, 1.0 * seen)
    )
    return unit * total / (share + _PRIOR_SHARE)
