"""Eight numbers at a time, for rows too short for LLVM to vectorise well by itself.

LLVM maps these onto whichever vector instructions the processor has. Where a function takes
`Lanes`, one number stands for eight copies of it. Places count through a contiguous array as if it
were flat, and are not checked: an array must have room for the whole of its last block.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_cast, models, register_model

from eqmbayes.kernels.compiling.kernel import inner
from eqmbayes.support.types import Floats

LANES = 8
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")

    def unify(self, context: Any, other: Any) -> "Lanes | None":
        """A sum may start from the number zero."""
        return self if other == types.float64 else None


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, _DOUBLES)


def _indices(values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(_INDEX, len(values)), values)


def in_every_lane(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    blank = ir.Constant(ir.VectorType(value.type, LANES), None)
    one = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(one, blank, _indices([0] * LANES))


@lower_cast(types.float64, Lanes)
def _from_number(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return in_every_lane(builder, value)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, place: Any) -> Any:
    data = cgutils.create_struct_proxy(kind)(context, builder, value=array).data
    return builder.bitcast(builder.gep(data, [place]), _DOUBLES.as_pointer())


@intrinsic
def load(_: Any, array: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pointer = _pointer(context, builder, array, *given)
        return builder.load(pointer, align=8)

    return Lanes()(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, place: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        pointer = _pointer(context, builder, array, *given[:2])
        builder.store(in_every_lane(builder, given[2]), pointer, align=8)
        # LLVM does not unroll a loop that holds assembly code, even none. Loops over blocks are so
        # short that unrolling them costs more than it saves.
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        return context.get_dummy_value()

    return types.none(array, types.intp, lanes), generate


@intrinsic
def add_product(_: Any, base: Any, x: Any, y: Any) -> Any:
    """``base + x * y``."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        base, x, y = (in_every_lane(builder, value) for value in given)
        return builder.fadd(base, builder.fmul(x, y))

    return Lanes()(base, x, y), generate


@intrinsic
def zeros(_: Any) -> Any:
    return Lanes()(), lambda *_: ir.Constant(_DOUBLES, None)


@intrinsic
def leading(_: Any, lanes: Any, count: Any) -> Any:
    """The first `count` lanes, and zeros after them."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kept = builder.icmp_signed("<", _indices(range(LANES)), in_every_lane(builder, given[1]))
        return builder.select(kept, given[0], ir.Constant(_DOUBLES, None))

    return Lanes()(lanes, types.int32), generate


@intrinsic
def shifted(_: Any, block: Any, following: Any) -> Any:
    """All of `block` but its first lane, and then the first of `following`."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.shuffle_vector(*given, _indices(range(1, LANES + 1)))

    return Lanes()(block, following), generate


@intrinsic
def total(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        (sums,) = given
        while (half := sums.type.count // 2) > 0:
            low = builder.shuffle_vector(sums, sums, _indices(range(half)))
            high = builder.shuffle_vector(sums, sums, _indices(range(half, 2 * half)))
            sums = builder.fadd(low, high)
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(lanes), generate


@intrinsic
def at_gap(_: Any, y: Any, value: Any, otherwise: Any) -> Any:
    """`value` where `y` is NaN. It takes a number for `y` as well as lanes."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        entry, *choices = (in_every_lane(builder, x) if y == Lanes() else x for x in given)
        return builder.select(builder.fcmp_unordered("uno", entry, entry), *choices)

    return y(y, value, otherwise), generate


@intrinsic
def in_lanes(_: Any, array: Any) -> Any:
    """A view of a contiguous array whose last axis has eight numbers, as an array of `Lanes`."""
    kind = types.Array(Lanes(), array.ndim - 1, "C", aligned=False)

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        source = cgutils.create_struct_proxy(array)(context, builder, value=given[0])
        view = cgutils.create_struct_proxy(kind)(context, builder)
        shape, strides = (cgutils.unpack_tuple(builder, x) for x in (source.shape, source.strides))
        view.meminfo, view.data = source.meminfo, builder.bitcast(source.data, view.data.type)
        view.shape, view.strides = (cgutils.pack_array(builder, x[:-1]) for x in (shape, strides))
        view.nitems, view.itemsize = (
            builder.sdiv(source.nitems, shape[-1]),
            shape[-1].type(8 * LANES),
        )
        context.nrt.incref(builder, array, given[0])
        return view._getvalue()

    return kind(array), generate


@inner
def room_for(count: int) -> int:
    """The length of `count` numbers in whole blocks, and one block to spare."""
    return (count + 2 * LANES - 1) // LANES * LANES


@inner
def aligned_zeros(count: int) -> Floats:
    """Zeros whose blocks do not straddle the lines of the cache."""
    array = np.zeros(count + LANES)
    first = -np.intp(array.ctypes.data) // 8 % LANES
    return array[first : first + count]


@inner
def in_blocks(values: Floats) -> Floats:
    """A copy, with zeros up to `room_for`."""
    array = aligned_zeros(room_for(len(values)))
    for i in range(len(values)):
        array[i] = values[i]
    return array
