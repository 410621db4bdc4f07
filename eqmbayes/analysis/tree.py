"""The outcomes of a run as an xarray tree. docs/format.md describes it."""

import json
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from eqmbayes.analysis import gap
from eqmbayes.analysis.diagnostics import pointwise_loglik
from eqmbayes.families.layout import Block, Layout
from eqmbayes.families.problem import Problem
from eqmbayes.files.storage import FORMAT_VERSION, data_groups
from eqmbayes.methods.base import Estimate, Method, Run, Sample
from eqmbayes.support.progress import task
from eqmbayes.support.types import Floats

_MOST_POINTWISE = 50_000_000


def parameters(layout: Layout, rows: Floats, *dims: str, suffix: str = "") -> xr.Dataset:
    """One variable for each block of `rows`, whose leading dimensions are `dims`."""
    arrays = layout.split(rows)
    variables = {b.name + suffix: ((*dims, *b.coords), arrays[b.name]) for b in layout.blocks}
    coords = {dim: list(labels) for block in layout.blocks for dim, labels in block.coords.items()}
    return xr.Dataset(variables, coords)


def stored_layout(tree: xr.DataTree) -> Layout:
    """The layout that `build_tree` was given."""
    blocks = json.loads(tree.attrs["parameters"])
    return Layout(
        Block(name, {d: tuple(v) for d, v in dims.items()}) for name, dims in blocks.items()
    )


def _padded(arrays: list[Floats], length: int) -> Floats:
    stack = np.full((len(arrays), length, *arrays[0].shape[1:]), np.nan)
    for row, array in zip(stack, arrays, strict=True):
        row[: len(array)] = array
    return stack


def _point_groups(problem: Problem, points: dict[str, Estimate]) -> dict[str, xr.Dataset]:
    layout, found, labels = problem.layout, list(points.values()), list(points)
    rows = problem.to_user(np.array([estimate.theta for estimate in found]))
    estimates = parameters(layout, rows, "estimator").assign(
        loglik=("estimator", [estimate.loglik for estimate in found]),
        iterations=("estimator", [len(estimate.logliks) - 1 for estimate in found]),
        seconds=("estimator", [estimate.seconds for estimate in found]),
        converged=("estimator", [bool(estimate.converged) for estimate in found]),
        message=("estimator", [" ".join(estimate.warnings) for estimate in found]),
    )
    length, dims = max(len(estimate.logliks) for estimate in found), ("estimator", "iteration")
    paths = _padded([problem.to_user(estimate.thetas) for estimate in found], length)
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


def _gap_group(
    problem: Problem, points: dict[str, Estimate], sample: Sample | None, iterations: xr.Dataset
) -> xr.Dataset:
    layout, thetas = problem.layout, np.array([estimate.theta for estimate in points.values()])
    inside = np.isfinite(thetas).all(axis=1)
    scale, predicted, level = np.full((3, len(points)), np.nan)
    for i, estimate in enumerate(points.values()):
        if inside[i]:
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
    if sample is not None:
        level[inside] = gap.posterior_levels(problem, sample, thetas[inside])
        rows, draws = (
            problem.to_user(thetas),
            problem.to_user(sample.thetas).reshape(-1, layout.size),
        )
        below = np.where(inside[:, None], (draws < rows[:, None]).mean(axis=1), np.nan)
        z = (rows - draws.mean(axis=0)) / draws.std(axis=0, ddof=1)
        group = group.assign(posterior_level=("estimator", level))
        group = group.merge(parameters(layout, below, "estimator", suffix="_quantile"))
        group = group.merge(parameters(layout, z, "estimator", suffix="_z"))
    return group


def _posterior_groups(problem: Problem, sample: Sample, y: xr.DataArray) -> dict[str, xr.Dataset]:
    chains, draws, _ = sample.thetas.shape
    dims, coords = ("chain", "draw"), {"chain": np.arange(chains), "draw": np.arange(draws)}
    posterior = parameters(problem.layout, problem.to_user(sample.thetas), *dims)
    groups = {
        "posterior": posterior.assign_coords(coords).assign_attrs(
            sampling_time=sample.seconds, converged=int(sample.converged)
        ),
        "sample_stats": xr.Dataset({name: (dims, x) for name, x in sample.stats.items()}, coords),
    }
    small = chains * draws * problem.count <= _MOST_POINTWISE
    if small if sample.pointwise is None else sample.pointwise:
        rows = np.array([[pointwise_loglik(problem, x) for x in chain] for chain in sample.thetas])
        defined = np.isfinite(rows).all(axis=(0, 1))
        at = np.unravel_index(np.flatnonzero(~problem.gap)[defined], y.shape)
        along = "time" if y.ndim == 1 else "observation"
        places: dict[Any, Any] = {
            dim: (along, y[dim].to_numpy()[i], y[dim].attrs)
            for dim, i in zip(y.dims, at, strict=True)
        }
        groups["log_likelihood"] = xr.Dataset(
            {"y": ((*dims, along), rows[..., defined])}, coords | places
        )
    return groups


def build_tree(
    run: Run, methods: dict[str, Method], outcomes: dict[str, Estimate | Sample]
) -> xr.DataTree:
    problem, groups = run.problem, data_groups(run.problem.data)
    points = {label: o for label, o in outcomes.items() if isinstance(o, Estimate)}
    points = {label: o for label, o in points.items() if methods[label]._name != "posterior"}
    sample = next((o for o in outcomes.values() if isinstance(o, Sample)), None)
    with task("Comparing the estimates"):
        if points:
            groups |= _point_groups(problem, points)
            groups["gap"] = _gap_group(problem, points, sample, groups["iterations"])
        if sample is not None:
            groups |= _posterior_groups(problem, sample, groups["observed_data"]["y"])
    attrs = {
        "format_version": FORMAT_VERSION,
        "eqmbayes_version": version("eqmbayes"),
        "model": json.dumps(problem.model._describe()),
        "model_text": repr(problem.model),
        "methods": json.dumps({label: method._describe() for label, method in methods.items()}),
        "parameters": json.dumps(dict(problem.layout.blocks)),
        "warnings": json.dumps({label: outcome.warnings for label, outcome in outcomes.items()}),
        "seed": str(run.seed),
        "fitted_length": len(problem.data.index),
    }
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **groups})
