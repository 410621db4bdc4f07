"""Spares Numba from making machine code for a function that is only ever copied into others.

Left alone, it optimises and assembles each such function, and then does both again in every caller
up the chain. The class that does this is private, so the usual route stays as the fall-back.
"""

import functools
from typing import Any

from numba.core.compiler import Compiler

from eqmbayes.support.fallbacks import report_fallback


def _set_aside(library: Any) -> None:
    """Keep the library's code for its callers, and leave none for the library itself."""
    import llvmlite.binding as llvm

    module = library._final_module
    passes, builder = llvm.create_new_module_pass_manager(), library._codegen._pass_builder()
    passes.add_global_dead_code_eliminate_pass()
    for_callers = module.clone()
    for function in for_callers.functions:
        if not function.is_declaration and function.linkage == llvm.Linkage.external:
            function.linkage = "linkonce_odr"
    if library._shared_module is not None:
        raise AttributeError("the library has its code for callers already")
    library._shared_module = for_callers
    for function in module.functions:
        if not function.is_declaration:
            function.linkage = "internal"
    passes.run(module, builder)


@functools.cache
def _library_class() -> type:
    from numba.core.codegen import JITCodeLibrary

    class ForCallers(JITCodeLibrary):
        def _optimize_final_module(self) -> None:
            try:
                _set_aside(self)
            except Exception as error:
                report_fallback("Numba", error)
                super()._optimize_final_module()

    return ForCallers


class InliningCompiler(Compiler):
    """Numba's usual pipeline, for a function that nothing may call where it stands."""

    def define_pipelines(self) -> Any:
        try:
            state = self.state
            state.library = _library_class()(state.targetctx.codegen(), state.func_id.func_qualname)
        except Exception as error:
            report_fallback("Numba", error)
        return super().define_pipelines()


class BorrowingCompiler(InliningCompiler):
    """The same without Numba's runtime, which allocates arrays and counts references to them."""

    def __init__(self, *arguments: Any, **named: Any) -> None:
        try:
            _leave_out_runtime(arguments)
        except Exception as error:
            report_fallback("Numba", error)
        super().__init__(*arguments, **named)


def _leave_out_runtime(arguments: tuple[Any, ...]) -> None:
    from numba.core.compiler import Flags

    (flags,) = (x for x in arguments if isinstance(x, Flags))
    flags.nrt = False
