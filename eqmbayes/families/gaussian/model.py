"""The description of a general Gaussian model."""

from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.interface.base import Problem
from eqmbayes.series.observations import Observations


class Gaussian(CustomModel):
    """Any Gaussian model of one series, by dense algebra, for up to 3,000 steps.

    Parameters
    ----------
    build : callable
        Takes the parameters by name, as PyTensor variables, and returns the mean, a scalar or shape
        (time,), and the covariance, shape (time, time), of the whole series including its gaps.
        Regressors add `beta` to that mean, unless it takes them itself in an argument named `exog`.
    params : dict of Param
    """

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.families.gaussian.problem import GaussianProblem

        return GaussianProblem(self, data)
