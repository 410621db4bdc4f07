"""The filter and smoother of Harvey's form, for values that have known errors.

The notation is Durbin and Koopman's. Row t of `gain` is ``K = T P z / F``, and `steps` has for each
time the predicted variance F, the weight ``w = 1 / (F + noise)``, and the share of F that is kept
after the reading. The passes begin at `first`, after the steps that only fix levels. The smoother's
r and N are also the derivatives of the log-likelihood for the state, so it gives the gradient too.

No step branches on the data, so `batch.py` runs the same code on eight series at a time.
"""

from eqmbayes.kernels.arma.lanes import at_gap
from eqmbayes.kernels.arma.width import Width, size, work_matrix, work_vector
from eqmbayes.kernels.compiling.kernel import inner
from eqmbayes.support.types import Floats

PREDICTED, WEIGHT, KEPT = range(3)

#: `phi`, the loading, the first covariance and `first`.
type Form = tuple[Floats, Floats, Floats, int]
#: The derivatives for the first three of those.
type Bars = tuple[Floats, Floats, Floats]


@inner
def noisy_gains(
    width: Width, form: Form, y: Floats, noise: Floats, gain: Floats, steps: Floats
) -> None:
    (phi, loading, start, first), r = form, size(width)
    P, c, K = work_matrix(width), work_vector(width), work_vector(width)
    R, a = work_vector(width), work_vector(width)
    for i in range(r):
        R[i], a[i] = loading[i], phi[i]
        for j in range(i + 1):
            P[i, j] = start[i, j]
    for t in range(first):
        steps[t, PREDICTED], steps[t, KEPT] = 0.0, 1.0
        steps[t, WEIGHT] = 1.0 / noise[t] if noise[t] > 0.0 else 0.0
    for t in range(first, len(y)):
        F = P[0, 0]
        precision, weight = 1.0 / F, at_gap(y[t], 0.0, 1.0 / (F + noise[t]))
        kept = at_gap(y[t], 1.0, noise[t] * weight)
        steps[t, PREDICTED], steps[t, WEIGHT], steps[t, KEPT] = F, weight, kept
        for i in range(r):
            c[i] = P[i + 1, 0]
            gain[t, i] = K[i] = a[i] + c[i] * precision
        for i in range(r):
            known, fresh, unsure = c[i] * precision, R[i], K[i] * F * kept
            for j in range(i + 1):
                P[i, j] = P[i + 1, j + 1] + fresh * R[j] - known * c[j] + unsure * K[j]


@inner
def noisy_predict(
    width: Width, form: Form, gain: Floats, steps: Floats, x: Floats, predicted: Floats
) -> None:
    """Write the one-step predictions of `x`, and overwrite it with its innovations."""
    (phi, _, _, first), r = form, size(width)
    state, a = work_vector(width), work_vector(width)
    for i in range(r):
        a[i] = phi[i]
    for t in range(first):
        predicted[t] = 0.0
    for t in range(first, len(x)):
        level = predicted[t] = state[0]
        x[t] -= level
        update = x[t] * (steps[t, WEIGHT] * steps[t, PREDICTED])
        for i in range(r):
            state[i] = state[i + 1] + a[i] * level + gain[t, i] * update


@inner
def noisy_errors(
    width: Width, form: Form, gain: Floats, steps: Floats, v: Floats, predicted: Floats, bars: Bars
) -> None:
    """Overwrite the innovations `v` so that ``KEPT v`` is each value less its smoothed one, and
    ``WEIGHT v`` is the derivative for its mean. Add to `bars`, unless they have no entries."""
    (phi, loading, _, first), (phi_bar, loading_bar, start_bar), r = form, bars, size(width)
    b, a, R = work_vector(width), work_vector(width), work_vector(width)
    a_bar, R_bar = work_vector(width), work_vector(width)
    for i in range(r):
        a[i], R[i] = phi[i], loading[i]
    for t in range(len(v) - 1, first - 1, -1):
        later, through_phi, through_loading = 0.0, 0.0, 0.0
        for i in range(r):
            later += b[i] * gain[t, i]
            through_phi += b[i] * a[i]
            through_loading += b[i] * R[i]
        F, weight = steps[t, PREDICTED], steps[t, WEIGHT]
        smoothed = predicted[t] + F * (weight * v[t] + steps[t, KEPT] * later)
        v[t] -= F * later
        head = through_phi + weight * v[t]
        for i in range(r):
            a_bar[i] += b[i] * smoothed
            R_bar[i] += b[i] * through_loading
            b[i], head = head, b[i]
    for i in range(len(phi_bar)):
        phi_bar[i] += a_bar[i]
        loading_bar[i] += R_bar[i]
    for i in range(r if len(phi_bar) else 0):
        for j in range(r):
            start_bar[i, j] += 0.5 * b[i] * b[j]


@inner
def noisy_variances(
    width: Width, form: Form, gain: Floats, steps: Floats, variance: Floats, bars: Bars
) -> None:
    """Write each value's smoothed `variance`. Add to `bars`, unless they have no entries."""
    (phi, loading, _, first), (phi_bar, loading_bar, start_bar), r = form, bars, size(width)
    N, K, lead = work_matrix(width), work_vector(width), work_vector(width)
    a, R, a_bar, R_bar = (
        work_vector(width),
        work_vector(width),
        work_vector(width),
        work_vector(width),
    )
    column = work_vector(width)
    for i in range(r):
        a[i], R[i] = phi[i], loading[i]
    for t in range(first):
        variance[t] = 0.0
    for t in range(len(variance) - 1, first - 1, -1):
        F, corner = steps[t, PREDICTED], steps[t, WEIGHT]
        filtered, explained = F * steps[t, KEPT], 0.0
        for i in range(r):
            K[i] = gain[t, i]
            lead[i] = a[i] - K[i] * (F * corner)
        if len(phi_bar):
            for i in range(r):
                for j in range(r):
                    R_bar[i] += N[i, j] * R[j]
        for back in range(r):  # from the last row up, as each row moves down one
            i, through_gain, through_lead = r - 1 - back, 0.0, 0.0
            for j in range(r):
                through_gain += N[i, j] * K[j]
                through_lead += N[i, j] * lead[j]
                N[i + 1, j + 1] = N[i, j]
            a_bar[i] += through_gain * filtered
            explained += through_gain * K[i]
            corner += through_lead * lead[i]
            column[i] = through_lead
        for i in range(r):
            N[0, i + 1] = N[i + 1, 0] = column[i]
        N[0, 0] = corner
        variance[t] = filtered * (1.0 - filtered * explained)
    for i in range(r if len(phi_bar) else 0):
        phi_bar[i] -= a_bar[i]
        loading_bar[i] -= R_bar[i]
        for j in range(r):
            start_bar[i, j] -= 0.5 * N[i, j]
