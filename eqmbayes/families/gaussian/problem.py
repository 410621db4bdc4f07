"""A general Gaussian model joined to a series."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from eqmbayes.errors import InputError
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.custom.problem import (
    CustomProblem,
    as_tensor,
    call_build,
    covariance_root,
    interpreted,
    require_covariance,
    require_shape,
)
from eqmbayes.families.problem import Completion, Conditional
from eqmbayes.graph.dense import dense_loglik
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats

MOST_STEPS = 3000


class GaussianProblem(CustomProblem):
    def __init__(self, source: CustomModel, data: Observations) -> None:
        if len(data.values) > MOST_STEPS:
            raise InputError(
                f"A Gaussian model takes at most {MOST_STEPS:,} steps, not {len(data.values):,}, "
                "as its cost grows with their cube. Use ARMA or StateSpace."
            )
        super().__init__(source, data)
        self.cost = len(self.values) ** 3 / 1000

    def _symbolic_moments(self, theta: Any) -> list[Any]:
        built = call_build(self.source, theta)
        if not isinstance(built, tuple | list) or len(built) != 2:
            raise InputError("build must return two things: the mean and the covariance.")
        return [as_tensor("mean", built[0], 1), as_tensor("covariance", built[1], 2)]

    def moments(self, theta: Floats) -> tuple[Floats, Floats]:
        mean, cov = interpreted(self.source, "moments", lambda x: ([], self._symbolic_moments(x)))(
            theta
        )
        return np.repeat(mean, len(self.values)) if len(mean) == 1 else mean, cov

    def require_valid(self, theta: Floats) -> None:
        super().require_valid(theta)
        (mean, cov), n = self.moments(theta), len(self.values)
        reason = f"{n} steps (a Gaussian model cannot be extended, to forecast or append)"
        require_shape("covariance", cov, (n, n), reason)
        require_shape("mean", mean, (n,), reason)
        require_covariance("The covariance", cov)

    def graph(self, theta: Any, inputs: Sequence[Any]) -> Any:
        return dense_loglik(*self._symbolic_moments(theta), *inputs)

    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        values, deviations, _ = completion or Completion(self.values)
        return values, self.scattered(deviations)

    def conditional(self, theta: Floats) -> "DenseConditional":
        return DenseConditional(self, *self.moments(theta))

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        mean, cov = self.moments(theta)
        return mean + covariance_root(cov) @ rng.standard_normal(len(mean))


class DenseConditional(Conditional):
    def __init__(self, problem: GaussianProblem, mean: Floats, cov: Floats) -> None:
        self.problem, self.whole = problem, cov
        gap, seen = problem.gap, ~problem.gap
        self.root = np.linalg.cholesky(cov[np.ix_(seen, seen)])
        self.whitened = solve_triangular(self.root, (problem.values - mean)[seen], lower=True)
        cross = solve_triangular(self.root, cov[np.ix_(seen, gap)], lower=True)
        self.mean = mean[gap] + self.whitened @ cross
        self.cov = cov[np.ix_(gap, gap)] - cross.T @ cross

    @functools.cached_property
    def upper(self) -> Floats:
        return np.linalg.cholesky(self.cov[::-1, ::-1])[::-1, ::-1]

    def variance(self) -> Floats:
        return self.cov.diagonal()

    def log_determinants(self) -> tuple[float, float]:
        complete = np.linalg.cholesky(self.whole).diagonal()[~self.problem.gap]
        excess = 2.0 * np.log(self.root.diagonal() / complete).sum()
        return 2.0 * np.log(self.upper.diagonal()).sum(), max(excess, 0.0)

    def times(self, vector: Floats) -> Floats:
        return self.cov @ vector

    def root_times(self, rows: Floats) -> tuple[Floats, Floats]:
        return rows @ self.upper.T, np.empty((0, len(self.mean)))

    def expectation(self) -> Completion:
        return Completion(self.problem.filled(self.mean), self.upper.T)

    def residuals(self) -> Floats:
        result = self.problem.values.copy()
        result[~self.problem.gap] = self.whitened
        return result

    def leave_one_out(self) -> tuple[Floats, Floats]:
        precision = cho_solve((self.root, True), np.eye(len(self.root))).diagonal()
        return solve_triangular(self.root.T, self.whitened) / precision, 1.0 / precision
