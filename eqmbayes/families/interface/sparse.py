"""Starts for a series in which few observed values are adjacent.

Its likelihood sees an AR root only through high powers, so it is flat around zero and has narrow
peaks near the unit circle. They are found from the correlations at the lags that are observed.
"""

from collections.abc import Iterator

import numpy as np

from eqmbayes.support.types import Bools, Floats

# A lag is rare if fewer than this share of the observed values have a partner at that distance.
_RARE = 0.3
# In mean steps between observed values: the longest memory tried, and the longest lag used.
_LONGEST_MEMORY, _LONGEST_LAG = 16, 48
#: The most distinct waves that become starts.
MOST_WAVES = 6


def has_rare_lags(seen: Bools, reach: int, step: int = 1) -> bool:
    """Whether any of the first `reach` multiples of `step` is rare, in one series."""
    count = int(np.count_nonzero(seen))
    if count * (2 - _RARE) >= len(seen) or count < 2:  # so many values must overlap
        return False
    lags = range(step, min(reach * step, count // 2) + 1, step)
    return any(np.count_nonzero(seen[k:] & seen[:-k]) < _RARE * count for k in lags)


def mean_spacing(seen: Bools) -> float:
    times = np.flatnonzero(seen)
    return float(np.diff(times).mean()) if len(times) > 1 else 1.0


def _lag_sums(x: Floats, step: int, count: int) -> Floats:
    """``Σ x[t] x[t + lag]`` at `count` multiples of `step` from zero; zero at lag zero."""
    size = 1 << (2 * len(x)).bit_length()
    sums = np.fft.irfft(np.abs(np.fft.rfft(x, size)) ** 2)[: len(x) : step][:count]
    return np.r_[0.0, sums[1:]]


def _waves(values: Floats, step: int, may_oscillate: bool) -> list[complex]:
    """The roots z whose damped waves ``Re(z^lag)`` best match the correlations, best first."""
    seen = ~np.isnan(values)
    spacing, x = mean_spacing(seen), np.where(seen, values - values[seen].mean(), 0.0)
    count = int(_LONGEST_LAG * spacing)
    products = _lag_sums(x / (x[seen].std() or 1.0), step, count)
    pairs = _lag_sums(seen.astype(float), step, count)
    lags, size = np.arange(len(pairs)), 1 << (2 * len(pairs)).bit_length()
    frequencies = np.arange(size // 2 + 1) if may_oscillate else np.array([0, size // 2])

    gains, radii = np.full(len(frequencies), -1.0), np.zeros(len(frequencies))
    for radius in np.exp(-1 / np.geomspace(1.0, _LONGEST_MEMORY * spacing, 12)):
        # Least squares on one wave with an amplitude of at most 1, at every frequency at once.
        fit = np.fft.fft(products * radius**lags, size).real[frequencies]
        squares = np.fft.fft(pairs * radius ** (2 * lags), size).real
        norm = 0.5 * (squares[0] + squares[2 * frequencies % size]) + 1e-9
        amplitude = np.clip(fit / norm, 0.0, 1.0)
        gain = amplitude * (2 * fit - amplitude * norm)
        radii, gains = np.where(gain > gains, radius, radii), np.maximum(gain, gains)

    is_peak = (gains > np.r_[-1.0, gains[:-1]]) & (gains >= np.r_[gains[1:], -1.0])
    peaks = np.flatnonzero(is_peak | (not may_oscillate))
    # Where the times cannot tell two waves apart, the slower one is the likelier.
    scores = gains[peaks] * (1 - 0.01 * frequencies[peaks] / size)
    best = peaks[np.argsort(-scores, kind="stable")[:MOST_WAVES]]
    return list(radii[best] * np.exp(2j * np.pi * frequencies[best] / size))


def _factor(root: complex, room: int) -> Floats:
    """The real polynomial with this root, or its real part if a pair has no room."""
    if room == 1 or abs(root.imag) < 1e-9:
        return np.array([1.0, -np.copysign(abs(root), root.real)])
    return np.array([1.0, -2 * root.real, abs(root) ** 2])


def persistent_starts(
    values: Floats, order: int, rng: np.random.Generator, step: int = 1
) -> Iterator[Floats]:
    """Stationary coefficients for `order` multiples of `step`, without end.

    Each of the best waves comes first by itself. Then come random products of them, with other
    memories and frequencies nearby.
    """
    waves = _waves(values, step, order > 1) if order else [0j]
    for root in waves:
        yield -np.r_[_factor(root, order), np.zeros(order)][1 : order + 1]
    while True:
        polynomial = np.ones(1)
        while room := order + 1 - len(polynomial):
            root = waves[min(rng.geometric(0.4), len(waves)) - 1]
            decay = -np.log(abs(root)) * np.exp(rng.normal(0.5, 1.0))
            angle = np.angle(root) + decay * rng.standard_normal()
            if len(polynomial) > 1 and rng.random() < 0.3:
                decay, angle = rng.uniform(0.2, 2.0), rng.uniform(0.0, np.pi)
            polynomial = np.convolve(polynomial, _factor(np.exp(1j * angle - decay), room))
        yield -polynomial[1:]
