"""Simulation-based calibration: the truth, drawn from the prior, has a uniform rank among draws."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats
from matplotlib.figure import Figure
from scipy import stats

from eqmbayes import ARMA, MLE, Poisson, Posterior, Readings
from eqmbayes.analysis.filling import evenly
from eqmbayes.families.interface.base import Model
from eqmbayes.methods.base import Sample
from eqmbayes.studies import Fit, Study
from eqmbayes.studies.design import System
from eqmbayes.studies.named import drawing, intervals
from eqmbayes.studies.named.tables import Findings, was_run
from eqmbayes.support.types import Floats
from eqmbayes.views.plots.style import method_style

# Neighbouring draws are correlated, which would pile ranks up at both ends.
_THINNED = 99
_BINS = 10
# One for each way in which `sampling/tuning.py` sets the sampler up.
_LENGTHS = (60, 160, 400)
_MU_SD, _LOG_SIGMA_SD = 2.0, 0.5
# Behind readings, the mean and the sd of `mu` and of the logarithm of `sigma`. With a wider prior,
# most series would lie all on one side of the limit, or have no counts or only large ones.
_LATENT_MU, _LATENT_LOG_SIGMA = (0.0, 0.5), (-0.5, 0.4)


def _coefficients(partials: Floats) -> Floats:
    """Levinson's recursion, apart from the sampler's own so that a fault in that would show."""
    found = np.empty(0)
    for partial in partials:
        found = np.append(found - partial * found[::-1], partial)
    return found


def _from_prior(model: ARMA, rng: np.random.Generator) -> System:
    return model, {
        "ar": _coefficients(rng.uniform(-1, 1, model.p)),
        "ma": -_coefficients(rng.uniform(-1, 1, model.q)),
        "mu": rng.normal(0, _MU_SD),
        "sigma": rng.lognormal(0, _LOG_SIGMA_SD),
    }


def _from_latent_prior(model: Model, rng: np.random.Generator) -> System:
    return model, {
        "ar": rng.uniform(-1, 1, 1),
        "mu": rng.normal(*_LATENT_MU),
        "sigma": rng.lognormal(*_LATENT_LOG_SIGMA),
    }


def _under_prior_median(y: Floats, share: float, rng: np.random.Generator) -> Readings:
    """The limit is fixed in advance, as the likelihood assumes. Half of all values are under it."""
    return Readings(y, below=_LATENT_MU[0])


def _measure(fit: Fit) -> dict[str, Any]:
    """Parameters' ranks are uniform even if the data are ignored; the likelihood's is not."""
    if not isinstance(sample := fit._outcome, Sample):
        return {}
    problem = fit._run.problem
    draws = sample.thetas.reshape(-1, problem.parameters.layout.size)
    thetas = np.vstack([problem.parameters.checked(fit.truth), draws[evenly(len(draws), _THINNED)]])
    values = np.column_stack(
        [problem.parameters.units.to_user(thetas), [problem.loglik(x) for x in thetas]]
    )
    quantities = pd.Index([*problem.parameters.layout.labels(), "loglik"], name="quantity")
    return {
        "rank": pd.Series((values[1:] < values[0]).sum(axis=0), quantities),
        "least_ess": array_stats.ess(sample.thetas, chain_axis=0, draw_axis=1).min(),
        "divergences": sample.stats["diverging"].sum(),
    }


def _design(
    quick: bool, mu: tuple[float, float], log_sigma: tuple[float, float], **settings: Any
) -> Study:
    import pymc as pm

    # The default priors of the partial autocorrelations are uniform, whatever the data.
    priors = {"mu": pm.Normal.dist(*mu), "sigma": pm.LogNormal.dist(*log_sigma)}
    methods = {
        "mle": MLE(starts=1, standard_errors=False),
        "posterior": Posterior(600, chains=2, priors=priors),
    }
    repeats = 15 if quick else 500
    return Study(missing=0.3, repeats=repeats, methods=methods, measure=_measure, **settings)


def design(p: int, q: int, quick: bool) -> Study:
    system = functools.partial(_from_prior, ARMA(p, q))
    return _design(quick, (0, _MU_SD), (0, _LOG_SIGMA_SD), system=system, lengths=_LENGTHS)


def _of_readings(model: Model, quick: bool, **censoring: Any) -> Study:
    """Each draw settles the sites, so these take only the shortest length."""
    return _design(
        quick,
        _LATENT_MU,
        _LATENT_LOG_SIGMA,
        system=functools.partial(_from_latent_prior, model),
        lengths=_LENGTHS[0],
        **censoring,
    )


PARTS: dict[str, Callable[[bool], Study]] = {
    **{f"ARMA({p}, 1)": functools.partial(design, p, 1) for p in (1, 2)},
    "censored AR(1)": functools.partial(
        _of_readings, ARMA(1, 0), censored=0.5, censoring=_under_prior_median
    ),
    "Poisson AR(1)": functools.partial(_of_readings, Poisson(ARMA(1, 0))),
}


def _posterior(results: xr.Dataset) -> xr.Dataset:
    return results.sel(estimator="posterior", drop=True).isel(missing=0, pattern=0, drop=True)


def _histograms(ranks: xr.DataArray) -> xr.DataArray:
    bins = xr.DataArray(np.arange(_BINS), dims="bin")
    counts = (ranks * _BINS // (_THINNED + 1) == bins).sum("repeat")
    return counts.where(counts.sum("bin") > 0)


def uniformity(ranks: xr.DataArray) -> xr.DataArray:
    """The p-value of Pearson's test that the ranks fill the bins evenly."""
    return _histograms(ranks).reduce(lambda x, axis: stats.chisquare(x, axis=axis).pvalue, "bin")


def tables(results: xr.Dataset) -> list[Findings]:
    results = _posterior(results)
    ranks, sampled = results["rank"], results.divergences.notnull()
    p_values, count = uniformity(ranks), ranks.count("repeat")
    central = ((ranks >= 5) & (ranks <= _THINNED - 5)).where(ranks.notnull())
    checks = {
        "p-value": intervals.exact(p_values, count),
        "Bonferroni p-value": intervals.exact((p_values * p_values.count()).clip(max=1), count),
        "mean rank (49.5)": intervals.mean(ranks),
        "in central 90%": intervals.share(central),
    }
    troubles = {
        "with a divergence": (results.divergences > 0).where(sampled),
        f"under {_THINNED} effective draws": (results.least_ess < _THINNED).where(sampled),
        "with any warning": (1.0 - results.converged).where(was_run(results)),
    }
    health = intervals.share(intervals.side_by_side("check", troubles))
    title = f"Ranks among {_THINNED} draws; chi-squared tests of uniformity over {_BINS} bins"
    return [
        Findings(title, intervals.side_by_side("check", checks), "check"),
        Findings("Share of posteriors", health, "check"),
    ]


def figure(results: xr.Dataset, title: str) -> Figure:
    ranks = _posterior(results)["rank"]
    counts, p_values = _histograms(ranks), uniformity(ranks)
    heading = f"{title}. A uniform rank's count is between the dashed lines 99% of the time"
    ran = was_run(_posterior(results)).any("repeat").transpose("system", "length").to_series()
    cases = ran.index[ran]
    columns = int(p_values.count("quantity").max())
    picture, grid = drawing.panels(len(cases), max(columns, 1), heading, sharey="row")
    picture.set_figwidth(max(2.2 * columns, 11))
    width = (_THINNED + 1) / _BINS
    centres = width * (np.arange(_BINS) + 0.5)
    colour = method_style("posterior")["color"]
    for row, (system, length) in zip(grid, cases, strict=True):
        tested = p_values.sel(system=system, length=length).dropna("quantity").to_series()
        for axes, (quantity, p_value) in zip(row, tested.items(), strict=False):
            heights = counts.sel(system=system, length=length, quantity=quantity).to_numpy()
            axes.bar(centres, heights, 0.9 * width, color=colour, alpha=0.6)
            for level in stats.binom.interval(0.99, int(heights.sum()), 1 / _BINS):
                axes.axhline(level, color="black", linestyle="--", linewidth=0.8)
            axes.set_title(f"{quantity}, p = {p_value:.2g}", fontsize="medium")
            axes.set_xlabel("rank")
        for axes in row[len(tested) :]:
            axes.set_visible(False)
        row[0].set_ylabel(f"{system},\n{length} steps: count")
    return picture
