"""Parameters that are valid only if the arrays built from them are."""

from collections.abc import Callable
from typing import Any

from eqmbayes.families.custom.builder import Built
from eqmbayes.families.custom.regressors import Blueprint
from eqmbayes.families.parts.bounded import BoundedParameters
from eqmbayes.support.types import Floats


class BuiltParameters(BoundedParameters):
    """`check` takes a `theta` that is within its bounds and the builder's inputs, and refuses them
    if their arrays are wrong."""

    def __init__(self, blueprint: Blueprint, built: Built, check: Callable[..., None]) -> None:
        super().__init__(blueprint.builder.params, blueprint.layout, blueprint.units)
        self.builder, self.built = blueprint.builder, built
        self._check = check

    def canonical(self, thetas: Any) -> Any:
        """Of the parameters that give one and the same model, those that are reported. It takes
        arrays and PyTensor's variables, along their last axis."""
        return thetas

    def require_valid(self, theta: Floats) -> None:
        super().require_valid(theta)
        self._check(theta, *self.builder.inputs)
