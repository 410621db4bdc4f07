"""What a method is given and what it returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from eqmbayes.families.interface.base import Problem
from eqmbayes.families.parts.param import describe_prior
from eqmbayes.support.streams import stream
from eqmbayes.support.types import Floats


@dataclass(frozen=True)
class Estimate:
    """A point method's answer.

    `thetas` and `logliks` have one row for the start and one for each iteration, and `chosen` is
    the row that is the answer. The parameters are NaN if the method failed or left the model.
    """

    thetas: Floats
    logliks: Floats
    chosen: int = -1
    converged: bool = True
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0
    #: Free points from which a later search may climb. The first is the answer.
    points: list[Floats] = field(default_factory=list)
    standard_errors: Floats | None = None
    #: For an answer that is outside the model: its matrices, and its one-step predictions.
    matrices: dict[str, Floats] | None = None
    predictor: Callable[[Floats], Floats] | None = None

    @property
    def theta(self) -> Floats:
        return self.thetas[self.chosen]

    @property
    def loglik(self) -> float:
        return float(self.logliks[self.chosen])


@dataclass(frozen=True)
class Sample:
    """Draws from the posterior. Every array starts with the dimensions (chain, draw)."""

    thetas: Floats
    stats: dict[str, Any]
    #: See `sampling.draws.Draws`.
    heights: Floats | None
    #: The `sampling.priors.Priors`, or None for draws that the user gave.
    priors: Any
    pointwise: bool | None
    converged: bool
    warnings: list[str] = field(default_factory=list)
    seconds: float = 0.0


@dataclass(frozen=True)
class Run:
    """One call of `fit` or `compare`: the problem, the seed, and what its methods share."""

    problem: Problem
    seed: int
    #: Further points for the MLE to climb from: where the other methods have ended.
    end_points: Sequence[Floats] = ()
    #: Estimates that are computed once for all the methods, by name.
    shared: dict[str, Estimate] = field(default_factory=dict)

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that adding a method changes no other."""
        return stream(self.seed, purpose)


@dataclass(frozen=True)
class Method(ABC):
    """The options of an estimator."""

    _name: ClassVar[str]
    #: Whether it hands on parameters of the user's, and so estimates nothing.
    _is_given: ClassVar[bool] = False

    @abstractmethod
    def _run(self, run: Run) -> Estimate | Sample: ...

    def _describe(self) -> dict[str, Any]:
        if self._is_given:
            return {"method": self._name, "given": True}
        options = {item.name: _plain(getattr(self, item.name)) for item in fields(self)}
        return {"method": self._name, **options}


def _plain(value: Any) -> Any:
    """JSON values as they are, and a description of anything else."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if hasattr(value, "owner"):
        return describe_prior(value)
    return f"function {value.__qualname__}" if hasattr(value, "__qualname__") else str(value)


def user_rows(run: Run, outcome: Estimate | Sample) -> Floats:
    """One row of parameters in the user's units, or one for each posterior draw."""
    thetas = outcome.theta if isinstance(outcome, Estimate) else outcome.thetas
    return run.problem.parameters.units.to_user(
        thetas.reshape(-1, run.problem.parameters.layout.size)
    )
