"""The Box-Cox transform, of which the logarithm is the case with exponent zero."""

from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import number
from eqmbayes.support.types import Floats

_FAINTEST = 1e-10


def checked_transform(transform: Any) -> str | float | None:
    if transform is None or transform == "log":
        return transform
    return number("transform, if not 'log',", transform)


def exponent_of(transform: str | float | None) -> float | None:
    return 0.0 if isinstance(transform, str) else transform


def transformed(data: Observations, exponent: float | None) -> Floats:
    """The series on the model's scale."""
    if exponent is None:
        return data.values
    outside = data.values < 0 if exponent > 0 else data.values <= 0
    if outside.any():
        cell = tuple(np.argwhere(outside)[0])
        place = data.cell_label(cell[0], cell[-1])
        kind = "The logarithm" if exponent == 0 else f"The Box-Cox transform {exponent:g}"
        raise InputError(
            f"{kind} cannot take the value {data.values[cell]:g} in {place}. "
            "Mark it as a gap, add a constant to the series, or leave out the transform."
        )
    with np.errstate(over="ignore"):
        values = box_cox(data.values, exponent)
    _require_precision(data, values, exponent)
    return values


def _require_precision(data: Observations, values: Floats, exponent: float) -> None:
    """Refuse units in which ``y**exponent`` overflows, or vanishes beside the 1 taken from it."""
    if not exponent:
        return
    length = len(values)
    for y, column in zip(
        data.values.reshape(length, -1).T, values.reshape(length, -1).T, strict=True
    ):
        if not (y > 0).any():
            continue
        log_power = exponent * float(np.median(np.log(y[y > 0])))
        variation = np.fmax.reduce(y) - np.fmin.reduce(y)
        relative = abs(exponent) * variation / np.fmax.reduce(y)
        # The variation must keep six digits, unless it was as faint before the transform.
        faint = variation > 0 and log_power < min(np.log(_FAINTEST / relative), np.log(0.01))
        if faint or np.isinf(column).any():
            typical = 10.0 ** round(log_power / exponent / np.log(10))
            raise InputError(
                f"The Box-Cox transform {exponent:g} loses values of about {typical:g} to "
                f"rounding. Change the units: divide the series by {typical:g}."
            )


def box_cox(values: Floats, exponent: float) -> Floats:
    with np.errstate(divide="ignore"):
        logs = np.log(values)
    return logs if exponent == 0 else np.expm1(exponent * logs) / exponent


def restored(values: Floats, exponent: float | None) -> Floats:
    """Back in the user's units. A value beyond the transform's range becomes 0 or infinity."""
    if exponent is None:
        return values
    with np.errstate(divide="ignore", over="ignore"):
        if exponent == 0:
            return np.exp(values)
        return np.exp(np.log1p(np.maximum(exponent * values, -1.0)) / exponent)


def log_slopes(values: Floats, exponent: float | None) -> Floats:
    """What turns the log-density of each transformed value into one in the user's units.

    The slope at zero is zero or infinite, so a zero stands for what would round to it: the values
    up to half the smallest positive one in its column. It gets the mean slope over those.
    """
    if exponent is None:
        return np.zeros(values.shape)
    half_step = 0.5 * np.where(values > 0, values, np.inf).min(axis=0)
    at_zero = (exponent - 1) * np.log(half_step) - np.log(abs(exponent) or 1.0)
    return np.where(values == 0, at_zero, (exponent - 1) * np.log(np.where(values == 0, 1, values)))
