"""Holds any family, with known errors or none, to dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import eqmbayes as eb
from eqmbayes.families.interface.conditional import Completion
from eqmbayes.families.joining import observed_for, problem_of
from tests.dense import numeric_gradient


def some_errors(rng, shape):
    """A mixture of exact values and errors of very different sizes."""
    return np.exp(rng.normal(-0.5, 1.5, shape)) * (rng.random(shape) < rng.uniform(0.4, 1.2))


class Posterior:
    """The series given readings with errors, from its mean and a precision that may be singular."""

    def __init__(self, mean, precision, y, sd, invert=np.linalg.inv):
        self.free = free = np.isnan(y) | (sd > 0)
        noisy = (sd > 0) & ~np.isnan(y)
        weights = np.where(noisy, 1 / np.where(noisy, sd, 1) ** 2, 0.0)
        x = np.nan_to_num(y - mean)
        self.cov = invert(precision[np.ix_(free, free)] + np.diag(weights[free]))
        pull = (weights * x)[free] - precision[np.ix_(free, ~free)] @ x[~free]
        filled = x.copy()
        filled[free] = self.cov @ pull
        self.mean, self.sd = mean + filled, np.zeros(len(y))
        self.sd[free] = np.sqrt(self.cov.diagonal())
        #: Less the complete series' normalising constant.
        self.loglik = (
            -0.5 * filled @ precision @ filled
            + stats.norm(filled[noisy], sd[noisy]).logpdf(x[noisy]).sum()
            + 0.5 * np.linalg.slogdet(2 * np.pi * self.cov)[1]
        )


def require_agreement(model, params, y, sd, mean, precision, constant, exog=None, slack=1):
    """`slack` widens the tolerances."""
    readings, flat, errors = eb.Readings(y, sd=sd), np.ravel(y), sd.ravel()
    exact = Posterior(mean, precision, flat, errors)
    value = eb.loglik(readings, model, params, exog=exog)
    assert value == pytest.approx(exact.loglik + constant, abs=slack * 1e-6)
    numeric = numeric_gradient(lambda x: eb.loglik(readings, model, x, exog=exog), params, 1e-5)
    for name, slope in eb.score(readings, model, params, exog=exog).items():
        assert_allclose(slope, numeric[name], rtol=slack * 1e-4, atol=slack * 1e-4)
    smoothed = eb.apply(readings, model, params, exog=exog).smooth()
    assert_allclose(
        smoothed["value"].to_numpy().ravel(), exact.mean, rtol=slack * 1e-6, atol=slack * 1e-6
    )
    assert_allclose(
        smoothed["sd"].to_numpy().ravel(), exact.sd, rtol=slack * 1e-5, atol=slack * 1e-7
    )

    problem = problem_of(model, observed_for(model, readings, exog))
    theta = problem.parameters.checked(params)
    gaps, scale = problem.conditional(theta), problem.latent.scale_at(exact.free)
    cov, identity = exact.cov / np.outer(scale, scale), np.eye(len(scale))
    assert_allclose(gaps.times(identity[3]), cov[3], rtol=slack * 1e-5, atol=slack * 1e-6)
    rows = np.vstack(gaps.root_times(identity))
    assert_allclose(rows.T @ rows, cov, rtol=slack * 1e-5, atol=slack * 1e-6)
    assert gaps.log_determinants()[0] == pytest.approx(np.linalg.slogdet(cov)[1], abs=slack * 1e-5)
    # Fisher's identity holds the E step to the likelihood's gradient.
    by_rows = problem.evaluate(theta, Completion(problem.latent.filled(gaps.mean), rows))
    expected = problem.evaluate(theta, gaps.expectation())
    assert expected[0] == pytest.approx(by_rows[0], rel=slack * 1e-6)
    assert_allclose(expected[1], problem.score(theta)[1], rtol=slack * 1e-4, atol=slack * 1e-4)

    read = np.flatnonzero(~np.isnan(flat))
    densities, residuals = gaps.left_out_densities(), gaps.residuals()
    assert np.isnan(residuals[read]).sum() == problem.series.level_count
    for place in (0, len(read) // 2, len(read) - 1):
        at = read[place]
        if np.isfinite(densities[place]):
            others = Posterior(
                mean, precision, np.where(np.arange(len(flat)) == at, np.nan, flat), errors
            )
            law = stats.norm(others.mean[at], np.hypot(others.sd[at], errors[at]))
            assert densities[place] == pytest.approx(
                law.logpdf(flat[at]), rel=slack * 1e-5, abs=slack * 1e-5
            )
        if place and np.isfinite(residuals[at]):
            # With no readings, the levels of a panel's later units have no distribution.
            earlier = np.where(np.arange(len(flat)) >= at, np.nan, flat)
            past = Posterior(mean, precision, earlier, errors, np.linalg.pinv)
            z = (flat[at] - past.mean[at]) / np.hypot(past.sd[at], errors[at])
            assert residuals[at] == pytest.approx(z, rel=slack * 1e-4, abs=slack * 1e-4)


def require_agreement_with_cov(model, params, y, sd, mean, cov, exog=None):
    """The same from a covariance, and each reading's prediction from the earlier and the others."""
    constant = -0.5 * np.linalg.slogdet(2 * np.pi * cov)[1]
    require_agreement(model, params, y, sd, mean, np.linalg.inv(cov), constant, exog)
    seen, readings = ~np.isnan(np.ravel(y)), eb.Readings(y, sd=sd)
    noisy, x = (cov + np.diag(sd.ravel() ** 2))[np.ix_(seen, seen)], (np.ravel(y) - mean)[seen]
    problem = problem_of(model, observed_for(model, readings, exog))
    gaps, precision = problem.conditional(problem.parameters.checked(params)), np.linalg.inv(noisy)
    assert_allclose(
        gaps.residuals()[seen], np.linalg.solve(np.linalg.cholesky(noisy), x), atol=1e-5
    )
    left_out = stats.norm(0, precision.diagonal() ** -0.5).logpdf(
        precision @ x / precision.diagonal()
    )
    assert_allclose(gaps.left_out_densities(), left_out, atol=1e-5)
