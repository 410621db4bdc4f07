"""Cross-validation and replicated data, laid out for ArviZ's checks."""

from typing import Any

import numpy as np
import xarray as xr

from eqmbayes.analysis.comparison.pointwise import (
    MOST_POINTWISE,
    at_observations,
    in_blocks,
    pointwise_group,
)
from eqmbayes.analysis.comparison.summary import flat
from eqmbayes.analysis.comparison.tree import parameters
from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.filling import evenly
from eqmbayes.errors import InputError
from eqmbayes.families.interface.marginals import stacked
from eqmbayes.families.interface.transform import log_slopes
from eqmbayes.methods.posterior import Posterior
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

_FEWEST_LOO_DRAWS = 400


def _observed(contents: Contents) -> xr.DataArray:
    y = contents.first_tree.outline["observed_data"].to_dataset()["y"]
    if "observation" in y.dims:  # a panel's rows are numbered as they came
        return y[y["observation"].to_numpy() < contents.fitted_length]
    return y.isel(time=slice(contents.fitted_length))


def _as_recorded(data: Observations, rows: Floats) -> Floats:
    """Whole flat series, with each value that passes a limit at that limit."""
    limits = data.details.throughout(data.table)
    return limits.clipped(rows.reshape(len(rows), *data.table.shape)).reshape(rows.shape)


def _log_slopes(contents: Contents) -> Floats:
    """The transform's Jacobian at each value. A limit has a probability, and so needs none."""
    data, exponent = contents.data, None if contents.model is None else contents.model._exponent
    return np.where(
        data.censored.reshape(data.values.shape), 0.0, log_slopes(data.values, exponent)
    )


def _with_replicates(
    contents: Contents, tree: xr.DataTree, group: str, thetas: Floats, rng: np.random.Generator
) -> xr.DataTree:
    """A copy of `tree` with a whole series for each of `thetas`, which has the data's gaps."""
    problem = contents.problem
    rows = np.array([problem.simulate(theta, rng) for theta in thetas])
    rows = _as_recorded(contents.data, problem.series.restored(rows))
    rows[:, ~problem.series.read] = np.nan
    tree, y = tree.copy(), tree["observed_data"].to_dataset()["y"]
    replicates = y.expand_dims(chain=[0], draw=np.arange(len(thetas)))
    tree[group] = xr.DataTree(replicates.copy(data=rows.reshape(replicates.shape)).to_dataset())
    return tree


def posterior_predictive(
    contents: Contents, tree: xr.DataTree, count: int, rng: np.random.Generator
) -> xr.DataTree:
    thetas = contents.thetas(contents.posterior_label())
    thetas = thetas[evenly(len(thetas), count)]
    return _with_replicates(contents, tree, "posterior_predictive", thetas, rng)


def _prior_rows(contents: Contents, tree: xr.DataTree, rng: np.random.Generator) -> Floats:
    """Draws of the user's parameters: from the posterior's priors, or else from the defaults."""
    if "prior" in tree.children:
        return flat(tree, "prior")[0]
    problem = contents.as_fitted().problem
    if "posterior" in tree.children or (thetas := Posterior()._priors(problem).draw(rng)) is None:
        raise InputError(
            "The priors cannot be drawn from: they are improper, almost none of their draws is "
            "valid, or the posterior was sampled elsewhere."
        )
    return problem.parameters.units.to_user(thetas)


def prior_predictive(
    contents: Contents, tree: xr.DataTree, count: int, rng: np.random.Generator
) -> xr.DataTree:
    rows = _prior_rows(contents, tree, rng)
    rows, coords = rows[evenly(len(rows), count)], {"chain": [0], "draw": np.arange(count)}
    thetas = contents.problem.parameters.units.from_user(rows)
    tree = _with_replicates(contents, tree, "prior_predictive", thetas, rng)
    prior = parameters(contents.layout, rows[None], *coords).assign_coords(coords)
    tree["prior"] = xr.DataTree(prior)
    return tree


def predictive_checks(contents: Contents, count: int, rng: np.random.Generator) -> xr.DataTree:
    """Each observed value drawn again given the others, and the groups that weigh the draws."""
    contents = contents.as_fitted()
    problem, series = contents.problem, contents.problem.series
    thetas = contents.thetas(contents.posterior_label())
    thetas = thetas[evenly(len(thetas), count)]
    blocks = in_blocks(problem, lambda block: problem.left_out_with_densities(thetas[block]), count)
    parts, rows = zip(*blocks, strict=True)
    densities = np.concatenate(rows)
    defined = np.isfinite(densities).all(axis=0)
    left_out = stacked(parts, np.concatenate)[defined]
    positions = np.flatnonzero(series.read)[defined]

    drawn = np.full((count, len(series.read)), np.nan)
    drawn[:, positions] = series.restored(left_out.draw(rng), positions)
    drawn = _as_recorded(contents.data, drawn)[:, positions]
    densities = densities[:, defined] + _log_slopes(contents).ravel()[positions]
    y, coords = _observed(contents), {"chain": [0], "draw": np.arange(count)}
    user_thetas = problem.parameters.units.to_user(thetas[None])
    groups = {
        "posterior": parameters(contents.layout, user_thetas, *coords).assign_coords(coords),
        "observed_data": at_observations(y, positions, y.to_numpy().ravel()[positions]),
        "posterior_predictive": at_observations(y, positions, drawn[None]),
        "log_likelihood": at_observations(y, positions, densities[None]),
    }
    return xr.DataTree.from_dict(groups)


def _thinned_groups(contents: Contents, label: str) -> dict[str, xr.Dataset]:
    """For a tree with no pointwise likelihood: that of as many draws as there is room for."""
    problem, thetas = contents.problem, contents.thetas(label)
    count = min(max(MOST_POINTWISE // problem.series.count, _FEWEST_LOO_DRAWS), len(thetas))
    thetas = thetas[evenly(len(thetas), count)][None]
    user_thetas = problem.parameters.units.to_user(thetas)
    return {
        "posterior": parameters(contents.layout, user_thetas, "chain", "draw"),
        "log_likelihood": pointwise_group(problem, thetas, _observed(contents)),
    }


def loo(contents: Contents) -> Any:
    """ArviZ's LOO, with the Jacobian of the transform."""
    import arviz_stats

    contents, label = contents.as_fitted(), contents.posterior_label()
    tree, y = contents.first_tree.tree, _observed(contents)
    if "log_likelihood" not in tree.children:
        tree = xr.DataTree.from_dict(_thinned_groups(contents, label))
    pointwise, by_time = (
        tree["log_likelihood"].to_dataset()["y"],
        y.copy(data=_log_slopes(contents)),
    )
    if pointwise.shape[-1] == int(y.count()):
        slopes = by_time.to_numpy()[~np.isnan(y.to_numpy())]
    else:  # a value that alone fixes a level is left out
        slopes = by_time.sel({dim: pointwise[dim] for dim in y.dims}).to_numpy()
    jacobian = pointwise.isel(chain=0, draw=0, drop=True).copy(data=slopes)
    return arviz_stats.loo(tree, pointwise=True, log_jacobian=jacobian)
