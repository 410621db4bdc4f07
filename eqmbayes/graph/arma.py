"""The one graph of the ARMA marginal likelihood, which every estimator and the sampler use."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Variable
from pytensor.tensor.blockwise import Blockwise

from eqmbayes.errors import InputError
from eqmbayes.graph.building import Graph
from eqmbayes.graph.ops import FusedLoglik, KernelOp, variables_like
from eqmbayes.graph.sites import own_apart
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.arma.likelihood import NO_COVARIANCE, arma_loglik
from eqmbayes.kernels.arma.sites import arma_sites
from eqmbayes.kernels.arma.smoother import colour


class ARMALoglik(FusedLoglik):
    """The Kalman filter and its reverse pass. See `arma.likelihood.arma_loglik`."""

    kernel = arma_loglik
    gufunc_signature = "(p),(q),(m),(n),(c,t),(s,u,v),(k),(w)->(),(p),(q),(m),(n),(m)"
    differentiable = 4


class ARMASites(FusedLoglik):
    """The same over readings that need sites. See `arma.sites.arma_sites`."""

    kernel = arma_sites
    gufunc_signature = (
        "(o),(p),(q),(m),(n),(i,j),(s),(n),(c,n),(k),(w)->(),(o),(p),(q),(m),(n),(r,n)"
    )
    differentiable = 5


class LagPolynomials(KernelOp):
    """From the lag parameters to the whole AR and MA polynomials. See `kernels.polynomials`."""

    kernel = polynomials.expand
    gufunc_signature = "(l),(o)->(p),(q)"

    def infer_shape(self, node: Any, shapes: Any) -> list[tuple[Any, ...]]:
        orders = node.inputs[1]
        return [(orders[i] + orders[i + 2] * orders[4],) for i in (0, 1)]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True], [False, False]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        bars = [
            pt.zeros_like(output) if isinstance(bar.type, DisconnectedType) else bar
            for output, bar in zip(outputs, cotangents, strict=True)
        ]
        return [LagPolynomialsPullback()(inputs[0], *bars, inputs[1]), DisconnectedType()()]


class LagPolynomialsPullback(KernelOp):
    kernel = polynomials.expand_pullback
    gufunc_signature = "(l),(p),(q),(o)->(l)"


class SplitCoordinates(KernelOp):
    """One Op, as PyTensor takes seconds to compile the same from slices."""

    kernel = polynomials.split_coordinates
    gufunc_signature = "(n),(o)->(l),(m)"

    def infer_shape(self, node: Any, shapes: Any) -> list[tuple[Any, ...]]:
        count = node.inputs[1][:4].sum()
        return [(count,), (shapes[0][0] - count,)]

    def connection_pattern(self, node: Any) -> list[list[bool]]:
        return [[True, True], [False, False]]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [SplitCoordinatesPullback()(inputs[0], *cotangents), DisconnectedType()()]


class SplitCoordinatesPullback(KernelOp):
    kernel = polynomials.split_coordinates_pullback
    gufunc_signature = "(n),(l),(m)->(n)"


class Colour(KernelOp):
    kernel = colour
    gufunc_signature = "(p),(q),(n),(w)->(n)"


def colour_noise(ar: Any, ma: Any, noise: Any, zero_start: Any) -> Any:
    """ARMA series with unit innovation variance, one for each row of standard normal `noise`."""
    return Blockwise(Colour())(ar, ma, noise, zero_start.astype("int64")[None])


def loglik_graph(
    lags: Any,
    orders: Any,
    linear: Any,
    y: Any,
    columns: Any,
    covariance: Any,
    differencing: Any,
    switches: Any,
) -> tuple[Any, Any]:
    """The log-likelihood, and the values of `linear` at which it was taken.

    Orders and data are inputs like any other, so one compiled graph serves every model and series.
    """
    ar, ma = LagPolynomials()(lags, orders)
    value, *_, used = ARMALoglik()(ar, ma, linear, y, columns, covariance, differencing, switches)
    return value, used


def loglik_and_gradients(arguments: Sequence[Any]) -> Graph:
    """`loglik_graph`, returning the value, its two gradients and `linear` as used."""
    inputs = variables_like(arguments)
    lags, _, linear, *_ = inputs
    value, used = loglik_graph(*inputs)
    return Graph(inputs, [value, *pt.grad(value, [lags, linear]), used])


def sampled_loglik(coordinates: Any, orders: Any, *data: Any) -> Any:
    """`loglik_graph` at one vector: the lag blocks, the coefficients of the mean, and sigma."""
    lags, linear = SplitCoordinates()(coordinates, orders)
    return loglik_graph(lags, orders, linear, *data)[0]


def site_loglik(
    coordinates: Any, readings: Any, settings: Any, orders: Any, y: Any, anchor: Any, *data: Any
) -> tuple[Any, Any]:
    """`sampled_loglik` for readings that need sites: see `graph.sites`."""
    coordinates, own = own_apart(coordinates, settings)
    lags, linear = SplitCoordinates()(coordinates, orders)
    ar, ma = LagPolynomials()(lags, orders)
    value, *_, sites = ARMASites()(own, ar, ma, linear, anchor, readings, settings, y, *data)
    return value, sites


def starts_at_zero(init: str) -> bool:
    """Check `init`, and tell whether it means a zero past."""
    if init not in ("stationary", "zero"):
        raise InputError(f"init must be 'stationary' or 'zero', not {init!r}.")
    return init == "zero"


def as_series(y: Any) -> Any:
    """`y` as a tensor with NaN at its gaps."""
    if isinstance(y, Variable):
        return y
    if hasattr(y, "isna"):
        y = y.astype("Float64").to_numpy(dtype=float, na_value=np.nan)
    return pt.as_tensor(np.ma.filled(np.ma.asarray(y, dtype=float), np.nan))


def as_lags(coefficients: Any) -> Any:
    """A vector of coefficients from a vector, a single number or None."""
    return pt.atleast_1d(pt.as_tensor([] if coefficients is None else coefficients)).astype(
        "float64"
    )


def marginal_loglik(
    y: Any, ar: Any, ma: Any, sigma: Any, mu: Any = 0.0, *, init: str = "stationary"
) -> Any:
    """The log-density of the observed values of an ARMA series, with its gaps integrated out.

    Parameters
    ----------
    y : (time,)
        The series, NaN at gaps.
    ar, ma : (p,) and (q,)
        Coefficients of ``x_t = Σ ar_k x_{t-k} + e_t + Σ ma_k e_{t-k}``. Either may be empty.
    sigma : scalar
        The standard deviation of `e`.
    mu : scalar or (time,)
        The mean, so that ``x = y - mu``.
    init : {"stationary", "zero"}
        Whether the series starts in its stationary distribution or from a past of zeros.

    Returns
    -------
    TensorVariable
        A scalar with first derivatives in every argument. It is ``-inf`` where `ar` is not
        stationary, `sigma` is not positive, or `mu` is not finite at an observed time.
    """
    y, sigma = as_series(y), pt.as_tensor(sigma).astype("float64")
    ar, ma, mu = as_lags(ar), as_lags(ma), pt.as_tensor(mu)
    if (y.ndim, ar.ndim, ma.ndim, sigma.ndim) != (1, 1, 1, 0) or mu.ndim > 1:
        raise InputError(
            "y, ar and ma must be vectors, sigma a scalar, and mu a scalar or a vector. "
            "For several series, sum one call a series or use eqmbayes.distributions.ARMA."
        )
    # A NaN in the mean must not pass for a gap.
    x = y - pt.switch(pt.isnan(mu), np.inf, mu)
    log_sigma = pt.switch(sigma > 0, pt.log(pt.switch(sigma > 0, sigma, 1.0)), -np.inf)
    nothing = np.empty((0, 0)), NO_COVARIANCE, np.empty(0)
    return ARMALoglik()(ar, ma, log_sigma[None], x, *nothing, [0, starts_at_zero(init), 0])[0]
