"""The functions that take a series and a model."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.interface.checks import UNSETTLED
from eqmbayes.families.interface.hints import LARGE
from eqmbayes.families.interface.transform import restored
from eqmbayes.families.joining import blank_for, observed_for, problem_of
from eqmbayes.methods.base import Estimate, Method, Run, Sample
from eqmbayes.methods.given import finite_score, given
from eqmbayes.methods.runner import (
    MethodLike,
    Methods,
    as_method,
    labelled,
    run_all,
    run_one,
    start_run,
    warn,
)
from eqmbayes.result import Result
from eqmbayes.series.messages import Note, announce
from eqmbayes.support.checks import number
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats, Params

if TYPE_CHECKING:
    import pymc as pm

DEFAULT_METHODS = ("naive", "eqm", "eqm_balanced", "em", "mle", "posterior")


def _problem(y: Any, model: Model, exog: Any, exog_gaps: str, params: Any = None) -> Problem:
    return problem_of(model, observed_for(model, y, exog, exog_gaps, params))


def result_of(
    run: Run, methods: dict[str, Method], outcomes: dict[str, Estimate | Sample]
) -> Result:
    """Issue the outcomes' warnings and wrap them up."""
    for label, outcome in outcomes.items():
        for text in outcome.warnings:
            warn(f"{label}: {text}")
    return Result(Contents.of_run(run, methods, outcomes))


def fit(
    y: Any,
    model: Model,
    method: MethodLike = "mle",
    *,
    exog: Any = None,
    exog_gaps: str = "refuse",
    seed: int = 0,
) -> Result:
    """Estimate a model by one method.

    Parameters
    ----------
    y : list, array, masked array, Series, DataArray or Readings, shape (time,)
        A gap is NaN, None, a masked entry, ``pd.NA``, or a row absent from a regular time index.
        A `VAR` or `StateSpace` model also takes shape (time, series). `Pooled` takes a panel, and
        `CARMA` takes the times as they are.
    model : ARMA, AR, VAR, CARMA, Pooled, StateSpace or Gaussian
        By itself, or inside `Noisy`, `Poisson`, `NegativeBinomial` or `Binomial`.
    method : str or options object
        "naive", "eqm", "eqm_balanced", "em", "ppa", "em_state_space", "mle" or "posterior".
    exog : array-like, shape (time, regressor), optional
        Regressors, which add `beta` to the mean. A column of categories becomes indicators.
    exog_gaps : {"refuse", "skip"}
        "skip" treats a row that lacks a regressor as a gap in `y`.
    seed : int
        For the starts of a search, and for the sampler.

    Raises
    ------
    InputError
        If the data, model or options cannot be used.

    Warns
    -----
    FitWarning
        If the answer is doubtful. `Result.warnings` holds the same text.

    Examples
    --------
    >>> ozone = eb.datasets.ozone()["ozone"]
    >>> result = eb.fit(ozone, eb.ARMA(1, 1, transform="log"))
    >>> list(result.params())
    ['ar', 'ma', 'mu', 'sigma']
    """
    chosen = as_method(method)
    run = start_run(_problem(y, model, exog, exog_gaps), seed)
    return result_of(run, {chosen._name: chosen}, {chosen._name: run_one(run, chosen)})


def compare(
    y: Any,
    model: Model,
    methods: Methods = DEFAULT_METHODS,
    *,
    exog: Any = None,
    exog_gaps: str = "refuse",
    seed: int = 0,
) -> Result:
    """Estimate a model by several methods, and measure each against the MLE and the posterior.

    A method that fails gives a warning and NaN, and the others are kept.

    Parameters
    ----------
    methods : sequence or dict
        Names or options objects, or a dict of them by label. The MLE always runs. For an `AR` or
        `VAR` of over 200 parameters the default has no posterior.
    y, model, exog, exog_gaps, seed
        As in `fit`.

    Examples
    --------
    >>> y = eb.datasets.presidents()["approval"]
    >>> gaps = eb.compare(y, eb.ARMA(1, 0), ["naive", "em"]).summary()["gap"]
    >>> gaps[gaps > 0.01].index.tolist()
    ['naive']
    """
    chosen = labelled(methods)
    run = start_run(_problem(y, model, exog, exog_gaps), seed)
    if methods is DEFAULT_METHODS and run.problem.hints.is_large:
        del chosen["posterior"]
        text = f"The posterior is left out above {LARGE} parameters. To have it, list the methods."
        announce([Note(text, important=True)])
    return result_of(run, chosen, run_all(run, chosen))


def apply(
    y: Any, model: Model, params: Any, *, exog: Any = None, exog_gaps: str = "refuse"
) -> Result:
    """A result at given parameters, to fill, forecast and diagnose without fitting.

    Parameters
    ----------
    params : dict or trace
        A dict as `Result.params` returns it, which gets the label "given". Or a trace as
        ``pm.sample`` returns it, with the parameters under their names, which is the "posterior".
    y, model, exog, exog_gaps
        As in `fit`.

    Examples
    --------
    >>> params = {"ar": [0.5], "mu": 0.0, "sigma": 1.0}
    >>> eb.apply([1.0, None, 1.0], eb.ARMA(1, 0), params).impute()["value"].round(2).tolist()
    [1.0, 0.8, 1.0]
    """
    method, run = given(params), Run(_problem(y, model, exog, exog_gaps, params), 0)
    return result_of(run, {method._name: method}, {method._name: run_one(run, method)})


def _score(problem: Problem, params: Params) -> tuple[float, Floats]:
    if not problem.has_settled(theta := problem.parameters.checked(params)):
        warn(UNSETTLED)
        return np.nan, np.full(len(theta), np.nan)
    return finite_score(problem, theta)


def loglik(
    y: Any, model: Model, params: Params, *, exog: Any = None, exog_gaps: str = "refuse"
) -> float:
    """The marginal log-likelihood of the observed values of the transformed series.

    Parameters
    ----------
    params : dict
        As `Result.params` returns it.
    y, model, exog, exog_gaps
        As in `fit`.

    Examples
    --------
    >>> round(eb.loglik([0.0, None, 1.0], eb.ARMA(0, 0), {"mu": 0.0, "sigma": 1.0}), 3)
    -2.338
    """
    return _score(_problem(y, model, exog, exog_gaps, params), params)[0]


def score(
    y: Any, model: Model, params: Params, *, exog: Any = None, exog_gaps: str = "refuse"
) -> Params:
    """The exact gradient of `loglik`, shaped like `params`.

    Parameters
    ----------
    y, model, params, exog, exog_gaps
        As in `loglik`.
    """
    problem = _problem(y, model, exog, exog_gaps, params)
    gradient = problem.parameters.units.gradient_to_user(_score(problem, params)[1])
    return problem.parameters.layout.unpack(gradient)


def simulate(
    model: Model,
    params: Params,
    n: int,
    *,
    exog: Any = None,
    index: Any = None,
    units: Any = None,
    exposure: Any = None,
    trials: Any = None,
    missing: Any = 0.0,
    seed: int = 0,
) -> Any:
    """Draw a series of `n` steps, in the user's units.

    Parameters
    ----------
    model, exog, seed
        As in `fit`.
    params : dict
        As `Result.params` returns it.
    n : int
        The number of steps.
    index : pandas.Index, optional
        The `n` times of the series, on a regular grid unless the model is `CARMA`. A model with
        `calendar` needs dates. For `Pooled` it may be the two-level index (unit, time) of `n` rows.
    units : int or sequence, optional
        For `Pooled`: the number of units, or their labels. Each has the `n` steps.
    exposure, trials : float or array-like, shape (time,), optional
        For a model of counts. By default 1.
    missing : float or array of bool
        The share of values to remove at random, or the values to remove. With one seed, the
        values that remain do not depend on it.

    Returns
    -------
    Series, or DataFrame for a model of several series
        A differenced model starts from levels of zero.

    Examples
    --------
    >>> y = eb.simulate(eb.ARMA(1, 0), {"ar": [0.8], "mu": 3.0, "sigma": 1.0}, 100, missing=0.2)
    >>> y.isna().sum().item()
    20
    """
    data = blank_for(model, params, n, index, units, exog, {"exposure": exposure, "trials": trials})
    problem = problem_of(model._untransformed(), data)
    rng = stream(seed, "simulate")
    drawn = problem.series.transformed(problem.simulate(problem.parameters.checked(params), rng))
    y = restored(drawn, model._exponent).reshape(data.values.shape)
    if not np.isfinite(y).all():
        raise InputError("A draw is infinite in the user's units. Check mu, sigma and transform.")
    if np.ndim(missing) == 0:
        y.flat[rng.permutation(y.size)[: round(number("missing", missing, 0, 1) * y.size)]] = np.nan
    elif (mask := np.asarray(missing)).dtype == bool and mask.shape in (y.shape, y.shape[:1]):
        y[mask] = np.nan
    else:
        raise InputError(f"missing must be a share, or an array of bool with shape {y.shape}.")
    if y.ndim == 2:
        return pd.DataFrame(y, data.index, list(data.series_names))
    return pd.Series(y, data.index, name="y")


def pymc_model(
    y: Any,
    model: Model,
    *,
    exog: Any = None,
    exog_gaps: str = "refuse",
    priors: dict[str, Any] | None = None,
) -> "pm.Model":
    """The PyMC model whose posterior `Posterior` samples, to extend or to sample in your own way.

    An ARMA model without differencing has the observed variable `y`, on the transformed scale, and
    can draw; in any other, `y` is a potential.

    Parameters
    ----------
    y, model, exog, exog_gaps
        As in `fit`.
    priors : dict, optional
        As in `Posterior`.
    """
    from eqmbayes.files.stored_index import encode_index
    from eqmbayes.methods.sampling.pymc_priors import PyMCPriors

    problem = _problem(y, model, exog, exog_gaps)
    problem.require_estimable()
    return PyMCPriors(problem, priors).labelled_model(encode_index(problem.series.data.clock)[0])
