"""The bias and error of each estimator, and how often 90% intervals hold the truth."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from scipy.stats import norm

from eqmbayes import ARMA, MLE, BalancedEqM, EqM, Naive, Posterior
from eqmbayes.methods.base import user_rows
from eqmbayes.studies import Fit, Study
from eqmbayes.studies.named import drawing, intervals
from eqmbayes.studies.named.tables import Findings
from eqmbayes.support.types import Floats
from eqmbayes.views.plots.style import method_style

_PROB = 0.9
_TAILS = np.array([1 - _PROB, 1 + _PROB]) / 2
_BOOTSTRAP_REPEATS = 200
#: The estimator that gives each kind of interval.
_KINDS = {"wald": "mle", "bootstrap": "mle", "posterior": "posterior"}


def _parameter_intervals(fit: Fit) -> dict[str, Floats]:
    """The lower and upper ends, shape (2, parameter), by the kind of interval."""
    rows = user_rows(fit._run, fit._outcome)
    if fit.estimator == "posterior":
        return {"posterior": np.quantile(rows, _TAILS, axis=0)}
    if fit.estimator != "mle":
        return {}
    seed = int(fit.rng.integers(2**31))
    table = fit.result.bootstrap("mle", repeats=_BOOTSTRAP_REPEATS, prob=_PROB, seed=seed)
    return {
        "wald": rows + norm.ppf(_TAILS)[:, None] * fit._estimate.standard_errors,
        "bootstrap": table[["lower", "upper"]].to_numpy().T,
    }


def _holds(table: pd.DataFrame, truth: Floats) -> Any:
    return ((table["lower"] <= truth) & (truth <= table["upper"])).to_numpy()


def _measure(fit: Fit) -> dict[str, Any]:
    filled = fit.result.impute(fit.estimator, _PROB)
    forecast = fit.result.forecast(len(fit.future), method=fit.estimator, prob=_PROB)
    horizons = pd.RangeIndex(1, len(fit.future) + 1, name="horizon")
    figures = {
        "filled_covered": _holds(filled, fit.complete)[np.isnan(fit.y)].mean(),
        "forecast_covered": pd.Series(_holds(forecast, fit.future), horizons),
    }
    layout = fit._run.problem.parameters.layout
    truth, names = layout.pack(fit.truth), pd.Index(layout.labels(), name="parameter")
    for kind, (lower, upper) in _parameter_intervals(fit).items():
        # An interval that could not be computed counts as a miss.
        figures[f"{kind}_covered"] = pd.Series((lower <= truth) & (truth <= upper), names)
        figures[f"{kind}_width"] = pd.Series(upper - lower, names)
    return figures


def design(quick: bool) -> Study:
    return Study(
        system=(ARMA(1, 1), {"ar": [0.7], "ma": [0.3], "mu": 0.0, "sigma": 1.0}),
        lengths=(50, 200),
        missing=0.3,
        holdout=10,
        methods={
            "naive": Naive(),
            "eqm": EqM(max_iter=300),
            "eqm_balanced": BalancedEqM(max_iter=300),
            # The bootstrap's refits climb once; the fit itself also climbs from the others' ends.
            "mle": MLE(starts=1),
            "posterior": Posterior(300, tune=300, chains=2),
        },
        repeats=15 if quick else 500,
        measure=_measure,
    )


def _by_kind(results: xr.Dataset, quantity: str) -> xr.DataArray:
    found = {
        kind: results[f"{kind}_{quantity}"].sel(estimator=estimator, drop=True)
        for kind, estimator in _KINDS.items()
    }
    return intervals.side_by_side("interval", found)


def _value_coverage(results: xr.Dataset) -> xr.DataArray:
    forecasts = intervals.share(results.forecast_covered)
    targets = {"filled": intervals.mean(results.filled_covered)}
    targets |= {f"{h} ahead": forecasts.sel(horizon=h, drop=True) for h in (1, 10)}
    return intervals.side_by_side("target", targets)


def tables(results: xr.Dataset) -> list[Findings]:
    results = results.isel(missing=0, pattern=0, drop=True)
    errors, widths = results.estimate - results.truth, _by_kind(results, "width")
    rmse = intervals.mapped(intervals.mean(errors**2), lambda x: x.clip(0) ** 0.5)
    covered = intervals.share(_by_kind(results, "covered"))
    absent = intervals.exact(widths.isnull().sum("repeat"), results.sizes["repeat"])
    values = _value_coverage(results)
    return [
        Findings("Bias", intervals.mean(errors), "parameter"),
        Findings("Root mean squared error", rmse, "parameter"),
        Findings("Coverage of 90% intervals for the parameters", covered, "parameter"),
        Findings("Median width of those intervals", intervals.median(widths), "parameter"),
        Findings("Intervals that could not be computed", absent, "parameter"),
        Findings("Coverage of 90% intervals for filled values and forecasts", values, "target"),
    ]


def _error_bars(axes: Any, summary: xr.DataArray, along: str, groups: str, target: float) -> None:
    labels, places = summary[groups].to_numpy().tolist(), np.arange(summary.sizes[along])
    for shift, label in zip(np.linspace(-0.27, 0.27, len(labels)), labels, strict=True):
        value, lower, upper, _ = summary.sel({groups: label}).transpose("statistic", ...).to_numpy()
        style = method_style("mle" if label == "wald" else label)
        name = "mle, Wald" if label in ("wald", "mle") else label
        axes.vlines(places + shift, lower, upper, color=style["color"], linewidth=1)
        axes.plot(places + shift, value, linestyle="", label=name, **style)
    axes.axhline(target, color="black", linewidth=0.7, linestyle=":")
    axes.set_xticks(places, summary[along].to_numpy())


def figure(results: xr.Dataset, title: str) -> Figure:
    results = results.isel(missing=0, pattern=0, drop=True)
    heading = f"{title}. Bars are 95% intervals"
    picture, grid = drawing.panels(results.sizes["length"], 3, heading, sharey="col")
    for row, length in zip(grid, results.length.to_numpy(), strict=True):
        part = results.sel(length=length, drop=True)
        bias = intervals.mean(part.estimate - part.truth)
        covered = intervals.share(_by_kind(part, "covered"))
        _error_bars(row[0], bias, "parameter", "estimator", 0)
        _error_bars(row[1], covered, "parameter", "interval", _PROB)
        _error_bars(row[2], _value_coverage(part), "target", "estimator", _PROB)
        subjects = ("estimates", "intervals for parameters", "intervals for values")
        for axes, subject, label in zip(row, subjects, ("bias", *["coverage"] * 2), strict=True):
            axes.set_title(f"{subject}, {length} steps", fontsize="medium")
            axes.set_ylabel(label)
    drawing.legend(picture)
    return picture
