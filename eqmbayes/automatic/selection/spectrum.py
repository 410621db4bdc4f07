"""The spectrum of an ARMA process, and Whittle's fit of it to a periodogram."""

import itertools
from typing import NamedTuple

import numpy as np

from eqmbayes.families.arma.checks import inverse_roots
from eqmbayes.families.arma.parameters import SIGNS
from eqmbayes.support.types import Floats

#: The coefficients of ar, ma, seasonal_ar and seasonal_ma.
type Blocks = list[Floats]

_MOST_STEPS = 30
_HALVINGS = 6
# How near the unit circle an exact climb may start, with an AR root and with an MA root.
_LARGEST_RADIUS = {-1.0: 0.9995, 1.0: 0.995}


def split(lags: Floats, orders: tuple[int, ...]) -> Blocks:
    ends = itertools.accumulate(orders)
    return [lags[end - order : end] for order, end in zip(orders, ends, strict=True)]


def resized(blocks: Blocks, orders: tuple[int, ...]) -> Floats:
    """The blocks in a row, each cut or padded with zeros to its order."""
    lags = np.zeros(sum(orders))
    for block, place in zip(blocks, split(lags, orders), strict=True):
        place[: len(block)] = block[: len(place)]
    return lags


def reflected(lags: Floats, orders: tuple[int, ...]) -> Floats:
    """The same spectrum, with every root reflected to where the model allows it."""
    blocks = []
    for (name, sign), block in zip(SIGNS.items(), split(lags, orders), strict=True):
        if len(block):
            roots = inverse_roots(name, block)
            radii = np.maximum(np.abs(roots), 1e-300)
            allowed = np.minimum(np.minimum(radii, 1 / radii), _LARGEST_RADIUS[sign])
            blocks.append(sign * np.poly(roots * allowed / radii)[1:].real)
    return np.concatenate([np.empty(0), *blocks])


class _Factor(NamedTuple):
    """One lag polynomial at each frequency, with the waves of its terms."""

    is_ma: bool
    cos: Floats
    sin: Floats
    real: Floats
    imaginary: Floats
    power: Floats


class _Trial(NamedTuple):
    lags: Floats
    value: float
    factors: list[_Factor]
    #: The periodogram over the spectrum, scaled to a mean of one.
    ratio: Floats


class Spectra:
    """Log-spectra at fixed frequencies, in radians a step, for orders up to `limits`."""

    def __init__(self, frequencies: Floats, limits: tuple[int, ...], period: int) -> None:
        steps = (1, 1, period, period)
        angles = [
            np.outer(step * np.arange(1, n + 1), frequencies)
            for n, step in zip(limits, steps, strict=True)
        ]
        self.waves = [(np.cos(x), np.sin(x)) for x in angles]
        self.size = len(frequencies)

    def at(self, lags: Floats, orders: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The spectrum, and the derivatives of its logarithm less their means."""
        factors = self._factors(lags, orders)
        return self._product(factors), self._slopes(factors)

    def _factors(self, lags: Floats, orders: tuple[int, ...]) -> list[_Factor]:
        factors, first = [], 0
        for n, sign, (cos, sin) in zip(orders, SIGNS.values(), self.waves, strict=True):
            if n:
                block = sign * lags[first : first + n]
                real, imaginary = 1.0 + block @ cos[:n], block @ sin[:n]
                power = real * real + imaginary * imaginary + 1e-300
                factors.append(_Factor(sign > 0, cos[:n], sin[:n], real, imaginary, power))
                first += n
        return factors

    def _product(self, factors: list[_Factor]) -> Floats:
        spectrum = np.ones(self.size)
        for factor in factors:
            spectrum = spectrum * factor.power if factor.is_ma else spectrum / factor.power
        return spectrum

    def _slopes(self, factors: list[_Factor]) -> Floats:
        rows = [x.cos * (x.real / x.power) + x.sin * (x.imaginary / x.power) for x in factors]
        slopes = np.concatenate([np.empty((0, self.size)), *rows])
        slopes -= slopes.mean(axis=1, keepdims=True)
        slopes *= 2.0
        return slopes

    def information(self, slopes: Floats) -> Floats:
        """Fisher's information in one observation."""
        return slopes @ slopes.T * (0.5 / self.size)

    def fit(
        self, periodogram: Floats, start: Floats, orders: tuple[int, ...], tolerance: float
    ) -> tuple[Floats, float]:
        """The coefficients by Fisher scoring, and the log-likelihood an observation.

        A root and its mirror image in the unit circle score the same, so the steps need no bounds.
        """

        def judged(lags: Floats) -> _Trial:
            factors = self._factors(lags, orders)
            spectrum = self._product(factors)
            ratio = periodogram / spectrum
            variance = ratio.sum() / self.size
            value = -0.5 * (np.log(variance) + np.log(spectrum).sum() / self.size)
            return _Trial(lags, value, factors, ratio / variance)

        now, ridge = judged(start), 1e-5 * np.eye(len(start))
        for _ in range(_MOST_STEPS if len(start) else 0):
            slopes = self._slopes(now.factors)
            gradient = 0.5 * (slopes @ now.ratio) / self.size
            step = np.linalg.solve(self.information(slopes) + ridge, gradient)
            if not 0.5 * step @ gradient > tolerance:
                break
            trials = (judged(now.lags + 0.4**k * step) for k in range(_HALVINGS))
            if (better := next((x for x in trials if x.value > now.value), None)) is None:
                break
            gain, now = better.value - now.value, better
            if gain < 0.1 * tolerance:
                break
        return now.lags, now.value
