"""An ARMA series with gaps as a PyMC distribution."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor.random.utils import normalize_size_param

from eqmbayes.distributions.misreading import require_plain_batch, with_time_last
from eqmbayes.errors import InputError
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.interface.base import Problem
from eqmbayes.graph.arma import (
    LagPolynomials,
    as_lags,
    as_series,
    colour_noise,
    marginal_loglik,
    starts_at_zero,
)
from eqmbayes.graph.batch import each_loglik


class ARMAVariable(pm.SymbolicRandomVariable):
    name = "arma"
    extended_signature = "[rng],[size],(p),(q),(),(n),()->[rng],(n)"
    _print_name = ("ARMA", "\\operatorname{ARMA}")

    @classmethod
    def rv_op(
        cls, ar: Any, ma: Any, sigma: Any, mu: Any, zero: Any, *, size: Any = None, rng: Any = None
    ) -> Any:
        rng = pt.random.shared_rng(seed=None) if rng is None else rng
        size = normalize_size_param(size)
        inputs = [x.type() for x in (rng, size, ar, ma, sigma, mu, zero)]
        inner_rng, inner_size, a, m, s, mean, z = inputs
        if not isinstance(size.type, pt.TensorType):
            shapes = [tuple(x.shape)[:-1] for x in (a, m, mean)] + [tuple(s.shape)]
            batch = pt.broadcast_shape(*shapes, arrays_are_shapes=True)
        else:
            batch = tuple(inner_size)
        next_rng, noise = pt.random.normal(
            size=(*batch, mean.shape[-1]), rng=inner_rng, return_next_rng=True
        )
        draw = mean + s[..., None] * colour_noise(a, m, noise, z)
        return cls(inputs=inputs, outputs=[next_rng, draw])(rng, size, ar, ma, sigma, mu, zero)


class ARMA(pm.Continuous):
    """An ARMA series whose gaps are integrated out rather than sampled.

    Parameters
    ----------
    name : str
    ar, ma : (..., p) and (..., q), optional
        Coefficients, with the signs of `eqmbayes.ARMA`. Unless `ar` is stationary the density
        is zero, and a draw is NaN. One coefficient for each of several series has shape
        ``(series, 1)``.
    sigma : (...)
        The standard deviation of the innovations.
    mu : scalar or (..., time)
        The mean. A mean for each of several series has shape ``(series, 1)``.
    init : {"stationary", "zero"}
    observed : (..., time), optional
        NaN or masked at gaps, with a series a row. Absent dates are gaps too. Without it,
        give `shape` or `dims`.

    Examples
    --------
    >>> with pm.Model():
    ...     ar = pm.Uniform("ar", -1, 1, shape=1)
    ...     y = ARMA("y", ar=ar, sigma=pm.HalfNormal("sigma"), observed=[0.3, np.nan, 1.2, 0.8])
    """

    rv_type = ARMAVariable
    rv_op = ARMAVariable.rv_op

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Any:
        given = dict(zip(("ar", "ma", "sigma", "mu"), args, strict=False)) | kwargs
        if observed is not None:
            # PyMC turns an array's NaNs into free variables, but leaves those of a tensor alone.
            observed = as_series(with_time_last(observed, given))
        require_plain_batch(observed, given)
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @classmethod
    def dist(
        cls,
        ar: Any = None,
        ma: Any = None,
        sigma: Any = 1.0,
        mu: Any = 0.0,
        *,
        init: str = "stationary",
        **kwargs: Any,
    ) -> Any:
        """The distribution on its own.

        Parameters
        ----------
        ar, ma, sigma, mu, init
            As in the class.
        **kwargs
            PyMC's own. The last entry of `shape` is the length of the series.
        """
        mu = pt.atleast_1d(pt.as_tensor(mu).astype("float64"))
        if (shape := kwargs.get("shape")) is not None:
            mu = mu + pt.zeros(
                shape[-1] if isinstance(shape, tuple | list) else pt.atleast_1d(shape)[-1]
            )
        elif mu.type.shape[-1] == 1:
            raise InputError("ARMA needs the length of the series: give observed, shape or dims.")
        sigma, zero = pt.as_tensor(sigma).astype("float64"), pt.as_tensor(int(starts_at_zero(init)))
        return super().dist([as_lags(ar), as_lags(ma), sigma, mu, zero], **kwargs)

    def support_point(rv: Any, size: Any, ar: Any, ma: Any, sigma: Any, mu: Any, zero: Any) -> Any:
        return pt.full_like(rv, mu)

    def logp(value: Any, ar: Any, ma: Any, sigma: Any, mu: Any, zero: Any) -> Any:
        given = [y := value.astype("float64"), ar, ma, sigma, mu]
        init = "zero" if pt.get_scalar_constant_value(zero) else "stationary"
        if [x.ndim for x in given] == [1, 1, 1, 0, 1]:
            return marginal_loglik(*given, init=init)
        return each_loglik(y, ar, ma, sigma, mu, zero_start=init == "zero")


def observed_variable(problem: Problem, params: dict[str, Any]) -> Any:
    """Add the series to the current PyMC model as `y`, or return None if it is no `ARMA`."""
    if not isinstance(problem, ARMAProblem) or problem.arrays.levels.degree:
        return None
    arrays, count = problem.arrays, problem.parameters.lag_count
    flat = pt.concatenate([pt.atleast_1d(value) for value in params.values()])
    ar, ma = LagPolynomials()(flat[:count], arrays.natural_orders)
    mu = flat[count:-1] @ arrays.design.rows if arrays.design.blocks else 0.0
    init = "zero" if arrays.orders.zero_start else "stationary"
    return ARMA("y", ar, ma, flat[-1], mu, init=init, observed=arrays.transformed, dims="time")
