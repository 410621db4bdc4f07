"""Exact EM on the model's own parameters."""

from dataclasses import dataclass

from eqmbayes.methods.base import Run
from eqmbayes.methods.iterative import Maximising, Surrogate


@dataclass(frozen=True)
class EM(Maximising):
    """Expectation Maximisation, with the gaps as the missing data. It never lowers the likelihood.

    Parameters
    ----------
    start : dict, optional
        The parameters to start from. By default, the naive estimate.
    max_iter : int
        The most iterations.
    tol : float
        Stop at a change this small. With 0, always take `max_iter` iterations. If it is not given,
        an `AR` or `VAR` of over 200 parameters stops once they move by 1% of a standard error.
    stop : {"params", "loglik"}
        What must stop changing: the parameters of the standardised series, in Euclidean
        distance, or the log-likelihood.
    """

    _name = "em"

    def _surrogate(self, run: Run) -> Surrogate:
        problem = run.problem
        return lambda theta, _: problem.objective(problem.conditional(theta).expectation())
