"""The Box-Cox transform, of which the logarithm is the case with exponent zero."""

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats


def transformed(data: Observations, exponent: float | None) -> Floats:
    """The series on the model's scale."""
    if exponent is None:
        return data.values
    outside = data.values < 0 if exponent > 0 else data.values <= 0
    if outside.any():
        row = int(outside.argmax())
        kind = "The logarithm" if exponent == 0 else f"The Box-Cox transform {exponent:g}"
        raise InputError(
            f"{kind} cannot take the value {data.values[row]:g} in {data.row_label(row)}. "
            "Mark it as a gap, add a constant to the series, or leave out the transform."
        )
    with np.errstate(divide="ignore"):
        logs = np.log(data.values)
    return logs if exponent == 0 else np.expm1(exponent * logs) / exponent


def restored(values: Floats, exponent: float | None) -> Floats:
    """Back in the user's units. A value beyond the transform's range becomes 0 or infinity."""
    if exponent is None:
        return values
    with np.errstate(divide="ignore", over="ignore"):
        if exponent == 0:
            return np.exp(values)
        return np.exp(np.log1p(np.maximum(exponent * values, -1.0)) / exponent)
