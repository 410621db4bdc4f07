"""Real censored, count, panel and irregular series, with answers from other programs."""

import json
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import eqmbayes as eb


class Case(NamedTuple):
    name: str
    y: Any
    model: Any
    exog: Any
    #: Its `params` and `loglik`, and perhaps its `standard_errors`.
    answer: dict


def cases(folder, *kinds):
    for answer in json.loads((folder / "reference.json").read_text()):
        if answer["kind"] in kinds:
            table = pd.read_csv(folder / answer["file"])
            table = table.set_index([x for x in ("unit", "time") if x in table])
            y, exog = table["value"], table[answer["exog"]] if answer["exog"] else None
            if "censored" in table:
                y = eb.Readings(y, below=table["censored"] == -1, above=table["censored"] == 1)
            if answer.get("known_errors"):
                y = eb.Readings(y, sd=table["sd"])
            model = eval(answer["model"], {"eb": eb})
            yield Case(f"{answer['file']}: {model}", y, model, exog, answer)


def flat(params, like):
    """In the order of `like`."""
    return np.hstack([params[name] for name in like])
