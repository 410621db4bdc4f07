"""The residuals in time, their autocorrelation and their quantiles."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from eqmbayes.files.storage import restore_observations
from eqmbayes.support.types import Floats
from eqmbayes.views.plots import canvas, subject, timeline
from eqmbayes.views.plots.style import FAINT, MUTED

_MOST_QUANTILES = 1500
# More series than this take one row each instead of two.
_MOST_STACKED = 3


def _draw_residuals(axes: Axes, residuals: pd.Series, colour: str, joined: bool) -> None:
    y = residuals.to_numpy()
    axes.axhline(0, color=MUTED, linewidth=0.8)
    if not joined:
        ticks, clock = residuals.index.get_level_values(-1).factorize(sort=True)
        looks = {"color": colour, "ms": 3, "mew": 0, "alpha": min(0.8, 20 / len(y) ** 0.5)}
        x = timeline.time_axis(axes, clock.rename(residuals.index.names[-1]))[ticks]
        axes.plot(x, y, "o", label="residuals", rasterized=True, **looks)
        return
    x = timeline.time_axis(axes, residuals.index)
    timeline.line(axes, x, y, color=colour, linewidth=1 if len(y) < 400 else 0.5, label="residuals")


def _draw_autocorrelation(axes: Axes, table: pd.DataFrame, colour: str, unit: str) -> None:
    lags, bound = table.index.to_numpy(), table["bound"].to_numpy()
    axes.bar(lags, 2 * bound, lags[0], -bound, color=FAINT, linewidth=0, antialiased=False)
    axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.vlines(lags, 0, table["acf"], color=colour, linewidth=1.2)
    axes.plot(lags, table["acf"], "o", color=colour, ms=4 if len(lags) < 40 else 2, label="acf")
    axes.use_sticky_edges = False
    axes.xaxis.set_major_locator(
        MaxNLocator(8, integer=lags.dtype.kind == "i", steps=[1, 2, 5, 10])
    )
    axes.set(xlabel=f"lag{unit}", title="Autocorrelation")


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


def _lay_out(tree: xr.DataTree, count: int, several: bool) -> tuple[canvas.Picture, list[Any]]:
    """A figure, and for each series the places of its three panels."""
    if count > _MOST_STACKED:
        figure = canvas.new_figure(tree, 1.8 * count, canvas.WIDTH + 1)
        grid = figure.add_gridspec(count, 3, width_ratios=[2.6, 1.8, 1])
        return figure, [(grid[i, 0], grid[i, 1], grid[i, 2]) for i in range(count)]
    figure = canvas.new_figure(tree, (4.0 if several else 5.0) * count)
    grid = figure.add_gridspec(2 * count, 2, width_ratios=[3, 2])
    return figure, [(grid[i, :], grid[i + 1, 0], grid[i + 1, 1]) for i in range(0, 2 * count, 2)]


def draw(
    result: subject.ResultLike,
    *,
    method: str | None = None,
    lags: int | None = None,
    series: Any = None,
) -> canvas.Picture:
    """Three panels a series, from `diagnose`."""
    found, y = result.diagnose(method, lags=lags), result._outline["observed_data"]["y"]
    several, residuals = "series" in y.dims, found.residuals
    if not several:
        residuals = residuals.unstack() if residuals.ndim == 2 else residuals
        residuals = residuals.to_frame(y.attrs["long_name"])
    names, left_out = subject.chosen_series(residuals.columns, series)
    colour = subject.styles(result._outline)[found.method]["color"]
    figure, places = _lay_out(result._outline, len(names), several)
    data = restore_observations(result._outline)
    # A line would join one unit to the next, or cross the stretches without readings.
    joined = data.is_on_grid and data.units is None
    unit = " (days)" if not data.is_on_grid and y["time"].dtype.kind in "Mm" else ""
    room = 3.8 if len(names) > _MOST_STACKED else 7.5
    for name, (in_time, by_lag, by_rank) in zip(names, places, strict=True):
        title = canvas.wrapped(f"Standardised residuals of {name}", room, 10, lines=1)
        _draw_residuals(figure.add_subplot(in_time, title=title), residuals[name], colour, joined)
        table = found.autocorrelation.loc[name] if several else found.autocorrelation
        _draw_autocorrelation(figure.add_subplot(by_lag), table, colour, unit)
        _draw_quantiles(figure.add_subplot(by_rank), residuals[name].to_numpy(), colour)
    note = (
        f"One-step errors of {found.method}. Ljung-Box p = {found.portmanteau.p_value:.2g}, "
        f"Jarque-Bera p = {found.normality.p_value:.2g}. Grey: 95% bounds for no correlation."
    )
    return canvas.add_footer(figure, [note, left_out])
