"""Optimises a kernel once, as a whole.

numba optimises every function together with all that it calls, and makes machine code of it,
so a helper five calls deep is compiled six times. Inner functions never run by themselves, so
they can stay as LLVM code until a kernel links them in.
"""

import gc
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# This leans on numba's internals. Versions that it was not tested with compile the usual way.
_TESTED = ("0.68.",)


class _LinkOnly(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """There is no machine code to hand an environment to."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class _InnerCompiler(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class KernelCompiler(Compiler):
    """Pauses the garbage collector, which would spend seconds on the compiler's many objects."""

    def compile_extra(self, function: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


INNER_COMPILER = _InnerCompiler if numba.__version__.startswith(_TESTED) else Compiler
