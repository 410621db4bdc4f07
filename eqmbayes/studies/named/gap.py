"""How each method's gap grows, and how well it can be predicted without the MLE."""

from collections.abc import Callable

import xarray as xr
from matplotlib.figure import Figure

from eqmbayes import ARMA, EM, MLE, BalancedEqM, EqM, Naive
from eqmbayes.analysis.comparison.gap import predicted_gap, scale_gap
from eqmbayes.studies import Fit, Study
from eqmbayes.studies.named import drawing, intervals
from eqmbayes.studies.named.tables import Findings
from eqmbayes.views.plots.style import method_style

# Smaller gaps are at the level of the stopping rules, and their ratios mean nothing.
_NEGLIGIBLE = 1e-6
_BANDS = {"under 0.1": (_NEGLIGIBLE, 0.1), "0.1 to 3": (0.1, 3.0), "over 3": (3.0, float("inf"))}


def _measure(fit: Fit) -> dict[str, float]:
    if fit.estimator == "mle":
        return {}
    # The tree has these too, but takes longer to build than the fits do.
    problem, point = fit._run.problem, fit._estimate.points[0]
    return {"gap_predicted": predicted_gap(problem, point), "gap_scale": scale_gap(problem, point)}


def design(quick: bool) -> Study:
    return Study(
        system=(ARMA(1, 1), {"ar": [0.7], "ma": [0.3], "mu": 0.0, "sigma": 1.0}),
        lengths=(100, 300, 1000),
        missing=(0.1, 0.3, 0.5),
        patterns=("scattered", "runs", "periodic"),
        methods={
            "naive": Naive(),
            "eqm_first": EqM(direction="first", max_iter=300),
            "eqm": EqM(max_iter=300),
            "eqm_balanced": BalancedEqM(max_iter=300),
            "em": EM(max_iter=300),
            "mle": MLE(standard_errors=False),
        },
        repeats=8 if quick else 100,
        measure=_measure,
    )


def _pooled(values: xr.DataArray) -> xr.DataArray:
    """Every setting's fits as repeats of one."""
    flat = values.transpose(..., "estimator").to_numpy().reshape(-1, values.sizes["estimator"])
    return xr.DataArray(flat, {"estimator": values["estimator"]}, ("repeat", "estimator"))


def tables(results: xr.Dataset) -> list[Findings]:
    results = results.drop_sel(estimator="mle")
    gap, predicted = _pooled(results.gap), _pooled(results.gap_predicted)
    bands = {name: (gap > low) & (gap <= high) for name, (low, high) in _BANDS.items()}
    close = (predicted > gap / 2) & (predicted < 2 * gap)

    def by_band(
        title: str, summarise: Callable[[xr.DataArray], xr.DataArray], values: xr.DataArray
    ) -> Findings:
        summaries = {name: summarise(values.where(inside)) for name, inside in bands.items()}
        # Fits of one repeat share a series, so an interval over the pool would be too narrow.
        joined = intervals.side_by_side("gap", summaries)
        joined.loc[{"statistic": ["lower", "upper"]}] = float("nan")
        return Findings(f"{title}, by the size of the gap in nats", joined, "gap")

    scale_share = (results.gap_scale / results.gap).where(results.gap > _NEGLIGIBLE)
    return [
        Findings(
            "Median gap, in nats",
            intervals.median(results.gap),
            "estimator",
            {"estimator": ["naive", "eqm_first", "eqm", "eqm_balanced"]},
        ),
        Findings(
            "Median share of the gap that sigma alone recovers (shown: 1,000 steps, scattered)",
            intervals.median(scale_share),
            "estimator",
            {"length": 1000, "pattern": "scattered", "estimator": ["naive", "eqm_first", "eqm"]},
        ),
        by_band("Median of gap_predicted over gap", intervals.median, predicted / gap),
        by_band("Share of fits with gap_predicted within a factor of 2", intervals.share, close),
        by_band("Share of fits with no gap_predicted", intervals.share, predicted.isnull()),
    ]


def figure(results: xr.Dataset, title: str) -> Figure:
    results = results.drop_sel(estimator="mle")
    summary = intervals.median(results.gap.clip(_NEGLIGIBLE))
    heading = f"{title}: median with 95% interval, drawn at no less than {_NEGLIGIBLE:g}"
    picture, grid = drawing.panels(4, 3, heading, sharey="row")
    for column, pattern in zip(grid.T, results.pattern.to_numpy(), strict=True):
        for axes, length in zip(column, results.length.to_numpy(), strict=False):
            drawing.curves(axes, summary.sel(length=length, pattern=pattern), "missing")
            axes.set(yscale="log", ylim=(_NEGLIGIBLE / 3, 1e3))
            axes.set_title(f"{pattern}, {length:,} steps", fontsize="medium")
        for label in results.estimator.to_numpy().tolist():
            fits = results.sel(pattern=pattern, estimator=label)
            fits = fits[["gap", "gap_predicted"]].where(fits.gap > _NEGLIGIBLE)
            points = fits.gap.to_numpy().ravel(), fits.gap_predicted.to_numpy().ravel()
            options = {"linestyle": "", "markersize": 3, "markerfacecolor": "none", "alpha": 0.5}
            column[-1].loglog(*points, **options, **method_style(label))
        column[-1].axline((1, 1), (10, 10), color="black", linewidth=0.7)
        column[-1].set_xlabel("gap (nats)")
        column[-1].set_title(f"{pattern}, every fit", fontsize="medium")
    for axes, label in zip(grid[:, 0], ["gap (nats)"] * 3 + ["gap_predicted (nats)"], strict=True):
        axes.set_ylabel(label)
    drawing.legend(picture)
    return picture
