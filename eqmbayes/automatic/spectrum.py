"""The spectrum of an ARMA process, and Whittle's fit of it to a periodogram."""

import numpy as np

from eqmbayes.families.arma.parameters import SIGNS
from eqmbayes.support.types import Floats

#: The coefficients of ar, ma, seasonal_ar and seasonal_ma.
type Blocks = list[Floats]

_MOST_STEPS = 30
_HALVINGS = 6


def split(lags: Floats, orders: tuple[int, ...]) -> Blocks:
    return np.split(lags[: sum(orders)], np.cumsum(orders[:-1]))


def resized(blocks: Blocks, orders: tuple[int, ...]) -> Floats:
    """The blocks in a row, each cut or padded with zeros to its order."""
    pairs = zip(blocks, orders, strict=True)
    return np.concatenate([np.concatenate([block, np.zeros(n)])[:n] for block, n in pairs])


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
        spectrum, slopes, first = np.ones(self.size), np.empty((len(lags), self.size)), 0
        for n, sign, (cos, sin) in zip(orders, SIGNS.values(), self.waves, strict=True):
            if n:
                block = sign * lags[first : first + n]
                real, imaginary = 1.0 + block @ cos[:n], block @ sin[:n]
                power = real**2 + imaginary**2 + 1e-300
                spectrum = spectrum * power if sign > 0 else spectrum / power
                slopes[first : first + n] = cos[:n] * (real / power) + sin[:n] * (imaginary / power)
                first += n
        return spectrum, 2.0 * (slopes - slopes.mean(axis=1, keepdims=True))

    def information(self, slopes: Floats) -> Floats:
        """Fisher's information in one observation."""
        return 0.5 * slopes @ slopes.T / self.size

    def fit(
        self, periodogram: Floats, start: Floats, orders: tuple[int, ...], tolerance: float
    ) -> tuple[Floats, float]:
        """The coefficients by Fisher scoring, and the log-likelihood an observation.

        A root and its mirror image in the unit circle score the same, so the steps need no bounds.
        """

        def judged(lags: Floats) -> tuple[float, Floats, Floats]:
            spectrum, slopes = self.at(lags, orders)
            ratio = periodogram / spectrum
            variance = ratio.mean()
            value = -0.5 * (np.log(variance) + np.log(spectrum).mean())
            return value, 0.5 * slopes @ ratio / (variance * self.size), slopes

        lags, (value, gradient, slopes) = start, judged(start)
        for _ in range(_MOST_STEPS if len(start) else 0):
            step = np.linalg.solve(self.information(slopes) + 1e-5 * np.eye(len(lags)), gradient)
            if not 0.5 * step @ gradient > tolerance:
                break
            for trial in lags + np.outer(0.4 ** np.arange(_HALVINGS), step):
                if (found := judged(trial))[0] > value:
                    lags, (value, gradient, slopes) = trial, found
                    break
            else:
                break
        return lags, value
