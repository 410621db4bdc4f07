"""What a result holds, and the choice among its methods."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.joining import problem_of
from eqmbayes.methods.base import Estimate, Method, Run, Sample, user_rows
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

if TYPE_CHECKING:
    import xarray as xr


class LazyTree:
    """A tree that is built on first use, as that takes longer than most fits.

    Its `outline` has all that is printed or drawn, and `complete` adds the slow groups to that.
    """

    def __init__(
        self,
        build: Callable[[], "xr.DataTree"],
        complete: Callable[["xr.DataTree"], "xr.DataTree"] = lambda outline: outline,
    ) -> None:
        self._build, self._complete = build, complete

    @functools.cached_property
    def outline(self) -> "xr.DataTree":
        return self._build()

    @functools.cached_property
    def tree(self) -> "xr.DataTree":
        return self._complete(self.outline)

    def __getstate__(self) -> dict[str, "xr.DataTree"]:
        return {"tree": self.tree, "outline": self.tree}


@dataclass(frozen=True, eq=False)
class Contents:
    data: Observations
    model: Model | None
    layout: Layout
    #: By label, one row of the user's parameters, or the posterior's draws.
    rows: dict[str, Floats]
    #: By label, the options, or None if they held a function and were loaded from a file.
    methods: dict[str, Method | None]
    warnings: dict[str, list[str]]
    #: How many steps were fitted. More may have been appended since.
    fitted_length: int
    #: The tree as it was fitted or loaded.
    first_tree: LazyTree
    #: The labels whose parameters the user gave.
    given: tuple[str, ...] = ()

    @classmethod
    def of_run(
        cls, run: Run, methods: dict[str, Method], outcomes: dict[str, Estimate | Sample]
    ) -> "Contents":
        def outline() -> "xr.DataTree":
            from eqmbayes.analysis.comparison.tree import outline_tree

            return outline_tree(run, methods, outcomes)

        def complete(outline: "xr.DataTree") -> "xr.DataTree":
            from eqmbayes.analysis.comparison.tree import whole_tree

            return whole_tree(run, outcomes, outline)

        problem = run.problem
        return cls(
            data=problem.series.data,
            model=problem.model,
            layout=problem.parameters.layout,
            rows={label: user_rows(run, outcome) for label, outcome in outcomes.items()},
            methods={label: None if x._is_given else x for label, x in methods.items()},
            warnings={label: outcome.warnings for label, outcome in outcomes.items()},
            fitted_length=len(problem.series.data.index),
            first_tree=LazyTree(outline, complete),
            given=tuple(label for label, method in methods.items() if method._is_given),
        )

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "problem"}

    def tree(self) -> "xr.DataTree":
        return self._with_appended(self.first_tree.tree)

    def outline(self) -> "xr.DataTree":
        return self._with_appended(self.first_tree.outline)

    def _with_appended(self, first: "xr.DataTree") -> "xr.DataTree":
        if len(first["observed_data"]["y"]) == len(self.data.index):
            return first
        from eqmbayes.files.storage import with_data

        return with_data(first, self.data)

    def with_data(self, data: Observations) -> "Contents":
        """The same estimates over other data, which the model must be able to take."""
        problem_of(self.usable_model(), data)
        return replace(self, data=data)

    def as_fitted(self) -> "Contents":
        """Without whatever was appended."""
        if self.fitted_length == len(self.data.index):
            return self
        return replace(self, data=self.data.first(self.fitted_length))

    def usable_model(self) -> Model:
        if self.model is None:
            raise InputError(
                "A saved file does not hold the function of your model. "
                "Load it with eb.load(path, model=your_model) to do this."
            )
        return self.model

    @functools.cached_property
    def problem(self) -> Problem:
        return problem_of(self.usable_model(), self.data)

    def available(self) -> list[str]:
        """The labels of the methods that have parameters."""
        return [label for label, rows in self.rows.items() if np.isfinite(rows).all()]

    def is_posterior(self, label: str) -> bool:
        return len(self.rows[label]) > 1

    def label(self, method: str | None) -> str:
        """`method` if the result has it. None means the posterior, else the MLE, else the first."""
        if method is None:
            available = self.available()
            posteriors = [label for label in available if self.is_posterior(label)]
            mles = [label for label in available if label == "mle"]
            return [*posteriors, *mles, *available, *self.rows][0]
        if not isinstance(method, str) or method not in self.rows:
            raise InputError(
                f"This result has no method {method!r}. It has {', '.join(self.rows)}."
            )
        return method

    def posterior_label(self) -> str:
        if not self.is_posterior(label := self.label(None)):
            raise InputError("This result has no posterior. Fit with method='posterior'.")
        return label

    def thetas(self, label: str, problem: Problem | None = None) -> Floats:
        """A method's rows of `theta`, for this result's problem or for another of its model."""
        if label not in self.available():
            reason = " ".join(self.warnings[label]) or "Its estimate is not in this model."
            raise InputError(f"{label!r} has no parameters to use. {reason} Choose another method.")
        return (problem or self.problem).parameters.units.from_user(self.rows[label])

    def central_theta(self, label: str) -> Floats:
        """A point method's estimate, or the posterior's mean in the coordinates of its priors."""
        thetas = self.thetas(label)
        if len(thetas) == 1:
            return thetas[0]
        view = self.problem.sampler_view
        return view.thetas(view.coordinates(thetas).mean(axis=0)[None])[0]

    def estimator(self, label: str) -> Method:
        """The options with which a method can be run again."""
        if (method := self.methods[label]) is not None:
            return method
        raise InputError(
            f"{label!r} cannot be run again: its parameters were given, or its options held a "
            "function or a prior, which is not saved. Fit again."
        )
