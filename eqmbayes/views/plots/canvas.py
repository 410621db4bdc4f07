"""The figure, its text and its markers: what all the pictures share."""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from eqmbayes.views.display import heading
from eqmbayes.views.plots.style import FAINT, INK, MUTED, Style

WIDTH = 9.0
#: Matplotlib's settings while a figure is built. The first three keep users' names plain text.
SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.limits": (-4, 6),
    "axes.axisbelow": True,
    "axes.edgecolor": "#9aa0a6",
    "axes.facecolor": "white",
    "axes.grid": False,
    "axes.labelcolor": INK,
    "axes.labelsize": 9,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.constrained_layout.h_pad": 0.07,
    "figure.constrained_layout.w_pad": 0.09,
    "figure.facecolor": "white",
    "font.size": 9,
    "text.color": INK,
}
# Of the default font, with room to spare: characters to an inch at a size of one point.
_CHARACTERS = 118
_SCREEN_DPI = 96


class Picture(Figure):
    """A figure that pyplot does not track, so it is freed like any object and shown only once."""

    def png(self, dpi: float) -> bytes:
        """The figure as the contents of a PNG file."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=dpi, metadata={"Software": None})
        return buffer.getvalue()

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        # IPython knows how to show a plain Figure only once pyplot has made one.
        return self.png(2 * _SCREEN_DPI), {"width": round(self.get_figwidth() * _SCREEN_DPI)}

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, as ``matplotlib.pyplot.show`` would."""
        from matplotlib import pyplot

        adopt: Any = lambda *args, **kwargs: self  # noqa: E731
        if self.canvas.manager is None or not pyplot.fignum_exists(self.canvas.manager.num):
            pyplot.figure(FigureClass=adopt)
        pyplot.show()
        if not pyplot.isinteractive():
            pyplot.close(self)


def wrapped(text: str, inches: float, size: float = 9, lines: int = 2) -> str:
    """`text` broken to fit a width. If it is too long, its middle goes: names differ at the end."""
    width = max(int(inches * _CHARACTERS / size), 8)
    parts = textwrap.wrap(text, width)
    # In a name such as ar[1, 2], a break before the bracket reads better than one inside it.
    before, bracket, after = text.partition("[")
    fits = max(len(before), len(after) + 1) <= width
    if 1 < len(parts) <= lines and fits and text.endswith("]"):
        parts = [before, bracket + after]
    if len(parts) > lines:
        parts[lines - 1 :] = [f"{parts[lines - 1][: width // 2]}…{text[-(width // 2 - 1) :]}"]
    return "\n".join(parts)


def new_figure(tree: xr.DataTree, height: float, width: float = WIDTH) -> Picture:
    """An empty figure, headed by the model and the data, with `height` inches for its panels."""
    return titled_figure(heading(tree), height, width)


def titled_figure(title: str, height: float, width: float = WIDTH) -> Picture:
    title = wrapped(title, width - 0.4, 11.5, lines=3)
    figure = Picture((width, height + 0.45 + 0.18 * title.count("\n")), layout="constrained")
    figure.suptitle(title, x=0.1 / width, ha="left", fontsize=10, fontweight="bold")
    return figure


def add_footer(figure: Picture, notes: Iterable[str], key: dict[str, Any] | None = None) -> Picture:
    """Put the notes and the key under the panels, in room that is added for them."""
    width, key = figure.get_figwidth(), key or {}
    caption = wrapped(" ".join(note for note in notes if note), width - 0.4, 8.3, lines=8)
    labels = [wrapped(label, 2.6, lines=1) for label in key]
    column = 0.65 + max(map(len, labels), default=0) * 9 / _CHARACTERS
    rows = -(-len(labels) // max(int(width / column), 1))
    if key:
        legend = figure.legend(
            list(key.values()),
            labels,
            loc="outside lower center",
            ncols=-(-len(labels) // rows),
            frameon=False,
            fontsize=9,
            title=caption,
            title_fontsize=8.5,
        )
        legend.get_title().set(color=MUTED, multialignment="center")
    else:
        figure.supxlabel(caption, fontsize=8.5, color=MUTED)
    figure.set_figheight(figure.get_figheight() + 0.25 * rows + 0.16 * (caption.count("\n") + 2))
    for axes in figure.axes:
        # Ticks are made as they are drawn, when SETTINGS no longer hold.
        axes.tick_params(which="both", color="#9aa0a6", labelcolor=MUTED, labelsize=8)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set(color=MUTED, fontsize=8)
    return figure


def grid(axes: Axes) -> None:
    axes.grid(True, axis="y", color=FAINT, linewidth=0.7)


def few_ticks(axes: Axes, axis: Any, most: int) -> None:
    getattr(axes, f"{axis}axis").set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 4, 5, 10]))


def marker(style: Style, size: float = 7, *, hollow: bool = False) -> Style:
    """Keywords for `Axes.plot` that draw a method's marker, with shapes of about equal weight."""
    weight = {"*": 1.55, "D": 0.85, "s": 0.92, "o": 0.95}.get(style["marker"], 1.1)
    return style | {
        "markersize": size * weight,
        "markerfacecolor": "white" if hollow else style["color"],
        "markeredgecolor": style["color"] if hollow else "white",
        "markeredgewidth": 1.1 if hollow else 0.5,
    }


def mark(
    axes: Axes, x: Any, y: Any, label: str, style: Style, size: float = 7, *, hollow: bool = False
) -> Artist:
    """Draw a method's marker at one or more points."""
    looks = marker(style, size, hollow=hollow)
    return axes.plot(x, y, linestyle="none", label=label, zorder=4, **looks)[0]


def key_marker(style: Style, **line: Any) -> Line2D:
    """A method's marker for the key."""
    return Line2D([], [], **marker(style), **line)


def annotate(axes: Axes, text: str, at: tuple[float, float], shift: float, **looks: Any) -> None:
    """Write on white beside a point: `shift` points to its right, or if negative to its left."""
    place: Style = {"ha": "left" if shift > 0 else "right", "va": "center"}
    white = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    axes.annotate(text, at, (shift, 0), textcoords="offset points", bbox=white, **place, **looks)


def axis_limits(core: Iterable[float], points: Iterable[float]) -> tuple[float, float]:
    """Limits that hold the range of `core`, and the points that are not so far as to squash it."""
    core = list(core)
    low, high = min(core), max(core)
    reach = 0.75 * (high - low)
    near = [low, high, *(x for x in points if low - reach <= x <= high + reach)]
    margin = 0.06 * ((max(near) - min(near)) or abs(low) or 1.0)
    return min(near) - margin, max(near) + margin


def clamped(x: float, limits: tuple[float, float]) -> float:
    """`x`, or if it is beyond the limits, a place just within the nearer one."""
    low, high = limits
    margin = 0.04 * (high - low)
    return low + margin if x < low else high - margin if x > high else x
