"""The descriptions of models that users write in PyTensor."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from types import MappingProxyType
from typing import Any

from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Model
from eqmbayes.families.parts.param import Param, checked_params


@dataclass(frozen=True, eq=False, repr=False)
class CustomModel(Model):
    build: Callable[..., Any]
    params: Mapping[str, Param]

    def __post_init__(self) -> None:
        if not callable(self.build):
            raise InputError(f"build must be a function of the parameters, not {self.build!r}.")
        object.__setattr__(self, "params", MappingProxyType(checked_params(self.params)))

    def __reduce__(self) -> tuple[Any, ...]:
        further = [getattr(self, field.name) for field in fields(self)[2:]]
        return type(self), (self.build, dict(self.params), *further)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._build_name}; {', '.join(self.params)})"

    @property
    def _build_name(self) -> str:
        return getattr(self.build, "__name__", type(self.build).__name__)

    def _has_parameter(self, name: str) -> bool:
        return name in self.params

    def _describe(self) -> dict[str, Any]:
        params = {name: param._describe() for name, param in self.params.items()}
        return {"family": type(self).__name__, "build": self._build_name, "params": params}
