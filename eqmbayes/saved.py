"""Opens a saved result. Nothing in the file is ever run."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from eqmbayes.errors import InputError
from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.problem import Model
from eqmbayes.families.state_space.model import ReadyMade
from eqmbayes.files.atomic import PathLike
from eqmbayes.methods.base import Method
from eqmbayes.methods.runner import BY_NAME
from eqmbayes.result import Contents, Result


def load(path: PathLike, model: Model | None = None) -> Result:
    """Open a file written by `Result.save`.

    Parameters
    ----------
    path : str or path
    model : Gaussian or StateSpace, optional
        The model that was fitted, if it has a function of your own. Without it the result shows
        its tables and plots, but cannot fill, forecast or append.
    """
    from eqmbayes.analysis import summary
    from eqmbayes.analysis.tree import stored_layout
    from eqmbayes.files.storage import read_tree, restore_observations

    tree = read_tree(path)
    data = restore_observations(tree)
    try:
        layout, description = stored_layout(tree), json.loads(tree.attrs["model"])
        options, warnings = json.loads(tree.attrs["methods"]), json.loads(tree.attrs["warnings"])
        rows = {label: np.full((1, layout.size), np.nan) for label in options}
        rows |= {
            str(label): row.to_numpy()[None] for label, row in summary.values(tree)[0].iterrows()
        }
        if label := summary.posterior_label(tree):
            rows[label] = summary.flat(tree, "posterior").reshape(-1, layout.size)
        for label, found in rows.items():
            if np.isnan(found).any() and not warnings[label] and "state_space" not in tree.children:
                raise KeyError(f"the estimate of {label}")
        methods = {label: _method(described) for label, described in options.items()}
        stored = _model(description)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a whole eqmbayes result ({error!r}).") from error
    if model is not None and not (
        model == stored if stored else isinstance(model, Model) and _same(model, description)
    ):
        raise InputError(f"{path} was fitted with {tree.attrs['model_text']}, not with {model!r}.")
    return Result(Contents(data, model or stored, layout, rows, methods, warnings, lambda: tree))


def _same(model: Model, description: dict[str, Any]) -> bool:
    """Whether the family and the names and shapes of the parameters agree."""

    def outline(found: dict[str, Any]) -> Any:
        return found["family"], [
            (k, np.shape(v["start"])) for k, v in found.get("params", {}).items()
        ]

    return outline(model._describe()) == outline(description)


def _model(description: dict[str, Any]) -> Model | None:
    if description["family"] == "ARMA":
        return ARMA._restore(description)
    if description["family"] == "ReadyMade":
        return ReadyMade(description["kind"], description["order"])
    return None


def _method(description: dict[str, Any]) -> Method | None:
    kind = BY_NAME[description["method"]]
    if kind._name == "posterior" or isinstance(description.get("beta"), str):
        return None
    return kind(**{f.name: description[f.name] for f in fields(kind) if f.name in description})
