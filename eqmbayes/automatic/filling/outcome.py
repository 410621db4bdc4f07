"""What `impute` found, and the arrays, draws and results that follow from it."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eqmbayes.analysis.limits import Bounds
from eqmbayes.analysis.scoring import STRAIGHT_LINES, Guesses, score_table
from eqmbayes.api import result_of
from eqmbayes.automatic.filling.ensemble.choice import CHOSEN, Settings
from eqmbayes.automatic.filling.group import FilledColumn
from eqmbayes.automatic.filling.intake import Intake
from eqmbayes.automatic.filling.models.shrunk import Shrunk
from eqmbayes.methods.base import Run
from eqmbayes.methods.runner import run_one
from eqmbayes.result import Result
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Bools, Floats, Ints

SCORE_NAMES = ["error", "ratio", "rmse", "coverage", "n", "weight"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """Every array is (time, series)."""

    intake: Intake
    #: The data less their `wild` values.
    cleaned: Observations
    wild: Bools
    #: The gaps that are to stay empty.
    empty: Bools
    columns: dict[int, FilledColumn]
    failures: dict[int, str]
    bounds: Bounds
    has_automatic_bounds: bool
    settings: Settings

    @functools.cached_property
    def observed(self) -> Bools:
        return ~np.isnan(self.intake.given) & ~self.wild

    @property
    def filled(self) -> Bools:
        succeeded = np.isin(np.arange(self.wild.shape[1]), list(self.columns))
        return ~self.observed & ~self.empty & succeeded

    def _tables(self, at_gaps: dict[int, Floats], at_observed: Floats | float) -> Floats:
        """From each column's values at the gaps that its model saw, after any leading axis."""
        leading, gap = next(iter(at_gaps.values())).shape[:-1], ~self.cleaned.exact
        tables = np.full((*leading, *gap.shape), np.nan)
        for k, values in at_gaps.items():
            tables[..., gap[:, k], k] = values
        tables[..., self.empty] = np.nan
        return np.where(self.observed, at_observed, tables)

    def guesses(self) -> Guesses:
        prob = self.settings.prob
        found = {k: np.array(x.distribution.guesses(prob)) for k, x in self.columns.items()}
        return Guesses(*self._tables(found, self.intake.given))

    def sds(self) -> Floats:
        return self._tables({k: x.distribution.sd() for k, x in self.columns.items()}, 0.0)

    def results(self) -> dict[int, Result]:
        """By column, its leading candidate. Columns that share a model share its result."""
        made: dict[tuple[tuple[int, ...], str], Result] = {}
        results = {}
        for k, column in self.columns.items():
            key = column.modelled, repr(column.model)
            if key not in made:
                problem = column.model._problem(self.cleaned.only(column.modelled))
                run, method = Run(problem, self.settings.seed), Shrunk()
                made[key] = result_of(
                    run, {method._name: method}, {method._name: run_one(run, method)}
                )
            results[k] = made[key]
        return results

    def draws(self, results: dict[int, Result], count: int, rng: np.random.Generator) -> Floats:
        """As (draw, time, series). The leading candidates say how the gaps vary together, and each
        gap's own distribution is that of its interval."""
        normal_scores: dict[int, tuple[Floats, Ints]] = {}
        at_gaps = {}
        for k, column in self.columns.items():
            if id(results[k]) not in normal_scores:
                normal_scores[id(results[k])] = _normal_scores(results[k], count, rng)
            z, series = normal_scores[id(results[k])]
            at_gaps[k] = column.distribution.at(z[:, series == column.modelled.index(k)])
        return self._tables(at_gaps, self.intake.given)

    def scores(self) -> pd.DataFrame:
        """Over all the columns, each by its number of hidden values; best first."""
        parts = [score_table(x.scores, "candidate") for x in self.columns.values() if x.scores]
        if not parts:
            rows = pd.Index([CHOSEN, STRAIGHT_LINES], name="candidate")
            return pd.DataFrame(np.nan, rows, SCORE_NAMES).assign(n=0)
        table = parts[0] if len(parts) == 1 else _pooled(pd.concat(parts))
        candidates = table.drop([CHOSEN, STRAIGHT_LINES]).sort_values("ratio", kind="stable")
        return table.loc[[CHOSEN, *candidates.index, STRAIGHT_LINES]]


def _normal_scores(result: Result, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Joint draws of the gaps, each in its own sds from its mean, and the series of each gap."""
    contents = result._contents
    series = contents.problem.series
    if not len(series.missing):
        return np.empty((count, 0)), series.missing
    gaps = contents.problem.conditional(contents.thetas(Shrunk._name)[0])
    return gaps.marginals().score(gaps.draw(rng, count)), series.missing % series.width


def _pooled(rows: pd.DataFrame) -> pd.DataFrame:
    def total(values: pd.Series) -> pd.Series:
        return (values * rows["n"]).groupby(level=0, sort=False).sum(min_count=1)

    def mean(values: pd.Series) -> pd.Series:
        return total(values) / total(values.notna())

    table = pd.DataFrame({name: mean(rows[name]) for name in ("error", "ratio", "coverage")})
    table["rmse"] = np.sqrt(mean(rows["rmse"] ** 2))
    table["n"] = rows["n"].groupby(level=0, sort=False).sum()
    table["weight"] = total(rows["weight"]) / table.loc[CHOSEN, "n"]
    return table[SCORE_NAMES]
