"""An ARMA model joined to a series."""

import itertools
import math
from collections.abc import Hashable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.arma import roots as arma_roots
from eqmbayes.families.arma import starts as arma_starts
from eqmbayes.families.arma.conditional import ARMAConditional
from eqmbayes.families.arma.series import ARMASeries
from eqmbayes.families.layout import Block, Layout
from eqmbayes.families.problem import NOTHING, Completion, Objective, Problem, StateForm
from eqmbayes.graph.arma import NO_SPREAD, LagPolynomials, compiled_loglik, loglik_graph
from eqmbayes.kernels import polynomials
from eqmbayes.kernels.polynomials import EDGE, FREE, NATURAL, PARTIAL
from eqmbayes.series.observations import Observations
from eqmbayes.support.types import Floats, Ints

if TYPE_CHECKING:
    from eqmbayes.families.arma.model import ARMA


class ARMAProblem(Problem):
    """`theta` is the lag blocks, the coefficients of the mean, and sigma."""

    model: "ARMA"

    def __init__(self, model: "ARMA", data: Observations) -> None:
        self.model, self.data, self.exponent = model, data, model._exponent
        self.series = series = ARMASeries(model, data)
        self.values, self.centre, self.scale = series.values, series.centre, series.scale
        self.count, self.states = series.count, series.width
        self.log_jacobian = -series.count * math.log(series.scale)
        self.cost = len(self.values) * (series.width + 4) * (series.width + len(series.columns))

        counts = dict(zip(arma_roots.SIGNS, series.orders[NATURAL].tolist(), strict=False))
        lags = [Block(k, {f"{k}_lag": tuple(range(1, n + 1))}) for k, n in counts.items() if n]
        self.layout = Layout([*lags, *series.blocks, Block("sigma", {})])
        self.lag_names, self.lags = [block.name for block in lags], series.lags
        self.is_ma = np.repeat([False, True, False, True], list(counts.values()))
        self.offset, self.matrix = np.zeros(self.layout.size), np.eye(self.layout.size)
        self.offset[self.lags : -1] = series.offset
        self.matrix[self.lags : -1, self.lags : -1] = series.matrix
        self.matrix[-1, -1] = series.scale
        self.period = model.seasonal[3] if model.seasonal else round(min(model.fourier or [1]))
        self.dynamic_terms = self.lags
        mixed = min(model.p, model.q)
        self.thorough_starts = 16 * (1 + mixed) if self.lags else 1

    def _lag_blocks(self, theta: Floats) -> dict[str, Floats]:
        return {name: theta[self.layout.slices[name]] for name in self.lag_names}

    def require_estimable(self) -> None:
        super().require_estimable()
        self.series.require_variation(self.layout.labels()[self.lags : -1])

    def require_valid(self, theta: Floats) -> None:
        if not theta[-1] > 0:
            raise InputError(f"sigma must be positive, not {theta[-1] * self.scale:g}.")
        for name, partial in self._lag_blocks(self.to_prior(theta[None])[0]).items():
            if name.endswith("ar") and not (np.abs(partial) < 1).all():
                raise InputError(
                    f"{name} = {theta[self.layout.slices[name]].tolist()} is not stationary: its "
                    "polynomial has a root on or inside the unit circle. For a unit root use d=1."
                )

    def natural(self, points: Floats) -> Floats:
        theta = polynomials.coefficients(
            points.reshape(-1, self.layout.size), self.series.orders[FREE]
        )
        theta[:, -1] = np.exp(theta[:, -1])
        return theta.reshape(points.shape)

    def free(self, theta: Floats) -> Floats:
        point = self.to_prior(theta[None])[0]
        if not (np.abs(point[: self.lags]) <= 1 + 1e-6).all():
            raise InputError(
                "The MA terms to start from are not invertible: their polynomial has a root inside "
                "the unit circle. Start from smaller values."
            )
        point[: self.lags], point[-1] = self._unbounded(point[: self.lags]), np.log(theta[-1])
        return point

    def _unbounded(self, partials: Floats) -> Floats:
        inside = np.clip(partials / EDGE, -1 + 1e-12, 1 - 1e-12)
        return np.where(self.is_ma, np.arcsin(inside), np.arctanh(inside))

    def score(self, theta: Floats) -> tuple[float, Floats]:
        series, linear = self.series, theta[self.lags :].copy()
        linear[-1] = math.log(linear[-1]) if linear[-1] > 0 else -math.inf
        value, lags_bar, linear_bar, _ = compiled_loglik()(
            theta[: self.lags], series.orders[NATURAL], linear, *series.graph_inputs(None, False)
        )
        linear_bar[-1] /= theta[-1]
        return float(value) + self.log_jacobian, np.concatenate([lags_bar, linear_bar])

    def objective(self, completion: Completion | None = None, *, whole: bool = False) -> Objective:
        graph, orders, lags = compiled_loglik(), self.series.orders[FREE], self.lags
        data, unused = self.series.graph_inputs(completion, not whole), self.offset[lags:]

        def profiled(point: Floats) -> tuple[float, Floats, Floats]:
            value, gradient, _, linear = graph(point, orders, unused, *data)
            return float(value), gradient, linear

        def everything(point: Floats) -> tuple[float, Floats, Floats]:
            value, lags_bar, linear_bar, _ = graph(point[:lags], orders, point[lags:], *data)
            return float(value), np.concatenate([lags_bar, linear_bar]), NOTHING

        return Objective(everything, self.layout.size) if whole else Objective(profiled, lags)

    def conditional(self, theta: Floats) -> ARMAConditional:
        return ARMAConditional(self.series, theta)

    def naive_fill(self) -> Floats:
        return self.series.naive_fill()

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        orders, linear = self.series.orders[PARTIAL], np.zeros(self.layout.size - self.lags)
        first = arma_starts.guess(self.series.rough_residuals(), orders)
        for partials in itertools.chain([first], arma_starts.scattered(orders, rng)):
            yield np.concatenate([self._unbounded(partials), linear])

    def simulate(self, theta: Floats, rng: np.random.Generator) -> Floats:
        return self.series.simulate(theta, rng)

    def boundaries(self, theta: Floats) -> list[str]:
        return arma_roots.boundaries(self._lag_blocks(theta), len(self.values))

    def ambiguities(self, theta: Floats) -> list[str]:
        return arma_roots.cancellations(self._lag_blocks(theta))

    def blind_spots(self) -> list[str]:
        return arma_roots.aliasing(np.flatnonzero(~self.gap)) if self.lags else []

    def retreats(self, point: Floats) -> list[Floats]:
        if not (self.model.q or self.model._season[2]):
            return []
        angles = point[: self.lags]
        edge: Ints = np.flatnonzero(self.is_ma & (np.abs(np.cos(angles)) < 0.03))
        if not len(edge):
            return []
        points = [point.copy(), point.copy()]
        for inside, radius in zip(points, (0.999, 0.98), strict=True):
            inside[edge] = np.arcsin(radius * np.sin(angles[edge]))
        return points

    def nearby(self, point: Floats, rng: np.random.Generator) -> Floats:
        noise = rng.standard_normal(len(point)) / np.sqrt(self.count)
        noise[self.lags : -1] *= np.exp(point[-1]) / np.abs(self.series.regressors).max(axis=1)
        moved, lags = point + noise, (point + noise)[: self.lags]
        angles = np.arcsin(np.clip(np.sin(lags), -0.97, 0.97))
        moved[: self.lags] = np.where(self.is_ma, angles, np.clip(lags, -4.0, 4.0))
        return moved

    def state_form(self, theta: Floats) -> StateForm:
        if self.series.levels.degree:
            raise InputError("em_state_space has no form with differencing. Use 'em' instead.")
        ar, ma = self.series.polynomials(theta)
        r = max(len(ar), len(ma) + 1)
        transition, loading = np.eye(r, k=1), np.r_[1.0, ma, np.zeros(r - len(ma) - 1)] * theta[-1]
        transition[: len(ar), 0] = ar
        start = noise = np.outer(loading, loading)
        if not self.series.zero_start:
            from scipy.linalg import solve_discrete_lyapunov

            start = solve_discrete_lyapunov(transition, noise)
        return StateForm(transition, noise, start, theta[self.lags : -1] @ self.series.regressors)

    def to_prior(self, thetas: Floats) -> Floats:
        return polynomials.partials(thetas, self.series.orders[PARTIAL])

    def from_prior(self, rows: Floats) -> Floats:
        return polynomials.coefficients(rows, self.series.orders[PARTIAL])

    def prior_name(self, block: str) -> str:
        return f"{block}_pacf" if block in arma_roots.SIGNS else block

    def prior_bounds(self, block: str) -> tuple[Any, Any]:
        if block in arma_roots.SIGNS:
            return -1.0, 1.0
        return (0.0 if block == "sigma" else None), None

    def default_prior(self, block: str) -> Any:
        import pymc as pm

        if block in arma_roots.SIGNS:
            return pm.Uniform.dist(-1.0, 1.0)
        return pm.Exponential.dist(1.0) if block == "sigma" else pm.Normal.dist(0.0, 2.5)

    def graph_data(self) -> tuple[Hashable, dict[str, Floats]]:
        series = self.series
        unknown = np.array([len(series.levels.paths), series.zero_start, 0.0])
        structure = (tuple(series.orders[PARTIAL]), tuple(series.levels.differencing))
        return structure, {"series": series.y, "columns": series.columns, "switches": unknown}

    def symbolic_loglik(self, coordinates: Any, data: dict[str, Any]) -> Any:
        linear = pt.concatenate([coordinates[self.lags : -1], pt.log(coordinates[-1:])])
        return loglik_graph(
            coordinates[: self.lags],
            self.series.orders[PARTIAL],
            linear,
            data["series"],
            data["columns"],
            NO_SPREAD,
            self.series.levels.differencing,
            data["switches"],
        )[0]

    def symbolic_theta(self, coordinates: Any) -> Any:
        parts = []
        for name in self.lag_names:
            where, side = self.layout.slices[name], int(name.endswith("ma"))
            orders = np.array([0, 0, 0, 0, 1, PARTIAL])
            orders[side] = where.stop - where.start
            parts.append(LagPolynomials()(coordinates[where], orders)[side])
        return pt.concatenate([*parts, coordinates[self.lags :]])

    def observed_variable(self, params: dict[str, Any]) -> Any:
        if self.series.levels.degree:
            return None
        from eqmbayes.distributions import ARMA as Distribution

        flat = pt.concatenate([pt.atleast_1d(value) for value in params.values()])
        ar, ma = LagPolynomials()(flat[: self.lags], self.series.orders[NATURAL])
        mu = flat[self.lags : -1] @ self.series.design if self.series.blocks else 0.0
        options = {"init": self.model.init, "observed": self.series.transformed, "dims": "time"}
        return Distribution("y", ar=ar, ma=ma, sigma=flat[-1], mu=mu, **options)
