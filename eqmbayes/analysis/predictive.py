"""Cross-validation and replicated data, laid out for ArviZ's checks."""

from typing import Any

import numpy as np
import xarray as xr

from eqmbayes.analysis.comparison.pointwise import MOST_POINTWISE, at_observations, pointwise_group
from eqmbayes.analysis.comparison.tree import parameters
from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.filling import evenly
from eqmbayes.families.interface.marginals import Marginals, stacked
from eqmbayes.families.interface.transform import log_slopes
from eqmbayes.support.progress import task

_FEWEST_LOO_DRAWS = 400


def _observed(contents: Contents) -> xr.DataArray:
    y = contents.first_tree.tree["observed_data"].to_dataset()["y"]
    return y.isel(time=slice(contents.fitted_length))


def posterior_predictive(
    contents: Contents, tree: xr.DataTree, count: int, rng: np.random.Generator
) -> xr.DataTree:
    """A copy of `tree` with whole replicated series that have the data's gaps."""
    problem, thetas = contents.problem, contents.thetas(contents.posterior_label())
    rows = np.array([problem.simulate(thetas[i], rng) for i in evenly(len(thetas), count)])
    rows = problem.series.restored(rows)
    rows[:, problem.series.missing] = np.nan
    tree, y = tree.copy(), tree["observed_data"].to_dataset()["y"]
    replicates = y.expand_dims(chain=[0], draw=np.arange(count))
    tree["posterior_predictive"] = xr.DataTree(
        replicates.copy(data=rows.reshape(replicates.shape)).to_dataset()
    )
    return tree


def predictive_checks(contents: Contents, count: int, rng: np.random.Generator) -> xr.DataTree:
    """Each observed value drawn again given the others, and the groups that weigh the draws."""
    contents = contents.as_fitted()
    problem, series = contents.problem, contents.problem.series
    thetas = contents.thetas(contents.posterior_label())
    thetas = thetas[evenly(len(thetas), count)]
    parts: list[Marginals] = []
    with task("Predicting each value from the others", count) as show:
        for theta in thetas:
            parts.append(problem.conditional(theta).left_out())
            show(len(parts))
    left_out = stacked(parts)
    defined = np.isfinite(left_out.sd).all(axis=0)
    left_out, positions = left_out[defined], np.flatnonzero(~series.gap)[defined]

    drawn = left_out.at(rng.standard_normal(left_out.sd.shape))
    density = left_out.log_density(series.values[positions])
    slopes = log_slopes(contents.data.values, series.exponent).ravel()[positions]
    y, coords = _observed(contents), {"chain": [0], "draw": np.arange(count)}
    user_thetas = problem.parameters.units.to_user(thetas[None])
    groups = {
        "posterior": parameters(contents.layout, user_thetas, *coords).assign_coords(coords),
        "observed_data": at_observations(y, positions, y.to_numpy().ravel()[positions]),
        "posterior_predictive": at_observations(
            y, positions, series.restored(drawn, positions)[None]
        ),
        "log_likelihood": at_observations(
            y, positions, (density - np.log(series.scale_at(positions)) + slopes)[None]
        ),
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
    exponent = None if contents.model is None else contents.model._exponent
    pointwise = tree["log_likelihood"].to_dataset()["y"]
    if pointwise.shape[-1] == int(y.count()):
        slopes = log_slopes(y.to_numpy(), exponent)[~np.isnan(y.to_numpy())]
    else:  # a value that alone fixes a level is left out
        slopes = y.copy(data=log_slopes(y.to_numpy(), exponent)).sel(time=pointwise.time).to_numpy()
    jacobian = pointwise.isel(chain=0, draw=0, drop=True).copy(data=slopes)
    return arviz_stats.loo(tree, pointwise=True, log_jacobian=jacobian)
