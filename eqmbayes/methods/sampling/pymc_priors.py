"""Priors as PyMC distributions, and the PyMC model that joins them to a problem's graph."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import graph_replace, rewrite_graph, vectorize_graph
from pytensor.tensor.random.op import RandomVariable

from eqmbayes.distributions.arma import observed_variable
from eqmbayes.errors import InputError
from eqmbayes.families.interface.base import Problem
from eqmbayes.families.interface.layout import Block
from eqmbayes.families.interface.sampler_view import DefaultPrior
from eqmbayes.graph.building import INTERPRETED, Graph, GraphCache, building, python_function
from eqmbayes.graph.density import FromFrame, GradientInFrame
from eqmbayes.graph.ops import variables_like
from eqmbayes.methods.sampling.nutpie_bridge import CompiledDensity, own_density
from eqmbayes.methods.sampling.priors import Density, Priors
from eqmbayes.support.progress import compiling
from eqmbayes.support.types import Floats

_DENSITIES: GraphCache[CompiledDensity] = GraphCache()


def _as_distribution(prior: DefaultPrior) -> Any:
    if prior.kind == "uniform":
        return pm.Uniform.dist(prior.lower, prior.upper)
    if prior.kind == "exponential":
        return pm.Exponential.dist(scale=prior.scale)
    if prior.kind == "lognormal":
        return pm.LogNormal.dist(prior.location, prior.scale)
    if limits := _limits(prior):
        return pm.TruncatedNormal.dist(prior.location, prior.scale, **limits)
    return pm.Normal.dist(prior.location, prior.scale)


def _limits(prior: DefaultPrior) -> dict[str, float]:
    limits = {"lower": prior.lower, "upper": prior.upper}
    return {side: bound for side, bound in limits.items() if np.isfinite(bound)}


def _resized(prior: Any, size: tuple[int, ...], expand: bool = False) -> Any:
    return pm.distributions.shape_utils.change_dist_size(prior, size, expand)


def _in_double_precision(prior: Any) -> Any:
    """A prior that was made under ``floatX=float32`` would round the sampler's steps."""
    if prior.dtype == "float64" or not isinstance(prior.owner.op, RandomVariable):
        return prior
    op = copy.copy(prior.owner.op)
    op.dtype = "float64"
    return op.make_node(*prior.owner.inputs).default_output()


def _has_transform(prior: Any) -> bool:
    """Whether PyMC knows the range of `prior`, which this uses up."""
    with pm.Model(model=None) as scratch:
        variable = scratch.register_rv(prior, "x")
    return scratch.rvs_to_transforms[variable] is not None


def _confine(model: Any, variable: Any, limits: dict[str, float]) -> None:
    """Rule out whatever part of a prior's own range is beyond the parameter's."""
    transform = model.rvs_to_transforms[variable]
    ends = np.array([-np.inf, np.inf])
    if transform is not None and variable.owner.op.ndim_supp == 0:
        far = [
            transform.backward(pt.full(variable.shape, x), *variable.owner.inputs)
            for x in (-50.0, 50.0)
        ]
        ends = pt.stack(far).eval(mode=INTERPRETED)
    for name, bound in limits.items():
        side = 1 if name == "lower" else -1
        if np.any(side * (ends - bound) < 0):
            inside = pt.all(side * (variable - bound) >= 0)
            pm.Potential(f"{variable.name}_{name}_limit", pt.switch(inside, 0.0, -np.inf))


def _by_row(flat: Any, blocks: list[Any]) -> Callable[[Floats], Floats]:
    rows = pt.dmatrix()
    joined = pt.concatenate([block.ravel().astype("float64") for block in blocks])
    function = python_function(Graph([rows], [vectorize_graph(joined, {flat: rows})]))
    return lambda values: function(values)[0]


class PyMCPriors(Priors):
    """A default prior is on the standardised parameter and a user's is in the user's units.

    `values` below means the sampled variables, each in its prior's own units, as one flat vector.
    """

    def __init__(self, problem: Problem, given: Mapping[str, Any] | None) -> None:
        super().__init__(problem)
        blocks = {self.view.prior_name(name): name for name in self.layout.slices}
        self.custom: dict[str, Any] = self.view.own_priors()
        for name, prior in (given or {}).items():
            if name not in blocks:
                raise InputError(f"There is no prior {name!r}. This model has {', '.join(blocks)}.")
            self.custom[blocks[name]] = prior
        converted = np.zeros(self.layout.size, dtype=bool)
        for name, prior in self.custom.items():
            op = getattr(getattr(prior, "owner", None), "op", None)
            if (
                not isinstance(op, RandomVariable | pm.SymbolicRandomVariable)
                or "int" in prior.dtype
            ):
                raise InputError(
                    f"The prior for {self.view.prior_name(name)!r} must be a continuous PyMC "
                    f"distribution made with .dist(), such as pm.Normal.dist(0, 1), not {prior!r}."
                )
            converted[self.layout.slices[name]] = True
        #: From the sampler's coordinates to `values`.
        self.units = problem.parameters.units.only(np.flatnonzero(converted))

    def values(self, thetas: Floats) -> Floats:
        return self.units.to_user(self.view.coordinates(thetas))

    def thetas(self, values: Floats) -> Floats:
        return self.view.thetas(self.units.from_user(values))

    def _distribution(self, block: Block) -> Any:
        """A fresh variable with the block's shape, cut to its range if the prior has none."""
        default, prior = self.view.default_prior(block.name), self.custom.get(block.name)
        if prior is None:
            return _resized(_as_distribution(default), block.shape)
        prior = _in_double_precision(prior)
        sizes = zip(prior.shape.eval(mode=INTERPRETED)[::-1], block.shape[::-1], strict=False)
        if prior.ndim > len(block.shape) or any(have not in (1, want) for have, want in sizes):
            raise InputError(f"The prior for {block.name!r} does not fit its shape {block.shape}.")
        support = prior.owner.op.ndim_supp
        size = block.shape[: len(block.shape) - support]
        if _limits(default) and not support and not _has_transform(_resized(prior, size)):
            return pm.Truncated.dist(prior, **_limits(default), shape=block.shape)
        return _resized(prior, size)

    def log_densities(self, thetas: Floats) -> dict[str, Floats]:
        found, values = {}, self.layout.split(self.values(thetas))
        with building(), np.errstate(all="ignore"):
            for block in self.layout.blocks:
                distribution = self._distribution(block)
                value = pt.tensor(dtype=distribution.dtype, shape=(None, *block.shape))
                rows = {value: values[block.name].astype(distribution.dtype)}
                terms = pm.logp(distribution, value).eval(rows, mode=INTERPRETED)
                found[self.view.prior_name(block.name)] = terms.reshape(len(thetas), -1).sum(axis=1)
        return found

    def _draw_coordinates(self, count: int, rng: np.random.Generator) -> Floats:
        blocks, inside = {}, np.ones(count, dtype=bool)
        with building():
            for block in self.layout.blocks:
                try:
                    rows = _resized(self._distribution(block), (count,), expand=True)
                    draws = pm.draw(rows, random_seed=rng, mode=INTERPRETED).reshape(count, -1)
                except (NotImplementedError, RuntimeError):  # improper, or with no way to draw
                    return np.empty((0, self.layout.size))
                default = self.view.default_prior(block.name)
                inside &= ((default.lower <= draws) & (draws <= default.upper)).all(axis=1)
                blocks[block.name] = draws
        return self.units.from_user(self.layout.join(blocks, (count,))[inside])

    def _arrays(self) -> dict[str, Any]:
        """The run-time inputs: the family's, and then the way from `values` to its coordinates."""
        arrays = self.view.arrays()
        if self.custom:
            arrays |= {"offset": self.units.offset, "factor": self.units.factor}
        if len(self.units.intercepts):
            arrays |= {"weights": self.units.weights}
        return arrays

    def _register(self, model: Any, arrays: dict[str, Any], labelled: bool) -> Any:
        """Add the priors to `model`, and return the coordinates that the graph takes."""
        variables = []
        for block in self.layout.blocks:
            name = self.view.prior_name(block.name)
            if labelled and block.name not in self.custom and self._is_scaled(block):
                name += "_scaled"
            dims = tuple(block.coords) if labelled else None
            variable = model.register_rv(self._distribution(block), name, dims=dims)
            variables.append(variable.ravel().astype("float64"))
            if block.name in self.custom:
                _confine(model, variable, _limits(self.view.default_prior(block.name)))
        coordinates = pt.concatenate(variables)
        if self.custom:
            coordinates = (coordinates - arrays["offset"]) / arrays["factor"]
        if "weights" in arrays:
            coordinates = coordinates[self.units.intercepts].inc(-arrays["weights"] @ coordinates)
        return coordinates

    def _is_scaled(self, block: Block) -> bool:
        entries = np.arange(self.layout.size)[self.layout.slices[block.name]]
        units = self.problem.parameters.units.only(entries)
        return bool(units.offset.any() or (units.factor != 1).any() or units.weights.any())

    def _loglik(self, coordinates: Any, arrays: dict[str, Any]) -> Any:
        return self.view.loglik_graph(coordinates, {k: arrays[k] for k in self.view.arrays()})

    def lean_model(self, arrays: dict[str, Any] | None = None) -> Any:
        """The model for our own samplers. `arrays` are variables to stand for its data."""
        with building(), pm.Model(model=None, check_bounds=bool(self.custom)) as model:
            arrays = arrays or {name: pt.as_tensor(x) for name, x in self._arrays().items()}
            pm.Potential("y", self._loglik(self._register(model, arrays, labelled=False), arrays))
        return model

    def labelled_model(self, time: Any) -> Any:
        """The same posterior, with every parameter named and in the user's units."""
        units, blocks = self.problem.parameters.units, self.layout.blocks
        coords = {dim: labels for block in blocks for dim, labels in block.coords.items()}
        with building(), pm.Model(model=None, coords=coords | {"time": time}) as model:
            arrays = {name: pt.as_tensor(array) for name, array in self._arrays().items()}
            coordinates = self._register(model, arrays, labelled=True)
            theta = self.view.theta_graph(coordinates)
            if len(units.intercepts):
                theta = theta[units.intercepts].inc(pt.as_tensor(units.weights) @ theta)
            flat, params = units.offset + units.factor * theta, {}
            for block in blocks:
                value = flat[self.layout.slices[block.name]].reshape(block.shape)
                if block.name not in model.named_vars:
                    value = pm.Deterministic(block.name, value, dims=tuple(block.coords))
                params[block.name] = value
            if observed_variable(self.problem, params) is None:
                loglik = self._loglik(coordinates, arrays)
                pm.Potential("y", loglik + self.problem.series.log_jacobian)
        return model

    def density(self) -> Density:
        arrays = self._arrays()
        with compiling(), building():
            inputs = dict(zip(arrays, variables_like(list(arrays.values())), strict=True))
            # PyMC lets a model depend on shared variables, but on no other free input.
            shared = {name: pytensor.shared(x) for name, x in arrays.items()}
            model = self.lean_model(shared)
            free, values = pt.dvector("free"), pt.dvector("values")
            replacements = {shared[name]: variable for name, variable in inputs.items()}
            forward, backward, jacobians = [], [], [0.0 * free.sum()]
            for rv, block in zip(model.free_RVs, self.layout.blocks, strict=True):
                transform, where = model.rvs_to_transforms[rv], self.layout.slices[block.name]
                part, value = (x[where].reshape(block.shape) for x in (free, values))
                value_variable = model.rvs_to_values[rv]
                replacements[value_variable] = part.astype(value_variable.dtype)
                forward.append(transform.forward(value, *rv.owner.inputs) if transform else value)
                backward.append(transform.backward(part, *rv.owner.inputs) if transform else part)
                if transform:
                    jacobians.append(transform.log_jac_det(part, *rv.owner.inputs))
            logp = graph_replace(model.logp(), replacements, strict=False)
            compiled = _DENSITIES.get(Graph([free, *inputs.values()], [logp]), _compiled_density)
            unconstrain, constrain = _by_row(values, forward), _by_row(free, backward)
            jacobian_terms = _by_row(free, jacobians)
        return Density(
            compiled,
            list(arrays.values()),
            lambda points: self.thetas(constrain(points)),
            lambda thetas: unconstrain(self.values(thetas)),
            lambda points: jacobian_terms(points).sum(axis=1),
        )


def _compiled_density(logp: Graph) -> CompiledDensity:
    free, *data = logp.inputs
    value = rewrite_graph(logp.outputs[0], include=["canonicalize", "stabilize"], clone=False)
    point, frame = pt.dvector("point"), pt.dmatrix("frame")
    outputs = [value.astype("float64"), GradientInFrame()(pt.grad(value, free), frame)]
    outputs = graph_replace(outputs, {free: FromFrame()(point, frame)})
    return own_density(Graph([point, frame, *data], outputs))
