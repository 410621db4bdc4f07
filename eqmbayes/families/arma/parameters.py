"""The parameters of an ARMA model: the lag blocks, the coefficients of the mean, and sigma."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.units import Units
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.polynomials import EDGE, FREE, PARTIAL
from eqmbayes.support.types import Floats

#: The lag blocks in their order, with the sign of the coefficients in each polynomial.
SIGNS = {"ar": -1.0, "ma": 1.0, "seasonal_ar": -1.0, "seasonal_ma": 1.0}


def _units(arrays: ARMASeries) -> Units:
    first, scaled, scale = arrays.orders.lag_count, arrays.scaled, arrays.series.scale
    offset = np.concatenate([np.zeros(first), arrays.centring, [0.0]])
    factor = np.concatenate([np.ones(first), scale / scaled.sizes, np.atleast_1d(scale)])
    if not (arrays.terms.constant and scaled.means.any()):
        return Units(offset, factor)
    weights = np.zeros((1, len(offset)))
    weights[0, first:-1] = -scaled.means / scaled.sizes
    return Units(offset, factor, np.array([first]), weights)


class ARMAParameters(Parameters):
    """The free point holds unbounded partial autocorrelations, and the logarithm of sigma."""

    def __init__(self, arrays: ARMASeries) -> None:
        counts = arrays.orders.lag_counts
        lags = [Block(k, {f"{k}_lag": tuple(range(1, n + 1))}) for k, n in counts.items() if n]
        super().__init__(Layout([*lags, *arrays.design.blocks, Block("sigma", {})]), _units(arrays))
        self.lag_names = [block.name for block in lags]
        self.lag_count = arrays.orders.lag_count
        self.is_ma = np.repeat([sign > 0 for sign in SIGNS.values()], list(counts.values()))
        self.free_orders = arrays.orders.for_kernels(FREE)
        self.partial_orders = arrays.orders.for_kernels(PARTIAL)

    def lag_blocks(self, theta: Floats) -> dict[str, Floats]:
        return {name: theta[self.layout.slices[name]] for name in self.lag_names}

    def with_partials(self, thetas: Floats) -> Floats:
        """Each row with its lag blocks as partial autocorrelations."""
        return polynomials.partials(thetas, self.partial_orders)

    def require_valid(self, theta: Floats) -> None:
        if not theta[-1] > 0:
            raise InputError(f"sigma must be positive, not {theta[-1] * self.units.factor[-1]:g}.")
        for name, partial in self.lag_blocks(self.with_partials(theta[None])[0]).items():
            if name.endswith("ar") and not (np.abs(partial) < 1).all():
                raise InputError(
                    f"{name} = {theta[self.layout.slices[name]].tolist()} is not stationary: its "
                    "polynomial has a root on or inside the unit circle. For a unit root use d=1."
                )

    def natural(self, points: Floats) -> Floats:
        theta = polynomials.coefficients(points.reshape(-1, self.layout.size), self.free_orders)
        theta[:, -1] = np.exp(theta[:, -1])
        return theta.reshape(points.shape)

    def free(self, theta: Floats) -> Floats:
        point = self.with_partials(theta[None])[0]
        if not (np.abs(point[: self.lag_count]) <= 1 + 1e-6).all():
            raise InputError(
                "The MA terms to start from are not invertible: their polynomial has a root inside "
                "the unit circle. Start from smaller values."
            )
        point[: self.lag_count] = self.unbounded(point[: self.lag_count])
        point[-1] = np.log(theta[-1])
        return point

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        result, first = gradient.copy(), 0
        for p, q in self.free_orders[:4].reshape(2, 2):  # the ordinary terms, then the seasonal
            where, orders = slice(first, first + p + q), np.array([p, q, 0, 0, 1, FREE])
            bars = gradient[first : first + p], gradient[first + p : where.stop]
            result[where], first = (
                polynomials.expand_pullback(point[where], *bars, orders),
                where.stop,
            )
        result[-1] *= np.exp(point[-1])
        return result

    def unbounded(self, partials: Floats) -> Floats:
        inside = np.clip(partials / EDGE, -1 + 1e-12, 1 - 1e-12)
        return np.where(self.is_ma, np.arcsin(inside), np.arctanh(inside))
