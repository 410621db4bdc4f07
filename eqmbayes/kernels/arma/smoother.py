"""The distribution of the gaps of an ARIMA series, in linear time, at unit innovation variance.

The notation is Durbin and Koopman's, with ``C = P z`` and ``L = T - K z'``. In Harvey's form L is
a shift plus a first column, `lead`: minus the shifted gain at an observed time, and phi at a gap.
`kept` is the share of each step's variance that its reading leaves: 0 if that is exact, 1 at a gap,
and in between at a site, which counts as a gap in all else.
"""

import numpy as np

from eqmbayes.kernels.arma.filter import gains
from eqmbayes.kernels.arma.form import state_form
from eqmbayes.kernels.arma.noisy import KEPT, PREDICTED, noisy_gains
from eqmbayes.kernels.compiling.kernel import (
    BOOL,
    FLOAT,
    INTS,
    MASK,
    MATRIX,
    VECTOR,
    borrowing,
    kernel,
)
from eqmbayes.kernels.compiling.memory import long_empty, long_zeros
from eqmbayes.kernels.linalg import dot
from eqmbayes.support.types import Bools, Floats, Ints

#: How much cancellation leaves a variance about five digits, and about two.
PRECISE, ROUGH = 1e11, 1e14


@kernel(VECTOR, VECTOR, VECTOR, BOOL, VECTOR)
def filter_gains(
    ar: Floats, ma: Floats, differencing: Floats, zero_start: bool, y: Floats
) -> tuple[Floats, Floats, float]:
    """`phi`, the gains, and the sum of log F, which is NaN for a non-stationary model."""
    phi, loading, start, valid = state_form(ar, ma, differencing, zero_start)
    gain, _, log_det = gains(len(phi), phi, loading, start, y)
    return phi, gain, log_det if valid else np.nan


@kernel(VECTOR, VECTOR, VECTOR, BOOL, VECTOR, VECTOR)
def noisy_filter_gains(
    ar: Floats, ma: Floats, differencing: Floats, zero_start: bool, y: Floats, noise: Floats
) -> tuple[Floats, Floats, Floats]:
    """`phi`, the gains and `kept`, for values whose errors have the variances `noise`."""
    phi, loading, start, _ = state_form(ar, ma, differencing, zero_start)
    gain, steps = long_empty((len(y), len(phi))), long_empty((len(y), 3))
    noisy_gains(len(phi), (phi, loading, start, 0), y, noise, gain, steps)
    for t in range(len(y)):
        for i in range(len(phi) - 1, 0, -1):
            gain[t, i] = gain[t, i - 1] - phi[i - 1]
        gain[t, 0] = 1.0 / steps[t, PREDICTED]
    return phi, gain, steps[:, KEPT].copy()


@borrowing
def _advance(state: Floats, phi: Floats, gain: Floats, t: int, v: float) -> None:
    level, last = state[0] + v, len(phi) - 1
    for i in range(last):
        state[i] = state[i + 1] + phi[i] * level + gain[t, i + 1] * v
    state[last] = phi[last] * level


@borrowing
def _step_vectors(phi: Floats, gain: Floats, t: int, kept: float, lead: Floats, C: Floats) -> None:
    F, last = 1.0 / gain[t, 0], len(phi) - 1
    for i in range(last):
        lead[i] = kept * phi[i] - (1.0 - kept) * gain[t, i + 1]
        C[i + 1] = F * gain[t, i + 1]
    lead[last], C[0] = kept * phi[last], F


@borrowing
def _retreat(b: Floats, lead: Floats) -> None:
    """``b = L' b``."""
    first = dot(b, lead)
    for i in range(len(b)):
        b[i], first = first, b[i]


@borrowing
def _retreat_matrix(N: Floats, lead: Floats, work: Floats) -> None:
    """``N = L' N L``, leaving the old N times `lead` in `work`."""
    r = len(lead)
    for back in range(r):
        i, along = r - 1 - back, 0.0
        for j in range(r):
            along += N[i, j] * lead[j]
        # In one loop with the sum, this would make its rounding depend on where the arrays lie.
        for j in range(r):
            N[i + 1, j + 1] = N[i, j]
        work[i] = along
    for i in range(r):
        N[0, i + 1] = N[i + 1, 0] = work[i]
    N[0, 0] = dot(work, lead)


@borrowing
def _gap_response(N: Floats, C: Floats, H: Floats, most_lost: float) -> float:
    """Set ``H = z - N C`` and return the variance ``C · H``, or NaN if it is a difference of terms
    over `most_lost` times its size."""
    terms = 0.0
    for i in range(len(C)):
        along, size = 0.0, 0.0
        for j in range(len(C)):
            along += N[i, j] * C[j]
            size += abs(N[i, j] * C[j])
        H[i], terms = (i == 0) - along, terms + abs(C[i]) * size
    variance = dot(C, H)
    return variance if terms < most_lost * variance else np.nan


@kernel(VECTOR, MATRIX, VECTOR, MATRIX)
def smooth(phi: Floats, gain: Floats, kept: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """Smooth each row x, and also return its innovations.

    At observed times the result is ``Γ_oo⁻¹ x_o``. At gaps it is the conditional mean plus
    ``Σ x_m``: an entry at a gap tilts the density by ``exp(x_t y_t)``. So zeros at the gaps give
    the smoothed mean, and zeros at the observed times give a product with Σ. A site's
    entry is its value times its precision.
    """
    r = len(phi)
    result, innovations = long_empty(rows.shape), long_empty(rows.shape)
    for row in range(len(rows)):
        state, b = np.zeros(r), np.zeros(r)
        for t in range(len(kept)):
            result[row, t] = state[0]
            v = rows[row, t] - state[0]
            if kept[t] > 0.0:
                v = kept[t] * rows[row, t] / gain[t, 0] - (1.0 - kept[t]) * state[0]
            innovations[row, t] = v
            _advance(state, phi, gain, t, v)
        for t in range(len(kept) - 1, -1, -1):
            through_phi, through_gain = dot(b, phi), 0.0
            for i in range(r - 1):
                through_gain += b[i] * gain[t, i + 1]
            first = innovations[row, t] * gain[t, 0]
            if kept[t] > 0.0:
                first += kept[t] * through_phi - (1.0 - kept[t]) * through_gain
                result[row, t] += (first + through_gain) / gain[t, 0]
            else:
                first -= through_gain
                result[row, t] = first - through_phi
            for i in range(r):
                b[i], first = first, b[i]
    return result, innovations


@kernel(VECTOR, MATRIX, VECTOR, BOOL, FLOAT)
def second_moments(
    phi: Floats, gain: Floats, kept: Floats, keep: bool, most_lost: float
) -> tuple[Floats, Floats, Floats]:
    """The diagonal of Σ at gaps and of ``Γ_oo⁻¹`` elsewhere; with `keep`, Σ for the trace; and N
    at the start, which is the information about the mean of the first state."""
    r = len(phi)
    diagonal, covariance = long_empty(len(kept)), long_zeros((len(kept) if keep else 0, 3, r))
    N, lead, C, H = np.zeros((r + 1, r + 1)), np.empty(r), np.empty(r), np.empty(r)
    for t in range(len(kept) - 1, -1, -1):
        _step_vectors(phi, gain, t, kept[t], lead, C)
        total = gain[t, 0]
        for i in range(r if kept[t] == 0.0 else 0):
            if phi[i] != 0.0:  # a seasonal polynomial is mostly zeros
                along = 0.0
                for j in range(r):
                    along += N[i, j] * (phi[j] - lead[j])
                total += phi[i] * along
        _retreat_matrix(N, lead, H)
        for i in range(r):
            total -= (phi[i] - lead[i]) * H[i]
        diagonal[t] = total
        N[0, 0] += (1.0 - kept[t]) * gain[t, 0]
        if kept[t] > 0.0:
            diagonal[t] = _gap_response(N, C, H, most_lost)
        for i in range(r if keep else 0):
            covariance[t, 2, i] = lead[i]
            if kept[t] > 0.0:
                covariance[t, 0, i], covariance[t, 1, i] = C[i], H[i]
    return diagonal, covariance, N[:r, :r]


@kernel(VECTOR, MATRIX, VECTOR, MATRIX)
def root_times(phi: Floats, gain: Floats, kept: Floats, rows: Floats) -> Floats:
    """``B u`` for each row u (one entry a gap), where B is upper triangular and ``B B' = Σ``."""
    r, position = len(phi), rows.shape[1]
    result, b = long_empty(rows.shape), np.zeros((len(rows), r))
    N, lead, C, H = np.zeros((r + 1, r + 1)), np.empty(r), np.empty(r), np.empty(r)
    for t in range(len(kept) - 1, -1, -1):
        _step_vectors(phi, gain, t, kept[t], lead, C)
        _retreat_matrix(N, lead, H)
        for row in range(len(rows)):
            _retreat(b[row], lead)
        N[0, 0] += (1.0 - kept[t]) * gain[t, 0]
        if kept[t] == 0.0:
            continue
        position -= 1
        sd = np.sqrt(_gap_response(N, C, H, ROUGH))
        for i in range(r):
            H[i] /= sd
        for row in range(len(rows)):
            u = rows[row, position]
            result[row, position] = dot(C, b[row]) + sd * u
            for i in range(r):
                b[row, i] += H[i] * u
        for i in range(r):
            for j in range(r):
                N[i, j] += H[i] * H[j]
    return result


@kernel(VECTOR, VECTOR, VECTOR, INTS)
def colour(ar: Floats, ma: Floats, noise: Floats, zero_start: Ints) -> Floats:
    """The ARMA series whose standardised innovations are `noise`; NaN if it is not stationary."""
    phi, loading, start, valid = state_form(ar, ma, np.zeros(0), zero_start[0] != 0)
    if not valid:
        return np.full(len(noise), np.nan)
    state, series = np.zeros(len(phi)), noise.copy()
    gain, _, _ = gains(len(phi), phi, loading, start, series)
    for t in range(len(noise)):
        v = noise[t] / np.sqrt(gain[t, 0])
        series[t] = state[0] + v
        _advance(state, phi, gain, t, v)
    return series


@kernel(VECTOR, MATRIX, MASK)
def recursive_residuals(response: Floats, design: Floats, fixing: Bools) -> Floats:
    """A regression's one-step errors and their variances, as two rows; NaN where `fixing`.

    Those rows are the first that determine the coefficients. They have a flat prior, so this is
    the exact diffuse filter for a constant state, whose covariance is ``known + ∞ unknown``.
    """
    k = design.shape[1]
    slopes, known, unknown = np.zeros(k), np.zeros((k, k)), np.eye(k)
    m, gain, result = np.empty(k), np.empty(k), np.empty((2, len(response)))
    for t in range(len(response)):
        x = design[t]
        for i in range(k):
            m[i] = dot(known[i], x)
            gain[i] = dot(unknown[i], x) if fixing[t] else m[i]
        v, F = response[t] - dot(x, slopes), 1.0 + dot(x, m)
        scale = dot(x, gain) if fixing[t] else F
        for i in range(k):
            gain[i] /= scale
            slopes[i] += gain[i] * v
        for i in range(k):
            for j in range(k):
                known[i, j] += F * gain[i] * gain[j] - m[i] * gain[j] - gain[i] * m[j]
                if fixing[t]:
                    unknown[i, j] -= scale * gain[i] * gain[j]
        result[0, t], result[1, t] = np.nan if fixing[t] else v, F
    return result
