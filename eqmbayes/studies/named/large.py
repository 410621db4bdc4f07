"""The time and the gap of each method, as the longest lag and the number of series grow."""

import functools
import itertools
from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from eqmbayes import AR, EM, MLE, VAR, BalancedEqM, EqM, Naive
from eqmbayes.studies import Fit, Study
from eqmbayes.studies.design import System
from eqmbayes.studies.named import drawing, intervals
from eqmbayes.studies.named.tables import Findings
from eqmbayes.studies.patterns import Pattern, runs, scattered
from eqmbayes.support.types import Bools

_STEPS, _MISSING = 3000, 0.2
_LONGEST_LAGS = {f"lag {longest}": longest for longest in (3, 24, 168, 672)}
_SERIES_COUNTS = {f"{count} series": count for count in (3, 6, 12, 24, 48)}
_ITERATIVE = ["eqm", "eqm_balanced", "em"]
_NEGLIGIBLE = 1e-4


def _long_autoregression(longest: int) -> System:
    """Three short lags, and three that end at each multiple of 24 up to a week and at `longest`."""
    ends = sorted({end for end in (*range(24, 169, 24), longest) if 3 < end <= longest})
    seasonal = [end - back for end in ends for back in (2, 1, 0)]
    ar = [0.6, 0.1, -0.05, *[0.25 / max(len(seasonal), 1)] * len(seasonal)]
    return AR([1, 2, 3, *seasonal]), {"ar": ar, "mu": 0.0, "sigma": 1.0}


def _network(count: int) -> System:
    """Stations on a line, whose noise is the more alike the nearer they are."""
    apart = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    first = 0.6 * np.eye(count) + 0.1 * (apart == 1)
    params = {"ar": np.array([first, 0.1 * np.eye(count)]), "mu": np.zeros(count)}
    correlation = 0.8 ** apart[np.triu_indices(count, 1)]
    return VAR(2), params | {"sigma": np.ones(count), "correlation": correlation}


def _each_on_its_own(
    pattern: Pattern, count: int, n: int, share: float, rng: np.random.Generator
) -> Bools:
    masks = np.column_stack([pattern(n, share, rng) for _ in range(count)])
    return masks[:, 0] if count == 1 else masks


def _outages(n: int, share: float, rng: np.random.Generator) -> Bools:
    """Runs of about a hundred steps, which take every series at once."""
    return np.repeat(runs(-(-n // 10), share, rng), 10)[:n]


def _measure(fit: Fit) -> dict[str, float]:
    problem = fit._run.problem
    gaps = problem.conditional(fit._estimate.theta).mean
    filled = problem.series.restored(gaps, problem.series.missing)
    return {"fill_error": float(np.abs(filled - fit.complete[np.isnan(fit.y)]).mean())}


def _design(system: System, count: int, quick: bool) -> Study:
    return Study(
        system=system,
        lengths=_STEPS,
        missing=_MISSING,
        patterns={
            "scattered": functools.partial(_each_on_its_own, scattered, count),
            "runs": functools.partial(_each_on_its_own, runs, count),
            "outages": _outages,
        },
        methods={
            "naive": Naive(),
            "eqm": EqM(max_iter=200),
            "eqm_balanced": BalancedEqM(max_iter=200),
            "em": EM(max_iter=200),
            # The time of "mle" includes its climbs from the others' answers; this one stands alone.
            "mle_single": MLE(starts=1, standard_errors=False),
            "mle": MLE(starts=1, standard_errors=False),
        },
        repeats=1 if quick else 8,
        measure=_measure,
    )


PARTS: dict[str, Callable[[bool], Study]] = {
    **{k: functools.partial(_design, _long_autoregression(x), 1) for k, x in _LONGEST_LAGS.items()},
    **{k: functools.partial(_design, _network(x), x) for k, x in _SERIES_COUNTS.items()},
}


def _figures(results: xr.Dataset) -> xr.Dataset:
    """Seconds with the naive start that the iterative methods need, and errors beside the MLE's."""
    start = results.seconds.sel(estimator="naive", drop=True) * results.estimator.isin(_ITERATIVE)
    figures = results[["gap", "iterations"]].assign(
        seconds=results.seconds + start,
        fill_error=results.fill_error / results.fill_error.sel(estimator="mle", drop=True),
    )
    return figures.drop_sel(estimator="mle").squeeze(["length", "missing"], drop=True)


def tables(results: xr.Dataset) -> list[Findings]:
    figures = _figures(results)
    titles = {
        "seconds": "Median seconds, with the naive start",
        "gap": "Median gap, in nats",
        "iterations": "Median iterations",
        "fill_error": "Median error of the filled values, over the MLE's",
    }
    return [
        Findings(title, intervals.median(figures[x]), "estimator") for x, title in titles.items()
    ]


def figure(results: xr.Dataset, title: str) -> Figure:
    figures, patterns = _figures(results), results.pattern.to_numpy()
    figures["gap"] = figures.gap.clip(_NEGLIGIBLE)
    heading = f"{title}: medians, with gaps drawn at no less than {_NEGLIGIBLE:g}"
    picture, grid = drawing.panels(4, len(patterns), heading, sharey="row")
    models = (("AR", "longest lag", _LONGEST_LAGS), ("VAR(2)", "series", _SERIES_COUNTS))
    quantities = (("seconds", "seconds"), ("gap", "gap (nats)"))
    for row, (model, quantity) in zip(grid, itertools.product(models, quantities), strict=True):
        (family, along, sizes), (name, label) = model, quantity
        values = figures[name].sel(system=list(sizes)).rename(system=along)
        values = values.assign_coords({along: list(sizes.values())})
        for axes, pattern in zip(row, patterns, strict=True):
            drawing.curves(axes, intervals.median(values.sel(pattern=pattern)), along)
            axes.set(xscale="log", yscale="log", xlabel=along)
            axes.set_xticks(list(sizes.values()), list(map(str, sizes.values())))
            axes.set_xticks([], minor=True)
            axes.set_title(f"{family}, {pattern}", fontsize="medium")
        row[0].set_ylabel(label)
    drawing.legend(picture)
    return picture
