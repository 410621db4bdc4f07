"""Readings with a normal error, which may be zero, and which may be known only by a limit."""

import math

import numpy as np

from eqmbayes.kernels.compiling.kernel import borrowing
from eqmbayes.kernels.sites.tables import KNOWN_VARIANCE, LEAST_VARIANCE, READING, SIDE, Tilted
from eqmbayes.support.types import Floats

LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)
# Beyond this many sds, the moments of a normal's tail are differences of nearly equal terms.
_FAR = 5.0


@borrowing
def log_normal(error: float, variance: float) -> float:
    return -0.5 * (np.log(variance) + error * error / variance) - LOG_ROOT_TWO_PI


@borrowing
def _tail(z: float) -> tuple[float, float, float, float]:
    """For a standard normal over ``-z``: its log mass, its mean, the mean's distance from the cut,
    and its variance."""
    if z > -_FAR:
        mass = 0.5 * math.erfc(-z * math.sqrt(0.5))
        mean = np.exp(-0.5 * z * z - LOG_ROOT_TWO_PI) / mass
        return np.log(mass), mean, mean + z, 1.0 - mean * (mean + z)
    rest = 0.0
    for k in range(40, 1, -1):  # Laplace's continued fraction
        rest = k / (rest - z)
    distance = 1.0 / (rest - z)
    log_mass = -0.5 * z * z - LOG_ROOT_TWO_PI - np.log(distance - z)
    return log_mass, distance - z, distance, distance * (rest - distance)


@borrowing
def noise_of(readings: Floats, i: int, sigma: float) -> float:
    """The variance of a reading's error, where `sigma` is the sd of any that is not known."""
    return max(readings[i, KNOWN_VARIANCE] + sigma * sigma, readings[i, LEAST_VARIANCE])


@borrowing
def tilted_normal(readings: Floats, i: int, sigma: float, mean: float, variance: float) -> Tilted:
    noise, side = noise_of(readings, i, sigma), readings[i, SIDE]
    noise_slope = 2.0 * sigma * (noise > readings[i, LEAST_VARIANCE])
    total, error = variance + noise, readings[i, READING] - mean
    if side == 0.0:
        slope = 0.5 * (error * error / total - 1.0) / total * noise_slope
        return Tilted(log_normal(error, total), readings[i, READING], 1.0 / noise, slope)
    sd = np.sqrt(total)
    z = -side * error / sd
    log_mass, pull, distance, kept = _tail(z)
    lost = pull * distance
    precision = lost / (noise * lost + total * kept)
    slope = -0.5 * pull * z / total * noise_slope
    return Tilted(log_mass, mean + side * sd / distance, precision, slope)
