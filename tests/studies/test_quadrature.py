import numpy as np
import pytest
from scipy import linalg, stats

import eqmbayes as eb
from eqmbayes.studies.named.quadrature import AR1, censored_loglik, poisson_loglik, rise_to_peak
from tests import quadrature


@pytest.mark.parametrize("ar", [-0.6, 0.7, 0.98])
def test_censored_values_match_a_dense_normal_integral(ar):
    system, y = AR1(ar, 0.4, 0.6), np.array([0.1, 0.9, 0.1, 0.1, 0.5, 1.2])
    under = y == 0.1
    cov = system.sd**2 * linalg.toeplitz(ar ** np.arange(len(y)))
    known, cross = cov[~under][:, ~under], cov[under][:, ~under]
    gain, errors = cross @ np.linalg.inv(known), y - system.mu
    rest = stats.multivariate_normal(gain @ errors[~under], cov[under][:, under] - gain @ cross.T)
    expected = stats.multivariate_normal(cov=known).logpdf(errors[~under])
    expected += np.log(rest.cdf(errors[under], rng=np.random.default_rng(0)))
    assert censored_loglik(y, under, system) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("ar", "mu", "sigma"), [(0.7, 1.5, 0.6), (0.95, -1, 0.2), (0.3, 0, 1e-4)])
def test_counts_match_an_even_grid(ar, mu, sigma):
    params = {"ar": [ar], "mu": mu, "sigma": sigma}
    y = eb.simulate(eb.Poisson(eb.ARMA(1, 0)), params, 40).to_numpy()
    expected = quadrature.under_response("Poisson", params, y).loglik
    assert poisson_loglik(y, AR1(ar, mu, sigma)) == pytest.approx(expected, abs=1e-7)


def test_the_climb_gains_the_gap_of_an_exact_series():
    model, start = eb.ARMA(1, 0), {"ar": [0.5], "mu": 0.2, "sigma": 0.8}
    y = eb.simulate(model, {"ar": [0.7], "mu": 0.0, "sigma": 0.6}, 50).to_numpy()
    gap = eb.loglik(y, model, eb.fit(y, model, "mle").params()) - eb.loglik(y, model, start)
    rise = rise_to_peak(lambda x: censored_loglik(y, y < -np.inf, x), AR1(0.5, 0.2, 0.8))
    assert rise == pytest.approx(gap, abs=1e-6)


def test_what_the_grid_cannot_resolve_has_no_answer():
    counts, start = np.array([0.0, 2.0, 1.0]), AR1(0.999999, 0.0, 0.001)
    assert np.isnan(poisson_loglik(counts, start))
    assert np.isnan(rise_to_peak(lambda x: poisson_loglik(counts, x), start))
