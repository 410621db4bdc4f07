"""The distribution of the gaps of any model in state space form, and draws from it."""

import functools

import numpy as np

from eqmbayes.families.interface.conditional import Completion, Conditional, Sites
from eqmbayes.families.interface.marginals import Normals
from eqmbayes.families.interface.standardised import Standardised
from eqmbayes.kernels.dynamics.units import LEVEL_VARIANCE
from eqmbayes.kernels.state_space import smoother
from eqmbayes.kernels.state_space.algebra import System
from eqmbayes.kernels.state_space.likelihood import NO_SLOTS, PLAIN
from eqmbayes.support.types import Floats, Ints

_NO_ROWS = np.empty(0, dtype=np.int64)


def covariance_root(matrix: Floats) -> Floats:
    """Some B with ``B B' = matrix``, which may be singular, or a stack of them."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]


def simulated(system: System, slots: Ints, steps: int, rng: np.random.Generator) -> Floats:
    """A flat series."""
    A, Z, Q, h, a, P, level = system
    noise = rng.standard_normal((steps, len(a) + Z.shape[1]))
    first, later = noise[0, : len(a)], noise[1:, : len(a), None]
    roots = covariance_root(Q)
    if len(Q) > 1:
        roots = roots[slots[: steps - 1]] if len(slots) else roots[:-1]
    shocks = np.vstack([a + covariance_root(P) @ first, (roots @ later)[..., 0]])
    signal = Z @ smoother.accumulate(A, slots, shocks)[..., None]
    return (level + signal[..., 0] + np.sqrt(h) * noise[:, len(a) :]).ravel()


def completion_inputs(series: Standardised, completion: Completion | None) -> tuple[Floats, ...]:
    """The arguments of `state_space_loglik` after the slots."""
    if completion is None:
        return PLAIN
    covariance = completion.covariance or PLAIN[1:4]
    return series.over_all_time(completion.deviations), *covariance, PLAIN[-1]


class FilteredConditional(Conditional):
    """`fixing` are the readings that only fix a level. `repeats` are the values that are the same
    as the one before, and so no part of the complete series."""

    def __init__(
        self,
        series: Standardised,
        system: System,
        sites: Sites | None,
        slots: Ints = NO_SLOTS,
        fixing: Ints = _NO_ROWS,
        repeats: Ints = _NO_ROWS,
    ) -> None:
        self.series, self.system, self.sites = series, system, sites or Sites.none(series)
        self.slots, self.fixing, self.repeats = slots, fixing, repeats
        self.errors, self.S, self.found = self._smooth(self.sites)
        self.mean = self.found.mean[series.missing]

    def _smooth(
        self, sites: Sites, keep: bool = False, combinations: Floats | None = None
    ) -> tuple[Floats, Floats, smoother.Smoothed]:
        rows = np.empty((0, len(self.system.a))) if combinations is None else combinations
        return smoother.smooth(*self.system, sites.y, self.slots, sites.noise, keep, rows, False)

    @functools.cached_property
    def _covariance(self) -> tuple[Floats, Ints, int, Floats, Floats]:
        """Σ, as the kernels take it."""
        found = self._smooth(self.sites, keep=True)[2]
        return self.system.A, self.slots, self.series.width, found.covariance, found.variances

    def combinations(self, weights: Floats, times: slice | Ints = slice(None)) -> Normals:
        """Each row of `weights` times the state, by time and then by row."""
        means, variances = self._smooth(self.sites, combinations=weights)[2].states[:, times]
        return Normals(means.ravel(), np.sqrt(np.maximum(variances.ravel(), 1e-24)))

    def variance(self) -> Floats:
        return self.found.variances[self.series.missing]

    def log_determinants(self) -> tuple[float, float]:
        (y, noise), whole = self.sites, np.zeros(len(self.S))
        whole[self.repeats] = np.nan
        complete = np.log(np.where(np.isnan(whole), 1.0, self._smooth(Sites(whole, 0 * noise))[1]))
        observed = np.log(np.where(np.isnan(y), 1.0, (self.S + noise) / np.where(noise, noise, 1)))
        excess = np.delete(observed - np.where(self.series.gap, 0.0, complete), self.fixing)
        return complete.sum() - observed.sum(), max(excess.sum(), 0.0)

    def times(self, vector: Floats) -> Floats:
        tilt = self.series.over_all_time(vector[None])[0]
        return smoother.covariance_times(*self._covariance, tilt)[self.series.missing]

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        product = smoother.root_times(*self._covariance, self.series.gap, rows)
        return product, np.empty((0, len(self.mean)))

    def expectation(self) -> Completion:
        A, _, _, covariance, variances = self._covariance
        return Completion(self.series.filled(self.mean), None, (covariance, variances, A))

    def innovations(self) -> tuple[Floats, Floats]:
        errors = np.where(np.isnan(self.sites.y), np.nan, self.errors)
        errors[self.fixing] = np.nan
        return errors, self.S + self.sites.noise

    def leave_one_out(self) -> tuple[Floats, Floats]:
        precision = self.found.precisions[~self.series.gap]
        if len(self.fixing):  # the only observation of a level cannot be predicted from the others
            precision[precision < 10 / LEVEL_VARIANCE] = np.nan
        return self.found.weighted[~self.series.gap] / precision, 1.0 / precision
