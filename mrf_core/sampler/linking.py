"""What leans on numba's internals. jit.py imports it only for the versions it was tested on.

Above all, it optimises a kernel once, as a whole. numba optimises every function together with
all that it calls, and makes machine code of it, so a helper five calls deep is compiled six times.
A function that Python cannot call never runs by itself, so it can stay as LLVM code until a kernel
links it in.
"""

import gc
from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core.caching import UserProvidedCacheLocator
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

_compiler: Any = Compiler
_compile = Compiler.compile_extra
_MOST_INLINED_BLOCKS = 3


class _LinkOnly(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        passes = llvm.create_new_module_pass_manager()  # just enough to make it quick to link
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """For other programs' functions, which share numba's own helpers with the kernels."""
        if self._linking_libraries:
            _link_callees(self)
            self._shared_module = None
        return super()._get_module_for_linking()

    @property
    def codegen(self) -> Any:
        """There is no machine code to hand an environment to."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


def _compile_for_linking(compiler: Any, function: Any) -> Any:
    state = compiler.state
    if state.library is None and state.flags.no_cpython_wrapper:
        state.library = _LinkOnly(state.targetctx.codegen(), function.__qualname__)
    return _compile(compiler, function)


def _link_callees(library: Any) -> None:
    """Each once, and after all its callers: the linker drops what nothing refers to yet."""
    found: dict[Any, None] = {}

    def visit(caller: Any) -> None:
        for callee in caller._linking_libraries:
            if callee not in found:
                if isinstance(callee, _LinkOnly):
                    visit(callee)
                found[callee] = None

    visit(library)
    for callee in reversed(found):
        library._reload_init.update(callee._reload_init)
        library._final_module.link_in(JITCodeLibrary._get_module_for_linking(callee), preserve=True)
    library._linking_libraries = []


class _Whole(JITCodeLibrary):
    def finalize(self) -> None:
        _link_callees(self)
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Unrolling makes the code slower to compile, and no faster on arrays this short."""
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization, tuning.slp_vectorization = True, False
        tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _Compact(_Whole):
    def _optimize_final_module(self) -> None:
        """Our functions that have loops stay calls, with only the arguments that they use."""
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and "mrf_core" in function.name:
                function.linkage = llvm.Linkage.internal
                if len(list(function.blocks)) > _MOST_INLINED_BLOCKS:
                    function.add_function_attribute("noinline")
        super()._optimize_final_module()


def _compile_with_room(compiler: Any, function: Any) -> Any:
    return _compile(compiler, function)


# Python keeps its frames in blocks of 16 kB, and asks the system for a block whenever a call
# crosses the end of one, which the compiler's recursion does 650,000 times for a kernel. A frame
# of half a megabyte gets a block of twice that, where all the calls below it fit.
_compile_with_room.__code__ = _compile_with_room.__code__.replace(co_stacksize=2**16)


class _KernelCompiler(Compiler):
    library = _Whole

    def compile_extra(self, function: Any) -> Any:
        """Runs under numba's global lock, so only what this kernel calls is affected."""
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        usual, collecting = _compiler.compile_extra, gc.isenabled()
        _compiler.compile_extra = _compile_for_linking
        gc.disable()  # it would spend seconds on the compiler's many objects
        try:
            return _compile_with_room(self, function)
        finally:
            _compiler.compile_extra = usual
            if collecting:
                gc.enable()


class _CompactCompiler(_KernelCompiler):
    library = _Compact


class _Locator(UserProvidedCacheLocator):
    """Leaves the package's path out, so that installations of the same code share a kernel."""

    def __init__(self, function: Any, file: str) -> None:
        super().__init__(function, file)
        self._cache_path = vars(numba.config)["CACHE_DIR"]

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


def quick_to_load(kernel: Any) -> Any:
    """Cached code needs numba's runtime, but not the compiler's tables, which are slow to fill."""
    cache = kernel._cache

    def load(signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    cache.load_overload = load
    return kernel


CONFIG = {"CACHE_LOCATOR_CLASSES": f"{__name__}._Locator"}
KERNEL = {"no_cfunc_wrapper": True, "pipeline_class": _KernelCompiler}
COMPACT = {"pipeline_class": _CompactCompiler}
INNER = {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
LEAF = INNER | {"_nrt": False}
