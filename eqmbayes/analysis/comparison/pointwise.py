"""The density of each observed value given all the others."""

from collections.abc import Callable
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
# A block of draws is short enough for Ctrl-C, and to stay in the cache: see `SearchHints.cost`.
_BLOCK_COST, _LONGEST_BLOCK = 10_000_000, 200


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


def in_blocks[Answer](
    problem: Problem, work: Callable[[slice], Answer], draws: int
) -> list[Answer]:
    """`work` on each block of the draws, on every core, with its progress shown."""
    size = int(np.clip(_BLOCK_COST / problem.hints.cost, 1, _LONGEST_BLOCK))
    blocks, finished = [slice(x, x + size) for x in range(0, draws, size)], count(1)
    with task("Predicting each value from the others", draws) as show:

        def shown(block: slice) -> Answer:
            answer = work(block)
            show(min(next(finished) * size, draws))
            return answer

        first = shown(blocks[0])  # what has to be compiled is compiled where Ctrl-C reaches it
        heavy = problem.has_left_out_kernel or is_heavy(problem)
        return [first, *on_all_cores(shown, blocks[1:], heavy=heavy)]


def _left_out_densities(problem: Problem, thetas: Floats) -> Floats:
    """A row for each of the `thetas`."""
    rows = np.empty((len(thetas), np.count_nonzero(problem.series.read)))

    def fill(block: slice) -> None:
        rows[block] = problem.left_out_densities(thetas[block])

    in_blocks(problem, fill, len(thetas))
    return rows


def pointwise_group(problem: Problem, thetas: Floats, y: xr.DataArray) -> xr.Dataset:
    """The group `log_likelihood`, for `thetas` by chain and draw."""
    rows = _left_out_densities(problem, np.concatenate(thetas)).reshape(*thetas.shape[:2], -1)
    defined = np.isfinite(rows).all(axis=(0, 1))
    rows = rows if defined.all() else rows[..., defined]
    return at_observations(y, np.flatnonzero(problem.series.read)[defined], rows)
