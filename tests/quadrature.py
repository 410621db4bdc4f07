"""Exact answers for a latent AR(1) under any readings, by filtering on a grid."""

from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import expit


def probability(kind, x, value, side=0, size=1.0, **params):
    """That of one reading at each `x`. A normal one needs noise."""
    if kind == "Noisy":
        law = stats.norm(x, params["sigma_obs"])
        return [law.pdf, law.sf, law.cdf][side](value)
    if kind == "Binomial":
        law = stats.binom(size, expit(x))
    elif kind == "Poisson":
        law = stats.poisson(size * np.exp(x))
    else:
        k = params["dispersion"]
        law = stats.nbinom(k, k / (k + size * np.exp(x)))
    return [law.pmf(value), law.sf(value - 1), law.cdf(value)][side]


class Smoothed(NamedTuple):
    loglik: float
    grid: np.ndarray
    #: As (time, grid): each row sums to 1.
    weights: np.ndarray

    def quantile(self, level):
        middles = self.weights.cumsum(axis=1) - self.weights / 2
        return np.array([np.interp(level, row, self.grid) for row in middles])


def latent_grid(params, points=601):
    sd = params["sigma"] / np.sqrt(1 - np.ravel(params["ar"])[0] ** 2)
    return params["mu"] + sd * np.linspace(-8, 8, points)


def smoothed(params, grid, likelihoods):
    """`likelihoods` has each time's, over the grid."""
    mu, ar, sigma = params["mu"], np.ravel(params["ar"])[0], params["sigma"]
    step = grid[1] - grid[0]
    moves = step * stats.norm(mu + ar * (grid[:, None] - mu), sigma).pdf(grid)
    ahead, loglik, filtered = step * stats.norm(mu, sigma / (1 - ar**2) ** 0.5).pdf(grid), 0.0, []
    for row in likelihoods:
        loglik += np.log(mass := ahead @ row)
        filtered.append(ahead * row / mass)
        ahead = filtered[-1] @ moves
    behind, weights = np.ones(len(grid)), np.array(filtered)
    for t in reversed(range(len(weights))):
        weights[t] *= behind
        behind = moves @ (behind * likelihoods[t])
        behind /= behind.max()
    return Smoothed(loglik, grid, weights / weights.sum(axis=1, keepdims=True))


def under_response(kind, params, y, sides=None, sizes=None):
    grid = latent_grid(params)
    sides = np.zeros(len(y), int) if sides is None else sides
    sizes = np.ones(len(y)) if sizes is None else sizes
    rows = [
        np.ones(len(grid))
        if np.isnan(value)
        else probability(kind, grid, value, side, size, **params)
        for value, side, size in zip(y, sides, sizes, strict=True)
    ]
    return smoothed(params, grid, rows)


def censored(params, steps, limit):
    """For whole numbers of `steps` of a fine grid above `limit`, where 0 is at or under it."""
    grid = limit + np.arange(-500, 501) * SPACING
    under = np.where(grid < limit - SPACING / 2, 1.0, 0.0)
    under[500] = 0.5
    rows = [
        np.ones(len(grid))
        if np.isnan(k)
        else np.eye(1, len(grid), 500 + int(k))[0] / SPACING
        if k
        else under
        for k in steps
    ]
    return smoothed(params, grid, rows)


SPACING = 0.02
