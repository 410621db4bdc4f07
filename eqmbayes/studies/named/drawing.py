"""What the studies' figures share."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from eqmbayes.views.plots.style import method_style


def panels(rows: int, columns: int, title: str, **sharing: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(max(3.5 * columns, 8), 2.8 * rows + 1.1), layout="constrained")
    figure.suptitle(title)
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, grid


def curves(axes: Any, summary: xr.DataArray, along: str) -> None:
    """A line with its 95% band for each estimator."""
    x = summary[along].to_numpy()
    for label in summary["estimator"].to_numpy().tolist():
        value, lower, upper, _ = summary.sel(estimator=label).transpose("statistic", ...).to_numpy()
        style = method_style(label)
        # Hollow markers stay visible where methods agree.
        axes.plot(x, value, label=label, linewidth=1.2, markerfacecolor="none", **style)
        axes.fill_between(x, lower, upper, color=style["color"], alpha=0.12, linewidth=0)
    if along == "missing":
        axes.set_xticks(x, [f"{share:.0%}" for share in x])
        axes.set_xlabel("share missing")


def signed_log(axes: Any, linear: float = 1.0) -> None:
    """A scale that is logarithmic beyond `linear` on both sides of 0."""
    axes.set_yscale("symlog", linthresh=linear)
    axes.autoscale(axis="y")
    axes.yaxis.set_major_formatter("{x:,g}")


def legend(figure: Figure) -> None:
    """One legend under all the panels."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(
        list(entries.values()),
        list(entries),
        loc="outside lower center",
        ncols=len(entries) if len(entries) < 7 else 5,
        frameon=False,
    )
