"""One method's answer on one simulated series, as a study's `measure` sees it."""

import functools
from dataclasses import dataclass, field

import numpy as np

from eqmbayes.api import result_of
from eqmbayes.families.interface.base import Model
from eqmbayes.methods.base import Estimate, Method, Run, Sample, user_rows
from eqmbayes.result import Result
from eqmbayes.support.types import Floats, Params


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """What a study's `measure` is given.

    Attributes
    ----------
    estimator : str
        The method's label.
    model : ARMA, StateSpace or Gaussian
    truth : dict
        The parameters at which the series was drawn.
    y : ndarray, shape (length,)
        What the method was given, with NaN at gaps.
    complete : ndarray, shape (length,)
        The same series before the gaps were cut.
    future : ndarray, shape (holdout,)
        The steps that follow it.
    rng : numpy.random.Generator
        A stream that belongs to this fit, whichever worker has it.
    """

    estimator: str
    model: Model
    truth: Params
    y: Floats
    complete: Floats
    future: Floats
    rng: np.random.Generator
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
