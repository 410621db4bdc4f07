"""Harmonics of a series' seasons, each shrunk towards zero by its own evidence."""

import functools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from eqmbayes.families.interface.layout import Block
from eqmbayes.families.interface.transform import transformed
from eqmbayes.families.mean.terms import MeanTerms, design
from eqmbayes.series.details import Details
from eqmbayes.series.differences import interpolated
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

# The share of the series at each end that counts for less, so that slow swings leak into no wave.
_TAPER = 0.05
# The noise at a frequency is the mean of this many neighbouring terms of the periodogram.
_NEIGHBOURS = 25
_MEANS = np.array([1.0, 4.0, 16.0, 100.0, 1e3, 1e5, 1e9])
_PRIOR_COUNTS = np.array([4.0, *[0.3] * 6])
_ROUNDS = 4


def _numbered(keys: list[Any]) -> Ints:
    """Equal keys get equal numbers, from zero."""
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Waves:
    """The rows of some harmonics over one index, ready to project any complete series on."""

    blocks: list[Block]
    rows: Floats
    #: For each row, the number of its harmonic, which a sine and a cosine share.
    pairs: Ints
    #: For each row, the number of its season.
    seasons: Ints

    @classmethod
    def over(cls, data: Observations, calendar: Any, fourier: Any) -> "Waves":
        terms = MeanTerms(False, False, fourier, calendar)
        blocks, rows, waves = design(terms, Observations(data.values, data.index))
        pairs = _numbered([(wave.season, wave.harmonic) for wave in waves])
        return cls(blocks, rows, pairs, _numbered([wave.season for wave in waves]))

    @functools.cached_property
    def _taper(self) -> Floats:
        steps = self.rows.shape[1]
        from_end = np.minimum(np.arange(steps) + 0.5, np.arange(steps)[::-1] + 0.5)
        return np.sin(0.5 * np.pi * np.minimum(from_end / (_TAPER * steps), 1.0)) ** 2

    @functools.cached_property
    def _line(self) -> Floats:
        return np.vstack([np.ones(len(self._taper)), np.linspace(-1, 1, len(self._taper))])

    @functools.cached_property
    def _inverse(self) -> Floats:
        size = len(self.rows) + 2
        gram = np.zeros((size, size))
        for first in range(0, len(self._taper), 20_000):
            piece = slice(first, first + 20_000)
            rows = np.vstack([self.rows[:, piece], self._line[:, piece]])
            rows *= np.sqrt(self._taper[piece])
            gram += rows @ rows.T
        return np.linalg.inv(gram + 1e-6 * len(self._taper) * np.eye(size))

    @functools.cached_property
    def _bins(self) -> Ints:
        """Each row's place in the periodogram, from ``x[t - 1] + x[t + 1] = 2 cos(ω) x[t]``."""
        rows = self.rows[:, :5000]
        inner = rows[:, 1:-1]
        cosine = (inner * (rows[:, 2:] + rows[:, :-2])).sum(axis=1) / (2 * (inner**2).sum(axis=1))
        steps = self.rows.shape[1]
        return np.minimum(
            np.arccos(np.clip(cosine, -1, 1)) * steps / (2 * np.pi), steps // 2
        ).astype(int)

    def projected(self, table: Floats) -> Floats:
        """The least-squares coefficients of the waves, and then of a level and a slope."""
        tapered = table * self._taper[:, None]
        return self._inverse @ np.vstack([self.rows @ tapered, self._line @ tapered])

    def coefficients(self, filled: Floats, observed_share: Floats) -> Floats:
        """Those of (time, series) whose gaps are filled, as (row, series)."""
        filled = filled - filled.mean(axis=0)
        everything = self.projected(filled)
        estimates = everything[:-2]
        residuals = filled - self.rows.T @ estimates - self._line.T @ everything[-2:]
        power = np.abs(np.fft.rfft(residuals * self._taper[:, None], axis=0)) ** 2
        spectrum = uniform_filter1d(power, _NEIGHBOURS, axis=0, mode="mirror") / self._taper.sum()
        # Filled values are too smooth, so the periodogram understates the noise.
        noise = spectrum[self._bins] * self._inverse.diagonal()[:-2, None] / observed_share
        sums = np.zeros((self.pairs.max() + 1, filled.shape[1]))
        np.add.at(sums, self.pairs, estimates**2)
        strength = (sums / np.bincount(self.pairs)[:, None])[self.pairs]
        evidence = strength / np.maximum(noise, 1e-300)
        for season in np.unique(self.seasons):
            rows = self.seasons == season
            estimates[rows] *= _share_kept(evidence[rows])
        return estimates


def _share_kept(evidence: Floats) -> Floats:
    """How much of each estimate is signal, given its square over its noise's variance.

    That ratio is exponential, with a mean of 1 for a harmonic that is not there. A season's
    harmonics are taken as a mixture of several means, whose weights EM finds.
    """
    logs = -evidence[..., None] / _MEANS - np.log(_MEANS)
    likelihoods = np.exp(logs - logs.max(axis=-1, keepdims=True))
    weights = np.full(len(_MEANS), 1 / len(_MEANS))
    for _ in range(15):
        chances = likelihoods * weights
        chances /= chances.sum(axis=-1, keepdims=True)
        weights = chances.sum(axis=0) + _PRIOR_COUNTS
    return chances @ (1 - 1 / _MEANS)


class Deseasoned(NamedTuple):
    """A transformed series less its seasonal mean, and that mean as (time, series)."""

    data: Observations
    season: Floats
    #: As (row of the waves, series).
    coefficients: Floats


def deseasoned(data: Observations, exponent: float | None, waves: Waves) -> Deseasoned:
    """Alternate between the harmonics and straight lines through what they leave."""
    y = transformed(data, exponent).reshape(len(data.index), -1)
    share, season = (~data.gap).mean(axis=0), np.zeros(y.shape)
    coefficients = np.zeros((len(waves.rows), y.shape[1]))
    if len(waves.rows):
        unit = np.nanmax(np.abs(y), axis=0) + 1e-300  # keeps the squares within range
        rest = y if data.exog is None else y - _regressors_part(y, data.exog, waves)
        for _ in range(_ROUNDS):
            filled = season + _lines_through(rest - season)
            coefficients = unit * waves.coefficients(filled / unit, share)
            season = waves.rows.T @ coefficients
    plain = replace(data, values=(y - season).reshape(data.values.shape), details=Details())
    return Deseasoned(plain, season, coefficients)


def _lines_through(table: Floats) -> Floats:
    return np.column_stack([interpolated(column) for column in table.T])


def _regressors_part(y: Floats, exog: Floats, waves: Waves) -> Floats:
    """Their rough effect, from the changes in which they depart from the season.

    Left in, the effect of a regressor with a season of its own would be counted twice.
    """
    x = _lines_through(exog)
    x = (x - x.mean(axis=0)) / np.maximum(x.std(axis=0), 1e-300)
    changes = np.diff(x - waves.rows.T @ waves.projected(x)[:-2], axis=0)
    slopes = []
    for steps in np.diff(y, axis=0).T:
        rows = changes[~np.isnan(steps)]
        gram = rows.T @ rows + 1e-5 * (len(rows) + 1) * np.eye(x.shape[1])
        slopes.append(np.linalg.solve(gram, rows.T @ steps[~np.isnan(steps)]))
    return x @ np.array(slopes).T
