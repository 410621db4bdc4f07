"""The states of a model over time, and the effects of a panel's units."""

from typing import Any

import numpy as np

from eqmbayes.families.responses.counts import CountModel
from eqmbayes.support.checks import probability
from eqmbayes.views.display import heading
from eqmbayes.views.plots import canvas, subject, timeline
from eqmbayes.views.plots.series import draw_observed, time_panels
from eqmbayes.views.plots.strands import Strands, rows_between, value_and_interval
from eqmbayes.views.plots.style import MUTED

_MOST_PANELS, _MOST_NAMED_UNITS, _MOST_SEPARATE_UNITS = 8, 30, 200


def draw_states(
    result: subject.ResultLike,
    *,
    method: str | None = None,
    prob: float = 0.9,
    states: Any = None,
    start: Any = None,
    end: Any = None,
) -> canvas.Picture:
    """A panel for each state. The level is drawn over the readings, where it is on their scale."""
    label, prob = result._label(method), probability(prob)
    table = result.states(label, prob=prob).rename(columns=str, level=1)
    table, every = table.iloc[rows_between(table.index, start, end)], list(table["value"].columns)
    names = every[:_MOST_PANELS] if states is None else subject.chosen("states", states, every)
    titles = [f"state {name}" if name.isdecimal() else name for name in names]
    figure, panels, x = time_panels(heading(result._outline), titles, table.index)
    colour, key, data = (
        subject.styles(result._outline)[label]["color"],
        {},
        Strands(result._outline, None),
    )
    has_link = isinstance(result.model, CountModel)
    is_on_scale = not has_link and data.data.exog is None
    for name, axes in zip(names, panels.values(), strict=True):
        if name == "level" and is_on_scale and len(data.names) == 1:
            (own,) = data.between(start, end).values()
            key["observed"] = draw_observed(axes, x, own["exact"].to_numpy(), "mle")
        value, lower, upper = value_and_interval(table.xs(name, axis="columns", level=1))
        looks = {"color": colour, "linewidth": 1.1 if len(x) < 400 else 0.8, "zorder": 5}
        key["state (median)"] = timeline.line(axes, x, value, label="state", **looks)
        key[f"{100 * prob:g}% interval"] = timeline.band(axes, x, lower, upper, colour)
    notes = [f"Smoothed by {label}{', on the scale of the link' * has_link}."]
    if states is None and len(every) > len(names):
        notes.append(
            f"These are the first {len(names)} of {len(every)}; choose others with states=."
        )
    return canvas.add_footer(figure, notes, key)


def draw_effects(
    result: subject.ResultLike, *, method: str | None = None, prob: float = 0.9
) -> canvas.Picture:
    """A panel for each varying term, with the units in order of their effects."""
    label, prob = result._label(method), probability(prob)
    table, colour = (
        result.effects(label, prob=prob),
        subject.styles(result._outline)[label]["color"],
    )
    terms, ranks = list(table["value"].columns), np.arange(1, len(table) + 1)
    figure, key = canvas.titled_figure(heading(result._outline), 1.6 + 2.2 * len(terms)), {}
    for term, axes in zip(terms, figure.subplots(len(terms), squeeze=False)[:, 0], strict=True):
        own = table.xs(term, axis="columns", level=1).sort_values("value")
        value, lower, upper = value_and_interval(own)
        axes.axhline(0, color=MUTED, linewidth=0.8)
        if len(table) <= _MOST_SEPARATE_UNITS:
            width = min(3, 300 / len(table))
            interval = axes.vlines(ranks, lower, upper, color=colour, alpha=0.35, linewidth=width)
        else:
            interval = timeline.band(axes, ranks, lower, upper, colour)
        if len(table) <= _MOST_NAMED_UNITS:
            axes.set_xlim(0.4, len(table) + 0.6)
            names = [canvas.wrapped(str(unit), 1.0, lines=1) for unit in own.index]
            axes.set_xticks(ranks, names, rotation=90 * (len(table) * max(map(len, names)) > 70))
        size = min(max(250 / len(table), 2), 5)
        key["effect (median)"] = axes.plot(
            ranks, value, "o", color=colour, ms=size, label="effect"
        )[0]
        key[f"{100 * prob:g}% interval"] = interval
        axes.set_xlabel("units, in order of the effect")
        axes.set_ylabel(canvas.wrapped(f"effect on {term}", 1.8))
        canvas.grid(axes)
    return canvas.add_footer(
        figure, [f"Each unit's difference from the shared value, by {label}."], key
    )
