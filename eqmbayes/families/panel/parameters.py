"""The parameters of a panel: the lag blocks, the mean, sigma, and the spread of the effects."""

import itertools

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.units import Units
from eqmbayes.families.panel.series import PanelSeries
from eqmbayes.support.types import Floats


def _layout(arrays: PanelSeries) -> Layout:
    *lags, sigma = arrays.process.parameters.layout.blocks
    blocks, terms = [*lags, *arrays.design.blocks, sigma], tuple(arrays.varying)
    if terms:
        blocks.append(Block("sigma_unit", {"varying": terms}))
    if pairs := tuple(f"{a}:{b}" for a, b in itertools.combinations(terms, 2)):
        blocks.append(Block("unit_correlation", {"varying_pair": pairs}))
    return Layout(blocks)


def _units(arrays: PanelSeries, size: int) -> Units:
    (*lags, sigma), (_, means, sizes) = arrays.process.factors, arrays.scaled
    slopes = arrays.series.scale / sizes
    factor = np.r_[lags, slopes, sigma * arrays.series.scale, slopes[list(arrays.varying.values())]]
    offset, factor = np.zeros(size), np.r_[factor, np.ones(size - len(factor))]
    offset[len(lags)] = arrays.centre
    if not means.any():
        return Units(offset, factor)
    weights = np.zeros((1, size))
    weights[0, len(lags) : len(lags) + len(means)] = -means / sizes
    return Units(offset, factor, np.array([len(lags)]), weights)


class PanelParameters(Parameters):
    """The effects' covariance is ``B L L' B'``. The free point holds the lower triangle L, with its
    diagonal in the place of `sigma_unit`, so a variance of zero is at a finite point. B moves the
    units' own levels from the centre of the regressors to their zero."""

    def __init__(self, arrays: PanelSeries) -> None:
        layout, k = _layout(arrays), len(arrays.varying)
        super().__init__(layout, _units(arrays, layout.size))
        self.process = arrays.process.parameters
        lags, sigma = self.process.layout.size - 1, layout.slices["sigma"].start
        #: Where the process's own parameters are, and the others.
        self.own, self.mean = np.r_[:lags, sigma], slice(lags, sigma)
        self.sds, self.pairs = slice(sigma + 1, sigma + 1 + k), slice(sigma + 1 + k, None)
        self.below, self.uncentring = np.triu_indices(k, 1)[::-1], np.eye(k)
        if "mu" in arrays.varying:
            centres = (arrays.scaled.means / arrays.scaled.sizes)[list(arrays.varying.values())]
            self.uncentring[list(arrays.varying).index("mu")] -= centres

    def of_process(self, values: Floats) -> Floats:
        return np.ascontiguousarray(values[..., self.own])

    def _root(self, points: Floats) -> tuple[Floats, Floats]:
        """The rows of ``B L`` at unit length, and their lengths."""
        lower = points[..., self.sds, None] * np.eye(len(self.uncentring))
        lower[..., *self.below] = points[..., self.pairs]
        root = self.uncentring @ lower
        lengths = np.sqrt((root**2).sum(axis=-1))
        return root / np.maximum(lengths, 1e-150)[..., None], lengths

    def correlation(self, theta: Floats) -> Floats:
        lower = np.zeros(self.uncentring.shape)
        lower[self.below] = theta[self.pairs]
        return np.eye(len(lower)) + lower + lower.T

    def natural(self, points: Floats) -> Floats:
        theta = points.copy()
        theta[..., self.own] = self.process.natural(self.of_process(points))
        if len(self.uncentring):
            rows, theta[..., self.sds] = self._root(points)
            theta[..., self.pairs] = (rows @ rows.mT)[..., *self.below]
        return theta

    def free(self, theta: Floats) -> Floats:
        point = theta.copy()
        point[self.own] = self.process.free(self.of_process(theta))
        if len(self.uncentring):
            values, vectors = np.linalg.eigh(self.correlation(theta))
            root = theta[self.sds, None] * vectors * np.sqrt(np.maximum(values, 0.0))
            lower = np.linalg.qr(np.linalg.solve(self.uncentring, root).T, mode="r").T
            lower *= np.where(lower.diagonal() < 0, -1.0, 1.0)
            point[self.sds], point[self.pairs] = lower.diagonal(), lower[self.below]
        return point

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        result = gradient.copy()
        result[self.own] = self.process.free_gradient(*map(self.of_process, (point, gradient)))
        if len(self.uncentring):
            (rows, lengths), pairs_bar = self._root(point), np.zeros(self.uncentring.shape)
            pairs_bar[self.below] = gradient[self.pairs]
            rows_bar = (pairs_bar + pairs_bar.T) @ rows
            across = rows_bar - rows * (rows_bar * rows).sum(axis=1, keepdims=True)
            root_bar = (
                across / np.maximum(lengths, 1e-150)[:, None] + rows * gradient[self.sds, None]
            )
            lower_bar = self.uncentring.T @ root_bar
            result[self.sds], result[self.pairs] = lower_bar.diagonal(), lower_bar[self.below]
        return result

    def has_covariance(self, theta: Floats) -> bool:
        return bool(np.linalg.eigvalsh(self.correlation(theta)).min(initial=0.0) > -1e-9)

    def require_valid(self, theta: Floats) -> None:
        if not (sigma := self.units.to_user(theta)[self.own[-1]]) > 0:
            raise InputError(f"sigma must be positive, not {sigma:g}.")
        self.process.require_valid(self.of_process(theta))
        if (sds := self.units.to_user(theta)[self.sds]).min(initial=0.0) < 0:
            raise InputError(f"sigma_unit cannot be negative, as {sds.min():g} is.")
        if not self.has_covariance(theta):
            raise InputError(
                "unit_correlation does not make a valid covariance: its matrix has a negative "
                "eigenvalue."
            )
