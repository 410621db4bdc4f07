"""Information criteria."""

import math
from typing import NamedTuple


class Criteria(NamedTuple):
    aic: float
    aicc: float
    bic: float


def criteria(loglik: float, parameters: int, n: int) -> Criteria:
    aic, spare = 2 * parameters - 2 * loglik, n - parameters - 1
    small_sample = 2 * parameters * (parameters + 1) / spare if spare > 0 else math.inf
    return Criteria(aic, aic + small_sample, parameters * math.log(n) - 2 * loglik)
