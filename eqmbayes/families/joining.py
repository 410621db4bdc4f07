"""The one way to join a model to data of any kind."""

from dataclasses import replace
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, Problem, checked_model
from eqmbayes.series.arrays import Rows
from eqmbayes.series.observations import Observations, blank, observe, regressors, whole_grid
from eqmbayes.series.readings import Readings
from eqmbayes.series.times.grid import check_size
from eqmbayes.support.checks import whole_number


def observed_for(
    model: Model, y: Any, exog: Any = None, exog_gaps: str = "refuse", params: Any = None
) -> Observations:
    """What the user passed, as that model takes it: see `observe`."""
    if checked_model(model)._is_pooled or model._is_continuous:
        from eqmbayes.series.long.reading import observe_long

        on_grid = not model._is_continuous
        return observe_long(y, exog, exog_gaps, params, is_panel=model._is_pooled, on_grid=on_grid)
    return observe(y, exog, exog_gaps=exog_gaps, several=model._several_series, params=params)


def blank_for(
    model: Model, params: Any, n: int, index: Any, units: Any, exog: Any, sizes: dict[str, Any]
) -> Observations:
    """Stand-in data that standardising leaves alone, to simulate over: see `simulate`."""
    check_size(whole_number("n", n, 1), "Ask for fewer steps.")
    if units is not None and not checked_model(model)._is_pooled:
        raise InputError(f"units is for Pooled. {model} has none.")
    if checked_model(model)._is_pooled or model._is_continuous:
        from eqmbayes.series.long.reading import blank_rows

        rows = blank_rows(n, index, units, model._is_pooled)
        return observed_for(model, Readings(rows, **sizes), exog, params=params)
    data = blank(n) if index is None else replace(blank(n), index=whole_grid(index, n))
    if exog is not None:
        data = data.with_regressors(regressors(exog, n, params))
    wide = blank(n, model._series_count(params, data))
    data = replace(data, values=wide.values, series_names=wide.series_names)
    return data.with_details(data.sizes_of(Rows(data.values, data.index, data.series_names), sizes))


def problem_of(model: Model, data: Observations) -> Problem:
    """A family takes exact values itself. Limits and known errors go through a normal response."""
    if not model._has_response:
        data.require_distinct_times()
    if model._has_response or data.is_plain:
        return model._problem(data)
    from eqmbayes.families.responses.model import under_response
    from eqmbayes.families.responses.normal import NormalResponse

    return under_response(model, model, NormalResponse, data)
