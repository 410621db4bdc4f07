"""The mean and the effects of a panel's units, and their reverse passes.

The coordinates are the lag parameters, the coefficients of the mean, sigma, each effect's sd, and
the correlation of each pair. `sizes` is the whole lag vector's length and the number of effects.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import CUBE, INTS, MATRIX, VECTOR, kernel
from eqmbayes.kernels.compiling.memory import long_empty, long_zeros
from eqmbayes.kernels.linalg import add_scaled, dot, is_finite, upper_root
from eqmbayes.support.types import Floats, Ints

#: As a state, a level that differencing removes has this variance. Rounding allows no more.
LEVEL_VARIANCE = 1e7


@kernel(VECTOR, INTS, INTS, MATRIX)
def parts(
    coordinates: Floats, sizes: Ints, positions: Ints, regressors: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """The lag vector, with the parameters at their `positions`; sigma; the mean of each row; and
    the effects' covariance. Sigma is NaN if that is no covariance."""
    lags, level, k = np.zeros(sizes[0]), long_zeros(regressors.shape[1]), sizes[1]
    for i in range(len(positions)):
        lags[positions[i]] = coordinates[i]
    for i in range(len(regressors)):
        add_scaled(level, coordinates[len(positions) + i], regressors[i])
    first = len(positions) + len(regressors)
    sigma, sds, pair = np.full(1, coordinates[first]), coordinates[first + 1 :], first + 1 + k
    effects = np.empty((k, k))
    for i in range(k):
        effects[i, i] = sds[i] * sds[i]
        for j in range(i + 1, k):
            effects[i, j] = effects[j, i] = coordinates[pair] * sds[i] * sds[j]
            pair += 1
    root = upper_root(effects).ravel()
    if not is_finite(dot(root, root)):
        sigma[0] = np.nan
    return lags, sigma, level, effects


@kernel(VECTOR, INTS, INTS, MATRIX, VECTOR, VECTOR, VECTOR, MATRIX)
def parts_pullback(
    coordinates: Floats,
    sizes: Ints,
    positions: Ints,
    regressors: Floats,
    lags_bar: Floats,
    sigma_bar: Floats,
    level_bar: Floats,
    effects_bar: Floats,
) -> Floats:
    bar, k, first = np.zeros(len(coordinates)), sizes[1], len(positions) + len(regressors)
    for i in range(len(positions)):
        bar[i] = lags_bar[positions[i]]
    for i in range(len(regressors)):
        bar[len(positions) + i] = dot(level_bar, regressors[i])
    bar[first], sds, sds_bar = sigma_bar[0], coordinates[first + 1 :], bar[first + 1 :]
    pair = first + 1 + k
    for i in range(k):
        sds_bar[i] += 2.0 * effects_bar[i, i] * sds[i]
        for j in range(i + 1, k):
            both = effects_bar[i, j] + effects_bar[j, i]
            bar[pair] = both * sds[i] * sds[j]
            sds_bar[i] += both * coordinates[pair] * sds[j]
            sds_bar[j] += both * coordinates[pair] * sds[i]
            pair += 1
    return bar


@kernel(CUBE, CUBE, VECTOR, MATRIX, MATRIX)
def with_effects(
    A: Floats, Q: Floats, z: Floats, effects: Floats, columns: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """A, Z, Q and P of a `System` whose further states are the coefficients of `columns`: any
    levels, and then the effects. They stay as they are until the last slot draws them anew."""
    r, m, first = len(z), len(z) + len(columns), len(z) + len(columns) - len(effects)
    all_A, all_Q = long_zeros((len(A), m, m)), long_zeros((len(A), m, m))
    for s in range(len(A)):
        for i in range(r):
            for j in range(r):
                all_A[s, i, j], all_Q[s, i, j] = A[s, i, j], Q[s, i, j]
        for i in range(r, m):
            all_A[s, i, i] = s < len(A) - 1
    for i in range(r, first):
        all_Q[-1, i, i] = LEVEL_VARIANCE
    for i in range(len(effects)):
        for j in range(len(effects)):
            all_Q[-1, first + i, first + j] = effects[i, j]
    Z = long_empty((columns.shape[1] if len(columns) else 1, 1, m))
    for t in range(len(Z)):
        for i in range(m):
            Z[t, 0, i] = z[i] if i < r else columns[i - r, t]
    return all_A, Z, all_Q, all_Q[-1].copy()


@kernel(CUBE, CUBE, VECTOR, MATRIX, MATRIX, CUBE, CUBE, CUBE, MATRIX)
def with_effects_pullback(
    A: Floats,
    Q: Floats,
    z: Floats,
    effects: Floats,
    columns: Floats,
    all_A_bar: Floats,
    Z_bar: Floats,
    all_Q_bar: Floats,
    P_bar: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    r, first = len(z), len(P_bar) - len(effects)
    A_bar, Q_bar = long_empty(A.shape), long_empty(A.shape)
    z_bar, effects_bar = np.zeros(r), np.empty(effects.shape)
    for s in range(len(A)):
        for i in range(r):
            for j in range(r):
                A_bar[s, i, j] = all_A_bar[s, i, j]
                Q_bar[s, i, j] = all_Q_bar[s, i, j] + (P_bar[i, j] if s == len(A) - 1 else 0.0)
    for t in range(len(Z_bar)):
        for i in range(r):
            z_bar[i] += Z_bar[t, 0, i]
    for i in range(len(effects)):
        for j in range(len(effects)):
            effects_bar[i, j] = all_Q_bar[-1, first + i, first + j] + P_bar[first + i, first + j]
    return A_bar, Q_bar, z_bar, effects_bar
