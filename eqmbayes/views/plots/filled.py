"""The picture of an automatic fill."""

from typing import Any

import matplotlib
import numpy as np

from eqmbayes.support.types import Floats
from eqmbayes.views.fill_summary import FillSummary
from eqmbayes.views.plots import canvas, subject
from eqmbayes.views.plots.series import (
    draw_fills,
    draw_limits,
    draw_observed,
    time_panels,
)
from eqmbayes.views.plots.strands import rows_between
from eqmbayes.views.plots.style import method_style

_FILL_STYLE, _OUTLIER_STYLE = method_style("posterior"), method_style("eqm") | {"marker": "X"}


def _about_their_mean(
    axes: Any, angles: Floats, fills: list[Floats]
) -> tuple[Floats, list[Floats]]:
    """Cut the circle opposite the mean direction, where the line crosses least, and label it so."""
    value, lower, upper = fills
    mean = np.degrees(np.angle(np.nansum(np.exp(1j * np.radians(value)))))
    least = -180 if (value < 0).any() else 0
    axes.yaxis.set_major_formatter(lambda y, _: f"{(y - least) % 360 + least:g}")
    angles, middle = ((x - mean + 180) % 360 + mean - 180 for x in (angles, value))
    return angles, [middle, middle - (value - lower) % 360, middle + (upper - value) % 360]


def draw_filled(shown: FillSummary, series: Any, start: Any, end: Any) -> canvas.Picture:
    given = shown.given
    names, left_out = subject.chosen_series(given.columns, series)
    rows = rows_between(given.index, start, end)
    with matplotlib.rc_context(canvas.SETTINGS):
        figure, panels, x = time_panels(shown.heading, names, given.index[rows])
        key = {}
        for name, axes in panels.items():
            k = list(given.columns).index(name)
            values, wild = given[name].to_numpy()[rows], shown.wild[rows, k]
            fills = [part[rows, k] for part in shown.fills]
            if shown.is_angle[k]:
                values, fills = _about_their_mean(axes, values, fills)
            y = np.where(wild | (shown.sides[rows, k] != 0), np.nan, values)
            key["observed"] = draw_observed(axes, x, y, "")
            key |= draw_limits(axes, x, values, shown.sides[rows, k])
            if np.isnan(y).any():
                drawn = draw_fills(axes, x, y, fills, _FILL_STYLE)
                key["filled (median)"], key[f"{100 * shown.prob:g}% interval"] = drawn
            if wild.any():
                key["outlier"] = canvas.mark(axes, x[wild], values[wild], "outlier", _OUTLIER_STYLE)
        return canvas.add_footer(figure, [left_out], key)
