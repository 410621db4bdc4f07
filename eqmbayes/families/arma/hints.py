"""Where to start climbing an ARMA likelihood."""

import functools
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from eqmbayes.families.arma.parameters import ARMAParameters
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.hints import SearchHints
from eqmbayes.families.interface.sparse import has_rare_lags, persistent_starts
from eqmbayes.kernels.polynomials import PARTIAL, partials
from eqmbayes.support.types import Floats, Ints

#: With more terms than this, the mean is worth solving for apart from the ARMA terms.
MANY_COLUMNS = 8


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


def _guessed_partials(values: Floats, orders: Ints) -> Floats:
    """The sample's own AR terms. Zero is avoided, as gaps can make it a stationary point."""
    p, q, P, Q, period = orders[:5]
    blocks = [sample_partials(values, 1, p), np.zeros(q), sample_partials(values, period, P)]
    point = np.concatenate([*blocks, np.zeros(Q)])
    return np.where(point == 0.0, 0.05, point)


def _random_partials(orders: Ints, spacing: float, rng: np.random.Generator) -> Iterator[Floats]:
    """Random points, without end.

    The rival peaks of an ARMA likelihood are mostly an AR and an MA factor that nearly cancel close
    to the unit circle, so every other point has such a pair, at a frequency spread over the circle.
    In a sparse series the pair is slower by its `spacing`.
    """
    p, q, size = int(orders[0]), int(orders[1]), int(orders[:4].sum())
    lag = np.concatenate([np.arange(count) for count in orders[:4]])
    limit = 0.95 / np.sqrt(np.maximum(1.0, lag - 1.0))
    turn = rng.random()
    while True:
        yield limit * rng.uniform(-1.0, 1.0, size)
        if not (p and q):
            continue
        turn = (turn + 0.6180339887) % 1.0
        point = limit * rng.uniform(-0.5, 0.5, size)
        paired = min(p, q) > 1 and rng.random() < 0.8
        for first, count, sign, memory in ((0, p, -1.0, 0.9), (p, q, 1.0, 0.98)):
            radius = memory ** (1 / spacing)
            factor = [1.0, radius if turn * spacing < 0.5 else -radius]
            if paired:
                factor = [1.0, -2 * radius * np.cos(np.pi * turn / spacing), radius**2]
            rest = np.r_[1.0, rng.uniform(-0.5, 0.5, count + 1 - len(factor)) / max(1, count - 2)]
            point[first : first + count] = sign * np.convolve(factor, rest)[1:]
        edge = 1 - 0.01 / spacing**2
        yield np.clip(partials(point[None], orders)[0], -edge, edge)


def _sparse_partials(
    values: Floats, orders: Ints, spacing: float, rng: np.random.Generator
) -> Iterator[Floats]:
    """Points whose AR terms come from the lags that are observed, without end."""
    p, q, P, Q, period = orders[:5]
    ordinary = persistent_starts(values, p, rng)
    seasonal = persistent_starts(values, P, rng, period)
    for turn, (ar, seasonal_ar) in enumerate(zip(ordinary, seasonal, strict=True)):
        lags = np.concatenate([ar, np.zeros(q), seasonal_ar, np.zeros(Q)])
        point = partials(lags[None], orders)[0]
        others = rng.uniform(-0.9, 0.9, len(point)) if turn > 1 else 0.05
        yield (point := np.where(point == 0.0, others, point))
        if q and turn % 3 == 0:  # the observed lags see an MA root only if it is as slow
            point = point.copy()
            point[p] = -np.exp(-0.2 / spacing)
            yield point


class ARMAHints(SearchHints):
    parameters: ARMAParameters

    def __init__(
        self, arrays: ARMASeries, parameters: ARMAParameters, loglik: Callable[[Floats], float]
    ) -> None:
        orders, states = arrays.orders, arrays.width
        super().__init__(
            arrays.series,
            parameters,
            loglik,
            cost=len(arrays.series.values) * (states + 4) * (states + len(arrays.columns)),
            patterns=max(8, states),
            thorough_starts=16 * (1 + min(orders.p, orders.q)) if orders.lag_count else 1,
            threads=True,
        )
        self.arrays = arrays

    @functools.cached_property
    def is_sparse(self) -> bool:
        orders, seen = self.arrays.orders, ~self.series.gap
        if orders.p and has_rare_lags(seen, orders.p + orders.q):
            return True
        return has_rare_lags(seen, orders.seasonal_p, orders.period)

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        orders = self.arrays.orders.for_kernels(PARTIAL)
        linear = np.zeros(self.parameters.layout.size - self.parameters.lag_count)
        residuals = self.arrays.rough_residuals(across_gaps=self.is_sparse)
        supply = itertools.chain(
            [_guessed_partials(residuals, orders)], _random_partials(orders, self.spacing, rng)
        )
        if self.is_sparse:  # two of those for each of the usual ones
            sparse = _sparse_partials(residuals, orders, self.spacing, rng)
            supply = itertools.chain.from_iterable(zip(sparse, sparse, supply, strict=True))
        for start in supply:
            yield np.concatenate([self.parameters.unbounded(start), linear])

    def points_off_boundary(self, point: Floats) -> list[Floats]:
        if not (self.arrays.orders.q or self.arrays.orders.seasonal_q):
            return []
        angles = point[: self.parameters.lag_count]
        edge = np.flatnonzero(self.parameters.is_ma & (np.abs(np.cos(angles)) < 0.03))
        if not len(edge):
            return []
        points = [point.copy(), point.copy()]
        for inside, radius in zip(points, (0.999, 0.98), strict=True):
            inside[edge] = np.arcsin(radius * np.sin(angles[edge]))
        return points

    def known_information(self, theta: Floats) -> tuple[slice, Floats]:
        """That of the mean, as in generalised least squares, with any unknown levels taken out."""
        arrays, levels = self.arrays, len(self.arrays.levels.paths)
        if len(arrays.regressors) <= MANY_COLUMNS:
            return super().known_information(theta)
        whitened = arrays.whitened(theta, arrays.columns, np.isnan(arrays.y))
        root = np.linalg.qr(whitened.T, mode="r")[levels:, levels:] / theta[-1]
        return slice(self.parameters.lag_count, -1), root.T @ root

    def jittered(self, point: Floats, rng: np.random.Generator) -> Floats:
        count, noise = self.parameters.lag_count, self.noise(rng)
        noise[count:-1] *= np.exp(point[-1]) / np.abs(self.arrays.regressors).max(axis=1)
        moved = point + noise
        angles = np.arcsin(np.clip(np.sin(moved[:count]), -0.97, 0.97))
        limit = 4.0 + 0.5 * np.log(self.spacing)
        moved[:count] = np.where(self.parameters.is_ma, angles, moved[:count].clip(-limit, limit))
        return moved
