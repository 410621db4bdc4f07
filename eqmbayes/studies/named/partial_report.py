"""The tables and the figure of the study of censored values and counts."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eqmbayes.studies.named import drawing, intervals
from eqmbayes.studies.named.partial import MEAN_COUNTS, PROB, SHARES, SHORTCUTS
from eqmbayes.studies.named.tables import Findings

# Smaller gaps are at the level of the stopping rules.
_NEGLIGIBLE = 1e-6
# A sigma under this is a sixtieth of the true one.
_COLLAPSED = 0.01


def _one_setting(results: xr.Dataset) -> xr.Dataset:
    return results.isel(length=0, missing=0, pattern=0, drop=True)


def _with_shortcuts(results: xr.Dataset) -> xr.Dataset:
    """The shortcuts as further estimators. Their figures were measured with the MLE's."""
    names = ["estimate", "gap", "covered", "values_covered"]
    own = results[names].assign(gap=results.gap.fillna(results.gap_of_mean))
    mle = results.sel(estimator="mle", drop=True)
    # A shortcut has no figures at all if every one of its series was refused.
    absent = xr.full_like(mle[names], np.nan)
    added = [
        absent.assign({x: mle[f"{label}_{x}"] for x in names if f"{label}_{x}" in mle})
        for label in SHORTCUTS
    ]
    shortcuts = xr.concat(added, "estimator").assign_coords(estimator=list(SHORTCUTS))
    found = xr.concat([own, shortcuts], "estimator")
    return found.assign(error=found.estimate - results.truth)


def _approximation(results: xr.Dataset) -> xr.DataArray:
    mle = results.sel(estimator="mle", drop=True)
    error, gap = mle.loglik_error, mle.exact_gap
    checks = {
        "median error": intervals.median(error),
        "largest error": intervals.exact(abs(error).max("repeat"), error.count("repeat")),
        "median nats given up": intervals.median(gap),
        "most nats given up": intervals.exact(gap.max("repeat"), gap.count("repeat")),
        "fits checked": intervals.exact(gap.count("repeat"), gap.sizes["repeat"]),
    }
    return intervals.side_by_side("check", checks)


def tables(results: xr.Dataset) -> list[Findings]:
    results = _one_setting(results)
    found, last = _with_shortcuts(results), results.last_sigma
    collapsed = (last < _COLLAPSED).where(last.notnull())
    endings = {
        "not converged": intervals.share((~results.converged).where(~results.failed)),
        f"last sigma under {_COLLAPSED}": intervals.share(collapsed),
        "median iterations": intervals.median(results.iterations),
    }
    return [
        Findings(
            "Median gap, in nats (for the posterior, that of its mean)",
            intervals.median(found.gap.drop_sel(estimator="mle")),
            "system",
        ),
        Findings("Bias", intervals.mean(found.error), "parameter"),
        Findings(
            "Coverage of 90% intervals for the parameters (Wald's, but for the posterior)",
            intervals.share(found.covered),
            "parameter",
        ),
        Findings(
            "Coverage of 90% intervals for the censored values, or for the rates",
            intervals.mean(found.values_covered),
            "system",
        ),
        Findings("How the runs ended", intervals.side_by_side("ending", endings), "ending"),
        Findings(
            "The MLE against quadrature: its log-likelihood's error, and its gap to the exact peak",
            _approximation(results),
            "check",
        ),
    ]


def figure(results: xr.Dataset, title: str) -> Figure:
    found = _with_shortcuts(_one_setting(results))
    gap = found.gap.drop_sel(estimator="mle").clip(_NEGLIGIBLE)
    columns = {
        f"median gap (nats, from {_NEGLIGIBLE:g})": (intervals.median(gap), None),
        "bias of mu": (intervals.mean(found.error.sel(parameter="mu")), 0),
        "bias of sigma": (intervals.mean(found.error.sel(parameter="sigma")), 0),
        "coverage of the hidden series": (intervals.mean(found.values_covered), PROB),
    }
    rows = {
        "share censored": {label: f"{share:.0%}" for label, share in SHARES.items()},
        "mean count": {label: f"{mean:g}" for label, mean in MEAN_COUNTS.items()},
    }
    picture, grid = drawing.panels(len(rows), len(columns), f"{title}. Bands are 95% intervals")
    for row, (along, ticks) in zip(grid, rows.items(), strict=True):
        places = np.arange(len(ticks))
        for axes, (label, (summary, target)) in zip(row, columns.items(), strict=True):
            part = summary.sel(system=list(ticks)).assign_coords(system=places)
            drawing.curves(axes, part, "system")
            axes.set_xticks(places, ticks.values())
            axes.set(xlabel=along, ylabel=label)
            if target is None:
                axes.set_yscale("log")
            else:
                axes.axhline(target, color="black", linewidth=0.7, linestyle=":")
    drawing.legend(picture)
    return picture
