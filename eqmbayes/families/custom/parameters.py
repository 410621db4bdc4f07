"""Parameters that are valid only if the arrays built from them are."""

from collections.abc import Callable, Mapping

from eqmbayes.families.custom.builder import Built
from eqmbayes.families.interface.layout import Layout
from eqmbayes.families.interface.units import Units
from eqmbayes.families.parts.bounded import BoundedParameters
from eqmbayes.families.parts.param import Param
from eqmbayes.support.types import Floats


class BuiltParameters(BoundedParameters):
    """`check` takes a `theta` that is within its bounds, and refuses it if its arrays are wrong."""

    def __init__(
        self,
        params: Mapping[str, Param],
        built: Built,
        check: Callable[[Floats], None],
        layout: Layout | None = None,
        units: Units | None = None,
    ) -> None:
        super().__init__(params, layout, units)
        self.built = built
        self._check = check

    def require_valid(self, theta: Floats) -> None:
        super().require_valid(theta)
        self._check(theta)
