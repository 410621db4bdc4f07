"""Lets one loop over the state be compiled twice: for any width, and unrolled for a narrow one.

A function takes `width` as either an integer or the tuple `NARROW`. Numba knows a tuple's length
when it compiles, so for `NARROW` every loop unrolls and the work arrays live in registers.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from eqmbayes.support.fallbacks import report_fallback

NARROW_SIZE = 4
NARROW = (0,) * NARROW_SIZE
type Width = int | tuple[int, ...]


@intrinsic
def size(_: Any, width: Any) -> Any:
    """The number of states."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if isinstance(width, types.UniTuple):
            return context.get_constant(types.intp, width.count)
        return arguments[0]

    return types.intp(width), generate


def _on_stack(context: Any, builder: Any, array: Any, side: int) -> Any:
    from numba.core import cgutils
    from numba.np.arrayobj import populate_array

    ndim = array.ndim
    data = cgutils.alloca_once(builder, context.get_data_type(types.float64), size=side**ndim)
    cgutils.memset(builder, data, context.get_constant(types.intp, 8 * side**ndim), 0)
    result = context.make_array(array)(context, builder)
    shape = [context.get_constant(types.intp, side)] * ndim
    strides = [context.get_constant(types.intp, 8 * side**k) for k in reversed(range(ndim))]
    populate_array(result, data=data, shape=shape, strides=strides, itemsize=8, meminfo=None)
    return result._getvalue()


def _zeros(ndim: int, on_heap: Any) -> Any:
    array = types.Array(types.float64, ndim, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (width,) = signature.args
        if isinstance(width, types.UniTuple):
            try:
                return _on_stack(context, builder, array, width.count + 1)
            except Exception as error:  # how Numba lays out an array is private to it
                report_fallback("Numba", error)
                arguments = [context.get_constant(types.intp, width.count)]
        return context.compile_internal(builder, on_heap, array(types.intp), arguments)

    return intrinsic(lambda _, width: (array(width), generate))


# Zeros with one spare entry a side, which stays zero so that a shift needs no special case.
# They may be on the stack: never return one.
work_vector = _zeros(1, lambda r: np.zeros(r + 1))
work_matrix = _zeros(2, lambda r: np.zeros((r + 1, r + 1)))
