"""Too many parameters for a panel each: a row of markers for a block, or a map for a matrix."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from eqmbayes.analysis.comparison.tree import stored_layout
from eqmbayes.families.interface.layout import Block
from eqmbayes.support.types import Floats
from eqmbayes.views.plots import canvas
from eqmbayes.views.plots.style import MUTED, Style

_COLUMNS, _MOST_MAPS = 3, 9
# Fewer series than this have matrices that read better as rows of markers.
_FEWEST_MAPPED = 5
# A block of at most this many entries takes one column.
_FEW = 3
_ROW_TICKS, _MAP_TICKS = 45, 12
_HEIGHT = 2.5


class Estimates(NamedTuple):
    """By entry: each method's value, the first method's interval if it has one, and the styles."""

    points: pd.DataFrame
    intervals: pd.DataFrame | None
    styles: dict[str, Style]


class _Panel(NamedTuple):
    title: str
    draw: Callable[[Axes], None]


class _PanelRow(NamedTuple):
    columns: int
    panels: tuple[_Panel, ...]


def _in_rows(panels: list[_Panel], columns: int) -> list[_PanelRow]:
    return [_PanelRow(columns, batch) for batch in itertools.batched(panels, columns)]


def _label_ticks(axes: Axes, axis: str, labels: list[str], most: int) -> None:
    places = range(0, len(labels), math.ceil(len(labels) / most))
    texts = [canvas.wrapped(labels[i], 1.3, lines=1) for i in places]
    upright = axis == "y" or sum(len(text) + 2 for text in texts) < 2.4 * most
    getattr(axes, f"set_{axis}ticks")(places, texts, rotation=0 if upright else 90)


def _draw_row(estimates: Estimates, entries: dict[str, str], axes: Axes) -> None:
    """`entries` has, by the name of each, its place in the block."""
    names = list(entries)
    points, places = estimates.points[names], np.arange(len(names))
    size = 7 if len(names) <= _FEW else 5 if len(names) <= 100 else 2.5
    shifts = (np.arange(len(points)) - (len(points) - 1) / 2) * 0.6 / len(points)
    for (label, values), shift in zip(points.iterrows(), shifts, strict=True):
        canvas.mark(axes, places + shift, values, label, estimates.styles[label], size)
    if estimates.intervals is not None:
        lower, upper = estimates.intervals[names].to_numpy()
        colour = estimates.styles[points.index[0]]["color"]
        axes.vlines(places + shifts[0], lower, upper, color=colour, lw=1, label="interval")
    if points.min(axis=None) < 0 < points.max(axis=None):
        axes.axhline(0, color=MUTED, linewidth=0.8)
    axes.set_xlim(-0.6, len(names) - 0.4)
    _label_ticks(axes, "x", [*entries.values()], _MAP_TICKS if len(names) <= _FEW else _ROW_TICKS)
    canvas.grid(axes)


def _draw_map(matrix: Floats, reach: float, series: list[str], axes: Axes) -> None:
    image = axes.imshow(matrix, cmap="RdBu_r", vmin=-reach, vmax=reach, aspect="auto")
    axes.figure.colorbar(image, ax=axes, aspect=30, pad=0.02)
    for axis in "xy":
        _label_ticks(axes, axis, series, _MAP_TICKS)


def _maps(block: Block, values: Floats, series: list[str]) -> list[_Panel]:
    """The block as matrices of series by series, if it is such and they are large."""
    count = len(series)
    if count < _FEWEST_MAPPED:
        return []
    if list(block.coords) == ["pair"]:
        matrix = np.eye(count)
        matrix[np.triu_indices(count, 1)] = matrix.T[np.triu_indices(count, 1)] = values
        return [_Panel(block.name, partial(_draw_map, matrix, 1.0, series))]
    if list(block.coords) != ["ar_lag", "series", "lagged_series"]:
        return []
    return [
        _Panel(f"{block.name} at lag {lag}", partial(_draw_map, x, np.abs(x).max() or 1.0, series))
        for lag, x in zip(block.coords["ar_lag"], values.reshape(block.shape), strict=True)
    ]


def _split(block: Block, shown: dict[str, str]) -> dict[str, dict[str, str]]:
    """The entries for each row of markers, by its title. Loadings have a row for each factor."""
    rows: dict[str, dict[str, str]] = {}
    for entry, place in shown.items():
        title = block.name
        if list(block.coords) == ["series", "factor"]:
            place, _, factor = place.rpartition(", ")
            title = f"{block.name} on factor {factor}"
        rows.setdefault(title, {})[entry] = place
    return rows


def _rows_of_panels(
    tree: xr.DataTree, names: list[str], estimates: Estimates
) -> tuple[list[_PanelRow], list[str]]:
    """The maps, then a row for each long block, then the short blocks; and the notes on them."""
    layout, wanted = stored_layout(tree), set(names)
    labels, y = layout.labels(), tree["observed_data"]["y"]
    series = [str(name) for name in y["series"].to_numpy()] if y.ndim == 2 else []
    maps, long, short, notes = list[_Panel](), list[_Panel](), list[_Panel](), []
    for block in layout.blocks:
        entries = labels[layout.slices[block.name]]
        places = np.array(block.places())[layout.held[block.name]].tolist()
        shown = {x: at for x, at in zip(entries, places, strict=True) if x in wanted}
        values = estimates.points[entries].iloc[0].to_numpy()
        if list(shown) == entries and (found := _maps(block, values, series)):
            maps += found[:_MOST_MAPS]
            if len(found) > _MOST_MAPS:
                notes.append(f"These are the first {_MOST_MAPS} of {len(found)} lags.")
            continue
        for title, row in _split(block, shown).items():
            panel = _Panel(title, partial(_draw_row, estimates, row))
            (short if len(row) <= _FEW else long).append(panel)
    if maps:
        lead = estimates.points.index[0]
        notes.insert(0, f"The maps are of {lead}; in ar, a row is a series and a column its input.")
    rows = _in_rows(maps, 2 if len(maps) in (2, 4) else _COLUMNS)
    return rows + _in_rows(long, 1) + _in_rows(short, _COLUMNS), notes


def draw_blocks(
    tree: xr.DataTree, names: list[str], estimates: Estimates, notes: list[str]
) -> canvas.Picture:
    """The entries in `names`, block by block."""
    rows, own_notes = _rows_of_panels(tree, names, estimates)
    figure = canvas.new_figure(tree, _HEIGHT * len(rows), canvas.WIDTH + 0.6)
    strips = figure.add_gridspec(len(rows))
    for number, row in enumerate(rows):
        places = strips[number].subgridspec(1, row.columns)
        for i, panel in enumerate(row.panels):
            title = canvas.wrapped(panel.title, 2.4, 10, lines=1)
            panel.draw(figure.add_subplot(places[i], title=title))
    styles = estimates.styles
    key = {x: canvas.key_marker(styles[x], linestyle="none") for x in estimates.points.index}
    closer = "For a panel each, name a few entries in params=."
    return canvas.add_footer(figure, [*notes, *own_notes, closer], key)
