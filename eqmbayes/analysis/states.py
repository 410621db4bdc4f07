"""What lies behind the series: the states of a model, or the effects of a panel's units."""

import pandas as pd

from eqmbayes.analysis import mixture
from eqmbayes.analysis.contents import Contents
from eqmbayes.analysis.filling import over_draws
from eqmbayes.errors import InputError
from eqmbayes.support.progress import task

_ABSENT = {
    "states": "has no states to show. They are those of a StateSpace model, such as "
    "eb.StateSpace.structural().",
    "effects": "has no effects. They are those of the terms that vary in eb.Pooled.",
}


def states(contents: Contents, label: str, prob: float, kind: str) -> pd.DataFrame:
    """A row for each time or, for effects, for each unit. The columns are (quantity, name)."""
    problem, data = contents.problem, contents.data
    if (own := problem.states) is None or own.kind != kind:
        raise InputError(f"{problem.model} {_ABSENT[kind]}")
    with task(f"Smoothing the {kind}"):
        parts = over_draws(
            lambda theta: own.marginals(theta, problem.conditional(theta).gaussian),
            contents.thetas(label),
        )
    levels = {"value": 0.5, "lower": (1 - prob) / 2, "upper": (1 + prob) / 2}
    found = {name: mixture.quantile(parts, level) for name, level in levels.items()}
    found = {"value": found["value"], "sd": mixture.sd(parts)} | found
    index = data.units if kind == "effects" else data.index
    names = pd.Index(own.names, name="term" if kind == "effects" else "state")
    tables = {k: pd.DataFrame(x.reshape(-1, len(names)), index, names) for k, x in found.items()}
    return pd.concat(tables, axis=1)
