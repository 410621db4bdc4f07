"""Python's operators for `Lanes`, so that a loop written for numbers runs on eight at a time.

Importing this module tells Numba of them.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, overload, type_callable

from eqmbayes.kernels.arma.lanes import Lanes, add_product, in_every_lane, zeros

_INSTRUCTIONS = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}


def _define(function: Any, instruction: str) -> None:
    @type_callable(function)
    def _typer(context: Any) -> Any:
        return lambda x, y: Lanes() if {x, y} - {types.float64} == {Lanes()} else None

    @lower_builtin(function, Lanes, Lanes)
    @lower_builtin(function, Lanes, types.float64)
    @lower_builtin(function, types.float64, Lanes)
    def _generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return getattr(builder, instruction)(*(in_every_lane(builder, x) for x in given))


for _name, _instruction in _INSTRUCTIONS.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)


@overload(operator.setitem)
def _set_to_number(array: Any, place: Any, number: Any) -> Any:
    if not (getattr(array, "dtype", None) == Lanes() and number == types.float64):
        return None

    def assign(array: Any, place: Any, number: Any) -> None:
        array[place] = add_product(zeros(), number, 1.0)

    return assign


@intrinsic
def square_root(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = given[0].type
        name, form = f"llvm.sqrt.v{kind.count}f64", ir.FunctionType(kind, [kind])
        return builder.call(builder.module.declare_intrinsic(name, (), form), given)

    return lanes(lanes), generate
