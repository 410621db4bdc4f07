"""The log-likelihood at each iteration, against the MLE's."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator, SymmetricalLogLocator

from eqmbayes.errors import InputError
from eqmbayes.support.types import Floats
from eqmbayes.views.plots import canvas, subject
from eqmbayes.views.plots.style import Style

# Beyond this many iterations a linear axis hides the methods that stop early.
_MOST_LINEAR = 40
_SMALLEST_GAP = 1e-3


def _traces(result: subject.ResultLike, methods: Any) -> dict[str, Floats]:
    """The log-likelihoods of each chosen method that iterates; the MLE's if no other does."""
    traces = {}
    if "iterations" in result._outline.children:
        logliks = result._outline["iterations"]["loglik"]
        for label, row in zip(logliks["estimator"].to_numpy(), logliks.to_numpy(), strict=True):
            if len(known := np.flatnonzero(np.isfinite(row))) > 1:
                traces[str(label)] = row[: known[-1] + 1]
    if not traces:
        raise InputError(
            "No method in this result has iterations to draw. Fit with eqm or em, or use compare."
        )
    if methods is not None:
        return {x: traces[x] for x in subject.chosen("methods", methods, traces)}
    return {label: trace for label, trace in traces.items() if label != "mle"} or traces


def _draw_traces(axes: Axes, traces: dict[str, Floats], styles: dict[str, Style]) -> None:
    longest = max(map(len, traces.values()))
    # Each line and marker is smaller than the one before, so that equal traces all show.
    weights = np.linspace(0, 1, len(traces))[::-1]
    for (label, trace), weight in zip(traces.items(), weights, strict=True):
        marked = np.unique(np.geomspace(1, len(trace), 12).round().astype(int) - 1)
        looks = canvas.marker(styles[label], 5 + 5 * weight**0.5)
        axes.plot(trace, label=label, lw=1.1 + 1.6 * weight**0.5, markevery=list(marked), **looks)
    axes.set_xlabel("iteration")
    if longest > _MOST_LINEAR:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xlim(-0.3, 1.3 * longest)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    canvas.grid(axes)


def draw(result: subject.ResultLike, *, methods: Any = None) -> canvas.Picture:
    """The log-likelihood by iteration and, if the result has the MLE, the gap that remains."""
    tree, traces, styles = (
        result._outline,
        _traces(result, methods),
        subject.styles(result._outline),
    )
    best = tree["estimates"]["loglik"].to_series().get("mle", np.nan)
    figure = canvas.new_figure(tree, 3.3)
    left, *others = figure.subplots(1, 1 + int(np.isfinite(best)), squeeze=False)[0]
    _draw_traces(left, traces, styles)
    left.set_title("Log-likelihood of the observed values")
    left.ticklabel_format(axis="y", useOffset=False)
    key = {label: canvas.key_marker(styles[label]) for label in traces}
    for right in others:
        line = {"color": styles["mle"]["color"], "linestyle": "--", "linewidth": 1, "zorder": 1}
        key["the MLE's maximum"] = left.axhline(best, label="maximum", **line)
        gaps = {label: best - trace for label, trace in traces.items()}
        right.set_yscale("symlog", linthresh=_SMALLEST_GAP, linscale=0.6)
        _draw_traces(right, gaps, styles)
        right.axhline(0, **line)
        every = np.concatenate([[0.0, _SMALLEST_GAP], *gaps.values()])
        every = every[np.isfinite(every)]
        right.set_ylim(min(2 * every.min(), -0.4 * _SMALLEST_GAP), 2 * every.max())
        right.yaxis.set_major_locator(SymmetricalLogLocator(linthresh=_SMALLEST_GAP, base=10))
        right.yaxis.set_minor_locator(NullLocator())
        right.yaxis.set_major_formatter("{x:g}")
        right.set_title("Gap to the MLE (nats, logarithmic)")
    return canvas.add_footer(figure, ["Iteration 0 is the start."], key)
