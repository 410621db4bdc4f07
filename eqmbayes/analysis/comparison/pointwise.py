"""The density of each observed value given all the others."""

from itertools import count
from typing import Any

import numpy as np
import xarray as xr

from eqmbayes.families.interface.base import Problem
from eqmbayes.methods.optimising.search import is_heavy
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.progress import task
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


def _left_out_densities(problem: Problem, thetas: Floats) -> Floats:
    """A row for each of the `thetas`."""
    rows, finished = np.empty((len(thetas), np.count_nonzero(problem.series.read))), count(1)
    with task("Predicting each value from the others", len(thetas)) as show:

        def fill(i: int) -> None:
            rows[i] = problem.conditional(thetas[i]).left_out_densities()
            show(next(finished))

        fill(0)  # whatever has to be compiled is compiled here, where Ctrl-C reaches it
        on_all_cores(fill, range(1, len(thetas)), heavy=is_heavy(problem))
    return rows


def pointwise_group(problem: Problem, thetas: Floats, y: xr.DataArray) -> xr.Dataset:
    """The group `log_likelihood`, for `thetas` by chain and draw."""
    rows = _left_out_densities(problem, np.concatenate(thetas)).reshape(*thetas.shape[:2], -1)
    defined = np.isfinite(rows).all(axis=(0, 1))
    rows = rows if defined.all() else rows[..., defined]
    return at_observations(y, np.flatnonzero(problem.series.read)[defined], rows)
