"""What `fit` and `compare` return."""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from eqmbayes.analysis import filling
from eqmbayes.analysis.bootstrap import bootstrap
from eqmbayes.analysis.diagnostics import Diagnostics, diagnose
from eqmbayes.errors import InputError
from eqmbayes.families.layout import Layout
from eqmbayes.families.problem import Model, Problem
from eqmbayes.families.transform import restored
from eqmbayes.files.atomic import PathLike
from eqmbayes.methods.base import Method
from eqmbayes.methods.runner import warn
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import probability, whole_number
from eqmbayes.support.progress import task
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats, Params

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Contents:
    """What a result needs without its tree, which takes longer to build than most fits."""

    data: Observations
    model: Model | None
    layout: Layout
    #: By label, one row of the user's parameters, or the posterior's draws.
    rows: dict[str, Floats]
    #: By label, the options, or None if they held a function and were loaded from a file.
    methods: dict[str, Method | None]
    warnings: dict[str, list[str]]
    tree: Callable[[], "xr.DataTree"]


class Result:
    """The estimates of one or more methods on one series.

    Wherever a `method` is taken, it is a label, and None means the posterior if there is one, else
    the MLE, else the only method.
    """

    def __init__(self, contents: Contents) -> None:
        self._contents = contents

    @functools.cached_property
    def tree(self) -> "xr.DataTree":
        """Everything in the result, laid out for xarray and ArviZ. It is built on first use."""
        return self._contents.tree()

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
        """The estimate, as a dict of floats and arrays. For the posterior, its mean."""
        return self._contents.layout.unpack(self._contents.rows[self._label(method)].mean(axis=0))

    def summary(self) -> pd.DataFrame:
        """One row a method: its parameters, likelihood, gap and place in the posterior."""
        from eqmbayes.analysis import summary

        return summary.values(self.tree)[0].join(summary.figures(self.tree))

    def impute(self, method: str | None = None, prob: float = 0.9) -> pd.DataFrame:
        """The series with its gaps filled, in the user's units.

        Returns
        -------
        DataFrame
            Indexed like the series. `value` is the observation where there is one, else the
            median; `sd`, `lower` and `upper` describe its uncertainty, which with the posterior
            includes that of the parameters; `observed` is False at gaps. With several series the
            columns are (quantity, series).
        """
        data, problem = self._contents.data, self._problem
        with task("Filling the gaps"):
            columns = filling.fill(problem, self._thetas(problem, method), probability(prob))
        unknown = self._unknown_rows()
        for column in columns.values():
            column[unknown] = np.nan
        return filling.as_frame(columns | {"observed": ~np.isnan(data.values)}, data.index, data)

    def imputations(
        self, draws: int = 20, *, method: str | None = None, seed: int = 0
    ) -> pd.DataFrame:
        """Complete series for multiple imputation: one column a draw, the gaps drawn jointly."""
        data, problem = self._contents.data, self._problem
        rng, count = (
            stream(seed, "draws"),
            whole_number("draws", draws, 1),
        )
        series = filling.joint_draws(problem, self._thetas(problem, method), count, rng)
        series[:, self._unknown_rows()] = np.nan
        frame = filling.as_frame(dict(enumerate(series)), data.index, data)
        return frame.rename_axis(columns=["draw", *frame.columns.names[1:]])

    def forecast(
        self, steps: int, *, exog: Any = None, method: str | None = None, prob: float = 0.9
    ) -> pd.DataFrame:
        """The next `steps` values: `value` (the median), `sd`, `lower` and `upper`.

        `exog` holds the future regressors, shape (steps, regressor), if the fit had any.
        """
        data, first = self._contents.data.extended(steps, exog), len(self._contents.data.index)
        problem = self._usable_model()._problem(data)
        with task("Forecasting"):
            columns = filling.fill(problem, self._thetas(problem, method), probability(prob), first)
        return filling.as_frame(columns, data.index[first:], data)

    def diagnose(self, method: str | None = None, *, lags: int | None = None) -> Diagnostics:
        """Residuals, tests of their correlation up to `lags` and of normality, and AIC, AICc, BIC.

        For the posterior, the residuals are taken at the mean of its partial autocorrelations and
        other parameters, and the criteria at the MLE if the result has one.
        """
        problem, label = self._problem, self._label(method)
        thetas = self._thetas(problem, label)
        theta = best = thetas[0]
        if len(thetas) > 1:
            theta = best = problem.from_prior(problem.to_prior(thetas).mean(axis=0)[None])[0]
            best = self._thetas(problem, "mle")[0] if "mle" in self._available() else theta
        lags = None if lags is None else whole_number("lags", lags, 1)
        return diagnose(problem, theta, problem.loglik(best), label, lags)

    def posterior_predictive(self, draws: int = 200, *, seed: int = 0) -> "xr.DataTree":
        """A copy of `tree` with replicated series, in the user's units, for ArviZ's checks.

        Each replicate has the data's gaps. With differencing it shares the data's starting levels.
        """
        import xarray as xr

        problem, label = self._problem, self._label(None)
        if len(thetas := self._thetas(problem, label)) == 1:
            raise InputError("This result has no posterior. Fit with method='posterior'.")
        rng, count = (
            stream(seed, "draws"),
            whole_number("draws", draws, 1),
        )
        rows = np.array(
            [problem.simulate(thetas[i], rng) for i in filling.evenly(len(thetas), count)]
        )
        rows = restored(problem.centre + problem.scale * rows, problem.exponent)
        rows[:, problem.missing] = np.nan
        tree, y = self.tree.copy(), self.tree["observed_data"].to_dataset()["y"]
        replicates = y.expand_dims(chain=[0], draw=np.arange(count))
        group = replicates.copy(data=rows.reshape(replicates.shape)).to_dataset()
        tree["posterior_predictive"] = xr.DataTree(group)
        return tree

    def bootstrap(
        self, method: str | None = None, *, repeats: int = 200, prob: float = 0.9, seed: int = 0
    ) -> pd.DataFrame:
        """The bias, sd and an interval for a point method, by default the MLE.

        It refits the method to series that are drawn at its estimate and have the same gaps.
        """
        label = self._label("mle" if method is None and "mle" in self.methods else method)
        problem, options = self._problem, self._contents.methods[label]
        thetas = self._thetas(problem, label)
        if len(thetas) > 1:
            raise InputError(
                "The bootstrap is for point methods. The posterior has its own intervals."
            )
        if options is None:
            raise InputError(
                f"The options of {label!r} held a function, which is not saved. Fit again."
            )
        settings = (
            whole_number("repeats", repeats, 2),
            probability(prob),
            whole_number("seed", seed),
        )
        return bootstrap(problem, thetas[0], options, *settings)

    def append(self, y_new: Any, *, exog: Any = None, exog_gaps: str = "refuse") -> "Result":
        """A result with more data and the same estimates.

        Filled values, forecasts and diagnostics use all the data. The comparison still describes
        the fit to the first ``tree.attrs["fitted_length"]`` steps.
        """
        data = self._contents.data.appended(y_new, exog, exog_gaps=exog_gaps)
        self._usable_model()._problem(data)
        # Hold on to the first tree only, or a long chain of appends would keep every result.
        first = getattr(self._contents.tree, "keywords", {}).get("first", self)
        tree = functools.partial(_with_data, first=first, data=data)
        return Result(replace(self._contents, data=data, tree=tree))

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
            - ``"forecast"``: `steps`, `exog`, `method`, `prob`, `series`, `history`.
            - ``"diagnostics"``: the residuals; `method`, `lags`, `series`.
        **options
            `params`, `methods` and `series` take a name or a list of names. `start` and `end` are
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
        steps, exog : optional
            The length of the forecast, and its regressors if the fit had any.
        """
        from eqmbayes.views.report import write_report

        write_report(self, path, method, prob, steps, exog)

    def save(self, path: PathLike) -> None:
        """Write `tree` as NetCDF. If that fails, an earlier file at `path` stays whole."""
        from eqmbayes.files.storage import write_tree

        write_tree(self.tree, path)

    def __repr__(self) -> str:
        from eqmbayes.views.display import as_text

        return as_text(self.tree)

    def _repr_html_(self) -> str:
        from eqmbayes.views.display import as_html

        return as_html(self.tree)

    def __getstate__(self) -> dict[str, Any]:
        return {"_contents": replace(self._contents, tree=functools.partial(copy.copy, self.tree))}

    def _available(self) -> list[str]:
        return [label for label, rows in self._contents.rows.items() if np.isfinite(rows).all()]

    def _label(self, method: str | None) -> str:
        rows, available = self._contents.rows, self._available()
        if method is None:
            ranked = [label for label in available if len(rows[label]) > 1]
            return (
                ranked + [label for label in available if label == "mle"] + available + [*rows]
            )[0]
        if not isinstance(method, str) or method not in rows:
            raise InputError(f"This result has no method {method!r}. It has {', '.join(rows)}.")
        return method

    def _usable_model(self) -> Model:
        if self.model is None:
            raise InputError(
                "A saved file does not hold the function of your model. "
                "Load it with eb.load(path, model=your_model) to do this."
            )
        return self.model

    @functools.cached_property
    def _problem(self) -> Problem:
        return self._usable_model()._problem(self._contents.data)

    def _thetas(self, problem: Problem, method: str | None) -> Floats:
        label = self._label(method)
        if label not in self._available():
            reason = (
                " ".join(self._contents.warnings[label]) or "Its estimate is not in this model."
            )
            raise InputError(f"{label!r} has no parameters to use. {reason} Choose another method.")
        return problem.from_user(self._contents.rows[label])

    def _unknown_rows(self) -> Any:
        """The gaps that cannot be filled because a regressor is missing too."""
        data = self._contents.data
        rows: Any = np.flatnonzero(np.isnan(data.exog).any(axis=1)) if data.exog is not None else []
        if len(rows):
            warn(
                f"{len(rows)} of the gaps stay empty because a regressor is missing there too, "
                f"first in {data.row_label(rows[0])}."
            )
        return rows


def _with_data(first: Result, data: Observations) -> "xr.DataTree":
    import xarray as xr

    from eqmbayes.files.storage import data_groups

    return xr.DataTree.from_dict(
        first.tree.to_dict() | {f"/{k}": v for k, v in data_groups(data).items()}
    )
