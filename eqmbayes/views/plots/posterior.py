"""Each parameter's density, with every point estimate in a lane of its own beneath it."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from matplotlib.axes import Axes
from scipy.special import ndtri

from eqmbayes.analysis.comparison import summary
from eqmbayes.support.checks import probability
from eqmbayes.support.types import Floats
from eqmbayes.views.plots import canvas, subject
from eqmbayes.views.plots.blocks import Estimates, draw_blocks
from eqmbayes.views.plots.style import FAINT, MUTED, Style

# More entries than this, unasked or asked for, are drawn block by block.
_MOST_PANELS, _MOST_ASKED = 40, 100
# In inches. A lane is also the unit of the vertical axis.
_LANE, _PANEL_WIDTH = 0.145, 2.15


class _Curve(NamedTuple):
    x: Floats
    height: Floats
    centre: float
    interval: tuple[float, float]


def _sampled_curve(draws: Floats, prob: float) -> _Curve | None:
    low, high = np.quantile(draws, [0.001, 0.999])
    if not high > low:
        return None
    # A few draws far out in a tail would otherwise take up most of the grid.
    x, height, _ = array_stats.kde(draws[(draws >= low) & (draws <= high)], bw="silverman")
    return _Curve(x, height, draws.mean(), tuple(array_stats.hdi(draws, prob)))


def _normal_curve(mean: float, sd: float, prob: float) -> _Curve | None:
    if not 0 < sd < np.inf:
        return None
    z, half = np.linspace(-3.5, 3.5, 401), sd * ndtri((1 + prob) / 2)
    return _Curve(mean + sd * z, np.exp(-(z**2) / 2), mean, (mean - half, mean + half))


def _draw_density(axes: Axes, density: _Curve, peak: float, lane: float, colour: str) -> None:
    x, height = density.x, peak * density.height / density.height.max()
    within = (x >= density.interval[0]) & (x <= density.interval[1])
    axes.fill_between(x, height, color=colour, alpha=0.08, linewidth=0)
    axes.fill_between(x, height, where=within, color=colour, alpha=0.16, linewidth=0)
    axes.plot(x, height, color=colour, linewidth=1.4, label="density")
    axes.plot(density.interval, [lane, lane], color=colour, linewidth=2, label="interval")


def _draw_estimate(axes: Axes, value: float, lane: float, label: str, style: Style) -> None:
    x = canvas.clamped(value, axes.get_xlim())
    canvas.mark(axes, x, lane, label, style, hollow=x != value)
    if x != value:
        text, shift = (f"← {value:.4g}", 7) if value < x else (f"{value:.4g} →", -7)
        canvas.annotate(axes, text, (x, lane), shift, fontsize=7.5, color=MUTED)


def _draw_panel(
    axes: Axes,
    values: pd.Series,
    density: _Curve | None,
    source: str,
    styles: dict[str, Style],
    peak: float,
) -> None:
    lanes = {label: -0.9 - i for i, label in enumerate(values.index)}
    axes.set_xlim(canvas.axis_limits(values if density is None else density.x[[0, -1]], values))
    axes.set_ylim(-len(lanes) - 0.7, 1.06 * peak)
    axes.set_yticks(list(lanes.values()), [canvas.wrapped(x, 1.5, lines=1) for x in lanes])
    axes.tick_params(axis="y", length=0, labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
    axes.spines["left"].set_visible(False)
    axes.grid(True, axis="y", color=FAINT, linewidth=0.6)
    if density is not None:
        _draw_density(axes, density, peak, lanes[source], styles[source]["color"])
    for label, value in values.items():
        _draw_estimate(axes, value, lanes[label], label, styles[label])
        if density is not None and label != source:
            top = peak * np.interp(value, density.x, density.height, 0, 0) / density.height.max()
            colour = styles[label]["color"]
            axes.plot([value] * 2, [lanes[label], top], color=colour, linewidth=0.7, alpha=0.6)


def draw(
    result: subject.ResultLike, *, params: Any = None, methods: Any = None, prob: float = 0.9
) -> canvas.Picture:
    """Posterior densities, or else the MLE's normal approximation, with the estimates marked."""
    tree, prob = result._outline, probability(prob)
    names, styles = subject.chosen_params(tree, params), subject.styles(tree)
    by_block = len(names) > (_MOST_PANELS if params is None else _MOST_ASKED)
    points, failed = subject.point_estimates(tree, methods)
    source, densities = summary.posterior_label(tree) or "mle", {}
    if (draws := subject.posterior_draws(tree)) is not None:
        centre = draws.mean()
        densities = {name: _sampled_curve(draws[name].to_numpy(), prob) for name in names}
        shown = "The posterior" if by_block else "Posterior densities"
        note = f"{shown}, with the mean and the {100 * prob:g}% highest-density interval."
    elif (errors := subject.standard_errors(tree)).notna().any():
        centre = summary.values(tree)[0].loc["mle"]
        densities = {name: _normal_curve(centre[name], errors[name], prob) for name in names}
        note = (
            f"Not a posterior: the MLE's normal approximation, with its {100 * prob:g}% interval."
        )
    else:
        note = "Point estimates only: this result has no posterior and no standard errors."
    if densities:
        points = pd.concat([centre.to_frame(source).T, points.drop(index=source, errors="ignore")])
    subject.require_estimates(points, failed)
    if by_block:
        ends = {name: x.interval if x else (np.nan, np.nan) for name, x in densities.items()}
        estimates = Estimates(points, pd.DataFrame(ends) if ends else None, styles)
        return draw_blocks(tree, names, estimates, [note, failed])

    rows = math.ceil(len(names) / 4)
    columns = math.ceil(len(names) / rows)
    peak = (8.0 if rows == 1 else 4.5) if densities else 0.1
    width = max(_PANEL_WIDTH * columns + 1.0, 7.0)
    titles = [canvas.wrapped(name, (width - 1.6) / columns - 0.1, 10) for name in names]
    extra = 0.6 + 0.17 * any("\n" in title for title in titles)
    figure = canvas.new_figure(tree, rows * (_LANE * (peak + len(points) + 1) + extra), width)
    panels = figure.add_gridspec(rows, columns)
    for i, (name, title) in enumerate(zip(names, titles, strict=True)):
        axes = figure.add_subplot(panels[i], title=title)
        _draw_panel(axes, points[name], densities.get(name), source, styles, peak)
        # Without a density the range is narrow, and its labels long.
        canvas.few_ticks(axes, "x", 4 if densities else 2)
    return canvas.add_footer(figure, [note, failed])
