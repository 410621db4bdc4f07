"""Calling a user's `build`, and checking what it returns."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import graph_replace

from eqmbayes.errors import InputError
from eqmbayes.families.parts.bounded import numbered_layout
from eqmbayes.families.parts.param import Param
from eqmbayes.graph.building import Graph, GraphCache, building, python_function
from eqmbayes.graph.ops import variables_like
from eqmbayes.support.progress import compiling
from eqmbayes.support.types import Floats


class Builder(NamedTuple):
    """A function of parameters by name, and those parameters."""

    build: Callable[..., Any]
    params: Mapping[str, Param]
    #: Further arguments that depend on the data. They are run-time inputs, so one graph serves all.
    given: Mapping[str, Floats] = {}
    #: As (time, regressor). The last parameter is then their `beta`, which `build` never sees.
    regressors: Floats | None = None

    @property
    def inputs(self) -> tuple[Floats, ...]:
        """Those of its graph, after `theta`."""
        return *self.given.values(), *(() if self.regressors is None else (self.regressors,))


class Built:
    """The arrays that a builder makes of `theta`: as a graph, as a function, and the functions
    that are made from them. With regressors, the last array is their flat term in the mean.

    The user's part of a graph is small or is dense algebra, so compiling it would cost seconds and
    save little. The filter inside it is compiled either way.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        with compiling():
            self.arrays = python_function(graph)
        self._functions: dict[Any, Callable[..., Any]] = {}

    def graph_at(self, *inputs: Any) -> list[Any]:
        """The arrays as a graph of other variables."""
        own, outputs = self.graph
        return graph_replace(list(outputs), dict(zip(own, inputs, strict=True)), strict=False)

    def function(self, key: Any, make: Callable[[], Graph]) -> Callable[..., Any]:
        if key not in self._functions:
            with compiling(), building():
                self._functions[key] = python_function(make())
        return self._functions[key]


_BUILT: GraphCache[Built] = GraphCache()


def built(builder: Builder, outputs: Callable[[Any], list[Any]]) -> Built:
    """Call `build` afresh, as what it reads may have changed; `outputs` checks what it returns."""
    layout = numbered_layout(builder.params)
    with building():
        theta = pt.dvector("theta")
        named = {b.name: theta[layout.slices[b.name]].reshape(b.shape) for b in layout.blocks}
        inputs = variables_like(builder.inputs)
        terms = [] if builder.regressors is None else [(inputs[-1] @ named.pop("beta")).ravel()]
        try:
            returned = builder.build(**named, **dict(zip(builder.given, inputs, strict=False)))
        except (TypeError, ValueError, IndexError, NotImplementedError) as error:
            raise InputError(
                f"build failed when given {', '.join(named)} as PyTensor variables: {error}. "
                "It must take those names, and use pytensor.tensor rather than NumPy on them."
            ) from error
        return _BUILT.get(Graph([theta, *inputs], outputs(returned) + terms), Built)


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


def repeated(array: Any, *lengths: Any) -> Any:
    """`array` with its leading axes at these lengths, from those or from one. PyTensor broadcasts
    only an axis that it knows beforehand to have one entry."""
    for axis, length in enumerate(lengths):
        array = pt.take(array, pt.arange(length) % array.shape[axis], axis=axis)
    return array


def require_shape(name: str, value: Floats, shape: tuple[int, ...], reason: str) -> None:
    if value.shape != shape:
        raise InputError(
            f"build returned a {name} of shape {value.shape}, but {reason} need {shape}."
        )
    if not np.isfinite(value).all():
        raise InputError(f"build returned a {name} that is not finite at these parameters.")


def require_covariance(name: str, matrix: Floats) -> None:
    size = np.abs(matrix).max()
    if np.abs(matrix - matrix.mT).max() > 1e-8 * size:
        raise InputError(
            f"{name} is not a valid covariance at these parameters: it is not symmetric."
        )
    if (lowest := np.linalg.eigvalsh(matrix).min()) < -1e-9 * size:
        raise InputError(
            f"{name} is not a valid covariance at these parameters: "
            f"it has the eigenvalue {lowest:.3g}."
        )
