"""What the problems of all user-written models share: bounds, priors and the outer graph."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from eqmbayes.errors import InputError
from eqmbayes.families.custom.model import CustomModel
from eqmbayes.families.layout import Block, Layout
from eqmbayes.families.problem import NOTHING, Completion, Objective, Problem
from eqmbayes.graph.compiling import INTERPRETED
from eqmbayes.series.observations import Observations
from eqmbayes.support.progress import compiling
from eqmbayes.support.types import Floats


def layout_of(model: CustomModel) -> Layout:
    return Layout(
        Block(
            name, {f"{name}_dim_{i}": tuple(range(n)) for i, n in enumerate(np.shape(param.start))}
        )
        for name, param in model.params.items()
    )


def call_build(model: CustomModel, theta: Any) -> Any:
    layout = layout_of(model)
    named = {b.name: theta[layout.slices[b.name]].reshape(b.shape) for b in layout.blocks}
    try:
        return model.build(**named)
    except (TypeError, ValueError, IndexError, NotImplementedError) as error:
        raise InputError(
            f"build failed when given {', '.join(named)} as PyTensor variables: {error}. "
            "It must take those names, and use pytensor.tensor rather than NumPy on them."
        ) from error


def as_tensor(name: str, value: Any, ndim: int) -> Any:
    """One of a builder's outputs, with leading dimensions of length one added as needed."""

    def stacked(item: Any) -> Any:
        nested = isinstance(item, list | tuple)
        return (
            pt.stack([stacked(x) for x in item]) if nested else pt.as_tensor(item).astype("float64")
        )

    try:
        tensor = stacked(value)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"build returned a {name} that is not an array of numbers: {error}"
        ) from error
    if tensor.ndim > ndim:
        raise InputError(f"build returned a {name} with {tensor.ndim} dimensions, not {ndim}.")
    return pt.atleast_Nd(tensor, n=ndim)


def require_shape(name: str, value: Floats, shape: tuple[int, ...], reason: str) -> None:
    if value.shape != shape:
        raise InputError(
            f"build returned a {name} of shape {value.shape}, but {reason} need {shape}."
        )
    if not np.isfinite(value).all():
        raise InputError(f"build returned a {name} that is not finite at these parameters.")


def require_covariance(name: str, matrix: Floats) -> None:
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > 1e-8 * size:
        raise InputError(
            f"{name} is not a valid covariance at these parameters: it is not symmetric."
        )
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-9 * size:
        raise InputError(
            f"{name} is not a valid covariance at these parameters: "
            f"it has the eigenvalue {lowest:.3g}."
        )


def interpreted(model: CustomModel, name: str, graph: Callable[[Any], tuple[Any, Any]]) -> Any:
    """A function of `theta` and further inputs, made once for each model.

    The user's part of the graph is small or is dense algebra, so compiling it would cost seconds
    and save little. The filter inside it is compiled either way.
    """
    if name not in model._graphs:
        with compiling():
            theta = pt.dvector("theta")
            inputs, outputs = graph(theta)
            model._graphs[name] = pytensor.function(
                [theta, *inputs],
                outputs,
                mode=INTERPRETED,
                on_unused_input="ignore",
                trust_input=True,
            )
    return model._graphs[name]


class CustomProblem(Problem):
    """`theta` is the user's parameters in a row. `source` is the model whose `build` is used."""

    # An interpreted graph holds the GIL and keeps its state between calls, so it takes no threads.
    threads = False
    thorough_starts = 8

    def __init__(self, source: CustomModel, data: Observations) -> None:
        if data.exog is not None:
            raise InputError(
                "exog is for ARMA models. Put regressors in your model's mean instead."
            )
        self.model = self.source = source
        self.data, self.layout = data, layout_of(source)
        self.values, self.centre, self.scale, self.log_jacobian = data.values.ravel(), 0.0, 1.0, 0.0
        self.offset, self.matrix = np.zeros(self.layout.size), np.eye(self.layout.size)
        self.count = int((~np.isnan(self.values)).sum())

        params = source.params.values()
        self.start = np.concatenate([np.ravel(param.start) for param in params])
        self.reach = np.concatenate([param._scale.ravel() for param in params])
        sizes = [np.size(param.start) for param in params]
        self.lower, self.upper = np.repeat([param._range for param in params], sizes, axis=0).T
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        self.between, self.one_sided = has_lower & has_upper, has_lower ^ has_upper
        # A parameter is origin + unit * f(free), where f is tanh, exp or the identity.
        self.origin = np.where(has_lower, self.lower, np.where(has_upper, self.upper, self.start))
        self.unit = np.where(self.one_sided, self.start - self.origin, self.reach)
        self.unit[self.between] = 0.5 * (self.upper - self.lower)[self.between]
        self.origin[self.between] += self.unit[self.between]
        self.require_valid(self.start)

    @abstractmethod
    def graph(self, theta: Any, inputs: Sequence[Any]) -> Any:
        """The log-likelihood, from symbolic versions of `graph_inputs`."""

    @abstractmethod
    def graph_inputs(self, completion: Completion | None) -> tuple[Floats, ...]:
        """The series first, and then whatever else describes a completion."""

    def _evaluate(self, theta: Floats, inputs: tuple[Floats, ...]) -> tuple[float, Floats]:
        def graph(theta: Any) -> tuple[Any, Any]:
            data = [pt.tensor(dtype="float64", shape=[None] * x.ndim) for x in inputs]
            value = self.graph(theta, data)
            return data, [value, pt.grad(value, theta, disconnected_inputs="ignore")]

        function = interpreted(self.source, "loglik", graph)
        try:
            with np.errstate(all="ignore"):
                value, gradient = function(theta, *inputs)
        except np.linalg.LinAlgError:  # from a solver in the user's build
            return -np.inf, np.zeros(len(theta))
        return float(value), gradient

    def _squashed(self, points: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.where(
                self.between, np.tanh(points), np.where(self.one_sided, np.exp(points), points)
            )

    def natural(self, points: Floats) -> Floats:
        return self.origin + self.unit * self._squashed(points)

    def free(self, theta: Floats) -> Floats:
        x = (theta - self.origin) / self.unit
        angles, logs = np.arctanh(np.clip(x, -1 + 1e-12, 1 - 1e-12)), np.log(np.maximum(x, 1e-12))
        return np.where(self.between, angles, np.where(self.one_sided, logs, x))

    def require_valid(self, theta: Floats) -> None:
        for i in np.flatnonzero((theta < self.lower) | (theta > self.upper))[:1]:
            raise InputError(
                f"{self.layout.labels()[i]} must be between {self.lower[i]:g} and "
                f"{self.upper[i]:g}, not {self.to_user(theta)[i]:g}."
            )

    def require_estimable(self) -> None:
        super().require_estimable()
        if not np.isfinite(self.loglik(self.start)):
            raise InputError(
                "The covariance of the observed values is singular at the start: the model makes "
                "one of them an exact function of others. Give it some noise."
            )

    def score(self, theta: Floats) -> tuple[float, Floats]:
        value, gradient = self._evaluate(theta, self.graph_inputs(None))
        return value + self.log_jacobian, gradient

    def objective(self, completion: Completion | None = None, *, whole: bool = False) -> Objective:
        inputs = self.graph_inputs(completion)

        def evaluate(point: Floats) -> tuple[float, Floats, Floats]:
            x = self._squashed(point)
            value, gradient = self._evaluate(self.origin + self.unit * x, inputs)
            slope = np.where(
                self.between,
                1.0 - np.minimum(np.abs(x), 1.0) ** 2,
                np.where(self.one_sided, x, 1.0),
            )
            return value, gradient * self.unit * slope, NOTHING

        return Objective(evaluate, self.layout.size)

    def naive_fill(self) -> Floats:
        table = self.values.reshape(len(self.data.index), -1)
        return np.where(np.isnan(table), np.nanmean(table, axis=0), table).ravel()

    def _feasible(self, point: Floats, step: Floats) -> Floats:
        for halvings in range(10):
            if np.isfinite(self.loglik(self.natural(moved := point + step / 2**halvings))):
                return moved
        return point

    def starts(self, rng: np.random.Generator) -> Iterator[Floats]:
        yield (first := self.free(self.start))
        while True:
            yield self._feasible(first, rng.standard_normal(len(first)))

    def retreats(self, point: Floats) -> list[Floats]:
        depth = np.where(self.between, 2.0 * np.abs(point), np.where(self.one_sided, -point, 0.0))
        points = []
        for i in np.flatnonzero(depth > 8.0):
            for shallower in (6.0, 4.0, 2.0):
                points.append(point.copy())
                points[-1][i] *= shallower / depth[i]
        return points

    def nearby(self, point: Floats, rng: np.random.Generator) -> Floats:
        inside = np.where(self.between | self.one_sided, np.maximum(point, -5.0), point)
        inside = np.where(self.between, np.minimum(inside, 5.0), inside)
        return self._feasible(
            point, inside - point + rng.standard_normal(len(point)) / self.count**0.5
        )

    def boundaries(self, theta: Floats) -> list[str]:
        """A parameter is on its bound if it is near it, and moving there costs no likelihood."""
        found, bound = [], np.where(theta - self.lower < self.upper - theta, self.lower, self.upper)
        for i in np.flatnonzero(np.abs(theta - bound) < 0.01 * np.abs(self.unit)):
            moved = theta.copy()
            moved[i] += 0.999 * (bound[i] - theta[i])
            if self.loglik(moved) > self.loglik(theta) - 1e-3:
                found.append(f"{self.layout.labels()[i]} is on its boundary, {bound[i]:g}.")
        return found

    def prior_bounds(self, block: str) -> tuple[Any, Any]:
        return self.source.params[block].lower, self.source.params[block].upper

    def own_priors(self) -> dict[str, Any]:
        return {
            k: param.prior for k, param in self.source.params.items() if param.prior is not None
        }

    def default_prior(self, block: str) -> Any:
        import pymc as pm

        param = self.source.params[block]
        if param.lower is None and param.upper is None:
            return pm.Normal.dist(param.start, 2.5 * param._scale)
        if param.lower is None or param.upper is None:
            return pm.TruncatedNormal.dist(
                param.start, 2.5 * param._scale, lower=param.lower, upper=param.upper
            )
        return pm.Uniform.dist(param.lower, param.upper)

    def graph_data(self) -> tuple[Hashable, dict[str, Floats]]:
        return self.source, {"series": self.values}

    def symbolic_loglik(self, coordinates: Any, data: dict[str, Any]) -> Any:
        return self.graph(coordinates, [data["series"], *self.graph_inputs(None)[1:]])

    def scattered(self, deviations: Floats | None) -> Floats:
        """Rows with one entry a gap, as rows over all time."""
        rows = np.zeros((0 if deviations is None else len(deviations), len(self.values)))
        if len(rows):
            rows[:, self.missing] = deviations
        return rows


def covariance_root(matrix: Floats) -> Floats:
    """Some B with ``B B' = matrix``, which may be singular."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0.0))
