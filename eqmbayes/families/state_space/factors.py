"""Several series as a few autoregressive factors, plus a mean and a noise of their own."""

import functools
from typing import Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.custom.builder import Builder
from eqmbayes.families.custom.regressors import Blueprint
from eqmbayes.families.interface.base import Model
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.families.interface.units import Units
from eqmbayes.families.parts.multivariate import column_moments
from eqmbayes.families.parts.param import Param
from eqmbayes.families.state_space.problem import Shown, StateSpaceProblem
from eqmbayes.families.state_space.ready_made import ReachingZero, parameters_of, standardised
from eqmbayes.families.state_space.system import companion, largest_root
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

MOST_SERIES = 500
# The largest inverse root of the factors' first guess.
_INSIDE = 0.98


def _build(lags: int, count: int, loadings: Any, ar: Any, mu: Any, sigma_obs: Any) -> Any:
    """`loadings` are those on and under the diagonal."""
    d = mu.type.shape[0]
    observation = pt.zeros((d, lags * count))[np.tril_indices(d, m=count)].set(loadings)
    reading = {"observation": observation, "obs_cov": pt.diag(sigma_obs**2), "obs_mean": mu}
    return companion(ar, np.eye(count), lags, count) | reading


class FactorParameters(ReachingZero):
    """A factor's sign changes nothing, so the free point may have either. `theta` has the one that
    makes its first loading positive."""

    table: Floats

    @functools.cached_property
    def _signed_by(self) -> Floats:
        """For each entry, the two first loadings whose signs it takes. An entry that takes none has
        the same one twice."""
        (d, count), (lags, *_) = (block.shape for block in self.layout.blocks[:2])
        rows, columns = np.tril_indices(d, m=count)
        leading, pairs = np.flatnonzero(rows == columns), np.zeros((2, self.layout.size), dtype=int)
        pairs[0, : len(rows)], pairs[1, : len(rows)] = leading[columns], -1
        factors = np.indices((lags, count, count))[1:].reshape(2, -1)
        pairs[:, self.layout.slices["ar"]] = leading[factors]
        return pairs

    def _signs(self, thetas: Any) -> Any:
        first, second = self._signed_by
        signs = 1.0 - 2.0 * (thetas < 0)
        return signs[..., first] * (signs[..., second] * (second >= 0) + (second < 0))

    def canonical(self, thetas: Any) -> Any:
        return thetas * self._signs(thetas)

    def natural(self, points: Floats) -> Floats:
        return self.canonical(super().natural(points))

    def free_gradient(self, point: Floats, gradient: Floats) -> Floats:
        return super().free_gradient(point, gradient * self._signs(point))

    def first_guess(self) -> Floats:
        """Principal components, and the autoregression of their scores by least squares."""
        (_, count), (lags, *_) = (block.shape for block in self.layout.blocks[:2])
        seen, x = ~np.isnan(self.table), np.nan_to_num(self.table)
        covariance = x.T @ x / np.maximum(1.0 * seen.T @ seen, 1)
        vectors = np.linalg.eigh(covariance)[1][:, ::-1][:, :count]
        grams = np.einsum("ti,ij,ik->tjk", 1.0 * seen, vectors, vectors, optimize=True)
        scores = np.linalg.solve(grams + 0.01 * np.eye(count), (x @ vectors)[..., None])[..., 0]
        past = np.hstack([np.roll(scores, lag, axis=0) for lag in range(1, lags + 1)])
        slopes = np.linalg.lstsq(past, scores)[0]
        shocks = scores - past @ slopes
        root = np.linalg.cholesky(shocks.T @ shocks / len(x) + 1e-6 * np.eye(count))
        basis = root @ np.linalg.qr((vectors @ root).T)[0]
        ar = np.linalg.inv(basis) @ slopes.reshape(lags, count, count).mT @ basis
        ar *= (_INSIDE / max(largest_root(ar), _INSIDE)) ** np.arange(1, lags + 1)[:, None, None]
        left = ((x - scores @ vectors.T) ** 2 * seen).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
        guesses = {"loadings": vectors @ basis, "ar": ar, "sigma_obs": np.sqrt(left + 0.01)}
        return self.free(self.layout.join(self.layout.split(self.start) | guesses, ()))


def problem(model: Model, data: Observations, count: int, lags: int) -> StateSpaceProblem:
    if not count < (d := len(data.names)) <= MOST_SERIES:
        raise InputError(
            f"{model} takes a table of {count + 1} to {MOST_SERIES} series, not {d:,}."
            + (" For one series with noise, use eb.Noisy(eb.AR(lags))." if d == 1 else "")
        )
    series, numbers = {"series": data.names}, tuple(range(1, count + 1))
    lagged = {"ar_lag": tuple(range(1, lags + 1)), "factor": numbers, "lagged_factor": numbers}
    blocks = [Block("loadings", series | {"factor": numbers}), Block("ar", lagged)]
    blocks += [Block("mu", series), Block("sigma_obs", series)]
    layout = Layout(blocks, triangular=["loadings"])
    params = {
        "loadings": Param(np.zeros(layout.slices["loadings"].stop), scale=0.4),
        "ar": Param(np.zeros((lags, count, count)), scale=0.4),
        "mu": Param(np.zeros(d)),
        "sigma_obs": Param(np.full(d, 0.5), lower=0),
    }
    centre, scale = column_moments(data.values, data.least_scale)
    factor = np.r_[scale[np.tril_indices(d, m=count)[0]], np.ones(lags * count**2), scale, scale]
    offset = np.zeros(layout.size)
    offset[layout.slices["mu"]] = centre
    builder = Builder(functools.partial(_build, lags, count), params)
    scaled = standardised(data, centre, scale)
    blueprint = Blueprint(builder, layout, Units(offset, factor))
    parameters = parameters_of(FactorParameters, model, blueprint, scaled)
    parameters.table = scaled.guessed.reshape(-1, d)
    shown = Shown(tuple(f"factor {k}" for k in numbers), np.eye(count, lags * count))
    return StateSpaceProblem(model, scaled, parameters, shown, lags * count**2)
