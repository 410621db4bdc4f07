"""The response under which models are chosen, and the plain series that stands in for readings."""

from dataclasses import replace
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.families.catalogue import RESPONSES
from eqmbayes.families.interface.base import Model
from eqmbayes.families.responses.binomial import Binomial
from eqmbayes.families.responses.counts import CountModel
from eqmbayes.families.responses.model import ResponseModel
from eqmbayes.families.responses.poisson import Poisson
from eqmbayes.series.details import DEFAULTS, Details
from eqmbayes.series.observations import Observations

#: Such as `Poisson`, which wraps a model. None leaves the model as it is.
type ResponseKind = type[ResponseModel] | None

_IMPLIED = {"trials": Binomial, "exposure": Poisson}


def checked_response(response: Any, details: Details) -> ResponseKind:
    """The one that was asked for, or else the one that the details imply."""
    if isinstance(response, ResponseModel):
        name = type(response).__name__
        raise InputError(
            f"response must be eb.{name} itself, not {response}: the model inside is chosen for "
            "you. To fit a model of your own, use eb.fit."
        )
    if response is None:
        response = next((x for name, x in _IMPLIED.items() if name in details.given), None)
    elif not any(response is x for x in RESPONSES.values()):
        choices = ", ".join(f"eb.{name}" for name in RESPONSES)
        raise InputError(f"response must be {choices} or None, not {response!r}.")
    for name in DEFAULTS:
        if response and name in details.given and name not in response._response.takes:
            takers = (f"eb.{k}" for k, x in RESPONSES.items() if name in x._response.takes)
            raise InputError(
                f"{response.__name__} has no use for {name}. Leave that out, or use "
                f"response={' or '.join(takers)}."
            )
    return response


def is_for_counts(response: ResponseKind) -> bool:
    return response is not None and issubclass(response, CountModel)


def under(response: ResponseKind, model: Model) -> Model:
    return model if response is None else response(model)


def allows_transforms(data: Observations, response: ResponseKind) -> bool:
    """Counts have a link instead, and a known error would change its meaning with the scale."""
    has_errors = data.details.sd is not None and bool((data.details.sd > 0).any())
    return not (has_errors or is_for_counts(response))


def rough_series(data: Observations, response: ResponseKind) -> Observations:
    """A plain series with each limit as its value, or with the link of each count."""
    behind = data if response is None else response._response.behind(data)
    return replace(behind, details=Details(), rough=None, least_scale=0.0)
