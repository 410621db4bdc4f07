"""The one way to join a model to data of any kind."""

from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.series.observations import Observations


def problem_of(model: Model, data: Observations) -> Problem:
    """A family takes exact values itself. Limits and known errors go through a normal response."""
    if model._has_response or data.is_plain:
        return model._problem(data)
    from eqmbayes.families.responses.model import under_response
    from eqmbayes.families.responses.normal import NormalResponse

    return under_response(model, model, NormalResponse, data)
