"""The parameters of a CARMA process, and their priors. Time is in units of the median step."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.carma.polynomials import factors_of, is_stationary, product, product_pullback
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.parameters import Parameters
from eqmbayes.families.interface.sampler_view import DefaultPrior, PriorView
from eqmbayes.families.interface.units import Units
from eqmbayes.support.types import Floats


class CARMAParameters(Parameters):
    """The free point holds the logarithms of the factors' coefficients, and that of sigma times the
    gain at the pace of a step, ``(1 + Σ ma) / (1 + Σ ar)``, which the roots hardly move."""

    def __init__(self, p: int, q: int, time_unit: float) -> None:
        lags = [
            Block(k, {f"{k}_lag": tuple(range(1, n + 1))}) for k, n in (("ar", p), ("ma", q)) if n
        ]
        powers = np.r_[-np.arange(1, p + 1), np.arange(1, q + 1), 0.5 - p]
        super().__init__(Layout([*lags, Block("sigma", {})]), Units(0 * powers, time_unit**powers))
        self.ar, self.ma = slice(p), slice(p, p + q)

    def _gain(self, theta: Floats) -> Floats:
        return (1 + theta[..., self.ma].sum(axis=-1)) / (1 + theta[..., self.ar].sum(axis=-1))

    def natural(self, points: Floats) -> Floats:
        theta = np.exp(np.clip(points, -100, 100))
        for where in (self.ar, self.ma):
            theta[..., where] = product(theta[..., where])
        theta[..., -1] /= self._gain(theta)
        return theta

    def free(self, theta: Floats) -> Floats:
        ar, ma = factors_of(theta[self.ar]), factors_of(theta[self.ma])
        return np.log(np.r_[ar, ma, theta[-1] * self._gain(np.r_[product(ar), product(ma)])])

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        theta, factors = self.natural(point), np.exp(np.clip(point, -100, 100))
        result = gradient * theta
        for where, sign in ((self.ar, 1.0), (self.ma, -1.0)):
            bar = gradient[where] + sign * result[-1] / (1 + theta[where].sum())
            result[where] = product_pullback(factors[where], bar) * factors[where]
        return result

    def require_valid(self, theta: Floats) -> None:
        if not is_stationary(theta[self.ar]):
            raise InputError(
                f"ar = {self.units.to_user(theta)[self.ar].tolist()} is not stationary: its "
                "polynomial has a root whose real part is not negative. Up to p = 2, that means "
                "that every entry must be positive."
            )


class CARMAPriors(PriorView):
    """Lognormal about rates midway, in logarithms, between the step's and the whole `span`'s. The
    likelihood cuts them to the stationary region."""

    def __init__(self, parameters: CARMAParameters, span: float) -> None:
        self.parameters = parameters
        self.log_rate, self.spread = -0.5 * np.log(span), max(0.4 * np.log(span), 1.5)

    def default_prior(self, block: str) -> DefaultPrior:
        p, q = self.parameters.ar.stop, self.parameters.ma.stop - self.parameters.ar.stop
        lags = {"ar": np.arange(1.0, p + 1), "ma": -0.5 * np.arange(1, q + 1)}
        power = lags.get(block, p - 0.5)
        scale = self.spread * np.sqrt(np.maximum(np.abs(power), 1.0))
        return DefaultPrior("lognormal", 0.0, np.inf, power * self.log_rate, scale)

    def is_possible(self, theta: Floats) -> bool:
        return is_stationary(theta[self.parameters.ar])
