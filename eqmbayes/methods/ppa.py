"""The proximal point algorithm with the Kullback-Leibler penalty."""

from collections.abc import Callable
from dataclasses import dataclass

from eqmbayes.families.interface.objective import NOTHING, Objective
from eqmbayes.methods.base import Run
from eqmbayes.methods.iterative import Maximising, Surrogate
from eqmbayes.support.checks import number
from eqmbayes.support.types import Floats


@dataclass(frozen=True)
class PPA(Maximising):
    """Maximise ``(1 - beta) ℓ + beta Q`` at each step, where Q is EM's objective. It is monotone.

    Parameters
    ----------
    beta : float or callable, optional
        The weight of the penalty, or a function that gives it for iterations 1, 2, and so on.
        1 is EM. By default ``0.5 ** iteration``, which converges faster than linearly.
    start, max_iter, tol, stop
        As in `EM`.
    """

    beta: float | Callable[[int], float] | None = None
    _name = "ppa"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._weight(1)

    def _weight(self, iteration: int) -> float:
        if self.beta is None:
            return 0.5**iteration
        return number("beta", self.beta(iteration) if callable(self.beta) else self.beta, low=0)

    def _surrogate(self, run: Run) -> Surrogate:
        problem = run.problem
        marginal = problem.objective(whole=True)

        def blend(theta: Floats, iteration: int) -> Objective:
            beta, completion = self._weight(iteration), problem.conditional(theta).expectation()
            if beta == 1.0:
                return problem.objective(completion)
            expected = problem.objective(completion, whole=True)

            def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
                (a, a_bar, _), (b, b_bar, _) = marginal.evaluate(point), expected.evaluate(point)
                return (1 - beta) * a + beta * b, (1 - beta) * a_bar + beta * b_bar, NOTHING

            return Objective(evaluate, marginal.size, expected.preconditioner)

        return blend
