"""The data with their filled values, and with forecasts."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eqmbayes.series.by_row import is_long
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import probability, whole_number
from eqmbayes.support.types import Floats
from eqmbayes.views.display import heading
from eqmbayes.views.plots import canvas, subject, timeline
from eqmbayes.views.plots.strands import Strands, value_and_interval
from eqmbayes.views.plots.style import MUTED, Style

_MOST_MARKERS, _MOST_MARKED_STEPS = 1500, 30
_SIZES = {"exposure": "unit of exposure", "trials": "trial"}


def time_panels(
    title: str, names: list[str], index: pd.Index, label_of: Callable[[str], str] = str
) -> tuple[canvas.Picture, dict[str, Axes], Any]:
    """A figure with a panel for each series, and the places of the steps along them."""
    figure = canvas.titled_figure(title, 1.6 + 1.7 * len(names))
    column = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for name, axes in zip(names, column, strict=True):
        x = timeline.time_axis(axes, index, labelled=axes is column[-1])
        axes.set_ylabel(canvas.wrapped(label_of(name), 1.4 + 1.2 / len(names)))
    return figure, dict(zip(names, column, strict=True)), x


def draw_observed(axes: Axes, x: Any, y: Floats, label: str, on_grid: bool = True) -> Any:
    # The MLE's black would not stand out from dark grey.
    grey = "#9aa0a6" if label == "mle" else "#4a4f55"
    width = 1.1 if len(y) < 400 else 0.7
    if not on_grid and len(y) < _MOST_MARKERS:  # a line alone would hide when they were taken
        looks: Style = {"color": grey, "linewidth": 0.5, "ms": 4, "zorder": 3}
        return axes.plot(x, y, ".-", label="observed", **looks)[0]
    return timeline.line(axes, x, y, color=grey, linewidth=width, label="observed", zorder=3)


def draw_limits(axes: Axes, x: Any, limits: Floats, sides: Floats) -> dict[str, Any]:
    """Mark each censored reading at its limit, pointing to where the value lies. Gives the key."""
    looks: Style = {"color": MUTED, "linestyle": "none", "markerfacecolor": "white", "zorder": 4}
    looks |= {"markersize": 4.5 if len(x) < 400 else 3, "markeredgewidth": 0.7}
    return {
        text: axes.plot(
            x[sides == side], limits[sides == side], marker=marker, label=text, **looks
        )[0]
        for side, marker, text in ((-1, "v", "at or under a limit"), (1, "^", "at or over a limit"))
        if (sides == side).any()
    }


def draw_fills(
    axes: Axes, x: Any, y: Floats, fills: list[Floats], style: Style, crowded: bool = False
) -> list[Any]:
    """Draw the filled values and their band, which closes on the observations beside each gap."""
    (value, lower, upper), gap = fills, np.isnan(y)
    beside = np.convolve(gap, np.ones(3))[1:-1] > 0
    lower, upper, joined = (np.where(beside, part, np.nan) for part in (lower, upper, value))
    band = timeline.band(axes, x, lower, upper, style["color"])
    if crowded or gap.sum() > _MOST_MARKERS:
        filled = np.where(gap, value, np.nan)
        # So many would hide the observations, so they go underneath.
        looks = {"color": style["color"], "linewidth": 0.7, "zorder": 2}
        return [timeline.line(axes, x, filled, label="filled", **looks), band]
    timeline.line(axes, x, joined, color=style["color"], linewidth=0.7)
    return [canvas.mark(axes, x[gap], value[gap], "filled", style, 5 if len(y) < 400 else 4), band]


def _draw_separate_fills(
    axes: Axes, x: Any, y: Floats, fills: list[Floats], style: Style
) -> list[Any]:
    """Off a grid, a band from row to row would understate the uncertainty between them."""
    gap = np.isnan(y)
    value, lower, upper = (part[gap] for part in fills)
    looks = {"color": style["color"], "alpha": 0.35, "linewidth": 2.5, "label": "interval"}
    bars = axes.vlines(x[gap], lower, upper, **looks)
    return [canvas.mark(axes, x[gap], value, "filled", style, 7 if len(y) < 400 else 4), bars]


def _panels(
    result: subject.ResultLike, chosen: Strands, times: dict[str, pd.Index]
) -> tuple[canvas.Picture, list[tuple[str, Axes, Any]]]:
    """A figure, and for each name that has any `times` its panel and their places."""
    first, *others = times.values()
    are_shared = all(first.equals(x) for x in others)
    every = first if are_shared else first.append(others).unique().sort_values()
    figure, panels, x = time_panels(heading(result._outline), list(times), every, chosen.title)
    return figure, [
        (name, axes, x if are_shared else x[every.get_indexer(times[name])])
        for name, axes in panels.items()
        if len(times[name])
    ]


def draw_series(
    result: subject.ResultLike,
    *,
    method: str | None = None,
    prob: float = 0.9,
    series: Any = None,
    start: Any = None,
    end: Any = None,
) -> canvas.Picture:
    """The observations from `start` to `end`, with the values and intervals of `impute`."""
    label, prob, chosen = result._label(method), probability(prob), Strands(result._outline, series)
    shown, fills = chosen.between(start, end), None
    if not any(own["exact"].hasnans for own in shown.values()):
        note = "There are no gaps to fill."
    elif result.model is None:
        note = "To see the gaps filled, load the result with model=."
    else:
        is_censored = any(own["side"].any() for own in shown.values())
        note = f"{'Gaps and censored values' if is_censored else 'Gaps'} filled by {label}."
        fills = chosen.between(start, end, result.impute(label, prob))
    figure, panels = _panels(result, chosen, {name: own.index for name, own in shown.items()})
    key, style = {}, subject.styles(result._outline)[label]
    # The panels share one key, so they all have markers or none has.
    crowded = any(own["exact"].isna().sum() > _MOST_MARKERS for own in shown.values())
    for name, axes, x in panels:
        readings, sides, y = shown[name][["reading", "side", "exact"]].to_numpy().T
        key["observed"] = draw_observed(axes, x, y, label, chosen.data.is_on_grid)
        key |= draw_limits(axes, x, readings, sides)
        if fills is not None:
            own = value_and_interval(fills[name])
            if chosen.data.is_on_grid:
                drawn = draw_fills(axes, x, y, own, style, crowded)
            else:
                drawn = _draw_separate_fills(axes, x, y, own, style)
            key["filled (median)"], key[f"{100 * prob:g}% interval"] = drawn
    return canvas.add_footer(figure, [note, chosen.note], key)


def draw_smooth(
    result: subject.ResultLike,
    *,
    method: str | None = None,
    prob: float = 0.9,
    series: Any = None,
    start: Any = None,
    end: Any = None,
) -> canvas.Picture:
    """The values and intervals of `smooth`, over the readings. A count is divided by its size."""
    label, prob, chosen = result._label(method), probability(prob), Strands(result._outline, series)
    shown, sizes = chosen.between(start, end), chosen.data.details.given.keys() & _SIZES.keys()
    smoothed = result.smooth(label, at=chosen.times_for_a_curve(start, end), prob=prob)
    behind = chosen.between(start, end, smoothed)
    figure, panels = _panels(result, chosen, {name: own.index for name, own in behind.items()})
    key: dict[str, Any] = {}
    colour = subject.styles(result._outline)[label]["color"]
    text = "readings" + "".join(f" per {_SIZES[name]}" for name in sizes)
    for name, axes, x in panels:
        own, times = shown[name], behind[name].index
        y, side = (own["reading"] / own["size"]).to_numpy(), own["side"].to_numpy()
        at = x if times.equals(own.index) else x[times.get_indexer(own.index)]
        dots: Style = {"color": "#9aa0a6", "ms": 5 if len(y) < 400 else 2.5, "rasterized": True}
        # The curve passes through exact readings, and would hide them. Many would hide the curve.
        dots["zorder"] = 6 if len(y) < 400 else 2
        key[text] = axes.plot(at[side == 0], y[side == 0], ".", label="observed", **dots)[0]
        key |= draw_limits(axes, at, y, side)
        value, lower, upper = value_and_interval(behind[name])
        looks = {"color": colour, "linewidth": 1.1, "label": "smoothed", "zorder": 5}
        key["smoothed (median)"] = timeline.line(axes, x, value, **looks)
        key[f"{100 * prob:g}% interval"] = timeline.band(axes, x, lower, upper, colour)
    return canvas.add_footer(figure, [f"Smoothed by {label}.", chosen.note], key)


def _usual_steps(data: Observations, *given: Any) -> int:
    """One step a row of what is `given` for the future, or else a tenth of the series."""
    exog = next(
        (x for k, x in enumerate(given) if x is not None and not (k and np.isscalar(x))), None
    )
    if exog is None:
        return min(max(int(np.diff(data.unit_starts).max()) // 10, 5), 100)
    if isinstance(exog, dict) and exog:
        exog = next(iter(exog.values()))
    try:
        return len(exog) // (len(data.unit_starts) - 1 if is_long(exog) else 1)
    except TypeError:
        return 1


def draw_forecast(
    result: subject.ResultLike,
    *,
    steps: int | None = None,
    exog: Any = None,
    exposure: Any = None,
    trials: Any = None,
    step: Any = None,
    method: str | None = None,
    prob: float = 0.9,
    series: Any = None,
    history: int | None = None,
) -> canvas.Picture:
    """The last `history` steps, followed by the values and intervals of `forecast`."""
    label, prob, chosen = result._label(method), probability(prob), Strands(result._outline, series)
    usual = _usual_steps(chosen.data, exog, exposure, trials)
    steps = usual if steps is None else whole_number("steps", steps, 1)
    history = max(4 * steps, 60) if history is None else whole_number("history", history, 1)
    given = {"exog": exog, "exposure": exposure, "trials": trials, "step": step}
    future = chosen.between(None, None, result.forecast(steps, method=label, prob=prob, **given))
    past = {name: own.tail(history) for name, own in chosen.between(None, None).items()}
    times = {name: own.index.append(future[name].index) for name, own in past.items()}
    figure, panels = _panels(result, chosen, times)
    key, style = {}, subject.styles(result._outline)[label]
    for name, axes, x in panels:
        readings, side, y = past[name][["reading", "side", "exact"]].to_numpy().T
        now = len(y)
        key["observed"] = draw_observed(axes, x[:now], y, label, chosen.data.is_on_grid)
        key |= draw_limits(axes, x[:now], readings, side)
        axes.axvline(x[now - 1], color=MUTED, linestyle=":", linewidth=0.9)
        # Starting from the last observation gives even one step a band with some width.
        value, lower, upper = (np.r_[y[-1], part] for part in value_and_interval(future[name]))
        looks = canvas.marker(style, 5)
        looks["markevery"] = slice(1, None) if steps <= _MOST_MARKED_STEPS else [steps]
        key["forecast (median)"] = axes.plot(x[now - 1 :], value, label="forecast", **looks)[0]
        band = timeline.band(axes, x[now - 1 :], lower, upper, style["color"])
        key[f"{100 * prob:g}% interval"] = band
        if steps == 1:
            axes.vlines(x[-1], lower[-1], upper[-1], color=style["color"], alpha=0.5)
    sizes = [name for name in _SIZES if given[name] is None and name in chosen.data.details.given]
    unit = "".join(f", for one {_SIZES[name]} a step" for name in sizes)
    return canvas.add_footer(figure, [f"Forecast by {label}{unit}.", chosen.note], key)
