"""EM's trace term for a state space model, and its reverse pass. `arma.trace` explains the idea.

``covariance[u]`` holds C and H of the gaps' covariance, which are zero at observed entries, and the
gappy filter's gain, which is zero at gaps. `previous` is that filter's transition.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import optimised_twice
from eqmbayes.kernels.linalg import dot, transposed
from eqmbayes.kernels.state_space.filter import sandwich
from eqmbayes.support.types import Floats


@optimised_twice
def trace(
    T: Floats, C: Floats, covariance: Floats, previous: Floats, d: int, C_bar: Floats, T_bar: Floats
) -> float:
    """Return the trace, and add its derivatives to `C_bar` and `T_bar`."""
    n, steps = len(T), len(C) // d
    V, G, K, cross = np.zeros((n, n)), np.zeros((n, n)), np.empty(n), np.empty(n)
    tape, moved = np.empty((len(C), 2, n)), np.empty((steps, 2, n, n))
    total = 0.0
    for u in range(len(C)):
        k, F = u % d, C[u, u % d]
        for i in range(n):
            K[i], cross[i] = C[u, i] / F, dot(G[i], covariance[u, 1]) - V[i, k]
            tape[u, 1, i] = covariance[u, 0, i] - G[k, i]
        square = dot(covariance[u, 0], covariance[u, 1]) - 2.0 * cross[k] - V[k, k]
        total += square / F
        C_bar[u, k] -= square / F**2
        for i in range(n):
            tape[u, 0, i] = cross[i] + square * K[i]
            read = G[i, k] + K[i] * tape[u, 1, k]
            for j in range(i + 1):
                V[i, j] = V[j, i] = V[i, j] + K[i] * cross[j] + tape[u, 0, i] * K[j]
            for j in range(n):
                G[i, j] += K[i] * tape[u, 1, j] - read * covariance[u, 2, j]
        if k == d - 1:
            sandwich(n, T, V, T, moved[u // d, 0])
            sandwich(n, T, G, previous, moved[u // d, 1])

    T_transposed, previous_transposed = transposed(T), transposed(previous)
    B, A, BK, work = np.zeros((n, n)), np.zeros((n, n)), np.empty(n), np.empty((n, n))
    for u in range(len(C) - 1, -1, -1):
        k, F = u % d, C[u, u % d]
        if k == d - 1:
            for i in range(n):
                for j in range(n):
                    T_bar[i, j] += 2.0 * dot(B[i], moved[u // d, 0, j])
                    T_bar[i, j] += dot(A[i], moved[u // d, 1, j])
            sandwich(n, T_transposed, B, T_transposed, work)
            sandwich(n, T_transposed, A, previous_transposed, work)
        for i in range(n):
            K[i], cross[i] = C[u, i] / F, 0.0
        for i in range(n):
            A[i, k] -= dot(A[i], covariance[u, 2])
            BK[i], K_bar = dot(B[i], K), 2.0 * dot(B[i], tape[u, 0]) + dot(A[i], tape[u, 1])
            C_bar[u, i] += K_bar / F
            C_bar[u, k] -= K_bar * K[i] / F
            for j in range(n):
                cross[j] += K[i] * A[i, j]
        square_bar = 1.0 / F + dot(K, BK)
        for i in range(n):
            B[i, k] -= BK[i]
            B[k, i] -= BK[i]
            A[k, i] -= cross[i] + 2.0 * square_bar * covariance[u, 1, i]
            for j in range(n):
                A[i, j] += 2.0 * BK[i] * covariance[u, 1, j]
        B[k, k] += square_bar
        for i in range(n):
            for j in range(i):
                B[j, i] = B[i, j]
    return total
