"""The graph of the marginal likelihood of units that share a process: a panel, or one series in
continuous time.

It turns the coordinates into a state space model, which starts anew with each unit. Exact values
of an ARMA process take a quicker way to the same number, through `batch.py`. `data` begins with the
arrays of `families.panel.series.PanelInputs`.
"""

import functools
from typing import Any

import numpy as np

from eqmbayes.graph import state_space
from eqmbayes.graph.arma import LagPolynomials
from eqmbayes.graph.batch import BatchLoglik
from eqmbayes.graph.ops import Differentiated, KernelOp
from eqmbayes.graph.sites import own_apart
from eqmbayes.kernels.dynamics import arma, carma, units

_PARTS, _DYNAMICS = "(l),(o),(n),(k,k)", "(S,r,r),(S,r,r),(r)"
_SYSTEM = "(S,m,m),(T,d,m),(S,m,m),(m,m)"


class PartsPullback(KernelOp):
    kernel = units.parts_pullback
    gufunc_signature = f"(c),(s),(p),(g,n),{_PARTS}->(c)"


class Parts(Differentiated):
    kernel, reverse, differentiable = units.parts, PartsPullback, 1
    gufunc_signature = f"(c),(s),(p),(g,n)->{_PARTS}"


class ARMADynamicsPullback(KernelOp):
    kernel = arma.arma_dynamics_pullback
    gufunc_signature = f"(p),(q),(o),(d),(w),{_DYNAMICS}->(p),(q),(o)"


class ARMADynamics(Differentiated):
    kernel, reverse, differentiable = arma.arma_dynamics, ARMADynamicsPullback, 3
    gufunc_signature = f"(p),(q),(o),(d),(w)->{_DYNAMICS}"


class CARMADynamicsPullback(KernelOp):
    kernel = carma.carma_dynamics_pullback
    gufunc_signature = f"(l),(o),(w),(S),{_DYNAMICS}->(l),(o)"


class CARMADynamics(Differentiated):
    kernel, reverse, differentiable = carma.carma_dynamics, CARMADynamicsPullback, 2
    gufunc_signature = f"(l),(o),(w),(S)->{_DYNAMICS}"


class WithEffectsPullback(KernelOp):
    kernel = units.with_effects_pullback
    gufunc_signature = f"{_DYNAMICS},(k,k),(c,n),{_SYSTEM}->{_DYNAMICS},(k,k)"


class WithEffects(Differentiated):
    kernel, reverse, differentiable = units.with_effects, WithEffectsPullback, 4
    gufunc_signature = f"{_DYNAMICS},(k,k),(c,n)->{_SYSTEM}"


def batch_loglik(coordinates: Any, *data: Any, shift: Any = None) -> tuple[Any]:
    """`data` ends with y, and the first row and the length of each unit."""
    sizes, positions, regressors, columns, orders, differencing, zero_start, y, *spans = data
    lags, sigma, level, effects = Parts()(coordinates, sizes, positions, regressors)
    ar, ma = LagPolynomials()(lags, orders)
    x = y - (level if shift is None else level + shift)
    inputs = ar[None], ma[None], sigma, x, effects, columns, *spans, differencing, zero_start
    return (BatchLoglik()(*inputs)[0],)


def _system(is_continuous: bool, coordinates: Any, data: Any, shift: Any) -> list[Any]:
    sizes, positions, regressors, columns, orders, spacing, zero_start, *_ = data
    lags, sigma, level, effects = Parts()(coordinates, sizes, positions, regressors)
    if is_continuous:
        dynamics = CARMADynamics()(lags, sigma, orders, spacing)
    else:
        dynamics = ARMADynamics()(*LagPolynomials()(lags, orders), sigma, spacing, zero_start)
    A, Z, Q, P = WithEffects()(*dynamics, effects, columns)
    level = level if shift is None else level + shift
    return [A, Z, Q, np.zeros((1, 1)), data[-1], P, level[:, None]]


def filter_loglik(is_continuous: bool, coordinates: Any, *data: Any, shift: Any = None) -> Any:
    """`data` ends with the first mean, which is zero, and the filter's arguments from y on."""
    system = _system(is_continuous, coordinates, data[:8], shift)
    return (state_space.StateSpaceLoglik()(*system, *data[8:])[0],)


def site_loglik(
    is_continuous: bool,
    coordinates: Any,
    readings: Any,
    settings: Any,
    *data: Any,
    shift: Any = None,
) -> tuple[Any, Any]:
    """See `graph.sites`. `data` ends with the first mean, y and the slots."""
    coordinates, own = own_apart(coordinates, settings)
    system = _system(is_continuous, coordinates, data[:8], shift)
    return state_space.site_loglik(system, own, readings, settings, *data[8:])


arma_loglik, carma_loglik = (functools.partial(filter_loglik, x) for x in (False, True))
arma_site_loglik, carma_site_loglik = (functools.partial(site_loglik, x) for x in (False, True))
