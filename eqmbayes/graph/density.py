"""The graph that the sampler runs: the log posterior density and its gradient at one flat point.

Its first two inputs are that point and the frame of `kernels.priors.from_frame`.
"""

from collections.abc import Callable, Sequence
from typing import Any

import pytensor
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.gradient import DisconnectedType

from eqmbayes.graph.building import Graph
from eqmbayes.graph.ops import KernelOp, variables_like
from eqmbayes.kernels import priors


class Constrain(KernelOp):
    kernel = priors.constrain
    gufunc_signature = "(n),(k,n)->(n)"


class AddPrior(KernelOp):
    kernel = priors.add_prior
    gufunc_signature = "(n),(k,n),(n)->(),(n)"


class FromFrame(KernelOp):
    kernel = priors.from_frame
    gufunc_signature = "(n),(k,n)->(n)"


class GradientInFrame(KernelOp):
    kernel = priors.gradient_in_frame
    gufunc_signature = "(n),(k,n)->(n)"


def default_density(loglik: Callable[..., Any], arguments: Sequence[Any]) -> Graph:
    """Under default priors, whose table is the third input. The rest go to `loglik`."""
    inputs = variables_like(arguments)
    point, frame, table, *data = inputs
    free = FromFrame()(point, frame)
    coordinates = Constrain()(free, table)
    value = loglik(coordinates, *data)
    prior, gradient = AddPrior()(free, table, pt.grad(value, coordinates))
    return Graph(inputs, [value + prior, GradientInFrame()(gradient, frame)])


def as_differentiable(density: Graph, point: Any, arrays: Sequence[Any]) -> Any:
    """The log-density at `point`, as a variable whose gradient is the one that it comes with."""

    def pullback(inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
        return [cotangents[0] * outputs[1], *(DisconnectedType()() for _ in arrays)]

    pattern = [[True, False]] + [[False, False]] * len(arrays)
    op = OpFromGraph(
        list(density.inputs),
        list(density.outputs),
        inline=True,
        pullback=pullback,
        connection_pattern=pattern,
    )
    return op(point, *map(pytensor.shared, arrays))[0]
