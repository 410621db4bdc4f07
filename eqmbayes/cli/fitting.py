"""From the flags and a series to a model and its fit."""

from dataclasses import replace

from eqmbayes import api
from eqmbayes.cli.flags import Flags
from eqmbayes.cli.models import model_of
from eqmbayes.files.table import Table
from eqmbayes.methods.runner import as_method
from eqmbayes.result import Result


def fitted(flags: Flags, table: Table, method: str) -> Result:
    chosen = as_method(method)
    return api.fit(table.y, model_of(flags, table), chosen, **flags.fit_options(table.exog))


def allowing_auto_transform(flags: Flags) -> Flags:
    """Filled values and forecasts are in the user's units, so selection may pick a transform."""
    free = flags.model_flag is None and flags.transform is None and not flags.no_mean
    return replace(flags, transform="auto") if free and not flags.is_on_a_set_scale else flags
