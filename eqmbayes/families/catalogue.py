"""The models that can be restored from their description."""

from typing import Any

from eqmbayes.families.arma.model import ARMA
from eqmbayes.families.autoregression.model import AR, VAR
from eqmbayes.families.carma.model import CARMA
from eqmbayes.families.interface.base import Model
from eqmbayes.families.panel.model import Pooled
from eqmbayes.families.responses.binomial import Binomial
from eqmbayes.families.responses.negative_binomial import NegativeBinomial
from eqmbayes.families.responses.normal import Noisy
from eqmbayes.families.responses.poisson import Poisson
from eqmbayes.families.state_space.model import ReadyMade

_RESTORABLE: dict[str, Any] = {x.__name__: x for x in (ARMA, AR, VAR, CARMA, ReadyMade)}
RESPONSES: dict[str, Any] = {x.__name__: x for x in (Noisy, Poisson, NegativeBinomial, Binomial)}


def described_model(description: dict[str, Any]) -> Model | None:
    """None for a model that holds a function of the user's."""
    if response := RESPONSES.get(description["family"]):
        inner = described_model(description["model"])
        return inner and response(inner)
    if description["family"] == "Pooled":
        return Pooled(described_model(description["model"]), description["varying"])  # type: ignore[arg-type]
    family = _RESTORABLE.get(description["family"])
    return family and family._restore(description)
