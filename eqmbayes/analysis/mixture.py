"""Summaries of marginals that are mixed equally over their leading axis of parameter draws."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eqmbayes.families.interface.marginals import Marginals, smallest_count
from eqmbayes.support.types import Floats


def quantile(parts: Marginals, level: float) -> Floats:
    from scipy.special import ndtr, ndtri

    if parts.is_whole and len(parts.mean) > 1:
        guess = parts.mean.mean(axis=0) + ndtri(level) * sd(parts)
        return smallest_count(lambda c, i: ndtr(parts[i].score(c)).mean(axis=0) >= level, guess)
    own = parts.at(ndtri(level))
    if len(own) == 1 or not own.size:
        return own[0]
    from scipy.optimize.elementwise import find_root

    def excess(x: Floats, column: Any) -> Floats:
        return ndtr(parts[column].score(x)).mean(axis=0) - level

    margin = 1e-3 * parts.sd.max(axis=0)
    bracket = own.min(axis=0) - margin, own.max(axis=0) + margin
    return find_root(excess, bracket, args=(np.arange(own.shape[1]),), tolerances={"fatol": 1e-9}).x


def sd(parts: Marginals) -> Floats:
    sds = parts.sd
    unit = np.where(sds[0] > 0, sds[0], 1.0)  # keeps the squares within range
    return unit * np.sqrt((parts.mean / unit).var(axis=0) + ((sds / unit) ** 2).mean(axis=0))


def sd_by_quadrature(at_node: Callable[[float], Floats], centre: Floats) -> Floats:
    """For each column, the sd of the equal mixture of its rows, which are functions of a standard
    normal. `centre` is near their mean."""
    moments, unit = np.zeros((3, len(centre))), np.abs(centre).max(initial=0.0)
    unit = unit if 0 < unit < np.inf else 1.0  # keeps the squares within range
    for node, weight in zip(*np.polynomial.hermite_e.hermegauss(32), strict=True):
        with np.errstate(invalid="ignore"):
            values = (at_node(node) - centre) / unit
        # A negative exponent sends the far tail to infinity; leave that part out.
        finite = np.isfinite(values)
        values = np.where(finite, values, 0.0)
        moments += weight * np.array([finite, values, values**2]).mean(axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = moments[2] / moments[0] - (moments[1] / moments[0]) ** 2
    return np.where(moments[0] > 0, unit * np.sqrt(np.maximum(variance, 0.0)), np.inf)
