"""The value of ``--response``."""

from collections.abc import Callable
from typing import NamedTuple

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model
from eqmbayes.families.responses.binomial import Binomial
from eqmbayes.families.responses.negative_binomial import NegativeBinomial
from eqmbayes.families.responses.normal import Noisy
from eqmbayes.families.responses.poisson import Poisson


class ResponseChoice(NamedTuple):
    """A response, and the flag that gives the size behind each of its counts."""

    wrapper: Callable[[Model], Model]
    size: str | None = None


RESPONSES = {
    "noisy": ResponseChoice(Noisy),
    "poisson": ResponseChoice(Poisson, "exposure"),
    "negative-binomial": ResponseChoice(NegativeBinomial, "exposure"),
    "binomial": ResponseChoice(Binomial, "trials"),
}


def chosen_response(text: str | None, sizes: dict[str, str | None]) -> ResponseChoice | None:
    """The response that `text` names, which must be one that takes the `sizes` that are given."""
    chosen = None if text is None else RESPONSES.get(text.lower().replace("_", "-"))
    if text is not None and chosen is None:
        raise InputError(f"--response takes one of {', '.join(RESPONSES)}, not {text!r}.")
    for size, given in sizes.items():
        if given is not None and (chosen is None or chosen.size != size):
            takers = " or ".join(name for name, own in RESPONSES.items() if own.size == size)
            raise InputError(f"--{size} goes with --response {takers}.")
    return chosen
