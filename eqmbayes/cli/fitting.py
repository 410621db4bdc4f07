"""From the flags and a series to a model and its fit."""

import warnings
from dataclasses import replace

import pandas as pd

from eqmbayes import api
from eqmbayes.cli.flags import Flags, Values
from eqmbayes.errors import FitWarning
from eqmbayes.families.interface.base import Model
from eqmbayes.methods.runner import as_method
from eqmbayes.result import Result


def model_of(flags: Flags, y: Values, exog: pd.DataFrame | None) -> Model:
    # The fit that follows gives its own warnings.
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        return flags.model(y, exog)


def fitted(flags: Flags, y: Values, exog: pd.DataFrame | None, method: str) -> Result:
    chosen = as_method(method)
    return api.fit(y, model_of(flags, y, exog), chosen, **flags.fit_options(exog))


def allowing_auto_transform(flags: Flags) -> Flags:
    """Filled values and forecasts are in the user's units, so selection may pick a transform."""
    free = not flags.names_a_model and flags.transform is None and not flags.no_mean
    return replace(flags, transform="auto") if free else flags
