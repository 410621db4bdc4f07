"""What is known about the gaps, given the observed values."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from eqmbayes.families.interface.marginals import Marginals, Normals
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.support.types import Floats


class Completion(NamedTuple):
    """A series with no gaps, and what is still unknown about it.

    It stands for the objective ``log p(values) - ½ Σ δ' Γ⁻¹ δ - ½ tr(Γ⁻¹ Σ)``, where each row of
    `deviations` (one entry a gap) is a δ, and `covariance` is Σ in the family's own form.
    """

    values: Floats
    deviations: Floats | None = None
    covariance: Any = None
    #: With a response: the expected log-probability of the readings given the series, and its
    #: gradient, as a function of the response's own parameters.
    readings: Callable[[Floats], tuple[float, Floats]] | None = None


class Sites(NamedTuple):
    """Readings of some of the gaps, with known normal errors. Both arrays cover the flat series."""

    #: The exact values and the readings; NaN elsewhere.
    y: Floats
    #: The variance of each reading's error; zero where there is no reading, or an exact one.
    noise: Floats

    @classmethod
    def none(cls, series: Standardised) -> "Sites":
        return cls(series.values, np.zeros(len(series.values)))

    @property
    def precision(self) -> Floats:
        return np.divide(1.0, self.noise, np.zeros(len(self.noise)), where=self.noise > 0)


def predictions_of_exact(series: Standardised, errors: Floats, variances: Floats) -> Normals:
    """From the errors and the variances of predicting each exact value, perhaps by draw."""
    return Normals(series.values[~series.gap] - errors, np.sqrt(variances))


def densities_of_exact(series: Standardised, predictions: Marginals) -> Floats:
    """The log-density of each exact value, on the transformed scale."""
    seen = ~series.gap
    return predictions.log_density(series.values[seen]) - np.log(series.scale_at(seen))


class Conditional(ABC):
    """The Gaussian distribution N(mean, Σ) of the gaps, given the observed values and any sites.

    The estimators use its moments. The analysis uses only `marginals`, `smoothed`, `left_out`,
    `draw` and `residuals`, which a model whose values are not normal can therefore replace.
    """

    series: Standardised
    mean: Floats

    @abstractmethod
    def variance(self) -> Floats:
        """The diagonal of Σ."""

    @abstractmethod
    def log_determinants(self) -> tuple[float, float]:
        """``log|Σ|``, and how much the gaps raise the observed values' log one-step variances."""

    @abstractmethod
    def times(self, vector: Floats) -> Floats:
        """``Σ @ vector``."""

    @abstractmethod
    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        """``B u`` for each row u, and rows D such that ``Σ = B B' + D' D``, B upper triangular.

        D carries the uncertainty of starting levels. It has no rows in most models.
        """

    @abstractmethod
    def expectation(self) -> Completion:
        """EM's E step."""

    @abstractmethod
    def innovations(self) -> tuple[Floats, Floats]:
        """The one-step errors of the exact values and the sites, and their variances, by time.

        An error is NaN at any other gap, and where a value fixes a level.
        """

    @abstractmethod
    def leave_one_out(self) -> tuple[Floats, Floats]:
        """For each observed value, the error and variance of predicting it from all the others."""

    @property
    def gaussian(self) -> "Conditional":
        """That of the Gaussian series, which under a response is another."""
        return self

    def completion(self, gaps: Floats, deviations: Floats | None = None) -> Completion:
        """For an estimator that fills the gaps in its own way."""
        return Completion(self.series.filled(gaps), deviations)

    def residuals(self) -> Floats:
        """One-step errors that are standard normal if the model is right."""
        errors, variances = self.innovations()
        return errors / np.sqrt(np.where(np.isnan(errors), np.nan, variances))

    def marginals(self) -> Marginals:
        """The distribution of each gap."""
        return Normals(self.mean, np.sqrt(np.maximum(self.variance(), 1e-24)))

    def smoothed(self) -> Marginals:
        """That of each gap in the series behind the readings."""
        return self.marginals()

    def left_out(self) -> Marginals:
        """That of each observed value given all the others; NaN if they say nothing of it."""
        return predictions_of_exact(self.series, *self.leave_one_out())

    def left_out_densities(self) -> Floats:
        """``log p(y_t | all other observed values)`` for each one, on the transformed scale."""
        return densities_of_exact(self.series, self.left_out())

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """`count` joint draws of the gaps."""
        deviations, levels = self.root_times(rng.standard_normal((count, len(self.mean))))
        return self.mean + deviations + rng.standard_normal((count, len(levels))) @ levels
