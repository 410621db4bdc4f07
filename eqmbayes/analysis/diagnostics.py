"""Checks of a fit that allow for gaps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.criteria import criteria
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.support.types import Floats

_MOST_LAGS = 400


class ChiSquared(NamedTuple):
    """A test whose statistic is chi-squared if the model is right."""

    statistic: float
    df: int
    p_value: float


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics:
    """What `Result.diagnose` returns.

    Attributes
    ----------
    method : str
    residuals : Series, or DataFrame for several series
        Standardised one-step prediction errors: NaN at gaps and where a value fixes a level.
    autocorrelation : DataFrame
        By lag (and series): `acf`, the number of observed `pairs`, and the 95% `bound`.
    portmanteau : (statistic, df, p_value)
        Ljung and Box's test, with each lag weighted by its number of pairs.
    normality : (statistic, df, p_value)
        Jarque and Bera's test.
    n : int
        The observed values that the likelihood counts.
    loglik, aic, aicc, bic : float
    """

    method: str
    residuals: pd.Series | pd.DataFrame
    autocorrelation: pd.DataFrame
    portmanteau: ChiSquared
    normality: ChiSquared
    n: int
    loglik: float
    aic: float
    aicc: float
    bic: float

    def __repr__(self) -> str:
        tests = (
            ("Ljung-Box", self.portmanteau, "the residuals are correlated"),
            ("Jarque-Bera", self.normality, "the residuals are not normal"),
        )
        lines = [f"Diagnostics of {self.method}, on {self.n:,} observed values"]
        for name, (statistic, df, p_value), meaning in tests:
            reading = meaning if p_value < 0.05 else "no sign of misfit"
            lines.append(f"  {name:<12} {statistic:.2f} on {df} df, p = {p_value:.3g}: {reading}")
        lines.append(f"  AIC {self.aic:.2f}   AICc {self.aicc:.2f}   BIC {self.bic:.2f}")
        return "\n".join(lines)


def _autocorrelation(residuals: Floats, lags: int) -> pd.DataFrame:
    """Each lag's products averaged over its own observed pairs; NaN for a lag that has none."""
    seen = ~np.isnan(residuals)
    x = np.where(seen, residuals - residuals[seen].mean(), 0.0)
    span = range(1, lags + 1)
    pairs = np.array([(seen[k:] & seen[:-k]).sum() for k in span])
    usable = np.where(pairs > 0, pairs, np.nan)
    acf = np.array([x[k:] @ x[:-k] for k in span]) / usable / x[seen].var()
    table = {"acf": acf, "pairs": pairs, "bound": 1.96 / np.sqrt(usable)}
    return pd.DataFrame(table, pd.Index(span, name="lag"))


def diagnose(contents: Contents, label: str, lags: int | None) -> Diagnostics:
    """For the posterior: the residuals at its centre, and the criteria at any MLE."""
    problem = contents.problem
    theta = best = contents.central_theta(label)
    if contents.is_posterior(label) and "mle" in contents.available():
        best = contents.thetas("mle")[0]
    return _diagnostics(problem, theta, problem.loglik(best), label, lags)


def _diagnostics(
    problem: Problem, theta: Floats, loglik: float, method: str, lags: int | None
) -> Diagnostics:
    from scipy import stats

    data = problem.series.data
    table = problem.conditional(theta).residuals().reshape(len(data.index), -1)
    if lags is None:
        usual = min(
            max(10, 2 * problem.checks.season_length), problem.series.count // 5, _MOST_LAGS
        )
        lags = min(max(usual, problem.checks.lag_terms + 3), len(table) - 1)
    elif lags >= len(table):
        raise InputError(f"lags must be less than the length of the series, {len(table)}.")
    tables = [_autocorrelation(column, lags) for column in table.T]
    statistic = sum(
        (1 + 2 / np.isfinite(column).sum()) * (found["pairs"] * found["acf"] ** 2).sum()
        for column, found in zip(table.T, tables, strict=True)
    )
    df = max(sum(int((found["pairs"] > 0).sum()) for found in tables) - problem.checks.lag_terms, 1)

    normality = stats.jarque_bera(table[np.isfinite(table)])
    names = list(data.series_names)
    return Diagnostics(
        method,
        pd.DataFrame(table, data.index, names)
        if names
        else pd.Series(table[:, 0], data.index, name="residual"),
        pd.concat(tables, keys=names, names=["series"]) if names else tables[0],
        ChiSquared(float(statistic), df, float(stats.chi2.sf(statistic, df))),
        ChiSquared(float(normality.statistic), 2, float(normality.pvalue)),
        problem.series.count,
        loglik,
        *criteria(loglik, problem.parameters.layout.size, problem.series.count),
    )
