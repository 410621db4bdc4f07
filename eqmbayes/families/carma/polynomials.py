"""The polynomials of a CARMA model as products of factors, after Jones (1981).

``1 + c[0] x + c[1] x² + …`` has all its roots to the left of the imaginary axis just when it is a
product of quadratics, and perhaps one straight line, with positive coefficients. That serves `ar`
too, as inverting a root keeps its side.
"""

import numpy as np

from eqmbayes.kernels.dynamics.carma import carma_dynamics
from eqmbayes.support.types import Floats


def product(factors: Floats) -> Floats:
    """The coefficients, from those of the factors in pairs. Both are along the last axis."""
    count = factors.shape[-1]
    if count <= 2:
        return factors
    whole = np.zeros((*factors.shape[:-1], count + 1))
    whole[..., 0] = 1.0
    for first in range(0, count, 2):
        before = whole.copy()
        for power in range(1, min(count - first, 2) + 1):
            whole[..., power:] += factors[..., first + power - 1, None] * before[..., :-power]
    return whole[..., 1:]


def product_pullback(factors: Floats, bar: Floats) -> Floats:
    """The product is linear in each entry, so a difference gives its derivative exactly."""
    if len(factors) <= 2:
        return bar
    return (product(factors * (1 + np.eye(len(factors)))) - product(factors)) @ bar / factors


def factors_of(coefficients: Floats) -> Floats:
    """The inverse of `product`. Any root on the wrong side is mirrored."""
    inverse = -np.roots(np.r_[1.0, coefficients])
    inverse = np.maximum(np.abs(inverse.real), 1e-12 * np.abs(inverse) + 1e-30) + 1j * inverse.imag
    pairs, real = inverse[inverse.imag > 0], np.sort(inverse[inverse.imag == 0].real)
    found = [(2 * root.real, abs(root) ** 2) for root in pairs]
    found += [(a + b, a * b) for a, b in zip(real[::2], real[1::2], strict=False)]
    return np.r_[np.ravel(found), real[len(real) - len(real) % 2 :]]


def is_stationary(ar: Floats) -> bool:
    return bool(np.roots(np.r_[1.0, ar]).real.max() < 0)


def step_variances(ar: Floats, ma: Floats, steps: Floats) -> Floats:
    """Those of the change over each step, for a sigma of 1."""
    A, Q, z = carma_dynamics(np.r_[ar, ma], np.ones(1), np.array([len(ar)]), np.r_[steps, np.inf])
    moved = z @ A[:-1] - z
    return (moved @ Q[-1] * moved).sum(axis=1) + z @ Q[:-1] @ z


def stationary_sd(ar: Floats, ma: Floats) -> float:
    """For a sigma of 1."""
    from scipy.linalg import solve_continuous_lyapunov

    p, rate = len(ar), ar[-1] ** (1 / len(ar))
    drift = np.vstack([np.eye(p - 1, p, k=1), -(ar / rate ** np.arange(1, p + 1))[::-1]])
    z = np.r_[1.0, ma, np.zeros(p - 1 - len(ma))] * rate ** (np.arange(p) + 0.5 - p)
    return float(np.sqrt(z @ solve_continuous_lyapunov(drift, -np.diag(np.eye(p)[-1])) @ z))
