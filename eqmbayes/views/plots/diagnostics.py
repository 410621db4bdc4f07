"""The residuals in time, their autocorrelation and their quantiles."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from eqmbayes.support.types import Floats
from eqmbayes.views.plots import canvas, subject, timeline
from eqmbayes.views.plots.style import FAINT, MUTED

_MOST_QUANTILES = 1500


def _draw_residuals(axes: Axes, residuals: pd.Series, colour: str) -> None:
    x, y = timeline.time_axis(axes, residuals.index), residuals.to_numpy()
    axes.axhline(0, color=MUTED, linewidth=0.8)
    timeline.line(axes, x, y, color=colour, linewidth=1 if len(y) < 400 else 0.5, label="residuals")


def _draw_autocorrelation(axes: Axes, table: pd.DataFrame, colour: str) -> None:
    lags, bound = table.index.to_numpy(), table["bound"].to_numpy()
    axes.bar(lags, 2 * bound, 1.0, -bound, color=FAINT, linewidth=0, antialiased=False)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.vlines(lags, 0, table["acf"], color=colour, linewidth=1.2)
    axes.plot(lags, table["acf"], "o", color=colour, ms=4 if len(lags) < 40 else 2, label="acf")
    axes.use_sticky_edges = False
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.set(xlabel="lag", title="Autocorrelation")


def _draw_quantiles(axes: Axes, residuals: Floats, colour: str) -> None:
    ordered = np.sort(residuals[np.isfinite(residuals)])
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    if len(ordered) > _MOST_QUANTILES:
        # Even steps along the axis thin the crowded middle and keep the tails whole.
        kept = np.unique(normal.searchsorted(np.linspace(normal[0], normal[-1], _MOST_QUANTILES)))
        normal, ordered = normal[kept], ordered[kept]
    axes.axline((0, 0), slope=1, color=MUTED, linewidth=0.8)
    axes.plot(normal, ordered, "o", color=colour, ms=3, mew=0, alpha=0.8, label="quantiles")
    axes.set(xlabel="normal quantile", ylabel="residual", title="Quantiles")


def draw(
    result: subject.Subject,
    *,
    method: str | None = None,
    lags: int | None = None,
    series: Any = None,
) -> canvas.Picture:
    """Three panels a series, from `diagnose`."""
    found, y = result.diagnose(method, lags=lags), result.tree["observed_data"]["y"]
    several = isinstance(found.residuals, pd.DataFrame)
    residuals = found.residuals if several else found.residuals.to_frame(y.attrs["long_name"])
    names, left_out = subject.chosen_series(residuals.columns, series)
    colour = subject.styles(result.tree)[found.method]["color"]
    figure = canvas.new_figure(result.tree, (4.0 if several else 5.0) * len(names))
    panels = figure.add_gridspec(2 * len(names), 2, width_ratios=[3, 2])
    for i, name in enumerate(names):
        title = canvas.wrapped(f"Standardised residuals of {name}", 7.5, 10, lines=1)
        _draw_residuals(figure.add_subplot(panels[2 * i, :], title=title), residuals[name], colour)
        table = found.autocorrelation.loc[name] if several else found.autocorrelation
        _draw_autocorrelation(figure.add_subplot(panels[2 * i + 1, 0]), table, colour)
        _draw_quantiles(
            figure.add_subplot(panels[2 * i + 1, 1]), residuals[name].to_numpy(), colour
        )
    note = (
        f"One-step errors of {found.method}. Ljung-Box p = {found.portmanteau.p_value:.2g}, "
        f"Jarque-Bera p = {found.normality.p_value:.2g}. Grey: 95% bounds for no correlation."
    )
    return canvas.finish(figure, [note, left_out])
