"""The parameters of an autoregression: `ar`, the coefficients of the mean, and the noise."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.autoregression.series import ARSeries
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.units import Units
from eqmbayes.families.parts.multivariate import noise_blocks
from eqmbayes.support.types import Floats


def _layout(arrays: ARSeries, by_series: bool) -> Layout:
    names = arrays.series.data.names
    each = {"series": names} if by_series else {}
    lagged = {"lagged_series": names} if by_series else {}
    blocks = [Block(name, coords | each) for name, coords in arrays.mean_blocks]
    if len(arrays.lags):
        blocks.insert(0, Block("ar", {"ar_lag": tuple(arrays.lags.tolist())} | each | lagged))
    return Layout(blocks + (noise_blocks(names) if by_series else [Block("sigma", {})]))


def _units(arrays: ARSeries, size: int) -> Units:
    d, scales, (_, means, sizes) = arrays.width, arrays.scales, arrays.scaled
    ratios = np.tile(np.outer(scales, 1 / scales).ravel(), len(arrays.lags))
    slopes = np.outer(1 / sizes, scales).ravel()
    factor = np.concatenate([ratios, slopes, scales, np.ones(d * (d - 1) // 2)])
    offset, intercepts = np.zeros(size), arrays.ar_size + np.arange(d)
    if arrays.terms.constant:
        offset[intercepts] = arrays.centres
    if not means.any():
        return Units(offset, factor)
    weights = np.zeros((d, size))
    weights[:, arrays.ar_size : arrays.linear_size] = np.kron(-means / sizes, np.eye(d))
    return Units(offset, factor, intercepts, weights)


class ARParameters(Parameters):
    """`ar` and the mean are their own free coordinates: a step that is not stationary is refused.

    The noise's covariance is ``C C'`` with ``C = D U``. The free point holds the logarithm of the
    diagonal D in the place of `sigma`, and the unit lower triangle U in that of `correlation`.
    """

    def __init__(self, arrays: ARSeries, by_series: bool) -> None:
        layout = _layout(arrays, by_series)
        super().__init__(layout, _units(arrays, layout.size))
        self.arrays = arrays
        self.sigmas = slice(arrays.linear_size, arrays.linear_size + arrays.width)
        self.pairs = slice(self.sigmas.stop, None)
        #: Where the pairs lie in a matrix, below its diagonal.
        self.below = np.triu_indices(arrays.width, 1)[::-1]

    def _unit_lower(self, values: Floats) -> Floats:
        matrix = np.tile(np.eye(self.arrays.width), (*values.shape[:-1], 1, 1))
        matrix[..., *self.below] = values[..., self.pairs]
        return matrix

    def correlation(self, theta: Floats) -> Floats:
        lower = self._unit_lower(theta)
        return lower + np.tril(lower, -1).T

    def noise_root(self, point: Floats) -> Floats:
        """C."""
        return np.exp(point[self.sigmas])[:, None] * self._unit_lower(point)

    def natural(self, points: Floats) -> Floats:
        theta = points.copy()
        with np.errstate(over="ignore"):
            theta[..., self.sigmas] = np.exp(points[..., self.sigmas])
        if self.arrays.width > 1:
            unit = self._unit_lower(points)
            lengths = np.linalg.norm(unit, axis=-1)
            rows = unit / lengths[..., None]
            theta[..., self.sigmas] *= lengths
            theta[..., self.pairs] = (rows @ rows.mT)[..., *self.below]
        return theta

    def free(self, theta: Floats) -> Floats:
        point, root = theta.copy(), np.linalg.cholesky(self.correlation(theta))
        point[self.sigmas] = np.log(theta[self.sigmas] * root.diagonal())
        point[self.pairs] = (root / root.diagonal()[:, None])[self.below]
        return point

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        result, diagonal = gradient.copy(), np.exp(point[self.sigmas])
        if self.arrays.width == 1:
            result[self.sigmas] *= diagonal
            return result
        unit = self._unit_lower(point)
        lengths = np.linalg.norm(unit, axis=1)[:, None]
        rows, pairs_bar = unit / lengths, np.zeros(unit.shape)
        pairs_bar[self.below] = gradient[self.pairs]
        rows_bar = (pairs_bar + pairs_bar.T) @ rows
        across = (rows_bar - rows * (rows_bar * rows).sum(axis=1, keepdims=True)) / lengths
        result[self.pairs] = (across + rows * (gradient[self.sigmas] * diagonal)[:, None])[
            self.below
        ]
        result[self.sigmas] *= diagonal * lengths[:, 0]
        return result

    def require_valid(self, theta: Floats) -> None:
        if not (theta[self.sigmas] > 0).all():
            lowest = (theta * self.units.factor)[self.sigmas].min()
            raise InputError(f"sigma must be positive, not {lowest:g}.")
        if np.linalg.eigvalsh(self.correlation(theta))[0] <= 0:
            raise InputError(
                "correlation does not make a valid covariance: its matrix is not positive definite."
            )
        if not self.arrays.is_stationary(self.arrays.ar(theta)):
            raise InputError("ar is not stationary: it has a root on or inside the unit circle.")
