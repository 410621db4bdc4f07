"""Opens a saved result. Nothing in the file is ever run."""

import json
from dataclasses import fields
from typing import Any

import numpy as np

from eqmbayes.analysis.contents import Contents, LazyTree
from eqmbayes.automatic.filling.models.shrunk import Shrunk
from eqmbayes.errors import InputError
from eqmbayes.families.catalogue import described_model
from eqmbayes.families.interface.base import Model
from eqmbayes.files.atomic import PathLike
from eqmbayes.methods.base import Method
from eqmbayes.methods.runner import BY_NAME, FAILED
from eqmbayes.result import Result
from eqmbayes.support.types import Floats


def load(path: PathLike, model: Model | None = None) -> Result:
    """Open a file written by `Result.save`.

    Parameters
    ----------
    path : str or path
    model : Gaussian or StateSpace, optional
        The model that was fitted, if it has a function of your own. Without it the result shows
        its tables and plots, but cannot fill, forecast or append.
    """
    from eqmbayes.analysis.comparison.tree import stored_layout
    from eqmbayes.files.storage import read_tree, restore_observations

    tree = read_tree(path)
    data = restore_observations(tree)
    try:
        layout = stored_layout(tree)
        description = json.loads(tree.attrs["model"])
        options = json.loads(tree.attrs["methods"])
        warnings = json.loads(tree.attrs["warnings"])
        rows = {label: _rows(tree, label, options[label], warnings[label]) for label in options}
        methods = {label: _method(described) for label, described in options.items()}
        stored, fitted_length = described_model(description), int(tree.attrs["fitted_length"])
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a whole eqmbayes result ({error!r}).") from error
    if model is not None and not (
        model == stored if stored else isinstance(model, Model) and _same(model, description)
    ):
        raise InputError(f"{path} was fitted with {tree.attrs['model_text']}, not with {model!r}.")
    first_tree = LazyTree(lambda: tree)
    given = tuple(label for label, described in options.items() if described.get("given"))
    return Result(
        Contents(
            data, model or stored, layout, rows, methods, warnings, fitted_length, first_tree, given
        )
    )


def _rows(tree: Any, label: str, options: dict[str, Any], warnings: list[str]) -> Floats:
    """A method's estimate or draws. It may lack them only if it failed or left the model."""
    from eqmbayes.analysis.comparison.summary import flat
    from eqmbayes.analysis.comparison.tree import stored_layout

    failed = any(text.startswith(FAILED) for text in warnings)
    size = stored_layout(tree).size
    if options["method"] != "posterior":
        rows = flat(tree, "estimates")[[tree["estimates"].indexes["estimator"].get_loc(label)]]
    else:
        rows = np.full((1, size), np.nan) if failed else flat(tree, "posterior").reshape(-1, size)
    if np.isnan(rows).any() and not failed and options["method"] != "em_state_space":
        raise KeyError(f"the estimate of {label}")
    return rows


def _same(model: Model, description: dict[str, Any]) -> bool:
    """Whether the family and the names and shapes of the parameters agree."""

    def outline(found: dict[str, Any]) -> Any:
        shapes = [(k, np.shape(v["start"])) for k, v in found.get("params", {}).items()]
        return found["family"], outline(found["model"]) if "model" in found else shapes

    return outline(model._describe()) == outline(description)


def _method(description: dict[str, Any]) -> Method | None:
    """The options, unless they held what is not saved: a function, priors or given parameters."""
    if (
        description.get("given")
        or description.get("priors")
        or isinstance(description.get("beta"), str)
    ):
        return None
    kind = (BY_NAME | {Shrunk._name: Shrunk})[description["method"]]
    return kind(**{f.name: description[f.name] for f in fields(kind) if f.name in description})
