"""One method's answer on one simulated series, as a study's `measure` sees it."""

import functools
from dataclasses import dataclass, field

import numpy as np

from eqmbayes.api import result_of
from eqmbayes.families.interface.base import Model
from eqmbayes.methods.base import Estimate, Method, Run, Sample, user_rows
from eqmbayes.result import Result
from eqmbayes.series.readings import Readings
from eqmbayes.support.types import Floats, Params


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """What a study's `measure` is given.

    Attributes
    ----------
    estimator : str
        The method's label.
    model : Model
    truth : dict
        The parameters at which the series was drawn.
    y : ndarray, shape (length,)
        What the method was given, with NaN at gaps. A censored value is its limit.
    readings : Readings or None
        In a study that censors, `y` with its limits. Pass this to fit the series again.
    complete : ndarray, shape (length,)
        The same series before the gaps were cut and any value was censored.
    future : ndarray, shape (holdout,)
        The steps that follow it.
    rng : numpy.random.Generator
        A stream that belongs to this fit, whichever worker has it.
    """

    estimator: str
    model: Model
    truth: Params
    y: Floats
    readings: Readings | None = None
    complete: Floats
    future: Floats
    rng: np.random.Generator
    #: The one from which the series was simulated.
    _seed: int = field(repr=False)
    _run: Run = field(repr=False)
    _methods: dict[str, Method] = field(repr=False)
    _outcomes: dict[str, Estimate | Sample] = field(repr=False)

    @property
    def params(self) -> Params:
        """The estimate, shaped like `truth`. For the posterior, its mean."""
        return self._run.problem.parameters.layout.unpack(
            user_rows(self._run, self._outcome).mean(axis=0)
        )

    @functools.cached_property
    def result(self) -> Result:
        """What `compare` returns for this series. Pass `estimator` as its calls' `method`."""
        return result_of(self._run, self._methods, self._outcomes)

    @property
    def _outcome(self) -> Estimate | Sample:
        return self._outcomes[self.estimator]

    @property
    def _estimate(self) -> Estimate:
        assert isinstance(self._outcome, Estimate)
        return self._outcome
