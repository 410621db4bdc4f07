"""The description of a Gaussian model under a response."""

from dataclasses import dataclass
from typing import ClassVar

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model, Problem, WrappingModel, checked_model
from eqmbayes.families.readings.response import Response
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Params

_TAKEN_BY = {
    "sd": "a model of normal values",
    "exposure": "eb.Poisson(model) or eb.NegativeBinomial(model)",
    "trials": "eb.Binomial(model)",
}


def under_response(
    model: Model, family: Model, response: type[Response], data: Observations
) -> Problem:
    """`family` under `response`, refusing the details of `data` that this has no use for."""
    from eqmbayes.families.readings.problem import ReadingsProblem

    for name, taker in _TAKEN_BY.items():
        if name in data.details.given and name not in response.takes:
            raise InputError(f"{model} has no use for {name}, which is for {taker}.")
    return ReadingsProblem(model, family, response, data)


@dataclass(frozen=True, repr=False)
class ResponseModel(WrappingModel):
    _response: ClassVar[type[Response]]
    _has_response = True

    def __post_init__(self) -> None:
        name, own = type(self).__name__, self._response.own
        if isinstance(checked_model(self.model), ResponseModel):
            raise InputError(
                f"{name} cannot hold {self.model}: a reading arises from the series in one way "
                "only. For counts with further noise use eb.NegativeBinomial."
            )
        if own is not None and self.model._has_parameter(own.name):
            raise InputError(
                f"{name} adds {own.name}, which {self.model} has already. Leave {name} out, or "
                "rename that parameter."
            )

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model!r})"

    def _problem(self, data: Observations) -> Problem:
        return under_response(self, self.model, self._response, data)

    @property
    def _several_series(self) -> bool:  # type: ignore[override]
        return self.model._several_series

    @property
    def _is_pooled(self) -> bool:  # type: ignore[override]
        return self.model._is_pooled

    def _series_count(self, params: Params, data: Observations) -> int:
        return self.model._series_count(params, data)
