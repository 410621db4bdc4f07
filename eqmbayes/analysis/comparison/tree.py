"""The outcomes of a run as an xarray tree. docs/format.md describes it."""

import json
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from eqmbayes.analysis.comparison import gap
from eqmbayes.analysis.comparison.pointwise import MOST_POINTWISE, pointwise_group
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.layout import Block, Layout
from eqmbayes.files.storage import FORMAT_VERSION, data_groups
from eqmbayes.methods.base import Estimate, Method, Run, Sample
from eqmbayes.methods.optimising.search import is_heavy
from eqmbayes.support.cores import on_all_cores
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

#: The attribute `likelihood` of a tree, where that is not exact.
APPROXIMATE = "approximate, by expectation propagation"


def parameters(layout: Layout, rows: Floats, *dims: str, suffix: str = "") -> xr.Dataset:
    """One variable for each block of `rows`, whose leading dimensions are `dims`."""
    arrays = layout.split(rows)
    variables = {b.name + suffix: ((*dims, *b.coords), arrays[b.name]) for b in layout.blocks}
    coords = {dim: list(labels) for block in layout.blocks for dim, labels in block.coords.items()}
    return xr.Dataset(variables, coords)


def stored_layout(tree: xr.DataTree) -> Layout:
    """The layout that `outline_tree` was given."""
    blocks = json.loads(tree.attrs["parameters"])
    coords = {name: {d: tuple(v) for d, v in dims.items()} for name, dims in blocks.items()}
    return Layout(
        map(Block, coords, coords.values()), json.loads(tree.attrs.get("triangular", "[]"))
    )


def _padded(arrays: list[Floats], length: int) -> Floats:
    stack = np.full((len(arrays), length, *arrays[0].shape[1:]), np.nan)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
    return stack


def _point_groups(problem: Problem, points: dict[str, Estimate]) -> dict[str, xr.Dataset]:
    layout, found, labels = problem.parameters.layout, list(points.values()), list(points)
    rows = problem.parameters.units.to_user(np.array([estimate.theta for estimate in found]))
    estimates = parameters(layout, rows, "estimator").assign(
        loglik=("estimator", [estimate.loglik for estimate in found]),
        iterations=("estimator", [len(estimate.logliks) - 1 for estimate in found]),
        seconds=("estimator", [estimate.seconds for estimate in found]),
        converged=("estimator", [bool(estimate.converged) for estimate in found]),
        message=("estimator", [" ".join(estimate.warnings) for estimate in found]),
    )
    length, dims = max(len(estimate.logliks) for estimate in found), ("estimator", "iteration")
    paths = _padded(
        [problem.parameters.units.to_user(estimate.thetas) for estimate in found], length
    )
    iterations = parameters(layout, paths, *dims).assign(
        loglik=(dims, _padded([estimate.logliks for estimate in found], length))
    )
    groups = {
        "estimates": estimates.assign_coords(estimator=labels),
        "iterations": iterations.assign_coords(estimator=labels, iteration=np.arange(length)),
    }
    if "mle" in points and points["mle"].standard_errors is not None:
        groups["standard_errors"] = parameters(layout, points["mle"].standard_errors)
    if matrices := {label: e.matrices for label, e in points.items() if e.matrices}:
        shapes = {"transition": ("state", "state_column"), "obs_var": ()}
        shapes["state_cov"] = shapes["transition"]
        stacks = {name: [found[name] for found in matrices.values()] for name in shapes}
        groups["state_space"] = xr.Dataset(
            {name: (("estimator", *shapes[name]), stack) for name, stack in stacks.items()},
            {"estimator": list(matrices)},
        )
    return groups


def _gap_group(problem: Problem, points: dict[str, Estimate], iterations: xr.Dataset) -> xr.Dataset:
    layout = problem.parameters.layout
    thetas = np.array([estimate.theta for estimate in points.values()])
    inside = np.isfinite(thetas).all(axis=1)
    scale, predicted = np.full((2, len(points)), np.nan)
    for i, estimate in enumerate(points.values()):
        if inside[i] and not problem.hints.is_large and np.isfinite(estimate.points[0]).all():
            scale[i] = gap.scale_gap(problem, estimate.points[0])
            predicted[i] = gap.predicted_gap(problem, estimate.points[0])
    group = xr.Dataset(
        {"gap_scale": ("estimator", scale), "gap_predicted": ("estimator", predicted)},
        {"estimator": list(points)},
    )
    if (mle := points.get("mle")) is not None and mle.points:
        gaps = mle.loglik - np.array([estimate.loglik for estimate in points.values()])
        # The MLE has climbed from each of these, so a shortfall this small is rounding.
        gaps[inside & (gaps < 0) & (gaps > -1e-6 - 1e-12 * abs(mle.loglik))] = 0.0
        largest, shares = gap.missing_information(problem, mle.points[0])
        group = group.assign(
            gap=("estimator", gaps),
            gap_by_iteration=mle.loglik - iterations["loglik"],
            missing_information=largest,
        ).merge(parameters(layout, shares, suffix="_missing_information"))
    return group


def _place_in_posterior(
    problem: Problem, points: dict[str, Estimate], sample: Sample, groups: dict[str, xr.Dataset]
) -> xr.Dataset:
    layout, units = problem.parameters.layout, problem.parameters.units
    thetas = np.array([estimate.theta for estimate in points.values()])
    inside, level = np.isfinite(thetas).all(axis=1), np.full(len(points), np.nan)
    densities = groups["joint_log_likelihood"]["y"] + groups["log_prior"].to_dataarray().sum(
        "variable"
    )
    if inside.any():
        level[inside] = gap.posterior_levels(
            problem, sample.priors, densities.to_numpy(), thetas[inside]
        )
    rows, draws = units.to_user(thetas), units.to_user(sample.thetas).reshape(-1, layout.size)
    below = np.where(inside[:, None], (draws < rows[:, None]).mean(axis=1), np.nan)
    z = (rows - draws.mean(axis=0)) / draws.std(axis=0, ddof=1)
    return xr.merge(
        [
            xr.Dataset({"posterior_level": ("estimator", level)}),
            parameters(layout, below, "estimator", suffix="_quantile"),
            parameters(layout, z, "estimator", suffix="_z"),
        ]
    )


def _draws_group(problem: Problem, thetas: Floats) -> xr.Dataset:
    coords = {"chain": np.arange(thetas.shape[0]), "draw": np.arange(thetas.shape[1])}
    rows = problem.parameters.units.to_user(thetas)
    return parameters(problem.parameters.layout, rows, *coords).assign_coords(coords)


def _logliks(problem: Problem, sample: Sample, log_priors: dict[str, Floats]) -> Floats:
    """At each draw. The sampler has worked them out already, but for a constant."""
    thetas = np.concatenate(sample.thetas)
    if sample.heights is None:
        return np.array(on_all_cores(problem.loglik, list(thetas), heavy=is_heavy(problem)))
    logliks = sample.heights.ravel() - sum(log_priors.values())
    highest = sample.heights.argmax()
    logliks += problem.loglik(thetas[highest]) - logliks[highest]
    for i in np.flatnonzero(~np.isfinite(logliks)):  # rounded onto the end of a prior's range
        logliks[i] = problem.loglik(thetas[i])
    return logliks


def _posterior_groups(problem: Problem, sample: Sample) -> dict[str, xr.Dataset]:
    chains, draws, size = sample.thetas.shape
    posterior, thetas = _draws_group(problem, sample.thetas), sample.thetas.reshape(-1, size)
    log_priors = {} if sample.priors is None else sample.priors.log_densities(thetas)

    def by_draw(arrays: dict[str, Any]) -> xr.Dataset:
        dims = ("chain", "draw")
        variables = {name: (dims, np.reshape(x, (chains, draws))) for name, x in arrays.items()}
        return xr.Dataset(variables, {dim: posterior[dim] for dim in dims})

    groups = {
        "posterior": posterior.assign_attrs(
            sampling_time=sample.seconds, converged=int(sample.converged)
        ),
        "sample_stats": by_draw(sample.stats),
        "joint_log_likelihood": by_draw({"y": _logliks(problem, sample, log_priors)}),
    }
    return groups | ({"log_prior": by_draw(log_priors)} if log_priors else {})


def _sample_among(outcomes: dict[str, Estimate | Sample]) -> Sample | None:
    return next((o for o in outcomes.values() if isinstance(o, Sample)), None)


def whole_tree(
    run: Run, outcomes: dict[str, Estimate | Sample], outline: xr.DataTree
) -> xr.DataTree:
    """With the groups that `outline_tree` leaves out, as they are slow and nothing shows them."""
    sample = _sample_among(outcomes)
    if sample is None:
        return outline
    problem, tree = run.problem, outline.copy()
    small = sample.thetas[..., 0].size * problem.series.count <= MOST_POINTWISE
    if small if sample.pointwise is None else sample.pointwise:
        y = outline["observed_data"].to_dataset()["y"]
        tree["log_likelihood"] = xr.DataTree(pointwise_group(problem, sample.thetas, y))
    if sample.priors is not None and (drawn := sample.priors.draw(run.rng("prior"))) is not None:
        tree["prior"] = xr.DataTree(_draws_group(problem, drawn[None]))
    return tree


def outline_tree(
    run: Run, methods: dict[str, Method], outcomes: dict[str, Estimate | Sample]
) -> xr.DataTree:
    """All that is printed or drawn."""
    problem, groups = run.problem, data_groups(run.problem.series.data)
    points = {label: o for label, o in outcomes.items() if isinstance(o, Estimate)}
    points = {label: o for label, o in points.items() if methods[label]._name != "posterior"}
    sample = _sample_among(outcomes)
    with task("Comparing the estimates"):
        if points:
            groups |= _point_groups(problem, points)
            groups["gap"] = _gap_group(problem, points, groups["iterations"])
        if sample is not None:
            groups |= _posterior_groups(problem, sample)
        if points and sample is not None:
            groups["gap"] = groups["gap"].merge(
                _place_in_posterior(problem, points, sample, groups)
            )
    attrs = {
        "format_version": FORMAT_VERSION,
        "eqmbayes_version": version("eqmbayes"),
        "model": json.dumps(problem.model._describe()),
        "model_text": repr(problem.model),
        "likelihood": APPROXIMATE if problem.is_approximate else "exact",
        "methods": json.dumps({label: method._describe() for label, method in methods.items()}),
        "parameters": json.dumps(dict(problem.parameters.layout.blocks)),
        "triangular": json.dumps(problem.parameters.layout.triangular),
        "warnings": json.dumps({label: outcome.warnings for label, outcome in outcomes.items()}),
        "seed": str(run.seed),
        "fitted_length": len(problem.series.data.index),
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
