"""A normal cavity times the probability of a count, by the trapezium rule.

On an even grid that rule converges faster than any power. Unlike a Gauss-Hermite rule of fixed
size, it stays precise for a zero under a wide cavity, which is a normal that ends in a wall.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import borrowing
from eqmbayes.kernels.sites.counts import Count, log_probability, pull_of
from eqmbayes.kernels.sites.normal import log_normal
from eqmbayes.kernels.sites.tables import BINOMIAL, POISSON, Tilted

_MOST_NODES = 20_000
# A link that may be this far from its mode has no bound in effect, and would take ever more nodes.
_FARTHEST = 100.0
# Over a narrower cavity, the curvature of the log-probability is lost in rounding.
_LEAST_VARIANCE = 1e-12
# The integrand stays bounded this far from the real line, which sets the rule's longest step.
_STRIP = 1.3


@borrowing
def _near_mode(count: Count, mean: float, precision: float, eta: float) -> tuple[float, float]:
    """From `eta`, a point within half an sd of the mode, and the curvature there."""
    low, high, reach, curvature = -np.inf, np.inf, 2.0, precision
    for _ in range(200):
        pull, curvature = pull_of(count, np.exp(eta))
        curvature += precision
        step = (pull + (mean - eta) * precision) / curvature
        if abs(step) < 0.5 and step * step * curvature < 0.25:
            break
        low, high = (eta, high) if step > 0.0 else (low, eta)
        eta, reach = eta + min(max(step, -reach), reach), 2.0 * reach
        if not low < eta < high:
            eta = 0.5 * (low + high)
    return eta, curvature


@borrowing
def _steepness(count: Count) -> float:
    """About the curvature of the wall that a limit makes."""
    if count.kind == POISSON:
        return count.value + 1.0
    others = count.weight - count.value + (count.kind == BINOMIAL)
    return (count.value + 1.0) * others / (count.value + 1.0 + others)


@borrowing
def tilted_count(count: Count, mean: float, variance: float, start: float, depth: float) -> Tilted:
    """On the scale of the link, to a relative error of ``exp(-depth)``. `start` is near the mode.

    The site is the regression of the log-probability's slope on η. That equals the difference of
    the two precisions, without their cancellation.
    """
    variance = max(variance, _LEAST_VARIANCE)
    precision = 1.0 / variance
    centre, curvature = _near_mode(count, mean, precision, min(start, 40.0))
    if count.side != 0.0:
        centre = centre if count.side * (centre - mean) > 0.0 else mean
        curvature = max(curvature, precision + _steepness(count))
    spacing = 2.0 * np.pi / np.sqrt(2.0 * depth * curvature + (depth / _STRIP) ** 2)

    apart, first_m, growth = centre - mean, np.exp(centre), np.exp(spacing)
    first, first_pull, highest = 0.0, 0.0, 0.0
    mass, moved, squares, pulls, products, slopes = 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    shift, m = 0.0, first_m
    for node in range(_MOST_NODES):  # upwards from the centre, and then downwards
        value, pull, slope = log_probability(count, centre + shift, m)
        if node == 0:
            first, first_pull = value, pull
        height = value - first - shift * (apart + 0.5 * shift) * precision
        if height > highest - depth:
            weight, highest, pull = np.exp(height), max(highest, height), pull - first_pull
            mass += weight
            moved += weight * shift
            squares += weight * shift * shift
            pulls += weight * pull
            products += weight * pull * shift
            slopes += weight * slope
        elif spacing > 0.0:
            spacing, growth, shift, m = -spacing, 1.0 / growth, 0.0, first_m
        else:
            break
        shift, m = shift + spacing, m * growth
        if node == _MOST_NODES - 1 or abs(shift) > _FARTHEST:
            mass = np.nan
            break

    moved, pulls = moved / mass, pulls / mass
    site = (pulls * moved - products / mass) / (squares / mass - moved * moved)
    pulls += first_pull
    site = max(site, 1e-6 * abs(pulls), 1e-30)  # a straight line would be a site at infinity
    log_mass = first + log_normal(apart, variance) + np.log(-spacing * mass)
    return Tilted(log_mass, centre + moved + pulls / site, site, slopes / mass)
