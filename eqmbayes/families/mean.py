"""The mean of an ARMA model: a constant, a line, the user's regressors and Fourier terms."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.levels import differenced, interpolated
from eqmbayes.families.layout import Block
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats

if TYPE_CHECKING:
    from eqmbayes.families.arma.model import ARMA


def fourier_terms(periods: Mapping[float, int], time: Floats) -> dict[str, Floats]:
    """Sines and cosines by name, without those that vanish or that another period supplies."""
    terms, seen = {}, set()
    for period, harmonics in periods.items():
        for k in range(1, harmonics + 1):
            if (frequency := round(k / period, 12)) not in seen:
                seen.add(frequency)
                angle = 2 * np.pi * (k * time % period) / period
                if frequency != 0.5:
                    terms[f"sin{k}_{period:g}"] = np.sin(angle)
                terms[f"cos{k}_{period:g}"] = np.cos(angle)
    return terms


def design(model: "ARMA", data: Observations) -> tuple[list[Block], Floats]:
    """The blocks of the mean, and one row for each of their coefficients."""
    n = len(data.values)
    blocks, rows = [], []
    if model.mean:
        blocks.append(Block("mu", {}))
        rows.append(np.ones(n))
    if model.drift:
        blocks.append(Block("drift", {}))
        rows.append(np.arange(1.0, n + 1))
    if data.exog is not None:
        blocks.append(Block("beta", {"regressor": data.exog_names}))
        # A regressor can be missing only where y is, and there its value leaves the likelihood
        # alone. EqM and EM still need one to define the filled series.
        rows += [interpolated(column) for column in data.exog.T]
    if model.fourier:
        terms = fourier_terms(model.fourier, np.arange(1.0, n + 1))
        blocks.append(Block("fourier", {"fourier_term": tuple(terms)}))
        rows += terms.values()
    return blocks, np.array(rows).reshape(len(rows), n)


def spread_of(values: Floats, differencing: Floats) -> float:
    """The standard deviation of the differenced values that can be formed; zero if they agree."""
    steps = differenced(values, differencing)
    steps = steps[~np.isnan(steps)]
    if len(steps) < 3 and len(differencing):
        steps = differenced(interpolated(values), differencing)
    if len(steps) < 2 or not (size := np.abs(steps).max()):
        return 0.0
    # Dividing first keeps the squares from overflowing or vanishing.
    sd = float(size * (steps / size).std(ddof=1))
    return sd if sd > 1e-14 * np.fmax.reduce(np.abs(values)) else 0.0


def require_independent(columns: Floats, y: Floats, names: list[str], seen: Bools) -> None:
    """Refuse regressors that repeat each other, or that leave nothing of `y` to model.

    The last rows of `columns` are the named regressors; any before them are starting levels.
    """
    rows = np.vstack([columns, y])[:, seen]
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-6)
    triangle = np.linalg.qr(rows.T, mode="r")
    labels = [""] * (len(columns) - len(names)) + names
    for i in np.flatnonzero(np.abs(triangle.diagonal()[:-1]) < 1e-7)[:1]:
        weights = np.linalg.solve(triangle[:i, :i], triangle[:i, i])
        others = [x for x, w in zip(labels, weights, strict=False) if x and abs(w) > 1e-5]
        cause = "is constant, and so repeats the mean or is removed by the differencing"
        if others:
            cause = f"repeats {' and '.join(others)}"
        raise InputError(f"At the observed times, {labels[i]} {cause}. Leave one term out.")
    if abs(triangle[-1, -1]) < 1e-12:
        raise InputError(
            f"The series is exactly a combination of {', '.join(names) or 'its starting levels'}: "
            "no variation is left to fit."
        )
