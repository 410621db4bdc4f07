"""What the pictures need of a result, and the user's choice of what to show."""

import json
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
import pandas as pd
import xarray as xr

from eqmbayes.analysis.comparison import summary
from eqmbayes.analysis.comparison.tree import stored_layout
from eqmbayes.analysis.diagnostics import Diagnostics
from eqmbayes.errors import InputError
from eqmbayes.series.messages import listed
from eqmbayes.support.checks import as_list
from eqmbayes.views.plots.style import Style, method_styles

_MOST_SERIES = 8


class ResultLike(Protocol):
    """The part of `Result` that is drawn."""

    @property
    def _outline(self) -> xr.DataTree: ...

    @property
    def model(self) -> object: ...

    def impute(self, method: str | None, prob: float) -> pd.DataFrame: ...

    def smooth(self, method: str | None, *, at: Any, prob: float) -> pd.DataFrame: ...

    def states(self, method: str | None, *, prob: float) -> pd.DataFrame: ...

    def effects(self, method: str | None, *, prob: float) -> pd.DataFrame: ...

    def forecast(
        self,
        steps: int,
        *,
        exog: Any,
        exposure: Any,
        trials: Any,
        step: Any,
        method: str | None,
        prob: float,
    ) -> pd.DataFrame: ...

    def diagnose(self, method: str | None, *, lags: int | None) -> Diagnostics: ...

    def validate(self, *, prob: float, repeats: int) -> pd.DataFrame: ...

    def _label(self, method: str | None) -> str: ...


def method_names(tree: xr.DataTree) -> dict[str, str]:
    """The name of the method behind each label."""
    return {label: found["method"] for label, found in json.loads(tree.attrs["methods"]).items()}


def styles(tree: xr.DataTree) -> dict[str, Style]:
    return method_styles(method_names(tree))


def chosen(option: str, wanted: Any, choices: Iterable[str]) -> list[str]:
    """The names that `wanted` gives, once each and in its order. None is all of them."""
    choices = list(choices)
    if wanted is None:
        return choices
    names = list(dict.fromkeys(map(str, as_list(wanted))))
    if not names:
        raise InputError(f"{option} is empty. Choose from {listed(choices)}.")
    if unknown := [name for name in names if name not in choices]:
        raise InputError(f"{option} cannot include {unknown[0]!r}. Choose from {listed(choices)}.")
    return names


def chosen_params(tree: xr.DataTree, params: Any) -> list[str]:
    """The entries meant by names of blocks (``ar``) or of entries (``ar[1]``). None is all."""
    layout = stored_layout(tree)
    labels = layout.labels()
    groups = {name: labels[where] for name, where in layout.slices.items()}
    groups |= {label: [label] for label in labels}
    return list(dict.fromkeys(x for name in chosen("params", params, groups) for x in groups[name]))


def chosen_series(names: Iterable[str], series: Any) -> tuple[list[str], str]:
    """The series to draw, and a note if some are left out."""
    names = list(names)
    if series is not None:
        return chosen("series", series, names), ""
    note = f"These are the first {_MOST_SERIES} of {len(names):,}; choose others with series=."
    return names[:_MOST_SERIES], note if len(names) > _MOST_SERIES else ""


def point_estimates(tree: xr.DataTree, methods: Any) -> tuple[pd.DataFrame, str]:
    """The chosen point methods' parameters, and a note that names those without any."""
    table, posterior = summary.values(tree)[0], summary.posterior_label(tree)
    table = table.loc[chosen("methods", methods, table.index)]
    table = table.drop(index=[posterior], errors="ignore")
    found = np.isfinite(table.to_numpy()).all(axis=1)
    note = "" if found.all() else f"No parameters to show for {', '.join(table.index[~found])}."
    return table[found], note


def posterior_draws(tree: xr.DataTree) -> pd.DataFrame | None:
    """One row a draw and one column an entry, or None if the result has no posterior."""
    if "posterior" not in tree.children:
        return None
    labels = stored_layout(tree).labels()
    return pd.DataFrame(summary.flat(tree, "posterior").reshape(-1, len(labels)), columns=labels)


def standard_errors(tree: xr.DataTree) -> pd.Series:
    """The MLE's standard error of each entry; NaN where there is none."""
    return summary.values(tree)[1].reindex(["mle"]).loc["mle"].astype(float)


def require_estimates(points: pd.DataFrame, failed: str) -> None:
    """Refuse to draw a picture of estimates that would have none."""
    if points.empty:
        raise InputError(f"There is no estimate to draw. {failed} Use another method.")
