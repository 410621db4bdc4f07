"""Selection where exact fits are dear, so that only the finalists of a ranking get one."""

import numpy as np
import pytest

import eqmbayes as eb
from eqmbayes.automatic.selection.fitting import can_draw_gaps
from eqmbayes.automatic.selection.spectrum import Spectra, reflected
from eqmbayes.methods.optimising.information import curvature
from eqmbayes.series.observations import observe

pytestmark = pytest.mark.filterwarnings("ignore::eqmbayes.FitWarning")

MODEL = eb.ARMA(2, 0, seasonal=(1, 0, 0, 12))
TRUTH = {"ar": [0.5, -0.4], "seasonal_ar": [0.5], "mu": 3.0, "sigma": 1.0}


@pytest.fixture(scope="module")
def y():
    return eb.simulate(MODEL, TRUTH, 1200, missing=0.2)


@pytest.fixture(scope="module")
def chosen(y):
    return eb.select(y, period=12)


def test_a_few_exact_fits_find_a_model_as_good_as_the_true_one(y, chosen):
    assert (chosen.model.p, chosen.model.seasonal) == (MODEL.p, MODEL.seasonal)
    assert chosen.table["aicc"].min() < eb.fit(y, MODEL).diagnose().aicc + 0.05
    assert len(chosen.table) <= 8


def test_every_likelihood_in_the_table_is_exact(y, chosen):
    for model, loglik in chosen.table[["model", "loglik"]].to_numpy():
        peak = eb.loglik(y, model, eb.fit(y, model, method=eb.MLE(starts=1)).params())
        assert loglik == pytest.approx(peak, abs=0.05)


def test_a_needless_difference_is_dropped(y):
    model = eb.select(y + np.arange(len(y)) / 100, period=12).model
    assert (model.d, model.drift, model.p) == (0, True, 2)


def test_whittles_fit_recovers_a_spectrum():
    frequencies, orders = np.pi * (np.arange(512) + 0.5) / 512, (1, 1, 0, 1)
    z = np.exp(1j * frequencies)
    spectrum = np.abs((1 + 0.3 * z) * (1 - 0.5 * z**4) / (1 - 0.8 * z)) ** 2
    lags, _ = Spectra(frequencies, orders, 4).fit(
        7 * spectrum, np.array([0.1, 0, 0]), orders, 1e-12
    )
    np.testing.assert_allclose(reflected(lags, orders), [0.8, 0.3, -0.5], atol=1e-4)


@pytest.mark.parametrize("d", [0, 1])
def test_the_closed_form_information_of_the_mean_is_the_measured_one(y, d):
    gappy_start = y[:300].mask(np.arange(300) == 0)
    problem = eb.ARMA(1, 1, d=d, fourier={12: 5})._problem(observe(gappy_start))
    theta = np.r_[0.5, 0.2, np.full(11 - d, 0.1), 0.9]
    block, known = problem.hints.known_information(theta)
    measured = curvature(lambda at: problem.score(at)[1], theta, np.full(len(theta), 1e-5))
    assert len(known) == 11 - d
    np.testing.assert_allclose(known, measured[block, block], atol=1e-4)


def test_a_fit_whose_gaps_cannot_be_drawn_is_passed_over(y, monkeypatch):
    long_gap = y.mask(np.abs(np.arange(len(y)) - 600) < 500)
    for d, can in ((0, True), (3, False)):
        problem = eb.ARMA(0, 0, d=d, mean=False)._problem(observe(long_gap))
        assert can_draw_gaps(problem, np.ones(1)) is can
    monkeypatch.setattr(
        "eqmbayes.automatic.selection.order_search.can_draw_gaps",
        lambda problem, theta: not problem.arrays.orders.seasonal_p,
    )
    assert not eb.select(y, period=12).table["P"].any()
