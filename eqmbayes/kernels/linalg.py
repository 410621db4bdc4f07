"""Dense algebra on matrices so small that a call to LAPACK would cost more than the work."""

import numpy as np

from eqmbayes.kernels.compiling.kernel import borrowing, inner
from eqmbayes.support.types import Floats


@inner
def is_finite(x: float) -> bool:
    """Numba's own test is ``x - x``, which the freedom to reorder sums can turn into zero."""
    return abs(x) < np.inf


@inner
def solve(matrix: Floats, right: Floats) -> None:
    """Overwrite `right` with the solution, by elimination with pivoting. Destroys `matrix`."""
    n = len(right)
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(matrix[i, k]) > abs(matrix[pivot, k]):
                pivot = i
        for j in range(k, n):
            matrix[k, j], matrix[pivot, j] = matrix[pivot, j], matrix[k, j]
        right[k], right[pivot] = right[pivot], right[k]
        for i in range(k + 1, n):
            factor = matrix[i, k] / matrix[k, k]
            if factor != 0.0:  # seasonal systems are mostly zeros
                for j in range(k, n):
                    matrix[i, j] -= factor * matrix[k, j]
                right[i] -= factor * right[k]
    for k in range(n - 1, -1, -1):
        for j in range(k + 1, n):
            right[k] -= matrix[k, j] * right[j]
        right[k] /= matrix[k, k]


@borrowing
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@borrowing
def add_scaled(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(source)):
        target[i] += factor * source[i]


@inner
def cholesky(matrix: Floats) -> None:
    """Overwrite the lower triangle with its Cholesky factor: NaN if there is none."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(rest) if i == j else rest / matrix[j, j]


@inner
def inverse_of_lower(root: Floats) -> Floats:
    """The inverse of the lower triangle of `root`."""
    result = np.zeros(root.shape)
    for i in range(len(root)):
        result[i, i] = 1.0 / root[i, i]
        for j in range(i):
            add_scaled(result[i], -root[i, j] / root[i, i], result[j, : j + 1])
    return result


@inner
def times(a: Floats, b: Floats) -> Floats:
    out = np.empty((a.shape[0], b.shape[1]))
    for i in range(a.shape[0]):
        for j in range(b.shape[1]):
            total = 0.0
            for k in range(a.shape[1]):
                total += a[i, k] * b[k, j]
            out[i, j] = total
    return out


@inner
def transposed(a: Floats) -> Floats:
    out = np.empty((a.shape[1], a.shape[0]))
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            out[j, i] = a[i, j]
    return out


@inner
def is_covariance(matrix: Floats) -> bool:
    """Whether a symmetric matrix is positive semi-definite, up to rounding."""
    root, largest = matrix.copy(), 0.0
    for i in range(len(root)):
        largest = max(largest, root[i, i])
    for i in range(len(root)):
        root[i, i] += 1e-9 * largest + 1e-300
    cholesky(root)
    return is_finite(root[-1, -1])


@inner
def upper_root(matrix: Floats) -> Floats:
    """An upper triangular U with ``U U' = matrix``, which may be singular: NaN if there is none."""
    root = np.zeros(matrix.shape)
    for j in range(len(root) - 1, -1, -1):
        rest, rounding = matrix[j, j] - dot(root[j], root[j]), 1e-14 * matrix[j, j]
        if not rest > rounding:
            root[j, j] = 0.0 if rest >= -1e5 * rounding else np.nan
            continue
        for i in range(j):
            root[i, j] = (matrix[i, j] - dot(root[i], root[j])) / np.sqrt(rest)
        root[j, j] = np.sqrt(rest)
    return root
