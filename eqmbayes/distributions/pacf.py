"""From partial autocorrelations to the coefficients of a stationary autoregression."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable

from eqmbayes.distributions.shapes import shape_of
from eqmbayes.errors import InputError


def ar_from_pacf(pacf: Any) -> Any:
    """Levinson's recursion, so that a prior on (−1, 1) gives only stationary models.

    Parameters
    ----------
    pacf : tensor or array, shape (..., p)
        Partial autocorrelations, each between −1 and 1.

    Returns
    -------
    TensorVariable, shape (..., p)
        A stationary `ar`. Minus the result is an invertible `ma`.

    Examples
    --------
    >>> ar_from_pacf([0.5, 0.2]).eval()
    array([0.4, 0.2])
    """
    entries = pacf if isinstance(pacf, list | tuple) else [pacf]
    is_symbolic = any(isinstance(x, Variable) for x in entries)
    if not is_symbolic and not (np.abs(np.asarray(pacf, dtype=float)) < 1).all():
        raise InputError(f"Partial autocorrelations must be between -1 and 1, not {pacf}.")
    pacf = pt.atleast_1d(pt.as_tensor(pacf)).astype("float64")
    ar: list[Any] = []
    for k in range(shape_of(pacf)[-1]):
        partial = pacf[..., k]
        ar = [*(x - partial * mirror for x, mirror in zip(ar, ar[::-1], strict=True)), partial]
    return pt.stack(ar, axis=-1) if ar else pacf
