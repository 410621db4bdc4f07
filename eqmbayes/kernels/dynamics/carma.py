"""A CARMA model as the dynamics of a state space model, and the reverse pass: see `arma.py`.

The state is the pure autoregression and its derivatives, whose drift is the companion matrix M. A
step Δ has ``T = exp(MΔ)``, and Q is the integral of ``exp(Ms) e e' exp(M's)`` up to Δ. Both come
from their Taylor series over a short step, which is then doubled. That needs no roots, so it keeps
its digits where they meet; and no difference of covariances, so it keeps them over a tiny step.
It carries ``E = T − I``, as a slow root's T would round to 1. Time is in units of ``1 / rate``.
"""

import numpy as np

from eqmbayes.kernels.arma.width import Width, size, work_matrix
from eqmbayes.kernels.compiling.kernel import (
    CUBE,
    INTS,
    VECTOR,
    borrowing,
    inner,
    kept_apart,
    kernel,
)
from eqmbayes.kernels.compiling.memory import long_empty
from eqmbayes.kernels.state_space.algebra import (
    ONE,
    TWO,
    add_matrix,
    add_product,
    carry,
    clear,
    copy,
)
from eqmbayes.support.types import Floats, Ints

# No root is over twice the rate, so within this step the series reach full precision.
_SHORT, _FURTHER_TERMS = 0.25, 14
_MOST_DOUBLINGS = 120


@inner
def _rate(ar: Floats) -> float:
    """A power of two near the fastest root, so that scaling by it loses nothing."""
    fastest = 1e-100
    for k in range(len(ar)):
        fastest = max(fastest, abs(ar[k]) ** (1.0 / (k + 1)))
    return 2.0 ** np.ceil(np.log2(fastest))


@inner
def _series(ar: Floats, rate: float) -> Floats:
    """The coefficients of ``Δ, Δ², …`` in E and in Q. The first of E is M."""
    p = len(ar)
    terms = np.zeros((2 * p + _FURTHER_TERMS, 2, p, p))
    M = terms[0, 0]
    for i in range(p):
        M[p - 1, p - 1 - i] = -ar[i] / rate ** (i + 1)
        if i:
            M[i - 1, i] = 1.0
    terms[0, 1, p - 1, p - 1] = 1.0
    for k in range(1, len(terms)):
        add_product(p, terms[k, 0], 1.0 / (k + 1), M, terms[k - 1, 0])
        add_product(p, terms[k, 1], 1.0 / (k + 1), M, terms[k - 1, 1])
        add_product(p, terms[k, 1], 1.0 / (k + 1), terms[k - 1, 1], M.T)
    return terms


@inner
def _series_pullback(terms: Floats, bars: Floats) -> Floats:
    """The derivative for M."""
    p, M = terms.shape[2], terms[0, 0]
    for k in range(len(terms) - 1, 0, -1):
        add_product(p, bars[0, 0], 1.0 / (k + 1), bars[k, 0], terms[k - 1, 0].T)
        add_product(p, bars[0, 0], 2.0 / (k + 1), bars[k, 1], terms[k - 1, 1])
        add_product(p, bars[k - 1, 0], 1.0 / (k + 1), M.T, bars[k, 0])
        add_product(p, bars[k - 1, 1], 1.0 / (k + 1), M.T, bars[k, 1])
        add_product(p, bars[k - 1, 1], 1.0 / (k + 1), bars[k, 1], M)
    return bars[0, 0]


@borrowing
def _transition(width: Width, T: Floats, E: Floats) -> float:
    """Write T, and return the sum of the sizes of its entries."""
    total = 0.0
    for i in range(size(width)):
        for j in range(size(width)):
            T[i, j] = E[i, j] + (i == j)
            total += abs(T[i, j])
    return total


@borrowing
def _one_step(
    width: Width, terms: Floats, step: float, work: tuple[Floats, ...], tape: Floats
) -> tuple[float, int]:
    """Leave T and Q in `work`, and E and Q before each doubling on the `tape`. Returns the short
    step and the number of doublings, which ends once the past is forgotten, or is -1."""
    (T, Q, E, moved, spare), wanted = work, 0
    while step > _SHORT and wanted < _MOST_DOUBLINGS:
        step, wanted = 0.5 * step, wanted + 1
    power = step = min(step, _SHORT)
    clear(width, E)
    clear(width, Q)
    for k in range(len(terms)):
        for i in range(size(width)):
            for j in range(size(width)):
                E[i, j] += power * terms[k, 0, i, j]
                Q[i, j] += power * terms[k, 1, i, j]
        power *= step
        if power < 1e-100:
            break
    for done in range(wanted):
        if _transition(width, T, E) < 1e-12:
            clear(width, T)
            return step, done
        copy(width, tape[done, 0], E)
        copy(width, tape[done, 1], Q)
        copy(width, moved, Q)
        carry(width, T, moved, spare)
        add_matrix(width, Q, moved)
        add_product(width, E, 1.0, T, tape[done, 0])
    _transition(width, T, E)
    return step, wanted if wanted < _MOST_DOUBLINGS else -1


@borrowing
def _step_back(
    width: Width, step: float, tape: Floats, work: tuple[Floats, ...], terms_bar: Floats
) -> None:
    """The reverse of `_one_step`, from the derivatives for E and Q in the places of those."""
    T, Q_bar, E_bar, moved, spare = work
    for done in range(len(tape) - 1, -1, -1):
        _transition(width, T, tape[done, 0])
        copy(width, moved, E_bar)
        clear(width, E_bar)
        add_product(width, E_bar, 1.0, moved, T.T)
        add_product(width, E_bar, 1.0, T.T, moved)
        copy(width, moved, Q_bar)
        carry(width, T.T, moved, spare)
        add_product(width, E_bar, 2.0, spare, tape[done, 1])
        add_matrix(width, Q_bar, moved)
    power = step
    for k in range(len(terms_bar)):
        for i in range(size(width)):
            for j in range(size(width)):
                terms_bar[k, 0, i, j] += power * E_bar[i, j]
                terms_bar[k, 1, i, j] += power * Q_bar[i, j]
        power *= step
        if power < 1e-100:
            break


@inner
def _work(width: Width) -> tuple[Floats, ...]:
    first = work_matrix(width), work_matrix(width)
    return (*first, work_matrix(width), work_matrix(width), work_matrix(width))


@kept_apart
def _all_steps(width: Width, terms: Floats, steps: Floats, rate: float) -> tuple[Floats, Floats]:
    """Q is NaN if the model is not stationary."""
    p = size(width)
    A, Q = long_empty((len(steps), p, p)), long_empty((len(steps), p, p))
    work, tape = _work(width), np.empty((_MOST_DOUBLINGS, 2, p, p))
    for s in range(len(steps)):
        if _one_step(width, terms, rate * steps[s], work, tape)[1] < 0:
            work[1][0, 0] = np.nan
        for i in range(p):
            for j in range(p):
                A[s, i, j], Q[s, i, j] = work[0][i, j], work[1][i, j]
    return A, Q


@kept_apart
def _all_steps_pullback(
    width: Width, terms: Floats, steps: Floats, rate: float, A_bar: Floats, Q_bar: Floats
) -> Floats:
    p, terms_bar = size(width), np.zeros(terms.shape)
    work, tape = _work(width), np.empty((_MOST_DOUBLINGS, 2, p, p))
    for s in range(len(steps)):
        step, doublings = rate * steps[s], 0
        if step > _SHORT:
            step, doublings = _one_step(width, terms, step, work, tape)
        for i in range(p):
            for j in range(p):
                work[2][i, j], work[1][i, j] = A_bar[s, i, j], Q_bar[s, i, j]
        _step_back(width, step, tape[: max(doublings, 0)], work, terms_bar)
    return terms_bar


@kernel(VECTOR, VECTOR, INTS, VECTOR)
def carma_dynamics(
    lags: Floats, sigma: Floats, orders: Ints, steps: Floats
) -> tuple[Floats, Floats, Floats]:
    """A slot for each of the `steps`, the last of which is infinite. `lags` is `ar` and then `ma`,
    and `orders` begins with p."""
    p = orders[0]
    rate = _rate(lags[:p])
    terms, z = _series(lags[:p], rate), np.zeros(p)
    z[0] = sigma[0] * rate ** (0.5 - p) if sigma[0] > 0.0 else np.nan
    for i in range(1, len(lags) - p + 1):
        z[i] = z[0] * lags[p + i - 1] * rate**i
    if p == 1:
        A, Q = _all_steps(ONE, terms, steps, rate)
    elif p == 2:
        A, Q = _all_steps(TWO, terms, steps, rate)
    else:
        A, Q = _all_steps(p, terms, steps, rate)
    return A, Q, z


@kernel(VECTOR, VECTOR, INTS, VECTOR, CUBE, CUBE, VECTOR)
def carma_dynamics_pullback(
    lags: Floats,
    sigma: Floats,
    orders: Ints,
    steps: Floats,
    A_bar: Floats,
    Q_bar: Floats,
    z_bar: Floats,
) -> tuple[Floats, Floats]:
    p = orders[0]
    rate = _rate(lags[:p])
    terms, unit = _series(lags[:p], rate), rate ** (0.5 - p)
    if p == 1:
        terms_bar = _all_steps_pullback(ONE, terms, steps, rate, A_bar, Q_bar)
    elif p == 2:
        terms_bar = _all_steps_pullback(TWO, terms, steps, rate, A_bar, Q_bar)
    else:
        terms_bar = _all_steps_pullback(p, terms, steps, rate, A_bar, Q_bar)
    M_bar, lags_bar = _series_pullback(terms, terms_bar), np.empty(len(lags))
    sigma_bar = np.full(1, unit * z_bar[0])
    for i in range(p):
        lags_bar[i] = -M_bar[p - 1, p - 1 - i] / rate ** (i + 1)
    for i in range(1, len(lags) - p + 1):
        lags_bar[p + i - 1] = sigma[0] * unit * rate**i * z_bar[i]
        sigma_bar[0] += lags[p + i - 1] * unit * rate**i * z_bar[i]
    return lags_bar, sigma_bar
