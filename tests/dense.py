"""Dense Gaussian algebra that shares no code with the package, and random cases to try it on."""

from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st
from scipy.linalg import null_space, toeplitz
from scipy.signal import lfilter
from scipy.stats import multivariate_normal

import eqmbayes as eb


def stable(rng, order, radius=0.85):
    """The coefficients after the leading 1 of a polynomial with random inverse roots."""
    pairs = radius * np.sqrt(rng.random(order // 2)) * np.exp(1j * np.pi * rng.random(order // 2))
    roots = [*pairs, *pairs.conj(), *rng.uniform(-radius, radius, order % 2)]
    return np.atleast_1d(np.poly(roots).real)[1:]


def polynomial(params, name, sign, period):
    seasonal = np.zeros(period * len(params.get(f"seasonal_{name}", [])) + 1)
    seasonal[::period] = np.r_[1, sign * np.array(params.get(f"seasonal_{name}", []))]
    return np.convolve(np.r_[1, sign * np.array(params.get(name, []))], seasonal)


def arma_cov(params, n, init="stationary", period=1):
    ar, ma = polynomial(params, "ar", -1, period), polynomial(params, "ma", 1, period)
    psi = params["sigma"] * lfilter(ma, ar, np.eye(1, n + 3000)[0])
    if init == "zero":
        return np.tril(toeplitz(psi[:n])) @ np.tril(toeplitz(psi[:n])).T
    return toeplitz([psi[: len(psi) - k] @ psi[k:] for k in range(n)])


def difference_matrix(model, n):
    _, seasonal_d, _, period = model.seasonal or (0, 0, 0, 1)
    matrix = np.eye(n)
    for lag in [1] * model.d + [period] * seasonal_d:
        matrix = matrix[lag:] - matrix[:-lag]
    return matrix


class Dense:
    """A Gaussian with a precision matrix that differencing may leave singular."""

    def __init__(self, model, params, y, exog=None):
        self.gap, n = np.isnan(y), len(y)
        self.mean = params.get("mu", 0) + params.get("drift", 0) * np.arange(1, n + 1)
        if exog is not None:
            self.mean = self.mean + exog @ params["beta"]
        self.D, self.x = difference_matrix(model, n), y - self.mean
        self.cov = arma_cov(params, len(self.D), model.init, (model.seasonal or [1])[-1])
        self.precision = self.D.T @ np.linalg.solve(self.cov, self.D)
        self.gap_cov = np.linalg.inv(self.precision[np.ix_(self.gap, self.gap)])
        pull = self.precision[np.ix_(self.gap, ~self.gap)] @ self.x[~self.gap]
        self.gap_mean = self.mean[self.gap] - self.gap_cov @ pull

    def complete_loglik(self, fill):
        x = self.x.copy()
        x[self.gap] = fill - self.mean[self.gap]
        return multivariate_normal(cov=self.cov).logpdf(self.D @ x)

    def loglik(self):
        """The density of the observed values given the first ones that fix the levels."""
        flat = (
            self.complete_loglik(self.gap_mean)
            + 0.5 * np.linalg.slogdet(2 * np.pi * self.gap_cov)[1]
        )
        paths, fixing = null_space(self.D), []
        if not (k := paths.shape[1]):
            return flat
        for t in np.flatnonzero(~self.gap):
            if np.linalg.matrix_rank(paths[[*fixing, t]], tol=1e-8) > len(fixing):
                fixing.append(t)
        return flat + np.linalg.slogdet(paths[fixing] @ np.linalg.inv(paths[:k]))[1]


class Case(NamedTuple):
    model: eb.ARMA
    params: dict
    y: np.ndarray
    exog: np.ndarray | None


def random_case(seed, *, plain=False, most=6, n=48):
    rng = np.random.default_rng(seed)
    p, q = (int(x) for x in rng.integers(0, most + 1, 2))
    params = {"ar": -stable(rng, p), "ma": stable(rng, q), "sigma": rng.uniform(0.3, 3)}
    options, exog = {"init": str(rng.choice(["stationary", "zero"]))}, None
    if not plain:
        P, D, Q, d = (int(x) for x in rng.integers(0, 2, 4))
        options |= {"d": d + int(not D and rng.random() < 0.3), "seasonal": (P, D, Q, 3)}
        params |= {"seasonal_ar": -stable(rng, P, 0.6), "seasonal_ma": stable(rng, Q, 0.6)}
        if options["d"] + D < 2 and rng.random() < 0.5:
            options["drift"], params["drift"] = True, rng.normal()
        if rng.random() < 0.5:
            exog, params["beta"] = rng.normal(5, 3, (n, 2)), rng.normal(size=2)
    model = eb.ARMA(p, q, **options)
    params = {k: v for k, v in params.items() if np.size(v)} | ({"mu": 4.0} if model.mean else {})
    y = eb.simulate(model, params, n, exog=exog, missing=rng.uniform(0.05, 0.45), seed=seed)
    return Case(model, params, y.to_numpy(), exog)


seeds = st.integers(0, 10**6)


def numeric_gradient(function, params, step=1e-6):
    gradient = {}
    for name, value in params.items():
        moves = step * np.eye(np.size(value)).reshape(-1, *np.shape(value))
        slopes = [
            function(params | {name: value + h}) - function(params | {name: value - h})
            for h in moves
        ]
        gradient[name] = np.reshape(slopes, np.shape(value)) / (2 * step)
    return gradient


def state_space_moments(parts, n):
    """The mean and covariance of the series, ordered by time and then by series."""
    A, Z, d = parts["transition"], parts["observation"], len(parts["observation"])
    means, cov, a, P = [], np.zeros((n, d, n, d)), parts["init_mean"], parts["init_cov"]
    for t in range(n):
        means.append(parts.get("obs_mean", 0) + Z @ a)
        for lag in range(n - t):
            cov[t + lag, :, t] = Z @ np.linalg.matrix_power(A, lag) @ P @ Z.T
            cov[t, :, t + lag] = cov[t + lag, :, t].T
        cov[t, :, t] += parts["obs_cov"]
        a, P = A @ a, A @ P @ A.T + parts["state_cov"]
    return np.concatenate(means), cov.reshape(n * d, n * d)
