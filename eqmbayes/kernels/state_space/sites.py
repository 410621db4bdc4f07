"""Expectation propagation over a state space model."""

import numpy as np

from eqmbayes.kernels.compiling.kernel import INTS, MATRIX, VECTOR, kernel
from eqmbayes.kernels.linalg import is_finite
from eqmbayes.kernels.sites.propagation import begin, finish, refine
from eqmbayes.kernels.sites.tables import MEAN, NOISE, VARIANCE, Y
from eqmbayes.kernels.state_space.algebra import SYSTEM, System
from eqmbayes.kernels.state_space.likelihood import require_shapes
from eqmbayes.kernels.state_space.smoother import new_smoothed, smooth_into
from eqmbayes.kernels.state_space.tape import new_tape, new_work
from eqmbayes.support.types import Floats, Ints


@kernel(VECTOR, *SYSTEM, MATRIX, INTS, VECTOR, INTS)
def state_space_sites(
    own: Floats,
    A: Floats,
    Z: Floats,
    Q: Floats,
    h: Floats,
    a: Floats,
    P: Floats,
    level: Floats,
    readings: Floats,
    settings: Ints,
    y: Floats,
    slots: Ints,
) -> tuple[Floats, Floats, Floats]:
    """The correction to `state_space_loglik`, its gradient for `own`, and the sites.

    See `sites.propagation` for the response's arguments, and `state_space_loglik` for the others.
    """
    system, state = System(A, Z, Q, h, a, P, level), begin(y, readings, own, settings)
    require_shapes(system, slots, len(y))
    tape, work = new_tape(system, slots, state.sites[Y], state.sites[NOISE]), new_work(len(a))
    found = new_smoothed(tape, False, np.empty((0, len(a))), False)
    while True:
        if not is_finite(smooth_into(tape, work, found)):
            return np.full((), -np.inf), np.zeros(len(own)), state.sites
        for u in range(len(y)):
            state.sites[MEAN, u], state.sites[VARIANCE, u] = found.mean[u], found.variances[u]
        if not refine(state):
            break
    correction, own_bar = finish(state)
    return correction, own_bar, state.sites
