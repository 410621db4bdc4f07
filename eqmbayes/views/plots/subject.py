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
from eqmbayes.views.plots.style import Style, method_styles

_MOST_SERIES = 8


class Subject(Protocol):
    """The part of `Result` that is drawn."""

    @property
    def tree(self) -> xr.DataTree: ...

    @property
    def model(self) -> object: ...

    def impute(self, method: str | None, prob: float) -> pd.DataFrame: ...

    def forecast(
        self, steps: int, *, exog: Any, method: str | None, prob: float
    ) -> pd.DataFrame: ...

    def diagnose(self, method: str | None, *, lags: int | None) -> Diagnostics: ...

    def validate(self, *, prob: float, repeats: int) -> pd.DataFrame: ...

    def _label(self, method: str | None) -> str: ...


def method_names(tree: xr.DataTree) -> dict[str, str]:
    """The name of the method behind each label."""
    return {label: found["method"] for label, found in json.loads(tree.attrs["methods"]).items()}


def styles(tree: xr.DataTree) -> dict[str, Style]:
    return method_styles(method_names(tree))


def chosen(option: str, wanted: Any, groups: dict[str, list[str]]) -> list[str]:
    """The members of the groups that `wanted` names, once each and in the order given."""
    several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
    names = [str(name) for name in (wanted if several else [wanted])]
    if not names:
        raise InputError(f"{option} is empty. Choose from {listed(groups)}.")
    for name in names:
        if name not in groups:
            raise InputError(f"{option} cannot include {name!r}. Choose from {listed(groups)}.")
    return list(dict.fromkeys(member for name in names for member in groups[name]))


def chosen_params(tree: xr.DataTree, params: Any) -> list[str]:
    """The entries meant by names of blocks (``ar``) or of entries (``ar[1]``). None is all."""
    layout = stored_layout(tree)
    labels = layout.labels()
    groups = {name: labels[where] for name, where in layout.slices.items()}
    return labels if params is None else chosen("params", params, groups | {x: [x] for x in labels})


def chosen_series(names: Iterable[str], series: Any) -> tuple[list[str], str]:
    """The series to draw, and a note if some are left out."""
    names = list(names)
    if series is not None:
        return chosen("series", series, {name: [name] for name in names}), ""
    note = f"These are the first {_MOST_SERIES} of {len(names)}; choose others with series=."
    return names[:_MOST_SERIES], note if len(names) > _MOST_SERIES else ""


def point_estimates(tree: xr.DataTree, methods: Any) -> tuple[pd.DataFrame, str]:
    """The chosen point methods' parameters, and a note that names those without any."""
    table, posterior = summary.values(tree)[0], summary.posterior_label(tree)
    if methods is not None:
        table = table.loc[chosen("methods", methods, {label: [label] for label in table.index})]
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


def require_some(points: pd.DataFrame, failed: str) -> None:
    """Refuse to draw a picture of estimates that would have none."""
    if points.empty:
        raise InputError(f"There is no estimate to draw. {failed} Use another method.")
