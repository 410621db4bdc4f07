"""Calls from compiled code to a kernel that is compiled already.

A plain call would copy the kernel into each enclosing function and optimise it again, which
PyTensor's and nutpie's wrappers would do four times for every model. A call by symbol costs
nothing to compile, but needs Numba's calling convention, which is private.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numba
from numba.extending import intrinsic

from eqmbayes.support.fallbacks import report_fallback


class Link(NamedTuple):
    #: What compiled code calls, with one tuple of arguments.
    call: Any
    #: Cached code that calls by symbol can be loaded only where the symbol exists.
    by_symbol: bool


def link(dispatcher: Any, symbol: str) -> Link:
    def plain_call(arguments: Any) -> Any:
        return dispatcher(*arguments)

    try:
        return Link(_by_symbol(dispatcher, symbol, plain_call), True)
    except Exception as error:
        report_fallback("Numba", error)
        return Link(numba.njit(plain_call), False)


def _by_symbol(dispatcher: Any, symbol: str, plain_call: Callable[[Any], Any]) -> Any:
    import llvmlite.binding

    (result,) = dispatcher.overloads.values()
    signature = result.signature
    address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
    llvmlite.binding.add_symbol(symbol, address)

    def generate(context: Any, builder: Any, outer: Any, packed: Any) -> Any:
        try:
            return _emit_call(context, builder, symbol, signature, outer.args[0], packed[0])
        except Exception as error:
            report_fallback("Numba", error)
            return context.compile_internal(builder, plain_call, outer, packed)

    return intrinsic(lambda _, arguments: (signature.return_type(arguments), generate))


def _emit_call(
    context: Any, builder: Any, symbol: str, signature: Any, given_types: Any, packed: Any
) -> Any:
    from numba.core import cgutils

    given = zip(cgutils.unpack_tuple(builder, packed), given_types, signature.args, strict=True)
    values = [context.cast(builder, value, have, want) for value, have, want in given]
    convention = context.call_conv
    propagate = convention.return_status_propagate
    kind = convention.get_function_type(signature.return_type, signature.args)
    function = cgutils.get_or_insert_function(builder.module, kind, symbol)
    status, value = convention.call_function(
        builder, function, signature.return_type, signature.args, values
    )
    with cgutils.if_unlikely(builder, status.is_error):
        propagate(builder, status)
    return value
