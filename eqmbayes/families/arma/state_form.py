"""An ARMA model as the matrices of a state space model."""

from typing import NamedTuple

import numpy as np

from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.support.types import Floats


class StateForm(NamedTuple):
    """``y = offset + state[0]``, with ``state' = transition @ state + noise``."""

    transition: Floats
    noise_cov: Floats
    init_cov: Floats
    offset: Floats


def state_form(arrays: ARMASeries, theta: Floats) -> StateForm:
    """Harvey's form of a model without differencing."""
    from scipy.linalg import solve_discrete_lyapunov

    ar, ma = arrays.polynomials(theta)
    states = max(len(ar), len(ma) + 1)
    transition = np.eye(states, k=1)
    transition[: len(ar), 0] = ar
    loading = np.r_[1.0, ma, np.zeros(states - len(ma) - 1)] * theta[-1]
    noise = np.outer(loading, loading)
    start = noise if arrays.orders.zero_start else solve_discrete_lyapunov(transition, noise)
    return StateForm(transition, noise, start, arrays.mean(theta))
