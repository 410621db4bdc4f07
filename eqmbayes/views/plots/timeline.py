"""Drawing against the user's own index, however long it is."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from eqmbayes.support.types import Floats
from eqmbayes.views.plots import canvas

# A longer series is drawn as the extremes of runs of steps, each about a pixel wide.
_MOST_STEPS = 4000
_RUNS = 1500
_UNITS = {"days": "D", "hours": "h", "minutes": "min", "seconds": "s"}


def time_axis(axes: Axes, index: pd.Index, *, labelled: bool = True) -> Any:
    """Set up the horizontal axis for `index`, and return the place of each of its steps."""
    name, unit = "" if index.name is None else str(index.name), ""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        # Without a zone of their own, dates must not be moved to the one in Matplotlib's settings.
        zone, unit = index.tz or "UTC", str(index.tz or "")
        x = (index.tz_convert(None) if index.tz else index).to_numpy()
        locator = dates.AutoDateLocator(zone, minticks=4, maxticks=9)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    elif isinstance(index, pd.TimedeltaIndex):
        lengths = {unit: pd.Timedelta(1, code) for unit, code in _UNITS.items()}
        unit = next((x for x in lengths if index[-1] - index[0] >= 3 * lengths[x]), "seconds")
        x = (index / lengths[unit]).to_numpy()
    elif index.dtype.kind in "iuf":
        x, whole = index.to_numpy(), index.dtype.kind != "f"
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=whole, steps=[1, 2, 5, 10]))
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
    else:
        x = np.arange(len(index))
        ticks = np.unique(np.linspace(0, len(x) - 1, 6).round().astype(int))
        axes.set_xticks(ticks, [canvas.wrapped(str(index[i]), 1.1) for i in ticks])
    if labelled:
        axes.set_xlabel(canvas.wrapped(f"{name or 'time'} ({unit})" if unit else name, 3, lines=1))
    axes.margins(x=0.01)
    canvas.grid(axes)
    return x


def _extremes(x: Any, lower: Floats, upper: Floats) -> tuple[Any, Floats, Floats]:
    """The least and the greatest value in each run of steps. Short series stay as they are."""
    if len(x) <= _MOST_STEPS:
        return x, lower, upper
    starts = np.arange(_RUNS) * len(x) // _RUNS
    return x[starts], np.fmin.reduceat(lower, starts), np.fmax.reduceat(upper, starts)


def line(axes: Axes, x: Any, y: Floats, **looks: Any) -> Artist:
    """A line that breaks at gaps, with a dot on each value that has no neighbour to join."""
    if len(x) > _MOST_STEPS:
        x, lower, upper = _extremes(x, y, y)
        x, y = np.repeat(x, 2), np.column_stack([lower, upper]).ravel()
    gap = np.pad(np.isnan(y), 1, constant_values=True)
    alone = ~gap[1:-1] & gap[:-2] & gap[2:]
    return axes.plot(x, y, marker="o", ms=2.5, mew=0, markevery=alone, **looks)[0]


def band(axes: Axes, x: Any, lower: Floats, upper: Floats, colour: str) -> Artist:
    """The area between two series."""
    edges = _extremes(x, lower, upper)
    return axes.fill_between(*edges, color=colour, alpha=0.19, linewidth=0, label="interval")
