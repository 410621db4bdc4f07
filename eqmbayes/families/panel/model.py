"""The description of a model for a panel."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem, WrappingModel, checked_model
from eqmbayes.families.mean.model import ModelWithMean
from eqmbayes.series.observations import Observations


@dataclass(frozen=True, repr=False)
class Pooled(WrappingModel):
    """Independent units, such as people or wells, that share the parameters of one model.

    `y` has the two-level index (unit, time), or is a table with a column a unit. Each varying term
    of the mean differs between units by a normal amount, which is integrated out. That adds
    `sigma_unit`, with an entry for each term, and `unit_correlation`, with one for each pair.

    Parameters
    ----------
    model : ARMA, AR or CARMA
        For one unit.
    varying : sequence of str
        Any of "mu", "drift" and the names of regressors. It may be empty.

    Examples
    --------
    >>> model = eb.Pooled(eb.ARMA(1, 0))
    >>> params = {"ar": [0.5], "mu": 3.0, "sigma": 1.0, "sigma_unit": [0.8]}
    >>> eb.fit(eb.simulate(model, params, 20, units=30), model).effects().shape
    (30, 4)
    """

    model: ModelWithMean
    varying: Sequence[str] = ("mu",)
    _is_pooled = True

    def __post_init__(self) -> None:
        inner: Any = checked_model(self.model)
        if inner._has_response:
            name = type(inner).__name__
            raise InputError(f"Put Pooled inside the response: eb.{name}(eb.Pooled(model)).")
        if not isinstance(inner, ModelWithMean) or inner._several_series:
            raise InputError(f"Pooled takes a model of one series, ARMA, AR or CARMA, not {inner}.")
        if inner.init == "zero" and any(inner._differences[:2]):
            raise InputError("In a panel a differenced model starts stationary. Leave init out.")
        object.__setattr__(self, "varying", _checked_varying(self.varying))
        for term, is_there in (("mu", inner.mean), ("drift", inner.drift)):
            if term in self.varying and not is_there:
                raise InputError(
                    f"{inner} has no {term} to vary between units. Add it to the model, or leave "
                    "it out, as in varying=[]. With differences, each unit has its own level."
                )

    def __repr__(self) -> str:
        varying = "" if self.varying == ("mu",) else f", varying={list(self.varying)}"
        return f"Pooled({self.model!r}{varying})"

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.panel.problem import PanelProblem

        return PanelProblem(self, self.model, self.varying, data)

    def _describe(self) -> dict[str, Any]:
        return super()._describe() | {"family": "Pooled", "varying": list(self.varying)}


def _checked_varying(varying: Any) -> tuple[str, ...]:
    terms = [varying] if isinstance(varying, str) else varying
    if not hasattr(terms, "__iter__") or not all(isinstance(x, str) for x in terms):
        raise InputError(f'varying must list names, as in ["mu", "drift"], not {varying!r}.')
    if len(set(terms)) < len(terms):
        raise InputError(f"varying lists a term twice: {list(terms)}.")
    return tuple(terms)
