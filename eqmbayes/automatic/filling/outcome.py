"""What `impute` found, and the arrays, draws and results that follow from it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from eqmbayes.analysis.limits import Bounds
from eqmbayes.analysis.scoring import STRAIGHT_LINES, Guesses, score_table
from eqmbayes.api import result_of
from eqmbayes.automatic.filling.ensemble.choice import CHOSEN, Settings
from eqmbayes.automatic.filling.fills import Fills
from eqmbayes.automatic.filling.group import FilledColumn
from eqmbayes.automatic.filling.intake import Intake
from eqmbayes.automatic.filling.kinds import Kind, unwrapped
from eqmbayes.automatic.filling.models.candidates import REGRESSION
from eqmbayes.automatic.filling.models.shrunk import Shrunk
from eqmbayes.families.joining import problem_of
from eqmbayes.families.readings.conditional import ReadingsConditional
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
    #: By column, how many values looked wild, if they were too many to be replaced.
    spared: dict[int, int]
    #: The gaps that are to stay empty.
    empty: Bools
    columns: dict[int, FilledColumn]
    failures: dict[int, str]
    bounds: Bounds
    kinds: list[Kind]
    #: These two are by column.
    has_automatic_bounds: Bools
    has_automatic_kind: Bools
    settings: Settings
    #: How the readings were put on the grid, if they came at other times.
    grid_remarks: tuple[str, ...] = ()

    @functools.cached_property
    def observed(self) -> Bools:
        return ~np.isnan(self.intake.given) & ~self.wild & (self.intake.sides == 0)

    @property
    def filled(self) -> Bools:
        succeeded = np.isin(np.arange(self.wild.shape[1]), list(self.columns))
        return ~self.observed & ~self.empty & succeeded

    def _tables(
        self, values_of: Callable[[Fills, int], Floats], at_observed: Floats | float
    ) -> Floats:
        """`values_of` takes some fills and their column. It may add a leading axis."""
        table, gap, censored = self.cleaned.table, self.cleaned.gap, self.cleaned.censored
        found = [
            (
                rows,
                k,
                values_of(
                    Fills(distribution, rows, table[:, k], self.kinds[k], self.bounds.of(k)), k
                ),
            )
            for k, x in self.columns.items()
            for distribution, rows in ((x.distribution, gap[:, k]), (x.censored, censored[:, k]))
            if distribution is not None
        ]
        tables = np.full((*found[0][2].shape[:-1], *gap.shape), np.nan)
        for rows, k, values in found:
            tables[..., rows, k] = values
        tables[..., self.empty] = np.nan
        return np.where(self.observed, at_observed, tables)

    def guesses(self) -> Guesses:
        prob = self.settings.prob
        found = Guesses(*self._tables(lambda x, _: x.guesses(prob), self.intake.given))
        return found._replace(value=self._with_failed(found.value))

    def means(self) -> Floats:
        return self._with_failed(self._tables(lambda x, _: x.mean(), self.intake.given))

    def _with_failed(self, table: Floats) -> Floats:
        """The columns that could not be filled come back as they were, limits and all."""
        failed = list(self.failures)
        table[:, failed] = np.where(self.wild, np.nan, self.intake.given)[:, failed]
        return table

    def sds(self) -> Floats:
        return self._tables(lambda x, _: x.sd(), 0.0)

    def results(self) -> dict[int, Result]:
        """By column, its leading candidate. Columns that share a model share its result."""
        made: dict[tuple[tuple[int, ...], str], Result] = {}
        results, data = {}, unwrapped(self.cleaned, self.kinds)
        for k, column in self.columns.items():
            key = column.modelled, repr(column.model)
            if key not in made:
                problem = problem_of(column.model, data.only(column.modelled))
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

        def drawn(fills: Fills, k: int) -> Floats:
            if id(results[k]) not in normal_scores:
                normal_scores[id(results[k])] = _normal_scores(results[k], count, rng)
            (z, cells), modelled = normal_scores[id(results[k])], self.columns[k].modelled
            own = np.flatnonzero(fills.rows) * len(modelled) + modelled.index(k)
            return fills.draw(z[:, np.searchsorted(cells, own)], rng)

        return self._tables(drawn, self.intake.given)

    def scores(self) -> pd.DataFrame:
        """Over all the columns, each by its number of hidden values; best first."""
        parts = [score_table(x.scores, "candidate") for x in self.columns.values() if x.scores]
        if not parts:
            rows = pd.Index([CHOSEN, STRAIGHT_LINES], name="candidate")
            return pd.DataFrame(np.nan, rows, SCORE_NAMES).assign(n=0)
        table = parts[0] if len(parts) == 1 else _pooled(pd.concat(parts))
        baselines = [name for name in (REGRESSION.name, STRAIGHT_LINES) if name in table.index]
        candidates = table.drop([CHOSEN, *baselines]).sort_values("ratio", kind="stable")
        return table.loc[[CHOSEN, *candidates.index, *baselines]]


def _normal_scores(result: Result, count: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
    """Joint draws of the gaps, each in its own sds from its mean, and their flat positions."""
    contents = result._contents
    series = contents.problem.latent
    if not len(series.missing):
        return np.empty((count, 0)), series.missing
    gaps = contents.problem.conditional(contents.thetas(Shrunk._name)[0])
    gaps = gaps.gaussian if isinstance(gaps, ReadingsConditional) else gaps
    return gaps.marginals().score(gaps.draw(rng, count)), series.missing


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
