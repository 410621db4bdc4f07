"""The description of a general Gaussian model."""

from eqmbayes.data.observations import Observations
from eqmbayes.models.base import Problem
from eqmbayes.models.custom import CustomModel


class Gaussian(CustomModel):
    """Any Gaussian model of one series, by dense algebra, for up to 3,000 steps.

    Parameters
    ----------
    build : callable
        Takes the parameters by name, as PyTensor variables, and returns the mean, a scalar or shape
        (time,), and the covariance, shape (time, time), of the whole series including its gaps.
    params : dict of Param
    """

    def _problem(self, data: Observations) -> Problem:
        from eqmbayes.models.gaussian_problem import GaussianProblem

        return GaussianProblem(self, data)
