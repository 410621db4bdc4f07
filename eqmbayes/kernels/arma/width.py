"""Lets one loop over the state be compiled twice: for any width, and unrolled for a narrow one.

A function takes `width` as either an integer or the tuple `NARROW`. Numba knows a tuple's length
when it compiles, so for `NARROW` every loop unrolls and the work arrays live in registers.
With either inside `InLanes`, each entry of a work array is eight numbers, one for each series.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic

from eqmbayes.kernels.arma.lanes import LANES, Lanes, aligned_zeros, in_lanes
from eqmbayes.support.fallbacks import report_fallback

NARROW_SIZE = 4
NARROW = (0,) * NARROW_SIZE
type Width = int | tuple[int, ...]


class InLanes(NamedTuple):
    states: Any


def _fixed_size(width: Any) -> int:
    """The number of states if the Numba type of a width tells it, and else 0."""
    states = width.dtype if isinstance(width, types.NamedUniTuple) else width
    return states.count if isinstance(states, types.UniTuple) else 0


@intrinsic
def size(_: Any, width: Any) -> Any:
    """The number of states."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if fixed := _fixed_size(width):
            return context.get_constant(types.intp, fixed)
        is_plain = isinstance(width, types.Integer)
        return arguments[0] if is_plain else builder.extract_value(arguments[0], 0)

    return types.intp(width), generate


def _on_stack(context: Any, builder: Any, array: Any, side: int) -> Any:
    from numba.core import cgutils
    from numba.np.arrayobj import populate_array

    ndim, entry = array.ndim, context.get_data_type(array.dtype)
    step = context.get_abi_sizeof(entry)
    data = cgutils.alloca_once(builder, entry, size=side**ndim)
    cgutils.memset(builder, data, context.get_constant(types.intp, step * side**ndim), 0)
    result = context.make_array(array)(context, builder)
    shape = [context.get_constant(types.intp, side)] * ndim
    strides = [context.get_constant(types.intp, step * side**k) for k in reversed(range(ndim))]
    populate_array(result, data=data, shape=shape, strides=strides, itemsize=step, meminfo=None)
    return result._getvalue()


def _zeros(ndim: int, on_heap: Any, of_lanes: Any) -> Any:
    numbers = types.Array(types.float64, ndim, "C")
    lanes = types.Array(Lanes(), ndim, "C", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (width,) = signature.args
        if fixed := _fixed_size(width):
            try:
                return _on_stack(context, builder, signature.return_type, fixed + 1)
            except Exception as error:  # how Numba lays out an array is private to it
                report_fallback("Numba", error)
        if signature.return_type == lanes:
            return context.compile_internal(builder, of_lanes, signature, arguments)
        arguments = [context.get_constant(types.intp, fixed)] if fixed else arguments
        return context.compile_internal(builder, on_heap, numbers(types.intp), arguments)

    def typed(_: Any, width: Any) -> Any:
        return (lanes if isinstance(width, types.NamedUniTuple) else numbers)(width), generate

    return intrinsic(typed)


def _lane_vector(width: InLanes) -> Any:
    return in_lanes(aligned_zeros((size(width) + 1) * LANES).reshape((-1, LANES)))


def _lane_matrix(width: InLanes) -> Any:
    side = size(width) + 1
    return in_lanes(aligned_zeros(side * side * LANES).reshape((side, side, LANES)))


# Zeros with one spare entry a side, which stays zero so that a shift needs no special case.
# They may be on the stack: never return one.
work_vector = _zeros(1, lambda r: np.zeros(r + 1), _lane_vector)
work_matrix = _zeros(2, lambda r: np.zeros((r + 1, r + 1)), _lane_matrix)
