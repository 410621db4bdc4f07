"""The data with their filled values, and with forecasts."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from eqmbayes.errors import InputError
from eqmbayes.files.storage import restore_observations
from eqmbayes.support.checks import probability, whole_number
from eqmbayes.support.types import Floats
from eqmbayes.views.display import heading
from eqmbayes.views.plots import canvas, subject, timeline
from eqmbayes.views.plots.style import MUTED, Style

_MOST_MARKERS, _MOST_MARKED_STEPS = 1500, 30


def _observed(result: subject.ResultLike) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The readings, and the side of the limit that each is on, if it is censored."""
    data = restore_observations(result.tree)
    names = list(data.names)
    return pd.DataFrame(data.table, data.index, names), pd.DataFrame(data.sides, data.index, names)


def _value_and_interval(frame: pd.DataFrame, name: str) -> list[Floats]:
    """The value and the two ends of the interval, for one series of `impute` or `forecast`."""
    if frame.columns.nlevels > 1:
        frame = frame.xs(name, axis="columns", level=1)
    return [frame[quantity].to_numpy() for quantity in ("value", "lower", "upper")]


def time_panels(
    title: str, names: list[str], index: pd.Index
) -> tuple[canvas.Picture, dict[str, Axes], Any]:
    """A figure with a panel for each series, and the places of the steps along them."""
    figure = canvas.titled_figure(title, 1.6 + 1.7 * len(names))
    column = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for name, axes in zip(names, column, strict=True):
        x = timeline.time_axis(axes, index, labelled=axes is column[-1])
        axes.set_ylabel(canvas.wrapped(name, 1.4 + 1.2 / len(names)))
    return figure, dict(zip(names, column, strict=True)), x


def draw_observed(axes: Axes, x: Any, y: Floats, label: str) -> Any:
    # The MLE's black would not stand out from dark grey.
    grey = "#9aa0a6" if label == "mle" else "#4a4f55"
    width = 1.1 if len(y) < 400 else 0.7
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


def rows_between(index: pd.Index, start: Any, end: Any) -> slice:
    try:
        rows = index.slice_indexer(start, end)
        if len(index[rows]):
            return rows
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(
        f"No step lies between start={start!r} and end={end!r}. "
        f"The series runs from {index[0]} to {index[-1]}."
    )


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
    label, prob, (observed, sides) = result._label(method), probability(prob), _observed(result)
    names, left_out = subject.chosen_series(observed.columns, series)
    rows = rows_between(observed.index, start, end)
    readings, sides, fills = observed.iloc[rows], sides.iloc[rows], None
    observed = readings.mask(sides != 0)
    if observed[names].notna().all(axis=None):
        note = "There are no gaps to fill."
    elif result.model is None:
        note = "To see the gaps filled, load the result with model=."
    else:
        what = "Gaps and censored values" if sides[names].any(axis=None) else "Gaps"
        note, fills = f"{what} filled by {label}.", result.impute(label, prob).iloc[rows]
    figure, panels, x = time_panels(heading(result.tree), names, observed.index)
    key, style = {}, subject.styles(result.tree)[label]
    # The panels share one key, so they all have markers or none has.
    crowded = bool(observed[names].isna().sum().max() > _MOST_MARKERS)
    for name, axes in panels.items():
        y = observed[name].to_numpy()
        key["observed"] = draw_observed(axes, x, y, label)
        key |= draw_limits(axes, x, readings[name].to_numpy(), sides[name].to_numpy())
        if fills is not None:
            drawn = draw_fills(axes, x, y, _value_and_interval(fills, name), style, crowded)
            key["filled (median)"], key[f"{100 * prob:g}% interval"] = drawn
    return canvas.add_footer(figure, [note, left_out], key)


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
    label, prob, (observed, sides) = result._label(method), probability(prob), _observed(result)
    names, left_out = subject.chosen_series(observed.columns, series)
    rows, details = (
        rows_between(observed.index, start, end),
        restore_observations(result.tree).details,
    )
    sizes, unit = (
        (details.trials, "trial")
        if details.exposure is None
        else (details.exposure, "unit of exposure")
    )
    if sizes is not None:
        observed = observed / np.where(sizes > 0, sizes, np.nan)
    observed, sides, behind = (
        x.iloc[rows] for x in (observed, sides, result.smooth(label, prob=prob))
    )
    figure, panels, x = time_panels(heading(result.tree), names, observed.index)
    key: dict[str, Any] = {}
    colour = subject.styles(result.tree)[label]["color"]
    dots: Style = {"color": "#9aa0a6", "markersize": 5 if len(x) < 400 else 2.5, "rasterized": True}
    for name, axes in panels.items():
        y, side = observed[name].to_numpy(), sides[name].to_numpy()
        text = "readings" if sizes is None else f"readings per {unit}"
        key[text] = axes.plot(x[side == 0], y[side == 0], ".", label="observed", **dots)[0]
        key |= draw_limits(axes, x, y, side)
        value, lower, upper = _value_and_interval(behind, name)
        looks = {"color": colour, "linewidth": 1.1, "label": "smoothed", "zorder": 5}
        key["smoothed (median)"] = timeline.line(axes, x, value, **looks)
        key[f"{100 * prob:g}% interval"] = timeline.band(axes, x, lower, upper, colour)
    return canvas.add_footer(figure, [f"Smoothed by {label}.", left_out], key)


def _usual_steps(length: int, *given: Any) -> int:
    """One step a row of what is `given` for the future, or else a tenth of the series."""
    exog = next(
        (x for k, x in enumerate(given) if x is not None and not (k and np.isscalar(x))), None
    )
    if exog is None:
        return min(max(length // 10, 5), 100)
    if isinstance(exog, dict) and exog:
        exog = next(iter(exog.values()))
    try:
        return len(exog)
    except TypeError:
        return 1


def draw_forecast(
    result: subject.ResultLike,
    *,
    steps: int | None = None,
    exog: Any = None,
    exposure: Any = None,
    trials: Any = None,
    method: str | None = None,
    prob: float = 0.9,
    series: Any = None,
    history: int | None = None,
) -> canvas.Picture:
    """The last `history` steps, followed by the values and intervals of `forecast`."""
    label, prob, (observed, sides) = result._label(method), probability(prob), _observed(result)
    names, left_out = subject.chosen_series(observed.columns, series)
    usual = _usual_steps(len(observed), exog, exposure, trials)
    steps = usual if steps is None else whole_number("steps", steps, 1)
    history = max(4 * steps, 60) if history is None else whole_number("history", history, 1)
    future = result.forecast(
        steps, exog=exog, exposure=exposure, trials=trials, method=label, prob=prob
    )
    past, sides = observed.tail(history), sides.tail(history)
    figure, panels, x = time_panels(heading(result.tree), names, past.index.append(future.index))
    key, style, now = {}, subject.styles(result.tree)[label], len(past)
    for name, axes in panels.items():
        readings, side = past[name].to_numpy(), sides[name].to_numpy()
        y = np.where(side == 0, readings, np.nan)
        key["observed"] = draw_observed(axes, x[:now], y, label)
        key |= draw_limits(axes, x[:now], readings, side)
        axes.axvline(x[now - 1], color=MUTED, linestyle=":", linewidth=0.9)
        # Starting from the last observation gives even one step a band with some width.
        value, lower, upper = (np.r_[y[-1], part] for part in _value_and_interval(future, name))
        looks = canvas.marker(style, 5)
        looks["markevery"] = slice(1, None) if steps <= _MOST_MARKED_STEPS else [steps]
        key["forecast (median)"] = axes.plot(x[now - 1 :], value, label="forecast", **looks)[0]
        band = timeline.band(axes, x[now - 1 :], lower, upper, style["color"])
        key[f"{100 * prob:g}% interval"] = band
        if steps == 1:
            axes.vlines(x[-1], lower[-1], upper[-1], color=style["color"], alpha=0.5)
    given = restore_observations(result.tree).details.given
    sizes = (("exposure", exposure, "one unit of exposure"), ("trials", trials, "one trial"))
    unit = "".join(
        f", for {text} a step" for name, size, text in sizes if size is None and name in given
    )
    return canvas.add_footer(figure, [f"Forecast by {label}{unit}.", left_out], key)
