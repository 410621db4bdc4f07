"""EM's trace term ``tr(Γ⁻¹ Σ)`` and its reverse pass, in O(N r²) time and O(N r) memory.

It is the expected sum of squares of the no-gap filter run on δ ~ N(0, Σ), where Σ is the
covariance of the gaps under the previous parameters. ``covariance[t]`` gives Σ as three vectors:
C and H, which are zero at observed times, and the first column of the gappy filter's L. V is the
covariance of the no-gap filter's state, and G gives its covariance with δ as ``m = G H``. That
filter has ``K = phi + g`` and ``L = shift - g z'``.
"""

from eqmbayes.kernels.arma.width import Width, size, work_matrix, work_vector
from eqmbayes.kernels.compiling.kernel import inner, optimised_twice
from eqmbayes.kernels.compiling.memory import long_empty
from eqmbayes.support.types import Floats


@inner
def trace(
    width: Width, phi: Floats, gain: Floats, covariance: Floats, gain_bar: Floats, phi_bar: Floats
) -> float:
    """Return the trace, and add its derivatives to `gain_bar` and `phi_bar`."""
    r = size(width)
    V, G = work_matrix(width), work_matrix(width)
    g, K, m = work_vector(width), work_vector(width), work_vector(width)
    p, q, top = work_vector(width), work_vector(width), work_vector(width)
    tape = long_empty((len(covariance), 3, r))
    total = 0.0
    for t in range(len(covariance)):
        w = 0.0
        for i in range(r - 1):
            g[i] = gain[t, i + 1]
        for i in range(r):
            w += covariance[t, 0, i] * covariance[t, 1, i]
            K[i], top[i] = phi[i] + g[i], G[0, i]
            along = 0.0
            for j in range(r):
                along += G[i, j] * covariance[t, 1, j]
            m[i] = along
        square = w - 2.0 * m[0] + V[0, 0]
        total += square * gain[t, 0]
        gain_bar[t, 0] += square
        for i in range(r):
            moved = m[i + 1] - g[i] * m[0]
            p[i], q[i] = 0.5 * V[0, 0] * g[i] - V[i + 1, 0], moved + 0.5 * w * K[i]
            tape[t, 0, i] = V[i + 1, 0] - V[0, 0] * g[i] + K[i] * m[0]
            tape[t, 1, i] = moved + w * K[i]
            tape[t, 2, i] = top[i]
        for i in range(r):
            gi, pi, Ki, qi = g[i], p[i], K[i], q[i]
            for j in range(i + 1):
                V[i, j] = V[i + 1, j + 1] + gi * p[j] + pi * g[j] + Ki * q[j] + qi * K[j]
            first = G[i + 1, 0] - gi * top[0] + Ki * covariance[t, 0, 0]
            for j in range(r - 1):
                rest = G[i + 1, j + 1] - gi * top[j + 1] + Ki * covariance[t, 0, j + 1]
                G[i, j] = rest + first * covariance[t, 2, j]
            G[i, r - 1] = first * covariance[t, 2, r - 1]
    _trace_pullback(width, phi, gain, covariance, tape, gain_bar, phi_bar)
    return total


@optimised_twice
def _trace_pullback(
    width: Width,
    phi: Floats,
    gain: Floats,
    covariance: Floats,
    tape: Floats,
    gain_bar: Floats,
    phi_bar: Floats,
) -> None:
    """B and A are the derivatives with respect to the next step's V and G."""
    r = size(width)
    B, A = work_matrix(width), work_matrix(width)
    g, Bg, top, a_bar = (
        work_vector(width),
        work_vector(width),
        work_vector(width),
        work_vector(width),
    )
    for t in range(len(covariance) - 1, -1, -1):
        for i in range(r - 1):
            g[i] = gain[t, i + 1]
        for j in range(r):
            top[j] = 0.0
        gBg, gBK = 0.0, 0.0
        for back in range(r):  # from the last row up, as each row moves down one
            i = r - 1 - back
            along, BK, L_bar, K_bar, first = 0.0, 0.0, 0.0, 0.0, 0.0
            for j in range(r):
                along += B[i, j] * g[j]
                BK += B[i, j] * (phi[j] + g[j])
                L_bar += 2.0 * B[i, j] * tape[t, 0, j]
                K_bar += 2.0 * B[i, j] * tape[t, 1, j]
                first += A[i, j] * covariance[t, 2, j]
            gi = g[i]
            L_bar += first * tape[t, 2, 0]
            K_bar += first * covariance[t, 0, 0]
            top[0] -= gi * first
            A[i + 1, 0] = first + 2.0 * BK * covariance[t, 1, 0]
            for j in range(r - 1):
                L_bar += A[i, j] * tape[t, 2, j + 1]
                K_bar += A[i, j] * covariance[t, 0, j + 1]
                top[j + 1] -= gi * A[i, j]
                A[i + 1, j + 1] = A[i, j] + 2.0 * BK * covariance[t, 1, j + 1]
                B[i + 1, j + 1] = B[i, j]
            Bg[i], gBg, gBK = along, gBg + gi * along, gBK + gi * BK
            a_bar[i] += K_bar
            if i + 1 < r:
                gain_bar[t, i + 1] += K_bar - L_bar
        for j in range(r):
            A[0, j] = top[j] - 2.0 * (gBK + gain[t, 0]) * covariance[t, 1, j]
            B[0, j + 1] = B[j + 1, 0] = -Bg[j]
        B[0, 0] = gBg + gain[t, 0]
    for i in range(r):
        phi_bar[i] += a_bar[i]
