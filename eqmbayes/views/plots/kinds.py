"""From the name of a kind of plot and its options to a figure."""

import inspect
from collections.abc import Callable
from typing import Any

import matplotlib

from eqmbayes.errors import InputError
from eqmbayes.support.checks import one_of
from eqmbayes.views.plots import (
    canvas,
    diagnostics,
    gap,
    iterations,
    pair,
    posterior,
    series,
    states,
)
from eqmbayes.views.plots.subject import ResultLike

KINDS: dict[str, Callable[..., canvas.Picture]] = {
    "posterior": posterior.draw,
    "pair": pair.draw,
    "iterations": iterations.draw,
    "gap": gap.draw,
    "series": series.draw_series,
    "smooth": series.draw_smooth,
    "states": states.draw_states,
    "effects": states.draw_effects,
    "forecast": series.draw_forecast,
    "diagnostics": diagnostics.draw,
}


def options_of(kind: str) -> list[str]:
    """The names of the options that a kind takes."""
    return list(inspect.signature(KINDS[kind]).parameters)[1:]


def plot(result: ResultLike, kind: str, options: dict[str, Any]) -> canvas.Picture:
    """Draw one kind of plot; see `Result.plot`."""
    one_of("kind", kind, *KINDS)
    known = options_of(kind)
    for name in options:
        if name not in known:
            raise InputError(
                f"The {kind} plot has no option {name!r}. It takes {', '.join(known)}."
            )
    with matplotlib.rc_context(canvas.SETTINGS):
        return KINDS[kind](result, **options)
