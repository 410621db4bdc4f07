"""What `impute` returns."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eqmbayes.analysis.outliers import listing
from eqmbayes.analysis.scoring import Guesses
from eqmbayes.automatic.filling import remarks
from eqmbayes.automatic.filling.outcome import Outcome
from eqmbayes.files.atomic import PathLike
from eqmbayes.result import Result
from eqmbayes.support.checks import row_count
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats
from eqmbayes.views.fill_summary import FillSummary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Filled:
    """A series or table with its gaps filled.

    `value`, `mean`, `sd`, `lower`, `upper` and `observed` are each a Series or DataFrame like
    the one that was given, with a row for every time of its grid.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome = outcome

    @functools.cached_property
    def value(self) -> Any:
        """The observation where there is one, and else the median."""
        return self._with_unread(self._guesses.value)

    @functools.cached_property
    def mean(self) -> Any:
        """Like `value`, but with the mean of each fill. Means add up to a total; medians do not."""
        return self._with_unread(self._outcome.means())

    @functools.cached_property
    def sd(self) -> Any:
        """The standard deviation of each fill, and zero at an observation."""
        return self._outcome.intake.labelled(self._outcome.sds())

    @functools.cached_property
    def lower(self) -> Any:
        """The lower end of each fill's interval."""
        return self._outcome.intake.labelled(self._guesses.lower)

    @functools.cached_property
    def upper(self) -> Any:
        """The upper end of each fill's interval."""
        return self._outcome.intake.labelled(self._guesses.upper)

    @functools.cached_property
    def observed(self) -> Any:
        """False at gaps, censored values and outliers."""
        observed = self._outcome.observed.copy()
        for k, cells in self._outcome.intake.unread.items():
            observed[:, k] = cells.notna()
        return self._outcome.intake.labelled(observed)

    @functools.cached_property
    def scores(self) -> pd.DataFrame:
        """How the fill ("chosen"), each candidate and the baselines did on hidden values.

        The baselines come last: for related columns a regression on the neighbours, and straight
        lines. The columns are the mean absolute `error`, its `ratio` to that of straight lines,
        `rmse`, the `coverage` of the intervals, the number `n` of hidden values, and the
        candidate's `weight` in the fill. The chosen row scores each stretch of time by a choice
        that was made without it. For a table these are means over the columns; `summary` has each
        column's own.
        """
        return self._outcome.scores()

    @functools.cached_property
    def outliers(self) -> pd.DataFrame:
        """By time, the `value` that each outlier had and what was `filled` in its place."""
        outcome = self._outcome
        cells = {"value": outcome.intake.given, "filled": self._guesses.value}
        table = listing(outcome.cleaned, outcome.wild, cells)
        if "series" in table:
            table["series"] = list(outcome.intake.labels[np.nonzero(outcome.wild)[1]])
        return table

    @functools.cached_property
    def result(self) -> Result | dict[Any, Result]:
        """The leading candidate, or a dict of them by column if no one model covers the table.

        Its own `impute` is neither averaged nor recalibrated.
        """
        results, labels = self._results, self._outcome.intake.labels
        if len(set(map(id, results.values()))) == 1 and len(results) == len(
            self._outcome.intake.data.names
        ):
            return results[0]
        return {labels[k]: result for k, result in results.items()}

    def summary(self) -> pd.DataFrame:
        """A row for each series: its `kind`; how many values were `filled` and, if any were, how
        many of them `censored`; the `leader`, how many `others` that model holds, the fill's
        scores, and a `message` if it failed or is in doubt.
        """
        return remarks.by_column(self._outcome)

    def to_frame(self) -> pd.DataFrame:
        """The five quantities side by side, laid out like `Result.impute`."""
        names = ("value", "sd", "lower", "upper", "observed")
        return pd.concat({name: getattr(self, name) for name in names}, axis="columns")

    def draws(self, draws: int = 20, *, seed: int | None = None) -> pd.DataFrame:
        """Complete series, for multiple imputation or the uncertainty of a total.

        One column a draw; for a table the columns are (draw, series). `seed` is by default that of
        the fill.

        Parameters
        ----------
        draws : int
            The number of complete series or tables.
        seed : int
            The same seed gives the same draws.
        """
        outcome = self._outcome
        count = row_count("draws", draws, outcome.wild.size)
        rng = stream(outcome.settings.seed if seed is None else seed, "draws")
        tables = map(outcome.intake.labelled, outcome.draws(self._results, count, rng))
        return pd.concat(dict(enumerate(tables)), axis="columns", names=["draw"])

    def plot(self, *, series: Any = None, start: Any = None, end: Any = None) -> "Figure":
        """Draw the filled values and their intervals, for those `series` from `start` to `end`.

        Parameters
        ----------
        series : name or list of names, optional
            The columns to show.
        start, end : optional
            Labels of the index, between which to draw.
        """
        from eqmbayes.views.plots.filled import draw_filled

        return draw_filled(self._summary(), series, start, end)

    def report(self, path: PathLike) -> None:
        """Write one HTML page with the plot, the scores and any outliers.

        Parameters
        ----------
        path : str or path
            If writing fails, an earlier file there stays whole.
        """
        from eqmbayes.views.report import write_filled_report

        write_filled_report(self._summary(), path)

    def __repr__(self) -> str:
        return self._summary().as_text()

    def _repr_html_(self) -> str:
        return self._summary().as_html()

    @functools.cached_property
    def _results(self) -> dict[int, Result]:
        return self._outcome.results()

    @functools.cached_property
    def _guesses(self) -> Guesses:
        return self._outcome.guesses()

    def _with_unread(self, table: Floats) -> Any:
        labelled = self._outcome.intake.labelled(table)
        for k, cells in self._outcome.intake.unread.items():
            labelled.isetitem(k, cells)
        return labelled

    def _summary(self) -> FillSummary:
        outcome = self._outcome
        prob, given = outcome.settings.prob, outcome.intake.given
        return FillSummary(
            heading=remarks.heading(outcome),
            remarks=remarks.remarks(outcome, self.scores),
            warnings=remarks.warning_texts(outcome),
            by_column=self.summary(),
            scores=self.scores,
            outliers=self.outliers,
            prob=prob,
            given=pd.DataFrame(given, outcome.cleaned.index, list(outcome.intake.data.names)),
            wild=outcome.wild,
            sides=outcome.intake.sides,
            fills=list(self._guesses),
            is_angle=[kind.is_angle for kind in outcome.kinds],
        )
