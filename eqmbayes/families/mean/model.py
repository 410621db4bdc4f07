"""What the descriptions of all models with a mean, seasons and a transform share."""

from dataclasses import fields, replace
from typing import Any, ClassVar, Self

from eqmbayes.families.interface.base import Model
from eqmbayes.families.interface.process import Process
from eqmbayes.families.interface.transform import checked_transform, exponent_of
from eqmbayes.families.mean.harmonics import checked_calendar, checked_fourier
from eqmbayes.families.mean.terms import MeanTerms
from eqmbayes.series.observations import Observations
from eqmbayes.support.checks import one_of


class ModelWithMean(Model):
    """A family makes this a frozen dataclass that has these fields, in its own order."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    mean: Any
    drift: bool
    fourier: Any
    calendar: Any
    transform: Any
    init: str

    def _settle(self, **own: Any) -> None:
        """Check those fields, and replace them and the family's `own` by their checked values."""
        one_of("drift", self.drift, True, False)
        one_of("init", self.init, "stationary", "zero")
        own["fourier"] = checked_fourier(self.fourier)
        own["calendar"] = checked_calendar(self.calendar)
        own["transform"] = checked_transform(self.transform)
        for name, value in own.items():
            object.__setattr__(self, name, value)

    @property
    def _exponent(self) -> float | None:
        return exponent_of(self.transform)

    @property
    def _mean_terms(self) -> MeanTerms:
        return MeanTerms(self.mean, self.drift, self.fourier, self.calendar)

    @property
    def _differences(self) -> tuple[int, int, int]:
        """The ordinary ones, the seasonal ones, and their period."""
        return 0, 0, 1

    def _process(self, residuals: Observations) -> Process:
        """What is left without the mean and the differences, given a rough sample of that."""
        raise NotImplementedError

    def _untransformed(self) -> Self:
        return replace(self, transform=None)

    def _describe(self) -> dict[str, Any]:
        options = {field.name: getattr(self, field.name) for field in fields(self)}
        seasons = {name: list((options[name] or {}).items()) for name in ("calendar", "fourier")}
        return {"family": type(self).__name__, **options, **seasons}

    @classmethod
    def _restore(cls, description: dict[str, Any]) -> Self:
        description = {"calendar": {}} | description  # format 1 has none
        options = {field.name: description[field.name] for field in fields(cls)}
        return cls(**options | {name: dict(options[name]) for name in ("calendar", "fourier")})
