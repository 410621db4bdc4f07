"""Symmetric positive definite band matrices whose width varies from column to column.

Only the lower triangle is kept: column a, from its diagonal down, is
``band[starts[a]:starts[a + 1]]``, and no column ends above the one before it. LAPACK's band is as
wide as its widest column everywhere, so one outage would set the cost for the whole series.
"""

import numpy as np

from eqmbayes.kernels.compiling.kernel import BOOL, INTS, MATRIX, VECTOR, inner, kernel
from eqmbayes.kernels.compiling.memory import long_copy, long_zeros
from eqmbayes.kernels.linalg import add_scaled, dot
from eqmbayes.support.types import Floats, Ints


@inner
def factorise(band: Floats, starts: Ints) -> float:
    """Overwrite the matrix with its Cholesky factor C. Returns its log-determinant, or NaN."""
    log_det = 0.0
    for a in range(len(starts) - 1):
        column = band[starts[a] : starts[a + 1]]
        log_det += np.log(column[0])
        scale = column[0] ** -0.5
        for i in range(len(column)):
            column[i] *= scale
        for i in range(1, len(column)):
            add_scaled(band[starts[a + i] :], -column[i], column[i:])
    return log_det


@inner
def solve_lower(root: Floats, starts: Ints, x: Floats) -> None:
    """``x = C⁻¹ x``."""
    for a in range(len(x)):
        x[a] /= root[starts[a]]
        add_scaled(x[a + 1 :], -x[a], root[starts[a] + 1 : starts[a + 1]])


@inner
def solve_upper(root: Floats, starts: Ints, x: Floats) -> None:
    """``x = C'⁻¹ x``."""
    for a in range(len(x) - 1, -1, -1):
        x[a] = (x[a] - dot(root[starts[a] + 1 : starts[a + 1]], x[a + 1 :])) / root[starts[a]]


@inner
def invert(band: Floats, starts: Ints) -> None:
    """Overwrite C with the entries of ``(C C')⁻¹`` inside the band, by Takahashi's recursion."""
    work = np.empty(len(starts))
    for a in range(len(starts) - 2, -1, -1):
        pivot, below = band[starts[a]], band[starts[a] + 1 : starts[a + 1]]
        product = work[: len(below)]
        product.fill(0.0)
        for i in range(len(below)):
            later, rest, into = band[starts[a + 1 + i] :], below[i:], product[i:]
            weight, total = rest[0], 0.0
            for k in range(len(rest)):
                total += later[k] * rest[k]
                into[k] += later[k] * weight
            into[0] += total - later[0] * weight
        band[starts[a]] = (1.0 + dot(below, product)) / (pivot * pivot)
        for i in range(len(below)):
            below[i] = -product[i] / pivot


@kernel(VECTOR, INTS)
def inverse(root: Floats, starts: Ints) -> Floats:
    band = long_copy(root)
    invert(band, starts)
    return band


@kernel(VECTOR, INTS, MATRIX, BOOL)
def solved(root: Floats, starts: Ints, rows: Floats, both: bool) -> Floats:
    """``C'⁻¹ x`` for each row x or, with `both`, ``(C C')⁻¹ x``."""
    result = rows.copy()
    for i in range(len(result)):
        if both:
            solve_lower(root, starts, result[i])
        solve_upper(root, starts, result[i])
    return result


@kernel(INTS, MATRIX)
def outer_products(starts: Ints, rows: Floats) -> Floats:
    """The entries of ``rows' @ rows`` inside the band."""
    band = long_zeros(starts[-1])
    for a in range(len(starts) - 1):
        for row in range(len(rows)):
            width = starts[a + 1] - starts[a]
            add_scaled(band[starts[a] :], rows[row, a], rows[row, a : a + width])
    return band
