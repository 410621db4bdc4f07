"""Priors, and the PyMC model that joins them to a problem's graph."""

import hashlib
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import change_dist_size
from pymc.distributions.transforms import _default_transform
from pymc.printing import str_for_dist
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from eqmbayes.errors import InputError
from eqmbayes.families.layout import Block
from eqmbayes.families.problem import Problem
from eqmbayes.graph.compiling import INTERPRETED
from eqmbayes.support.types import Floats


def describe_prior(prior: Any) -> str:
    """A prior as text, such as ``Normal(0, 1)``."""
    return str(str_for_dist(prior))


def _fingerprint(prior: Any) -> str:
    """The same for equal priors, even when they are different objects."""
    digest = hashlib.sha256()
    for variable in ancestors([prior]):
        digest.update(str(variable.owner.op if variable.owner else variable.type).encode())
        if isinstance(variable.type, pt.TensorType) and variable.owner is None:
            value = variable.get_value() if hasattr(variable, "get_value") else variable.data
            digest.update(np.asarray(value).tobytes())
        elif variable.owner:
            digest.update(str([str(x) for x in variable.owner.inputs if x.owner]).encode())
    return digest.hexdigest()


def _confine(model: Any, variable: Any, lower: Any, upper: Any) -> None:
    """Rule out whatever part of a prior's own range is beyond the parameter's."""
    transform = model.rvs_to_transforms[variable]
    ends = np.array([-np.inf, np.inf])
    if transform is not None and variable.owner.op.ndim_supp == 0:
        far = [
            transform.backward(pt.full(variable.shape, x), *variable.owner.inputs)
            for x in (-50.0, 50.0)
        ]
        ends = pt.stack(far).eval(mode=INTERPRETED)
    for name, bound, side in (("lower", lower, 1), ("upper", upper, -1)):
        if bound is not None and np.any(side * (ends - bound) < 0):
            inside = pt.all(side * (variable - bound) >= 0)
            pm.Potential(f"{variable.name}_{name}_limit", pt.switch(inside, 0.0, -np.inf))


class Priors:
    """One prior for each block of a problem.

    A default prior is on the standardised parameter and a user's is in the user's units. `values`
    below means the sampled variables, each in its prior's own units, as one flat vector.
    """

    def __init__(self, problem: Problem, given: Mapping[str, Any] | None) -> None:
        self.problem, layout = problem, problem.layout
        names = {problem.prior_name(block.name): block.name for block in layout.blocks}
        self.custom: dict[str, Any] = problem.own_priors()
        for name, prior in (given or {}).items():
            if name not in names:
                raise InputError(f"There is no prior {name!r}. This model has {', '.join(names)}.")
            self.custom[names[name]] = prior
        # values = offset + matrix @ coordinates
        self.offset, self.matrix = np.zeros(layout.size), np.eye(layout.size)
        for name, prior in self.custom.items():
            op = getattr(getattr(prior, "owner", None), "op", None)
            if not isinstance(op, RandomVariable | SymbolicRandomVariable) or "int" in prior.dtype:
                raise InputError(
                    f"The prior for {problem.prior_name(name)!r} must be a continuous PyMC "
                    f"distribution made with .dist(), such as pm.Normal.dist(0, 1), not {prior!r}."
                )
            where = layout.slices[name]
            self.offset[where], self.matrix[where] = problem.offset[where], problem.matrix[where]
        units = self.matrix.diagonal()
        self.inverse = np.linalg.inv(self.matrix / units[:, None]) / units

    def values(self, thetas: Floats) -> Floats:
        return self.offset + self.problem.to_prior(thetas) @ self.matrix.T

    def thetas(self, values: Floats) -> Floats:
        return self.problem.from_prior((values - self.offset) @ self.inverse.T)

    def graph_data(self) -> tuple[Hashable, dict[str, Any]]:
        """What the compiled model depends on, and the arrays that it takes at run time."""
        structure, arrays = self.problem.graph_data()
        if self.custom:
            arrays = arrays | {"units": np.vstack([self.offset, self.inverse])}
        blocks = tuple((block.name, block.shape) for block in self.problem.layout.blocks)
        custom = tuple((name, _fingerprint(prior)) for name, prior in sorted(self.custom.items()))
        return (structure, blocks, custom), arrays

    def distribution(self, block: Block) -> Any:
        """A fresh variable with the block's shape, cut to its range if the prior has none."""
        prior = self.custom.get(block.name)
        if prior is None:
            return change_dist_size(self.problem.default_prior(block.name), block.shape)
        op, (lower, upper) = prior.owner.op, self.problem.prior_bounds(block.name)
        if prior.ndim > len(block.shape) or any(
            have not in (1, want)
            for have, want in zip(
                prior.shape.eval(mode=INTERPRETED)[::-1], block.shape[::-1], strict=False
            )
        ):
            raise InputError(f"The prior for {block.name!r} does not fit its shape {block.shape}.")
        unbounded = _default_transform(op, prior) is None and op.ndim_supp == 0
        if unbounded and (lower is not None or upper is not None):
            return pm.Truncated.dist(prior, lower=lower, upper=upper, shape=block.shape)
        return change_dist_size(prior, block.shape[: len(block.shape) - op.ndim_supp])

    def log_density(self, thetas: Floats) -> Floats:
        """The log prior density of each row, with no Jacobian for the sampler's transforms."""
        layout, total = self.problem.layout, np.zeros(len(thetas))
        for block, rows in zip(
            layout.blocks, layout.split(self.values(thetas)).values(), strict=True
        ):
            value = pt.tensor(dtype="float64", shape=(None, *block.shape))
            terms = pm.logp(self.distribution(block), value).eval({value: rows}, mode=INTERPRETED)
            total += terms.reshape(len(rows), -1).sum(axis=1)
        return total

    def _register(self, model: Any, data: dict[str, Any], labelled: bool) -> Any:
        """Add the priors to `model`, and return the coordinates that the graph takes."""
        variables = []
        for block in self.problem.layout.blocks:
            name, where = (
                self.problem.prior_name(block.name),
                self.problem.layout.slices[block.name],
            )
            same_units = np.array_equal(self.matrix[where], self.problem.matrix[where])
            if labelled and not (
                same_units and np.array_equal(self.offset[where], self.problem.offset[where])
            ):
                name += "_scaled"
            dims = tuple(block.coords) if labelled else None
            variable = model.register_rv(self.distribution(block), name, dims=dims)
            variables.append(variable.ravel())
            if block.name in self.custom:
                _confine(model, variable, *self.problem.prior_bounds(block.name))
        values = pt.concatenate(variables)
        return data["units"][1:] @ (values - data["units"][0]) if self.custom else values

    def lean_model(self) -> tuple[Any, list[Any]]:
        """The model for our own sampler, and the shared variables that hold its data."""
        arrays = self.graph_data()[1]
        data = {name: pytensor.shared(array, name=name) for name, array in arrays.items()}
        with pm.Model(model=None, check_bounds=bool(self.custom)) as model:
            coordinates = self._register(model, data, labelled=False)
            pm.Potential("y", self.problem.symbolic_loglik(coordinates, data))
        return model, list(data.values())

    def labelled_model(self, time: Any) -> Any:
        """The same posterior, with every parameter named and in the user's units."""
        problem = self.problem
        data = {name: pt.as_tensor(array) for name, array in self.graph_data()[1].items()}
        coords = {dim: labels for b in problem.layout.blocks for dim, labels in b.coords.items()}
        with pm.Model(model=None, coords=coords | {"time": time}) as model:
            coordinates = self._register(model, data, labelled=True)
            flat = problem.offset + pt.as_tensor(problem.matrix) @ problem.symbolic_theta(
                coordinates
            )
            params = {}
            for name, coords in problem.layout.blocks:
                value = flat[problem.layout.slices[name]].reshape(Block(name, coords).shape)
                known = name in model.named_vars
                params[name] = value if known else pm.Deterministic(name, value, dims=tuple(coords))
            if problem.observed_variable(params) is None:
                pm.Potential("y", problem.symbolic_loglik(coordinates, data) + problem.log_jacobian)
        return model
