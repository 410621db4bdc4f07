"""What `fit` and `compare` return."""

import functools
from typing import TYPE_CHECKING, Any

import pandas as pd

from eqmbayes.analysis import filling, smoothing, states, validation
from eqmbayes.analysis.bootstrap import bootstrap
from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.diagnostics import Diagnostics, diagnose
from eqmbayes.analysis.limits import Bounds, checked_bounds, longest_gap
from eqmbayes.analysis.outliers import outliers
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model
from eqmbayes.files.atomic import PathLike
from eqmbayes.support.checks import one_of, probability, row_count, whole_number
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Params

if TYPE_CHECKING:
    import xarray as xr
    from arviz_stats.utils import ELPDData
    from matplotlib.figure import Figure


class Result:
    """The estimates of one or more methods on one series.

    Wherever a `method` is taken, it is a label, and None means the posterior if there is one, else
    the MLE, else the only method.

    Examples
    --------
    >>> result = eb.fit(eb.datasets.presidents()["approval"], eb.ARMA(1, 0))
    >>> result.params()["ar"].round(2)
    array([0.82])
    >>> result.impute()["value"].isna().sum().item()
    0
    >>> result.forecast(4).columns.tolist()
    ['value', 'sd', 'lower', 'upper']
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @functools.cached_property
    def tree(self) -> "xr.DataTree":
        """Everything in the result, laid out for xarray and ArviZ. It is built on first use."""
        return self._contents.tree()

    @property
    def _outline(self) -> "xr.DataTree":
        """As much of the tree as is printed or drawn."""
        return self.tree if "tree" in vars(self) else self._first_outline

    @functools.cached_property
    def _first_outline(self) -> "xr.DataTree":
        return self._contents.outline()

    @property
    def model(self) -> Model | None:
        """The model; None if it was the user's own and the result was loaded without it."""
        return self._contents.model

    @property
    def methods(self) -> tuple[str, ...]:
        """The labels of the methods."""
        return tuple(self._contents.rows)

    @property
    def warnings(self) -> dict[str, list[str]]:
        """The warnings of each method that has any."""
        return {label: list(texts) for label, texts in self._contents.warnings.items() if texts}

    def params(self, method: str | None = None) -> Params:
        """The estimate, as a dict of floats and arrays. For the posterior, its mean.

        Parameters
        ----------
        method : str, optional
            The label of the method.
        """
        return self._contents.layout.unpack(self._contents.rows[self._label(method)].mean(axis=0))

    def summary(self) -> pd.DataFrame:
        """One row a method: its parameters, likelihood, gap to the MLE and posterior level."""
        from eqmbayes.analysis.comparison import summary

        return summary.values(self._outline)[0].join(summary.figures(self._outline))

    def impute(
        self,
        method: str | None = None,
        prob: float = 0.9,
        *,
        bounds: Any = None,
        max_gap: Any = None,
    ) -> pd.DataFrame:
        """The series with its gaps filled, in the user's units.

        Parameters
        ----------
        method : str, optional
            The label of the method. A posterior is mixed over up to 1,000 of its draws.
        prob : float
            The probability of the intervals.
        bounds : (lower, upper) or "auto", optional
            Limits for filled values and intervals, with None for an open side. "auto" keeps a
            series that is never negative from going below zero.
        max_gap : int or duration, optional
            A gap longer than this stays empty.

        Returns
        -------
        DataFrame
            Indexed like the series. `value` is the observation where there is one, else the
            median; `sd`, `lower` and `upper` describe its uncertainty, which with the posterior
            includes that of the parameters; `observed` is False at gaps, and at censored values,
            which are filled too. With several series the columns are (quantity, series).
        """
        limits = self._bounds(bounds), self._longest_gap(max_gap)
        return filling.impute(self._contents, self._label(method), probability(prob), *limits)

    def smooth(
        self, method: str | None = None, *, at: Any = None, exog: Any = None, prob: float = 0.9
    ) -> pd.DataFrame:
        """The series behind the readings: the rate, the probability, or the value without noise.

        Parameters
        ----------
        method : str, optional
        at : time or list of times, optional
            Times on the grid of the series, past or future. By default all of its own. `CARMA`
            takes any times, or a step such as "D" for that grid over the span of the series. In a
            panel they are for every unit, unless `at` is a two-level index (unit, time).
        exog : array-like, shape (times, regressor), optional
            The regressors at those times, which are needed for any in the future.
        prob : float
            The probability of the intervals.

        Returns
        -------
        DataFrame
            By time: `value` (the median), `sd`, `lower` and `upper`, in the user's units. A rate is
            per unit of exposure. With several series the columns are (quantity, series).
        """
        return smoothing.smooth(self._contents, self._label(method), probability(prob), at, exog)

    def states(self, method: str | None = None, *, prob: float = 0.9) -> pd.DataFrame:
        """The states of a `StateSpace` model at every time, given all the data.

        Parameters
        ----------
        method : str, optional
            With the posterior, the states are mixed over its draws.
        prob : float
            The probability of the intervals.

        Returns
        -------
        DataFrame
            By time, with the columns (quantity, state). The quantities are `value` (the median),
            `sd`, `lower` and `upper`. Under a response they are on the scale of the link.
        """
        return states.states(self._contents, self._label(method), probability(prob), "states")

    def effects(self, method: str | None = None, *, prob: float = 0.9) -> pd.DataFrame:
        """How far each unit of a `Pooled` model lies from the shared value of each varying term.

        Parameters
        ----------
        method, prob
            As in `states`.

        Returns
        -------
        DataFrame
            By unit, with the columns (quantity, term). Add the shared parameter to a `value` to
            have the unit's own.
        """
        return states.states(self._contents, self._label(method), probability(prob), "effects")

    def imputations(
        self,
        draws: int = 20,
        *,
        method: str | None = None,
        seed: int = 0,
        bounds: Any = None,
        max_gap: Any = None,
    ) -> pd.DataFrame:
        """Complete series for multiple imputation: one column a draw, the gaps drawn jointly.

        Parameters
        ----------
        draws : int
            The number of series.
        seed : int
            The same seed gives the same draws.
        method, bounds, max_gap
            As in `impute`.
        """
        count, rng = self._draw_count(draws), stream(seed, "draws")
        limits = self._bounds(bounds), self._longest_gap(max_gap)
        return filling.imputations(self._contents, self._label(method), count, rng, *limits)

    def forecast(
        self,
        steps: int,
        *,
        exog: Any = None,
        exposure: Any = None,
        trials: Any = None,
        step: Any = None,
        method: str | None = None,
        prob: float = 0.9,
        bounds: Any = None,
    ) -> pd.DataFrame:
        """The next `steps` values: `value` (the median), `sd`, `lower` and `upper`.

        Under a negative Box-Cox exponent `upper` can be infinite, and `sd` leaves that tail out.

        Parameters
        ----------
        steps : int
            How far to go. In a panel, each unit is forecast from its own last row.
        exog : array-like, shape (steps, regressor), optional
            The future regressors, if the fit had any.
        exposure, trials : float or array-like, shape (steps,), optional
            For counts. By default 1.
        step : float or str, optional
            For `CARMA`, how far apart the times are, such as 0.5 or "D". By default the median
            spacing.
        method, prob, bounds
            As in `impute`.
        """
        extended = self._contents.data.extended(steps, exog, exposure, trials, step)
        label, limits = self._label(method), self._bounds(bounds)
        return filling.forecast(self._contents, label, extended, probability(prob), limits)

    def forecast_draws(
        self,
        steps: int,
        draws: int = 200,
        *,
        exog: Any = None,
        exposure: Any = None,
        trials: Any = None,
        step: Any = None,
        method: str | None = None,
        bounds: Any = None,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Paths of the next `steps` values, one column a draw, for totals and other statistics.

        Parameters
        ----------
        draws : int
            The number of paths.
        seed : int
            The same seed gives the same draws.
        steps, exog, exposure, trials, step, method, bounds
            As in `forecast`.
        """
        extended = self._contents.data.extended(steps, exog, exposure, trials, step)
        count, rng = row_count("draws", draws, extended.values.size), stream(seed, "draws")
        label, limits = self._label(method), self._bounds(bounds)
        return filling.forecast_draws(self._contents, label, extended, count, rng, limits)

    def validate(
        self, method: str | None = None, *, prob: float = 0.9, repeats: int = 5, seed: int = 0
    ) -> pd.DataFrame:
        """Hide known values in runs like the real gaps, fit without them, and score the fills.

        Parameters
        ----------
        method : str, optional
            The label of the one method to score. By default all are.
        prob : float
            The probability of the intervals.
        repeats : int
            How often values are hidden afresh.
        seed : int
            It decides which are hidden.

        Returns
        -------
        DataFrame
            A row for each method that has parameters, unless one is named, and one for straight
            lines: the mean absolute `error`, its `ratio` to that of straight lines, `rmse`, the
            `coverage` of the intervals, and the number `n` of hidden values. A comparison also has
            each method's `gap` to the MLE.
        """
        labels = self._contents.available() if method is None else [self._label(method)]
        repeats = row_count("repeats", repeats, self._contents.data.values.size)
        seed = whole_number("seed", seed)
        return validation.validate(self._contents, labels, probability(prob), repeats, seed)

    def backtest(
        self,
        steps: int,
        *,
        origins: int = 10,
        refit: bool = False,
        method: str | None = None,
        prob: float = 0.9,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast `steps` ahead from several times in the last half of the series, and score it.

        Parameters
        ----------
        steps : int
            The longest horizon.
        origins : int
            The number of times from which to forecast.
        refit : bool
            Whether to fit again at each origin. Without that the parameters are those of the whole
            series, which flatters a large model.
        method, prob
            As in `forecast`.
        seed : int
            For the fits.

        Returns
        -------
        DataFrame
            By horizon: the mean absolute `error`, `rmse`, `coverage` and the number `n` scored.
        """
        one_of("refit", refit, True, False)
        counts = whole_number("steps", steps, 1), whole_number("origins", origins, 1)
        label, seed = self._label(method), whole_number("seed", seed)
        return validation.backtest(self._contents, label, *counts, refit, probability(prob), seed)

    def outliers(self, method: str | None = None) -> pd.DataFrame:
        """The observed values that the others make very unlikely.

        Parameters
        ----------
        method : str, optional
            The label of the method.

        Returns
        -------
        DataFrame
            By time: the `value`, what was `expected`, and the difference `z` in standard
            deviations. A series that follows the model has no row, 19 times in 20.
        """
        return outliers(self._contents, self._label(method))

    def diagnose(self, method: str | None = None, *, lags: int | None = None) -> Diagnostics:
        """Residuals, tests of their correlation up to `lags` and of normality, and AIC, AICc, BIC.

        A count or a censored value has a quantile residual, drawn from the range that it spans.
        For the posterior, the residuals are taken at the mean of its partial autocorrelations and
        other parameters, and the criteria at the MLE if the result has one.

        Parameters
        ----------
        method : str, optional
            The label of the method.
        lags : int, optional
            The longest lag to test. By default it follows from the length and any season.
        """
        lags = None if lags is None else whole_number("lags", lags, 1)
        return diagnose(self._contents, self._label(method), lags)

    def loo(self) -> "ELPDData":
        """ArviZ's leave-one-out cross-validation of the posterior, in the user's units.

        Unlike ``az.loo(result.tree)`` it compares models with different transforms: pass a dict of
        these to ``az.compare``. Each value is predicted from both its sides.
        """
        from eqmbayes.analysis.predictive import loo

        return loo(self._contents)

    def predictive_checks(self, draws: int = 400, *, seed: int = 0) -> "xr.DataTree":
        """A tree for ``az.loo_pit``, ``plot_loo_pit``, ``plot_ppc_pit`` and ``loo_metrics``.

        Its groups hold the same draws and only the observed times, in the user's units. In
        `posterior_predictive`, each value is drawn given all the other observed values.

        Parameters
        ----------
        draws : int
            How many of the posterior's draws to use.
        seed : int
            The same seed gives the same draws.
        """
        from eqmbayes.analysis.predictive import predictive_checks

        return predictive_checks(self._contents, self._draw_count(draws), stream(seed, "draws"))

    def posterior_predictive(self, draws: int = 200, *, seed: int = 0) -> "xr.DataTree":
        """A copy of `tree` with replicated series, in the user's units, for ``az.plot_ppc_dist``.

        Each replicate has the data's gaps. With differencing it shares the data's starting levels.
        For checks that take the values one by one, use `predictive_checks`.

        Parameters
        ----------
        draws : int
            How many of the posterior's draws to use.
        seed : int
            The same seed gives the same draws.
        """
        from eqmbayes.analysis.predictive import posterior_predictive

        count, rng = self._draw_count(draws), stream(seed, "draws")
        return posterior_predictive(self._contents, self.tree, count, rng)

    def prior_predictive(self, draws: int = 200, *, seed: int = 0) -> "xr.DataTree":
        """A copy of `tree` with `draws` from the priors, and a series like the data's for each.

        The priors are the posterior's or, in a result without one, the defaults. The groups `prior`
        and `prior_predictive` hold the draws, for ``az.plot_ppc_dist(group="prior_predictive")``.

        Parameters
        ----------
        draws : int
            The number of series.
        seed : int
            The same seed gives the same draws.
        """
        from eqmbayes.analysis.predictive import prior_predictive

        count, rng = self._draw_count(draws), stream(seed, "draws")
        return prior_predictive(self._contents, self.tree, count, rng)

    def bootstrap(
        self, method: str | None = None, *, repeats: int = 200, prob: float = 0.9, seed: int = 0
    ) -> pd.DataFrame:
        """The bias, sd and an interval for a point method, by default the MLE.

        It refits the method to series that are drawn at its estimate and have the same gaps.

        Parameters
        ----------
        method : str, optional
            The label of the method.
        repeats : int
            The number of series.
        prob : float
            The probability of the intervals.
        seed : int
            The same seed gives the same draws.

        Returns
        -------
        DataFrame
            By parameter: `estimate`, `bias`, `sd`, `lower` and `upper`.
        """
        label = self._label("mle" if method is None and "mle" in self.methods else method)
        repeats = row_count("repeats", repeats, self._contents.layout.size, least=2)
        return bootstrap(
            self._contents, label, repeats, probability(prob), whole_number("seed", seed)
        )

    def append(self, y_new: Any, *, exog: Any = None, exog_gaps: str = "refuse") -> "Result":
        """A result with more data and the same estimates.

        Filled values, forecasts and diagnostics use all the data. The comparison still describes
        the fit to the first ``tree.attrs["fitted_length"]`` steps.

        Parameters
        ----------
        y_new
            The later values, in any form that `y` may have. Dates that are skipped are gaps. In a
            panel they may be of any units, or of new ones.
        exog, exog_gaps
            Their regressors, as in `fit`.
        """
        data = self._contents.data.appended(y_new, exog, exog_gaps=exog_gaps)
        return Result(self._contents.with_data(data))

    def plot(self, kind: str = "posterior", **options: Any) -> "Figure":
        """Draw the result.

        Parameters
        ----------
        kind : str
            One of these, each with its options:

            - ``"posterior"``: densities with each estimate marked; `params`, `methods`, `prob`.
            - ``"pair"``: the joint posterior and the methods' paths; `params`, `methods`.
            - ``"iterations"``: the log-likelihood by iteration; `methods`.
            - ``"gap"``: each estimate's gap to the MLE; `methods`.
            - ``"series"``: the gaps filled; `method`, `prob`, `series`, `start`, `end`.
            - ``"smooth"``: the series behind the readings, with the same options.
            - ``"states"``: a panel for each state; `method`, `prob`, `states`, `start`, `end`.
            - ``"effects"``: the units in order of each effect; `method`, `prob`.
            - ``"forecast"``: `steps`, `exog`, `exposure`, `trials`, `step`, `method`, `prob`,
              `series`, `history`.
            - ``"diagnostics"``: the residuals; `method`, `lags`, `series`.
        **options
            `params`, `methods`, `states` and `series` take a name or a list of names. In a panel,
            `series` names units. `start` and `end` are
            labels of the index, and `history` is the number of steps shown before a forecast. The
            others are those of `impute`, `forecast` and `diagnose`.

        Returns
        -------
        matplotlib.figure.Figure
            Shown by Jupyter as a cell's value. In a script, call its `savefig` or `show`.
        """
        from eqmbayes.views.plots.kinds import plot

        return plot(self, kind, options)

    def report(
        self,
        path: PathLike,
        *,
        method: str | None = None,
        prob: float = 0.9,
        steps: int | None = None,
        exog: Any = None,
        exposure: Any = None,
        trials: Any = None,
        step: Any = None,
    ) -> None:
        """Write one HTML page with the table, every plot that applies and the settings.

        Parameters
        ----------
        path : str or path
            If writing fails, an earlier file there stays whole.
        method : str, optional
            The method that fills, forecasts and is diagnosed.
        prob : float
            The probability of the intervals.
        steps, exog, exposure, trials, step : optional
            Those of the forecast.
        """
        from eqmbayes.views.report import write_report

        future = {"steps": steps, "exog": exog, "exposure": exposure, "trials": trials}
        write_report(self, path, method, prob, future | {"step": step})

    def save(self, path: PathLike) -> None:
        """Write `tree` as NetCDF. If that fails, an earlier file at `path` stays whole.

        Parameters
        ----------
        path : str or path
            By custom it ends in ``.nc``. `load` opens it.
        """
        from eqmbayes.files.storage import write_tree

        write_tree(self.tree, path)

    def __repr__(self) -> str:
        from eqmbayes.views.display import as_text

        return as_text(self._outline)

    def _repr_html_(self) -> str:
        from eqmbayes.views.display import as_html

        return as_html(self._outline)

    def _label(self, method: str | None) -> str:
        return self._contents.label(method)

    def _bounds(self, bounds: Any) -> Bounds:
        return checked_bounds(bounds, self._contents.data)

    def _longest_gap(self, max_gap: Any) -> float:
        data = self._contents.data
        if not (data.is_on_grid or max_gap is None or str(max_gap).isdecimal()):
            raise InputError("Off a grid, max_gap must be a number of rows.")
        return longest_gap(max_gap, data.clock)

    def _draw_count(self, draws: int) -> int:
        return row_count("draws", draws, self._contents.data.values.size)
