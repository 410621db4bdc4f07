"""The joint posterior of pairs of parameters, with the iterative methods' paths across it."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from eqmbayes.analysis.comparison import summary
from eqmbayes.errors import InputError
from eqmbayes.support.types import Floats
from eqmbayes.views.plots import canvas, subject
from eqmbayes.views.plots.style import MUTED, Style

_USUAL, _MOST = 3, 6
_REGIONS = (0.95, 0.8, 0.5)
_LEAST_DRAWS = 100


def _most_disputed(points: pd.DataFrame, spread: pd.Series) -> list[str]:
    """The parameters on which the estimates differ most, in the model's order."""
    dispute = ((points.max() - points.min()) / spread).fillna(0.0)
    return list(points.columns[points.columns.isin(dispute.nlargest(_USUAL).index)])


def _paths(tree: xr.DataTree, points: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The iterations of each method but the MLE, whose steps are only its optimiser's."""
    if points.empty:
        return {}
    names, labels = subject.method_names(tree), tree["iterations"]["estimator"].to_numpy()
    return {
        str(label): pd.DataFrame(rows, columns=points.columns).dropna()
        for label, rows in zip(labels, summary.flat(tree, "iterations"), strict=True)
        if label in points.index and names[label] not in ("mle", "naive")
    }


def _draw_regions(axes: Axes, draws: Floats, colour: str) -> None:
    # A kernel estimate needs enough draws, and ones that do not lie on a line.
    if (
        len(draws) >= _LEAST_DRAWS
        and draws.std(axis=0).all()
        and np.corrcoef(draws.T).min() ** 2 < 1
    ):
        density, x, y, levels = array_stats.kde2d(
            draws[:, 0], draws[:, 1], (96, 96), hdi_probs=_REGIONS
        )
        if (np.diff(levels := [*levels, 2 * density.max()]) > 0).all():
            shades = [to_rgba(colour, alpha) for alpha in (0.1, 0.2, 0.33)]
            axes.contourf(x, y, density.T, levels, colors=shades)
            return
    axes.scatter(draws[:, 0], draws[:, 1], s=5, color=colour, alpha=0.3, linewidths=0)


def _draw_methods(
    axes: Axes, points: pd.DataFrame, paths: dict[str, pd.DataFrame], styles: dict[str, Style]
) -> None:
    limits = [axes.get_xlim(), axes.get_ylim()]
    # A marker grows for each later one that would cover it, so that equal estimates nest.
    places = points.to_numpy() / np.ptp(limits, axis=1)
    close = np.abs(places[:, None] - places).max(axis=-1) < 0.03
    sizes = 7.5 + 4.0 * np.triu(close, 1).sum(axis=1)
    for (label, end), size in zip(points.iterrows(), sizes, strict=True):
        style = styles[label]
        if label in paths:
            steps = paths[label][points.columns].to_numpy().T
            axes.plot(*steps, ".-", color=style["color"], lw=1.1, ms=4, label=f"{label} path")
        x, y = map(canvas.clamped, end, limits)
        drawn = canvas.mark(axes, x, y, label, style, size, hollow=[x, y] != list(end))
        drawn.set_zorder(4 + 1 / size)


def draw(result: subject.ResultLike, *, params: Any = None, methods: Any = None) -> canvas.Picture:
    """One panel for each pair of `params`: by default the three that the methods dispute most."""
    tree = result._outline
    points, failed = subject.point_estimates(tree, methods)
    draws, errors = subject.posterior_draws(tree), subject.standard_errors(tree)
    names = subject.chosen_params(tree, params)
    if points.shape[1] == 1:
        raise InputError("The model has one parameter, so it has no pairs. Use kind='posterior'.")
    if params is None:
        names = _most_disputed(points, errors if draws is None else draws.std())
    if not 2 <= len(names) <= _MOST:
        raise InputError(
            f"A pair plot shows 2 to {_MOST} parameters, not {len(names)}. Name them in params=, "
            "as in ['ar[1]', 'sigma'], or use kind='posterior'."
        )
    paths, styles = _paths(tree, points), subject.styles(tree)
    crossed = draws is None and "mle" in points.index and errors[names].notna().all()
    if draws is not None:
        core, note = draws.quantile([0.002, 0.998]), "Shading: 50%, 80% and 95% of the posterior."
    elif crossed:
        core = pd.DataFrame([points.loc["mle"] + z * errors for z in (-3, 3)])
        note = "No posterior: the cross spans two standard errors each side of the MLE."
    else:
        subject.require_estimates(points, failed)
        core, note = pd.concat([points, *paths.values()]), "This result has no posterior."
    limits = {name: canvas.axis_limits(core[name], points[name]) for name in names}

    pairs, side = list(combinations(range(len(names)), 2)), len(names) - 1
    in_row = len(pairs) == 3
    size = (3.1, 9.6) if in_row else (4.6, 7.0) if side == 1 else (8.0, 9.6)
    figure = canvas.new_figure(tree, *size)
    panels = figure.add_gridspec(*((1, 3) if in_row else (side, side)))
    for place, (i, j) in enumerate(pairs):
        pair = [names[i], names[j]]
        axes = figure.add_subplot(panels[place] if in_row else panels[j - 1, i])
        x_label, y_label = (canvas.wrapped(name, min(6.5 / side, 2.4)) for name in pair)
        axes.set(xlim=limits[pair[0]], ylim=limits[pair[1]], xlabel=x_label, ylabel=y_label)
        canvas.few_ticks(axes, "x", 3 if side > 3 else 4)
        canvas.few_ticks(axes, "y", 5)
        if not in_row:
            axes.label_outer()
        if draws is not None and (posterior := summary.posterior_label(tree)):
            _draw_regions(axes, draws[pair].to_numpy(), styles[posterior]["color"])
        elif crossed:
            (x, y), (dx, dy) = points.loc["mle", pair], 2 * errors[pair]
            axes.errorbar(x, y, dy, dx, color=MUTED, linewidth=0.9, capsize=3)
        _draw_methods(axes, points[pair], paths, styles)

    notes = [note, "Lines follow the iterations from their start." if paths else "", failed]
    if any(not points[name].between(*limits[name]).all() for name in names):
        notes.append("A hollow marker lies beyond that edge.")
    key = {x: canvas.key_marker(styles[x], linewidth=1.1 * (x in paths)) for x in points.index}
    return canvas.add_footer(figure, notes, key)
