import functools

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import eqmbayes as eb
from eqmbayes.graph import marginal_loglik, marginal_loglik_scan
from eqmbayes.graph.building import INTERPRETED
from tests.dense import Dense, random_case, seeds


@functools.cache
def compiled(form, init):
    inputs = [
        pt.dvector("y"),
        pt.dvector("ar"),
        pt.dvector("ma"),
        pt.dscalar("sigma"),
        pt.dvector("mu"),
    ]
    value = form(*inputs, init=init)
    mode = INTERPRETED if form is marginal_loglik_scan else None
    return pytensor.function(inputs, [value, *pt.grad(value, inputs)], mode=mode)


@given(seeds)
def test_the_op_equals_the_scan_form_and_dense_algebra(seed):
    model, params, y, _ = random_case(seed, plain=True, n=25)
    arguments = y, params.get("ar", []), params.get("ma", []), params["sigma"], np.full(25, 4.0)
    fused, plain = (
        compiled(form, model.init)(*arguments) for form in (marginal_loglik, marginal_loglik_scan)
    )
    assert fused[0] == pytest.approx(Dense(model, params, y).loglik(), rel=1e-8)
    for found, expected in zip(fused, plain, strict=True):
        assert_allclose(found, expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(("p", "q"), [(5, 0), (7, 1), (2, 7), (9, 0), (16, 2), (3, 16), (17, 0)])
def test_so_does_a_state_that_ends_at_any_place_in_a_block_of_lanes(p, q):
    rng = np.random.default_rng(p)
    y = rng.normal(size=70)
    y[[0, 3, 4, 9, 40, 42, 69]] = np.nan  # an autoregression settles between them
    arguments = y, rng.uniform(-0.9, 0.9, p) / p, rng.uniform(-0.3, 0.3, q), 1.3, np.zeros(70)
    fused, plain = (
        compiled(form, "stationary")(*arguments) for form in (marginal_loglik, marginal_loglik_scan)
    )
    for found, expected in zip(fused, plain, strict=True):
        assert_allclose(found, expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize(
    ("ar", "sigma", "mu"),
    [
        ([1.0], 1, 0),
        ([0.6, 0.5], 1, 0),
        ([0, -1.0], 1, 0),
        ([np.nan], 1, 0),
        ([0.5], 0, 0),
        ([0.5], -1, 0),
        ([0.5], 1, np.nan),
    ],
)
@pytest.mark.parametrize("init", ["stationary", "zero"])
def test_impossible_parameters_give_minus_infinity_and_no_nan(ar, sigma, mu, init):
    y = np.array([0.3, np.nan, -1.0, 0.5])
    value, *gradients = compiled(marginal_loglik, init)(y, ar, [0.2], sigma, np.full(4, mu))
    assert value == -np.inf
    assert all(np.isfinite(gradient).all() for gradient in gradients)


def test_lists_masks_and_a_non_invertible_ma_are_accepted():
    y = np.ma.array([1.0, 9.0, 0.2, -0.4], mask=[0, 1, 0, 0])
    value = marginal_loglik(y, [], [2.0], 1).eval(mode=INTERPRETED)
    assert value == pytest.approx(
        marginal_loglik([1, None, 0.2, -0.4], None, 0.5, 2).eval(mode=INTERPRETED)
    )


def test_second_derivatives_come_from_the_scan_form():
    sigma, y = pt.dscalar(), [1.0, np.nan, 2.0]
    with pytest.raises(pytensor.gradient.NullTypeGradError, match="marginal_loglik_scan"):
        pt.grad(pt.grad(marginal_loglik(y, [], [], sigma), sigma), sigma)
    second = pt.grad(pt.grad(marginal_loglik_scan(y, [], [], sigma, init="zero"), sigma), sigma)
    assert second.eval({sigma: 1.0}, mode=INTERPRETED) == pytest.approx(2 - 3 * 5)


def test_a_wrong_start_or_shape_is_refused():
    with pytest.raises(eb.InputError, match="init"):
        marginal_loglik([1.0], [], [], 1, init="diffuse")
    with pytest.raises(eb.InputError, match="vectors"):
        marginal_loglik(np.ones((2, 2)), [], [], 1)
