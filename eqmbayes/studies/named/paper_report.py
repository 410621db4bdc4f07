"""The tables that bear on the paper's five claims, and its figures."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from eqmbayes.studies.named import drawing, intervals
from eqmbayes.studies.named.tables import Findings
from eqmbayes.views.plots.style import MUTED, method_style

_EQM = ["eqm_first", "eqm_level1", "eqm"]
_DIRECT = ["naive", "mle_single", "mle"]
_SDS_IN_90 = 1.645


def _baseline(results: xr.Dataset) -> str:
    """The paper's EM."""
    return "em_state_space" if "em_state_space" in results["estimator"] else "em"


def _never_falls(results: xr.Dataset) -> xr.DataArray:
    return intervals.share((results.falls == 0).where(results.falls.notnull()))


def tables(results: xr.Dataset) -> list[Findings]:
    results = results.isel(length=0, pattern=0, drop=True)
    em = _baseline(results)
    theirs, iterative = results.sel(estimator=em, drop=True), results.drop_sel(estimator=_DIRECT)
    seconds, steps, better = results.seconds, iterative.iterations, results.fit - theirs.fit
    paces = theirs.seconds / theirs.iterations, iterative.seconds / steps.clip(1)
    rising = intervals.ratio(iterative.rises, iterative.rises + iterative.falls)

    def short(title: str, summary: xr.DataArray, *also: str) -> Findings:
        return Findings(title, summary, "estimator", {"estimator": [*_EQM, *also]})

    found = [
        short("Claim 1. Mean fit", intervals.mean(results.fit), em, "naive"),
        short(f"Claim 1. Mean of fit minus that of {em}, paired", intervals.mean(better), "naive"),
        short(
            f"Claim 1. Median of fit minus that of {em}, paired", intervals.median(better), "naive"
        ),
        short(
            "Claim 1. Share of estimates with a root at the unit circle",
            intervals.share(results.on_boundary),
            "mle",
        ),
        short(
            f"Claim 2. Time of {em} over the method's, without their shared start",
            intervals.ratio(theirs.seconds, seconds),
            "mle_single",
        ),
        Findings(f"Claim 2. Time of {em} over the method's, an iteration", intervals.ratio(*paces)),
        Findings("Claim 2. Mean time, in seconds", intervals.mean(seconds)),
        short("Claim 3. Mean iterations", intervals.mean(steps), em),
        Findings(
            f"Claim 3. Mean of iterations minus those of {em}, paired",
            intervals.mean(steps - theirs.iterations),
        ),
        short(
            "Claim 3. Share of runs cut short because they ran away or cycled",
            intervals.share(iterative.abandoned),
        ),
        short("Claim 4. Median gap, in nats", intervals.median(results.gap), em, "naive"),
        Findings("Claim 4. Mean gap, in nats", intervals.mean(results.gap)),
        short(
            "Claim 5. Share that raise the log-likelihood, of iterations that move it by over 1e-6",
            intervals.mapped(rising, lambda x: x.clip(0, 1)),
        ),
        Findings("Claim 5. Share of runs in which it never falls", _never_falls(iterative)),
        Findings("Share of fits that failed", intervals.share(results.failed)),
    ]
    if em != "em":
        exact = intervals.ratio(seconds.sel(estimator="em", drop=True), seconds)
        found.append(Findings("Claim 2. Time of the exact em over the method's", exact))
    return found


def figure(results: xr.Dataset, title: str) -> Figure:
    results = results.isel(length=0, pattern=0, drop=True)
    em, traced = _baseline(results), "loglik_by_iteration" in results
    iterative = results.drop_sel(estimator=_DIRECT)
    better = results.fit - results.fit.sel(estimator=em, drop=True)
    contents = {
        "mean fit": intervals.mean(results.fit),
        f"median of fit minus that\nof {em}": intervals.median(better),
        "mean time (ms)": intervals.mean(1000 * results.seconds),
        "mean iterations": intervals.mean(iterative.iterations),
        "median gap (nats)": intervals.median(results.gap),
        "share of runs in which\nℓ never falls": _never_falls(iterative),
    }
    # The fits that survive are the easy ones, and their mean would not compare with the others.
    comparable = results.failed.mean("repeat") <= 0.1
    heading = f"{title}: 95% intervals; no point where over a tenth of a method's fits failed"
    picture, grid = drawing.panels(4 if traced else 2, 3, heading)
    for axes, (label, summary) in zip(grid.flat, contents.items(), strict=False):
        drawing.curves(axes, summary.where(comparable), "missing")
        axes.set_ylabel(label)
    # An MA root on the unit circle gives a fit far below zero, which would flatten the rest.
    if grid[0, 0].get_ylim()[0] < 0 < (best := contents["mean fit"].sel(statistic="value").max()):
        grid[0, 0].set(ylim=(0, 1.25 * best.item()), ylabel="mean fit (cut off at 0)")
    drawing.signed_log(grid[0, 1], 0.01)
    grid[0, 2].set_yscale("log")
    drawing.signed_log(grid[1, 1])
    if traced:
        for upper, lower, missing in zip(*grid[2:], (0.1, 0.3, 0.5), strict=True):
            run = results.sel(repeat=0, missing=missing)
            _draw_trace(upper, run, [*_EQM, "em", em])
            _draw_fills(lower, run)
    drawing.legend(picture)
    return picture


def _draw_trace(axes: Any, run: xr.Dataset, labels: list[str]) -> None:
    peak = run.loglik.sel(estimator="mle").item()
    for label in labels:
        trace = run.loglik_by_iteration.sel(estimator=label) - peak
        axes.plot(trace, markevery=5, linewidth=1.2, markerfacecolor="none", **method_style(label))
    drawing.signed_log(axes)
    axes.set(xlabel="iteration", ylabel="ℓ minus the MLE's")
    axes.set_title(f"one run, {run.missing.item():.0%} missing", fontsize="medium")


def _draw_fills(axes: Any, run: xr.Dataset) -> None:
    """The true series, with the fills of the paper's EqM and of exact EM side by side."""
    truth, is_read = run.complete.sel(estimator="em"), run.filled.sel(estimator="em").isnull()
    axes.plot(run.step, truth, color=MUTED, linewidth=0.8, label="true series")
    axes.plot(run.step[is_read], truth[is_read], ".", color=MUTED, label="observed value")
    for label, shift in (("eqm_first", -0.2), ("em", 0.2)):
        own, style = run.sel(estimator=label), method_style(label) | {"linestyle": "none"}
        reach = _SDS_IN_90 * own.filled_sd
        axes.errorbar(run.step + shift, own.filled, reach, elinewidth=0.8, mfc="none", **style)
    axes.set(xlabel="step", ylabel="fills, with 90% intervals")
    axes.set_title(f"its first steps, {run.missing.item():.0%} missing", fontsize="medium")
