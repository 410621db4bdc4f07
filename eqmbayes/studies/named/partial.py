"""Each method as the censored share grows and as counts get sparse, beside two shortcuts."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from eqmbayes import ARMA, EM, MLE, PPA, BalancedEqM, EqM, Naive, Poisson, Posterior, Readings, api
from eqmbayes.errors import InputError
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.base import Method, user_rows
from eqmbayes.methods.runner import run_one, start_run
from eqmbayes.series.observations import observe
from eqmbayes.studies import Fit, Study
from eqmbayes.studies.named import quadrature
from eqmbayes.support.types import Bools, Floats, Params

SHARES = {f"{share:.0%} censored": share for share in (0.2, 0.5, 0.8)}
MEAN_COUNTS = {f"mean count {mean:g}": mean for mean in (5, 1, 0.3)}
#: What people do with a censored value: put the limit in its place, or make it a gap.
SHORTCUTS = ("substituted", "dropped")

PROB = 0.9

_TAILS = np.array([1 - PROB, 1 + PROB]) / 2
_LATENT = ARMA(1, 0)
_AR, _SIGMA = 0.7, 0.6
_SD = quadrature.AR1(_AR, 0.0, _SIGMA).sd
_METHODS: dict[str, Method] = {
    "naive": Naive(),
    "eqm_first": EqM(direction="first", max_iter=300),
    "eqm": EqM(max_iter=300),
    "eqm_balanced": BalancedEqM(max_iter=300),
    "em": EM(max_iter=300),
    "ppa": PPA(max_iter=300),
    "mle": MLE(),
    "posterior": Posterior(200, tune=200, chains=2),
}


def _under_quantile(y: Floats, share: float, rng: np.random.Generator) -> Readings:
    """As in a laboratory, the limit is set before the series is seen."""
    return Readings(y, below=norm.ppf(share, scale=_SD))


def _gap_at(fit: Fit, params: Params) -> float:
    problem = fit._run.problem
    peak: Any = fit._outcomes["mle"]
    return peak.loglik - problem.loglik(problem.parameters.checked(params))


def _by_parameter(fit: Fit, values: Any) -> pd.Series:
    labels = fit._run.problem.parameters.layout.labels()
    return pd.Series(values, pd.Index(labels, name="parameter"))


def _coverage(fit: Fit, behind: Floats, hidden: Bools) -> dict[str, Any]:
    """`behind` is the series that `smooth` estimates, which is `hidden` at some steps."""
    smoothed = fit.result.smooth(fit.estimator, prob=PROB)
    inside = pd.Series(behind).between(smoothed["lower"], smoothed["upper"])
    figures, rows = {"values_covered": inside[hidden].mean()}, user_rows(fit._run, fit._outcome)
    if fit.estimator == "posterior":
        ends = np.quantile(rows, _TAILS, axis=0)
    elif fit.estimator == "mle":
        errors = fit._estimate.standard_errors
        ends = rows + norm.ppf(_TAILS)[:, None] * (np.nan if errors is None else errors)
    else:
        return figures
    # An interval that could not be computed counts as a miss.
    truth = _by_parameter(fit, fit._run.problem.parameters.layout.pack(fit.truth))
    return figures | {"covered": truth.between(*ends)}


def _of_method(fit: Fit, behind: Floats, hidden: Bools) -> dict[str, Any]:
    figures = _coverage(fit, behind, hidden)
    if fit.estimator == "posterior":
        return figures | {"gap_of_mean": _gap_at(fit, fit.params)}
    # A run that goes astray answers with its best iterate, which hides where it was heading.
    parameters = fit._run.problem.parameters
    last = parameters.layout.unpack(parameters.units.to_user(fit._estimate.thetas[-1]))
    return figures | {"last_sigma": last["sigma"]}


def _of_approximation(fit: Fit, exact: Callable[[quadrature.AR1], float]) -> dict[str, float]:
    found = quadrature.AR1(*(np.asarray(fit.params[x]).item() for x in quadrature.AR1._fields))
    return {
        "loglik_error": fit._estimate.loglik - exact(found),
        "exact_gap": quadrature.rise_to_peak(exact, found),
    }


def _of_shortcut(fit: Fit, name: str, y: Floats, censored: Bools) -> dict[str, Any]:
    """The MLE's figures if it takes `y` for the series. The gap is in the readings' likelihood."""
    try:
        run, method = start_run(problem_of(fit.model, observe(y)), fit._run.seed), MLE()
    except InputError:  # too few values are left, which must not count against the MLE itself
        return {}
    own = replace(fit, _run=run, _methods={"mle": method}, _outcomes={"mle": run_one(run, method)})
    figures = _coverage(own, fit.complete, censored) | {
        "estimate": _by_parameter(own, user_rows(run, own._outcome)[0]),
        "gap": _gap_at(fit, own.params),
    }
    return {f"{name}_{quantity}": value for quantity, value in figures.items()}


def _measure_censored(fit: Fit) -> dict[str, Any]:
    censored = fit._run.problem.series.data.censored[:, 0]
    figures = _of_method(fit, fit.complete, censored)
    if fit.estimator == "mle":
        exact = functools.partial(quadrature.censored_loglik, fit.y, censored)
        figures |= _of_approximation(fit, exact)
        for name, y in zip(SHORTCUTS, (fit.y, np.where(censored, np.nan, fit.y)), strict=True):
            figures |= _of_shortcut(fit, name, y, censored)
    return figures


def rates(fit: Fit) -> Floats:
    """Those behind the counts. From one seed, a response draws the series that its model would."""
    return np.exp(api.simulate(_LATENT, fit.truth, len(fit.y), seed=fit._seed).to_numpy())


def _measure_counts(fit: Fit) -> dict[str, Any]:
    figures = _of_method(fit, rates(fit), np.ones(len(fit.y), dtype=bool))
    if fit.estimator == "mle":
        figures |= _of_approximation(fit, functools.partial(quadrature.poisson_loglik, fit.y))
    return figures


def _design(quick: bool, **settings: Any) -> Study:
    return Study(lengths=100, missing=0.0, methods=_METHODS, repeats=3 if quick else 60, **settings)


def _censored(share: float, quick: bool) -> Study:
    system = _LATENT, {"ar": [_AR], "mu": 0.0, "sigma": _SIGMA}
    return _design(
        quick, system=system, censored=share, censoring=_under_quantile, measure=_measure_censored
    )


def _counts(mean: float, quick: bool) -> Study:
    params = {"ar": [_AR], "mu": np.log(mean) - _SD**2 / 2, "sigma": _SIGMA}
    return _design(quick, system=(Poisson(_LATENT), params), measure=_measure_counts)


PARTS = {
    **{label: functools.partial(_censored, share) for label, share in SHARES.items()},
    **{label: functools.partial(_counts, mean) for label, mean in MEAN_COUNTS.items()},
}
