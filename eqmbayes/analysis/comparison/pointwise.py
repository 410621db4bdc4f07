"""The density of each observed value given all the others."""

from typing import Any

import numpy as np
import xarray as xr

from eqmbayes.families.interface.base import Problem
from eqmbayes.support.types import Floats, Ints

#: The most draws times observations that are computed unasked.
MOST_POINTWISE = 50_000_000


def at_observations(y: xr.DataArray, positions: Ints, values: Floats) -> xr.Dataset:
    """`values`, perhaps by chain and draw, along those flat `positions` of `y`."""
    along = str(y.dims[0]) if y.ndim == 1 else "observation"
    leading = dict(zip(("chain", "draw"), map(np.arange, values.shape[:-1]), strict=False))
    rows = dict(zip(y.dims, np.unravel_index(positions, y.shape), strict=True))
    places: dict[Any, Any] = {
        name: (along, labels.to_numpy()[rows[labels.dims[0]]], labels.attrs)
        for name, labels in y.coords.items()
    }
    return xr.Dataset({"y": ((*leading, along), values)}, leading | places)


def pointwise_group(problem: Problem, thetas: Floats, y: xr.DataArray) -> xr.Dataset:
    """The group `log_likelihood`, for `thetas` by chain and draw."""
    rows = np.array(
        [[problem.conditional(x).left_out_densities() for x in chain] for chain in thetas]
    )
    defined = np.isfinite(rows).all(axis=(0, 1))
    return at_observations(y, np.flatnonzero(problem.series.read)[defined], rows[..., defined])
