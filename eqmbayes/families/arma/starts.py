"""Where to start climbing an ARMA likelihood. Points here are partial autocorrelations."""

from collections.abc import Iterator

import numpy as np

from eqmbayes.kernels.polynomials import partials
from eqmbayes.support.types import Floats, Ints


def sample_partials(values: Floats, step: int, count: int) -> Floats:
    """Partial autocorrelations at multiples of `step`, from the pairs that are both observed."""
    seen = ~np.isnan(values)
    x, weight = np.where(seen, values, 0.0), seen.astype(float)
    correlations, variance = np.zeros(count + 1), x @ x / max(weight.sum(), 1.0)
    for k in range(1, count + 1):
        pairs = weight[k * step :] @ weight[: -k * step]
        if pairs and variance:
            correlations[k] = x[k * step :] @ x[: -k * step] / pairs / variance
    result, ar, error = np.zeros(count), np.zeros(count), 1.0
    for k in range(count):
        # Pairwise correlations need not be those of any process, so hold the result inside.
        partial = (correlations[k + 1] - ar[:k] @ correlations[k:0:-1]) / error
        limit = 0.95 if k == 0 else 0.7
        result[k] = ar[k] = partial = min(max(partial, -limit), limit)
        ar[:k] -= partial * ar[:k][::-1]
        error *= 1.0 - partial**2
    return result


def guess(values: Floats, orders: Ints) -> Floats:
    """The sample's own AR terms. Zero is avoided, as gaps can make it a stationary point."""
    p, q, P, Q, period = orders[:5]
    blocks = [sample_partials(values, 1, p), np.zeros(q), sample_partials(values, period, P)]
    point = np.concatenate([*blocks, np.zeros(Q)])
    return np.where(point == 0.0, 0.05, point)


def scattered(orders: Ints, rng: np.random.Generator) -> Iterator[Floats]:
    """Random points, without end.

    The rival peaks of an ARMA likelihood are mostly an AR and an MA factor that nearly cancel close
    to the unit circle, so every other point has such a pair, at a frequency spread over the circle.
    """
    p, q, size = int(orders[0]), int(orders[1]), int(orders[:4].sum())
    lag = np.concatenate([np.arange(count) for count in orders[:4]])
    reach = 0.95 / np.sqrt(np.maximum(1.0, lag - 1.0))
    turn = rng.random()
    while True:
        yield reach * rng.uniform(-1.0, 1.0, size)
        if not (p and q):
            continue
        turn = (turn + 0.6180339887) % 1.0
        point = reach * rng.uniform(-0.5, 0.5, size)
        paired = min(p, q) > 1 and rng.random() < 0.8
        for first, count, sign, radius in ((0, p, -1.0, 0.9), (p, q, 1.0, 0.98)):
            factor = [1.0, radius if turn < 0.5 else -radius]
            if paired:
                factor = [1.0, -2 * radius * np.cos(np.pi * turn), radius**2]
            rest = np.r_[1.0, rng.uniform(-0.5, 0.5, count + 1 - len(factor)) / max(1, count - 2)]
            point[first : first + count] = sign * np.convolve(factor, rest)[1:]
        yield np.clip(partials(point[None], orders)[0], -0.99, 0.99)
