"""Checks of a fit that allow for gaps."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd

from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.criteria import criteria
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.series.long.observations import LongObservations
from eqmbayes.series.long.steps import median_step
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

_MOST_LAGS = 400
# Where readings come in bursts, a lag takes about this many partners of each.
_MOST_IN_A_LAG = 20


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
        By lag (and series): `acf`, the number of observed `pairs`, and the 95% `bound`. Off a grid
        the lags are multiples of the median step, and each pair counts at the nearest.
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

    @property
    def _heading(self) -> str:
        return f"Diagnostics of {self.method}, on {self.n:,} observed values"

    @property
    def _criteria(self) -> str:
        return f"AIC {self.aic:.2f}   AICc {self.aicc:.2f}   BIC {self.bic:.2f}"

    def _tests(self) -> Iterator[tuple[str, ChiSquared, str]]:
        for name, test, meaning in (
            ("Ljung-Box", self.portmanteau, "the residuals are correlated"),
            ("Jarque-Bera", self.normality, "the residuals are not normal"),
        ):
            yield name, test, meaning if test.p_value < 0.05 else "no sign of misfit"

    def __repr__(self) -> str:
        lines = [
            f"  {name:<12} {statistic:.2f} on {df} df, p = {p_value:.3g}: {reading}"
            for name, (statistic, df, p_value), reading in self._tests()
        ]
        return "\n".join([self._heading, *lines, f"  {self._criteria}"])

    def _repr_html_(self) -> str:
        rows = {
            name: [f"{test.statistic:.2f}", test.df, f"{test.p_value:.3g}", reading]
            for name, test, reading in self._tests()
        }
        table = pd.DataFrame(rows, ["statistic", "df", "p", "reading"]).T.to_html(border=0)
        criteria = self._criteria.replace("   ", ", ")
        return f"<div><p><strong>{escape(self._heading)}</strong></p>{table}<p>{criteria}</p></div>"


def _products_by_row(x: Floats, seen: Bools, lags: int) -> tuple[Floats, Ints]:
    span = range(1, lags + 1)
    pairs = np.array([(seen[k:] & seen[:-k]).sum() for k in span])
    return np.array([x[k:] @ x[:-k] for k in span]), pairs


def _products_by_time(x: Floats, places: Floats, lags: int) -> tuple[Floats, Ints]:
    """A pair counts at the lag that is nearest to the time between them, and at least at 1."""
    sums, pairs = np.zeros(lags + 1), np.zeros(lags + 1, dtype=np.int64)
    for rows in range(1, min(len(x), _MOST_IN_A_LAG * lags)):
        lag = np.maximum(np.rint(places[rows:] - places[:-rows]), 1)
        if not (near := lag <= lags).any():
            break
        sums += np.bincount(lag[near].astype(int), (x[rows:] * x[:-rows])[near], lags + 1)
        pairs += np.bincount(lag[near].astype(int), minlength=lags + 1)
    return sums[1:], pairs[1:]


def _autocorrelation(residuals: Floats, lags: int, data: Observations) -> pd.DataFrame:
    """Each lag's products averaged over its own observed pairs; NaN for a lag that has none."""
    seen = ~np.isnan(residuals)
    x = np.where(seen, residuals - residuals[seen].mean(), 0.0)
    step: float = 1
    if isinstance(data, LongObservations):
        step = 1 if data.is_on_grid else median_step(data.keys)
        sums, pairs = _products_by_time(x[seen], data.places[seen] / step, lags)
    else:
        sums, pairs = _products_by_row(x, seen, lags)
    usable = np.where(pairs > 0, pairs, np.nan)
    table = {"acf": sums / usable / x[seen].var(), "pairs": pairs, "bound": 1.96 / np.sqrt(usable)}
    return pd.DataFrame(table, pd.Index(np.arange(1, lags + 1) * step, name="lag"))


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
        lags = min(
            max(usual, problem.checks.lag_terms + 3), max(np.diff(data.unit_starts).max() - 1, 1)
        )
    elif lags >= len(table):
        raise InputError(f"lags must be less than the length of the series, {len(table)}.")
    tables = [_autocorrelation(column, lags, data) for column in table.T]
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
        else data.as_given(pd.DataFrame({"residual": table[:, 0]}, data.index))["residual"],
        pd.concat(tables, keys=names, names=["series"]) if names else tables[0],
        ChiSquared(float(statistic), df, float(stats.chi2.sf(statistic, df))),
        ChiSquared(float(normality.statistic), 2, float(normality.pvalue)),
        problem.series.count,
        loglik,
        *criteria(loglik, problem.parameters.layout.size, problem.series.count),
    )
