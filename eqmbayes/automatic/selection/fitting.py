"""The exact fit of one candidate: thorough where that is cheap, and guided where it is dear."""

from typing import NamedTuple

import numpy as np

from eqmbayes.analysis.criteria import Criteria, criteria
from eqmbayes.automatic.selection.sizes import Sizes
from eqmbayes.automatic.selection.spectrum import Spectra, reflected, resized, split
from eqmbayes.errors import InputError
from eqmbayes.families.arma.hints import MANY_COLUMNS
from eqmbayes.families.arma.problem import ARMAProblem
from eqmbayes.families.interface.base import Model, Problem
from eqmbayes.methods.optimising.climb import Climb, climb, off_the_edge
from eqmbayes.support.types import Floats

#: In nats: near enough to a peak to compare it with others.
ROUGH = 0.01
_NEARLY_ZERO = 0.02
_FREQUENCIES = np.pi * (np.arange(1024) + 0.5) / 1024


class Fitted(NamedTuple):
    sizes: Sizes
    model: Model
    point: Floats
    theta: Floats
    loglik: float
    criteria: Criteria
    on_boundary: bool
    #: How many of the mean's harmonics a seasonal MA root on the unit circle could be imitating.
    imitated_dips: int

    @classmethod
    def at(
        cls,
        sizes: Sizes,
        problem: Problem,
        point: Floats,
        value: float,
        family: Problem | None = None,
    ) -> "Fitted":
        """`value` is the objective at the free `point`. Under a response, `family` is the ARMA
        model by itself: only its roots count as a boundary, and not a noise that vanishes."""
        family = family or problem
        assert isinstance(family, ARMAProblem)
        loglik, theta = value + problem.series.log_jacobian, problem.parameters.natural(point)
        scores = criteria(loglik, len(theta), problem.series.count)
        on_boundary = bool(family.checks.boundaries(theta[: family.parameters.layout.size]))
        dips = _imitated_dips(sizes, family.arrays.orders.period, theta)
        return cls(sizes, problem.model, point, theta, loglik, scores, on_boundary, dips)

    @property
    def lags(self) -> Floats:
        return self.theta[: sum(self.sizes.orders)]

    def undoes_difference(self, within: float = 1e-3) -> bool:
        """Whether the MA polynomial has the factor 1 - B."""
        _, ma, *_ = split(self.theta, self.sizes.orders)
        return bool(1.0 + ma.sum() < within)

    def without_unit_root(self) -> tuple[Sizes, Floats]:
        """The sizes and ARMA coefficients once 1 - B is divided out of the MA polynomial."""
        ar, ma, *seasonal = split(self.theta, self.sizes.orders)
        sizes = self.sizes._replace(q=self.sizes.q - 1)
        lags = np.concatenate([ar, 1.0 + np.cumsum(ma[:-1]), *seasonal])
        return sizes, reflected(lags, sizes.orders)

    def start_for(self, sizes: Sizes, problem: ARMAProblem) -> Floats:
        """The same process in a larger model: its further partial autocorrelations are zero."""
        return _whole_point(problem, resized(split(self.point, self.sizes.orders), sizes.orders))


def _imitated_dips(sizes: Sizes, period: int, theta: Floats) -> int:
    if not (sizes.seasonal_q and any(sizes.harmonics)):
        return 0
    *_, seasonal_ma = split(theta, sizes.orders)
    return min(sum(sizes.harmonics), period // 2) if 1.0 + seasonal_ma.sum() < _NEARLY_ZERO else 0


def _whole_point(problem: ARMAProblem, lags: Floats) -> Floats:
    """The mean and sigma are profiled, so their starting values do not matter."""
    return np.concatenate([lags, np.zeros(problem.parameters.layout.size - len(lags))])


def start_at(problem: ARMAProblem, lags: Floats) -> Floats:
    """The free point of these ARMA coefficients."""
    theta = _whole_point(problem, lags)
    theta[-1] = 1.0
    return problem.parameters.free(theta)


def can_draw_gaps(problem: ARMAProblem, theta: Floats) -> bool:
    """Several roots near the unit circle can lose a long gap's covariance in rounding."""
    try:
        problem.conditional(theta).draw(np.random.default_rng(0), 1)
    except InputError:
        return False
    return True


def _inverse_curvature(sizes: Sizes, problem: ARMAProblem, point: Floats) -> Floats:
    """From the spectrum, which spares a climb the many steps that it would take to learn it."""
    parameters, count = problem.parameters, problem.parameters.lag_count
    spectra = Spectra(_FREQUENCIES, sizes.orders, problem.arrays.orders.period)
    lags = parameters.natural(point)[:count]
    nudges = 1e-6 * np.eye(count, len(point))
    jacobian = (parameters.natural(point + nudges)[:, :count] - lags) / 1e-6
    information = spectra.information(jacobian @ spectra.at(lags, sizes.orders)[1])
    return np.linalg.inv(problem.series.count * information + np.eye(count))


def guided_climb(sizes: Sizes, problem: ARMAProblem, start: Floats, tolerance: float) -> Climb:
    """One climb in few evaluations, and in very few of those that solve for a large mean."""
    objective, count = problem.objective(), problem.series.count
    point = off_the_edge(problem, objective, start)
    inverse = _inverse_curvature(sizes, problem, point) if objective.size else None
    if objective.size and len(problem.arrays.regressors) > MANY_COLUMNS:
        *_, linear = objective.evaluate(point[: objective.size])
        held = climb(problem.objective_at_mean(linear[:-1]), point, count, ROUGH, inverse=inverse)
        point, inverse = held.point, held.inverse
    return climb(objective, point, count, tolerance, inverse=inverse)


def guided_fit(sizes: Sizes, problem: ARMAProblem, start: Floats) -> Fitted:
    found = guided_climb(sizes, problem, start, ROUGH)
    return Fitted.at(sizes, problem, found.point, found.value)
